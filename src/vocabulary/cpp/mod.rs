//! What is known of C++ code, whoever found it out.

pub mod code;
pub mod effects;
pub mod facts;
pub mod lexer;
pub mod model;
pub mod roles;
pub mod types;
