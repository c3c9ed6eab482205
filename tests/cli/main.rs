//! Tests of the command line, a module for each feature. They use real clang, libFuzzer and git.

mod github;
mod reports;
mod support;
mod upkeep;
