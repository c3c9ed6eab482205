//! The outside world, with one library behind each module.

pub mod config;
pub mod repo;
pub mod sandbox;
pub mod store;
