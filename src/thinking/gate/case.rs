//! All that a run learned about one function: the gate's input.

use std::collections::BTreeSet;

use crate::thinking::synth::Inference;
use crate::vocabulary::contract::{Clause, Contract, Logic};
use crate::vocabulary::evidence::{Evidence, Witness};
use crate::vocabulary::findings::{FunctionReport, Origin, Status};
use crate::writing::suite::program::Recipe;

#[derive(Clone, Debug, Default)]
pub struct Case {
    /// Its name, signature, place and source. The gate fills in the rest.
    pub row: FunctionReport,
    /// Only its own file or class can call it.
    pub is_private: bool,
    /// Some function of the project calls it, whether or not that one was run.
    pub is_called: bool,
    /// The function is in base, so that its old crashes are not the change's doing.
    pub is_in_base: bool,
    /// The change edits its code or its contract.
    pub is_edited: bool,
    /// The edits that reach it: its own first, then the nearest.
    pub roots: Vec<Root>,
    /// The positions of the cases that call it.
    pub callers: Vec<usize>,
    /// Why nothing could be tried.
    pub gap: Option<Gap>,
    pub accepted: Option<Enforcement>,
    /// How the change edits the accepted contract.
    pub revision: Option<Revision>,
    /// The contract that the last sweep inferred.
    pub inferred: Option<Enforcement>,
    pub comparison: Option<Comparison>,
    /// The inputs on which it breaks the accepted `requires` of a function that it calls.
    pub broken_calls: Vec<BrokenCall>,
    /// The tests and fuzz targets that got to its changed lines, and the differences that they show.
    pub driven: Vec<Driven>,
    /// The test under which its accepted contract is broken, if its own harness keeps it.
    pub broken_under: Option<Recipe>,
    /// How much of it ran on head alone, with no contract.
    pub alone: Option<Reach>,
    pub inference: Option<Inference>,
}

/// A comparison under one of the project's own tests or fuzz targets.
#[derive(Clone, Debug)]
pub struct Driven {
    pub recipe: Recipe,
    pub reach: Reach,
    /// The targets of the change that it compared.
    pub compared: BTreeSet<usize>,
    pub witnesses: Vec<Witness>,
}

#[derive(Clone, Debug)]
pub struct BrokenCall {
    /// The function that is called.
    pub callee: FunctionReport,
    pub clause: Clause,
    pub witness: Witness,
}

/// An edit: a function, constant, macro or type, and one of its changed lines.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Root {
    pub name: String,
    pub file: String,
    pub line: u32,
    /// The position of its case, if it is a function.
    pub case: Option<usize>,
}

/// Why something was not run.
#[derive(Clone, Debug, PartialEq)]
pub struct Gap {
    pub status: Status,
    pub reason: String,
    /// The compiler refused its file, or left it out.
    pub is_not_compiled: bool,
}

/// How much of a function ran.
#[derive(Clone, Copy, Debug, Default)]
pub struct Reach {
    pub executions: u64,
    pub coverage: Option<f64>,
}

/// A contract, and what fuzzing made of it.
#[derive(Clone, Debug)]
pub struct Enforcement {
    /// None if it does not parse.
    pub contract: Option<Contract>,
    pub origin: Origin,
    pub strength: Option<f64>,
    /// The file and first line of its comment.
    pub place: (String, u32),
    pub verdict: Verdict,
    pub reach: Reach,
    pub target_logic: Logic,
    /// Base under its own contract. It is run only when head does not hold.
    pub base: Option<Box<Enforcement>>,
}

#[derive(Clone, Debug)]
pub enum Verdict {
    Holds,
    Violated(Vec<Breach>),
    Invalid {
        line: u32,
        clause: Option<Clause>,
        message: String,
    },
    Unchecked(Gap),
    /// It failed while fuzzing, and not again in a fresh process.
    Unconfirmed {
        clause: Option<Clause>,
    },
}

#[derive(Clone, Debug)]
pub struct Breach {
    /// None for a crash or an exception.
    pub clause: Option<Clause>,
    pub witness: Witness,
    /// Base keeps its contract on this very input.
    pub base_is_clean: bool,
}

#[derive(Clone, Debug)]
pub struct Revision {
    /// Base's contract, in head's parameter names.
    pub before: Contract,
    /// None if the change removes it.
    pub after: Option<Contract>,
    /// Where head breaks base's contract.
    pub breach: Option<Breach>,
}

#[derive(Clone, Debug)]
pub enum Comparison {
    Same(Reach),
    /// At least one, the gravest first. Each goes another way through the change.
    Differs(Reach, Vec<Witness>),
    Impossible(Gap),
}

impl Gap {
    pub fn no_harness(reason: impl Into<String>) -> Gap {
        Gap { status: Status::NoHarness, reason: reason.into(), is_not_compiled: false }
    }

    /// The compiler gave an error, as it does not for code under a false `#if`.
    pub fn is_refused(&self) -> bool {
        self.is_not_compiled && self.reason.contains("does not compile")
    }

    pub fn out_of_budget() -> Gap {
        let reason = "the deadline came first; raise --budget, or run again to go on".to_owned();
        Gap { status: Status::OutOfBudget, reason, is_not_compiled: false }
    }
}

impl Reach {
    pub fn of(evidence: &Evidence) -> Reach {
        Reach { executions: evidence.executions, coverage: evidence.coverage }
    }

    /// Unknown coverage counts as none.
    pub fn covers(self, share: f64) -> bool {
        self.executions > 0 && self.coverage.is_some_and(|coverage| coverage >= share)
    }
}

impl Enforcement {
    /// An accepted contract that came to this verdict without a run.
    pub fn new(contract: Option<Contract>, place: (String, u32), verdict: Verdict) -> Enforcement {
        Enforcement {
            contract,
            origin: Origin::Accepted,
            strength: None,
            place,
            verdict,
            reach: Reach::default(),
            target_logic: Logic::Prop,
            base: None,
        }
    }

    pub fn breaches(&self) -> &[Breach] {
        match &self.verdict {
            Verdict::Violated(breaches) => breaches,
            _ => &[],
        }
    }
}

impl Case {
    pub fn is_shown_by_a_test(&self) -> bool {
        self.driven.iter().any(|driven| !driven.witnesses.is_empty())
    }

    pub fn was_compared(&self) -> bool {
        matches!(self.comparison, Some(Comparison::Same(_) | Comparison::Differs(..)))
    }

    /// The inputs on which base and head differ.
    pub fn differences(&self) -> &[Witness] {
        match &self.comparison {
            Some(Comparison::Differs(_, witnesses)) => witnesses,
            _ => &[],
        }
    }

    pub fn difference(&self) -> Option<&Witness> {
        self.differences().first()
    }
}
