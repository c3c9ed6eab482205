//! Evidence in, contracts and findings out.

pub mod gate;
pub mod inferred;
pub mod synth;
