//! The command line: one file per command, wiring only.

mod accept;
mod check;
mod doctor;
mod drivers;
mod exit;
mod export;
mod generated;
mod global;
mod harness;
mod init;
mod invocation;
mod logging;
mod merge;
mod publish;
mod replay;
mod store;
mod sweep;
mod verify;

use std::process::ExitCode;

use anyhow::Result;
use clap::{Parser, Subcommand};

pub use exit::Exit;
pub use global::Global;

/// Infers, fuzzes and enforces contracts on C++ functions.
#[derive(Parser)]
#[command(version, after_help = exit::HELP)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    #[command(flatten)]
    global: Global,
}

#[derive(Subcommand)]
enum Command {
    /// Judge a change against its merge base: the pull-request job
    Check(check::Args),
    /// Verify the accepted contracts, and infer the missing ones
    Sweep(sweep::Args),
    /// Fuzz the accepted contracts only
    Verify(verify::Args),
    /// Run a finding's input again on the working tree
    Replay(replay::Args),
    /// Write inferred contracts from the store into the source
    Accept(accept::Args),
    /// Print a patch that states the accepted contracts in plain C++
    Export(export::Args),
    /// Print a harness for a function, to start one of your own from
    Harness(harness::Args),
    /// Say how well each of the project's test files serves as a driver
    Drivers(drivers::Args),
    /// Write the files that the project's build generates, which a reproducer may need
    Generated(generated::Args),
    /// Post a report to its pull request or tracking issue. Builds and runs nothing
    Publish(publish::Args),
    /// Join the reports of shards, or convert a report to another format
    Merge(merge::Args),
    /// Write the workflows and a commented config
    Init(init::Args),
    /// Diagnose the set-up, and say how to mend it
    Doctor(doctor::Args),
    /// Look after the store
    Store(store::Args),
}

impl Command {
    async fn run(self, global: &Global) -> Result<Exit> {
        match self {
            Command::Check(args) => check::run(args, global).await,
            Command::Sweep(args) => sweep::run(args, global).await,
            Command::Verify(args) => verify::run(args, global).await,
            Command::Replay(args) => replay::run(args, global).await,
            Command::Accept(args) => accept::run(args, global).await,
            Command::Export(args) => export::run(args, global).await,
            Command::Harness(args) => harness::run(args, global).await,
            Command::Drivers(args) => drivers::run(args, global).await,
            Command::Generated(args) => generated::run(args, global).await,
            Command::Publish(args) => publish::run(args, global).await,
            Command::Merge(args) => merge::run(args, global).await,
            Command::Init(args) => init::run(args, global).await,
            Command::Doctor(args) => doctor::run(args, global).await,
            Command::Store(args) => store::run(args, global).await,
        }
    }
}

pub fn main() -> ExitCode {
    let cli = Cli::parse();
    logging::start(cli.global.verbose);
    let exit = run_until_signalled(cli).unwrap_or_else(|error| {
        eprintln!("error: {}", format!("{error:#}").replace('\n', " "));
        Exit::Failed
    });
    exit.into()
}

/// A signal drops the command's future, and with it every child process, scratch folder and lock.
fn run_until_signalled(cli: Cli) -> Result<Exit> {
    use tokio::signal::unix::{SignalKind, signal};

    let runtime = tokio::runtime::Builder::new_multi_thread().enable_all().build()?;
    let exit = runtime.block_on(async {
        let mut interrupt = signal(SignalKind::interrupt())?;
        let mut terminate = signal(SignalKind::terminate())?;
        tokio::select! {
            exit = cli.command.run(&cli.global) => return exit,
            _ = interrupt.recv() => {}
            _ = terminate.recv() => {}
        }
        anyhow::bail!("interrupted; run the command again to go on from the stored results")
    });
    runtime.shutdown_timeout(std::time::Duration::from_secs(2));
    exit
}
