//! Tests of the command line, a module for each feature. They use real clang, libFuzzer and git.

mod accept;
mod benchmark;
mod builds;
mod changed_lines;
mod check;
mod comparison;
mod containment;
mod contracts;
mod effects;
mod existing_tests;
mod export;
mod faults;
mod github;
mod harness;
mod inference;
mod layers;
mod model;
mod release;
mod reports;
mod support;
mod sweep;
mod templates;
mod tutorial;
mod upkeep;
