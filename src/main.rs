//! contractgate infers, fuzzes and enforces contracts on C++ functions.

mod cli;
mod contract;
mod fuzz;
mod github;
mod mine;
mod report;
mod synth;

fn main() -> std::process::ExitCode {
    cli::main()
}
