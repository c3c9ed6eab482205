//! Tests of the command line, a module for each feature. They use real clang, libFuzzer and git.

mod accept;
mod check;
mod comparison;
mod containment;
mod contracts;
mod existing_tests;
mod github;
mod harness;
mod inference;
mod model;
mod reports;
mod support;
mod sweep;
mod upkeep;
