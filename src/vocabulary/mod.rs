//! Pure data that every other layer speaks in. No I/O.

pub mod changed;
pub mod contract;
pub mod cpp;
pub mod digest;
pub mod english;
pub mod evidence;
pub mod expr;
pub mod findings;
pub mod source;
