//! Everything that knows about GitHub: events, the REST API, reviews and workflow commands.

pub mod event;
