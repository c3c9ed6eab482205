//! A clause that a proposer puts forward, and what selection needs to know of it.

use crate::vocabulary::contract::Clause;

#[derive(Clone, Debug)]
pub struct Candidate {
    pub clause: Clause,
    pub source: Source,
    /// It names something that a correct refactor may rename or remove.
    pub is_private: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Source {
    /// Derived from the code. Those of one topic say the same thing in different ways.
    Code {
        topic: usize,
    },
    /// It was true of the recorded calls, or is often true of functions of this shape.
    Observed,
    /// A relation with other calls, or a well-known meaning. Those of one topic are alternatives.
    Law {
        topic: usize,
        /// The class's own names say so. Any other may hold only since the fuzzer found no state
        /// that it speaks of, unless it rejects a mutant.
        is_promised: bool,
    },
    /// It may be true of every object of the class.
    Invariant,
    Documented,
    Model,
}

impl Candidate {
    /// It says that a part of the result or of the object is one number in every call.
    pub fn gives_a_constant(&self) -> bool {
        let value = self.clause.as_written().operands("==").map(|it| it.1.to_string());
        value.is_some_and(|it| it.parse::<i64>().is_ok())
    }

    /// Nothing in the code or its documentation says so.
    pub fn is_a_guess(&self) -> bool {
        matches!(self.source, Source::Observed | Source::Law { .. })
    }
}
