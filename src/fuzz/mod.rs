//! Runs harnesses under libFuzzer: budgets, shrinking and replay.

pub mod evidence;
