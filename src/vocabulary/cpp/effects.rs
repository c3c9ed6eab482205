//! What a function's body and documentation say of it, beyond its signature.

use serde::{Deserialize, Serialize};

use crate::vocabulary::cpp::types::{Demands, Type};

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Effects {
    /// Those that it or its callees use, and those that are used together with them.
    pub variables: Vec<Variable>,
    /// What it asks of its caller. Known only if it has variables, and so may be part of a set-up.
    pub demands: Demands,
    pub reads_standard_input: bool,
    /// It has a `try` or a guard, or documents an exception guarantee.
    pub expects_exceptions: bool,
    /// The same, and `std::bad_alloc` is among those exceptions.
    pub expects_failed_allocation: bool,
    /// It or a near callee calls `malloc`, one of its kin, or an allocator of the project's own.
    pub calls_malloc: bool,
    /// Its documentation makes a condition of moves that do not throw.
    pub forbids_throwing_moves: bool,
    /// Ending the process is what it is for.
    pub never_returns: bool,
    pub is_variadic: bool,
    /// An argument may be the object, a part of it, or another argument.
    pub allows_aliasing: bool,
    /// The parameters that it calls only for their effect.
    pub told_parameters: Vec<String>,
    /// The names of its class's public methods that use the same fields, the closest first.
    #[serde(default)]
    pub relatives: Vec<String>,
}

/// A variable with static storage that is not const.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Variable {
    /// Qualified.
    pub name: String,
    pub ty: Type,
    /// Code in another file may name it.
    pub is_public: bool,
    /// It, and each that is used together with it, is a plain value that can be named and copied.
    pub can_be_reset: bool,
    /// No other variable has to agree with it, so any value is as good as another.
    pub is_independent: bool,
}
