//! What is known of C++ code, whoever found it out.

pub mod facts;
pub mod roles;
pub mod types;
