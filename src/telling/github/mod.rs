//! Everything that knows about GitHub: events, the REST API, reviews and workflow commands.

mod client;
mod diff;
pub mod event;
mod fork;
mod job;
mod marker;
mod plan;
mod posts;
mod proposal;
pub mod publish;
mod review;
pub mod setup;
mod tracking;
