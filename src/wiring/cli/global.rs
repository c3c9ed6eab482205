//! The options that every command takes.

use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::time::Duration;

use super::Exit;
use crate::telling::report::{self, Format};
use crate::vocabulary::findings::Report;

#[derive(clap::Args)]
#[command(next_help_heading = "Common options")]
pub struct Global {
    /// Work on the repository that holds DIR
    #[arg(short = 'C', value_name = "DIR", global = true, default_value = ".")]
    pub directory: PathBuf,

    /// Where to keep builds, corpora and results [default: .contractgate in the repository]
    #[arg(long, value_name = "DIR", global = true)]
    pub store: Option<PathBuf>,

    /// The compile database [default: searched for, build/ first]
    #[arg(long, value_name = "PATH", global = true)]
    pub compile_commands: Option<PathBuf>,

    /// The form of the report
    #[arg(long, value_name = "FORMAT", global = true, value_enum, default_value_t)]
    pub format: Format,

    /// Write the result to FILE instead of standard output
    #[arg(long, short, value_name = "FILE", global = true)]
    pub output: Option<PathBuf>,

    /// How many compilers and fuzzers run at once [default: one for each core]
    #[arg(long, short, value_name = "N", global = true)]
    pub jobs: Option<NonZeroUsize>,

    /// The same seed gives the same verdicts
    #[arg(long, value_name = "N", global = true, default_value_t = 0)]
    pub seed: u64,

    /// A deadline for the whole run, such as 90s or 20m
    #[arg(long, value_name = "DURATION", global = true, value_parser = humantime::parse_duration)]
    pub budget: Option<Duration>,

    /// The clang++ to use [default: the newest that is complete]
    #[arg(long, value_name = "PATH", global = true)]
    pub clang: Option<PathBuf>,

    /// Run the code under test unconfined where the kernel offers no sandbox
    #[arg(long, global = true)]
    pub no_sandbox: bool,

    /// Log to standard error; repeat for more
    #[arg(long, short, global = true, action = clap::ArgAction::Count)]
    pub verbose: u8,

    #[command(flatten)]
    pub model: crate::thinking::synth::model::ModelArgs,
}

impl Global {
    /// A path from the command line. As in git, it counts from the folder that `-C` names.
    pub fn resolve(&self, path: &Path) -> PathBuf {
        let path = self.directory.join(path);
        std::path::absolute(&path).unwrap_or(path)
    }

    /// The store's folder for the repository at `root`.
    pub fn store_directory(&self, root: &Path) -> PathBuf {
        self.store.as_ref().map_or_else(|| root.join(".contractgate"), |store| self.resolve(store))
    }

    /// Writes the report in the chosen format, and gives its verdict.
    pub fn emit(&self, report: &Report) -> anyhow::Result<Exit> {
        self.write(&report::render(report, self.format))?;
        Ok(Exit::of(report))
    }

    /// Writes a command's result to `--output`, or else to standard output.
    pub fn write(&self, text: &str) -> anyhow::Result<()> {
        use anyhow::Context;
        use std::io::{ErrorKind, Write};

        if let Some(output) = &self.output {
            let path = self.resolve(output);
            return std::fs::write(&path, text)
                .with_context(|| format!("cannot write {}; check --output", path.display()));
        }
        match std::io::stdout().lock().write_all(text.as_bytes()) {
            // A reader such as `head` may leave early, and the exit status still gives the verdict.
            Err(error) if error.kind() == ErrorKind::BrokenPipe => Ok(()),
            written => written.context("cannot write to standard output"),
        }
    }
}
