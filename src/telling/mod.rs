//! Puts findings and contracts where people read them.

pub mod accept;
pub mod export;
pub mod github;
pub mod report;
