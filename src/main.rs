//! contractgate infers, fuzzes and enforces contracts on C++ functions.

mod accept;
mod build;
mod cli;
mod config;
mod contract;
mod fuzz;
mod gate;
mod github;
mod harness;
mod inferred;
mod lab;
mod mine;
mod repo;
mod report;
mod run;
mod sandbox;
mod source;
mod store;
mod suite;
mod synth;

fn main() -> std::process::ExitCode {
    mine::clang::child_main().unwrap_or_else(cli::main)
}
