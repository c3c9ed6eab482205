//! What running a harness shows. Clauses, terms and mutants are named by their position in the trial.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::changed::Hits;

/// The bytes that a harness decodes into arguments.
pub type Input = Vec<u8>;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Evidence {
    /// Inputs whose set-up failed, or that a `requires` turned away.
    pub invalid: u64,
    pub rejected: u64,
    /// Calls that met the precondition and came to a verdict: `returned + threw + crashed`.
    pub executions: u64,
    pub returned: u64,
    pub threw: u64,
    pub crashed: u64,
    /// Calls given up for their time or memory. They prove nothing either way.
    pub abandoned: u64,
    pub clauses: Vec<ClauseEvidence>,
    /// One for each distinct kind and place, with the smallest input seen.
    pub incidents: Vec<Incident>,
    pub samples: Vec<Sample>,
    /// The share of the function's lines that ran.
    pub coverage: Option<f64>,
    pub heap: HeapTrace,
    /// Why nothing ran, when `executions` is 0.
    pub obstacle: Option<String>,
    /// The deadline cut the run short.
    pub out_of_budget: bool,
    /// The deadline or the cap on one run's time did.
    #[serde(default)]
    pub was_cut_short: bool,
    /// It was still finding new ways through the change when it ended.
    #[serde(default)]
    pub is_promising: bool,
    /// How many inputs it made itself. None unless it got to the change.
    #[serde(default)]
    pub mutations: Option<u64>,
    /// The run was given up, since the code mostly waits.
    #[serde(default)]
    pub waits: bool,
    #[serde(default)]
    pub hits: Hits,
    /// What the run left out of the comparison, each with the reason.
    #[serde(default)]
    pub unobserved: Vec<String>,
}

/// What the calls did to the heap, their callees and standard containers included.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct HeapTrace {
    pub allocates: bool,
    pub frees: bool,
    /// It changed a block that an argument points to.
    pub writes_through_pointers: bool,
}

/// How often a clause was true and false, by the outcome of the call that it went with.
///
/// `ensures` is evaluated on returns only, and no longer once it has been false.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct ClauseEvidence {
    pub when_true: Tally,
    pub when_false: Tally,
    /// Inputs that this assumed `requires` turned away.
    pub rejected: u64,
    /// For `ensures`, an input on which it is false.
    pub counterexample: Option<Input>,
}

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Tally {
    pub returned: u64,
    pub threw: u64,
    pub crashed: u64,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Incident {
    pub symptom: Symptom,
    pub count: u64,
    pub input: Input,
    /// What the first such call did on head, if it did not return.
    #[serde(default)]
    pub trouble: String,
}

/// Something that an input may show, and that shrinking preserves.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Symptom {
    /// This `ensures` is false.
    Clause(usize),
    /// An exception escapes that no assumed `throws` allows.
    Threw,
    Crashed(Fault),
    /// Base and head both finish, and their observations differ.
    Differs,
    /// Head has this fault, and base finishes.
    NewCrash(Fault),
}

impl Symptom {
    /// Whether it tells head from base.
    pub fn is_difference(&self) -> bool {
        matches!(self, Symptom::Differs | Symptom::NewCrash(_))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Fault {
    /// An assertion of the project's, or a call of `abort`.
    Assertion,
    /// Out of bounds, use after free, a null or wild pointer, a failed check of the standard library.
    Memory,
    /// Signed overflow, division by zero, a bad shift and the like.
    Undefined,
    Exit,
    Leak,
    /// Endless looping or recursion. It is only a suspicion until a [`Witness`] confirms it.
    Hang,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Outcome {
    Returned,
    Threw,
    Crashed(Fault),
    Abandoned,
}

/// One recorded call. Samples are drawn evenly from each kind of outcome.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Sample {
    pub outcome: Outcome,
    pub terms: Vec<Value>,
    /// The truth of each `requires` and `throws` in play. None for other clauses.
    pub clauses: Vec<Option<bool>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Value {
    /// Integers, characters, enums, `bool`, and pointers as addresses.
    Int(i128),
    /// The bits of an `f64`, since JSON has no NaN.
    Float(u64),
    /// The term crashed, did not compile, or comes after a call that did not return.
    Missing,
}

/// What the clauses make of one mutant, over the corpus.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct MutantEvidence {
    /// Inputs on which it finishes and is observably different. With none, it does not count.
    pub differences: u64,
    /// For each clause that rejects it, on how many of those inputs. A `throws` is never listed.
    pub rejected_by: BTreeMap<usize, u64>,
    /// Inputs on which it throws and no assumed `throws` allows that.
    pub forbidden_throws: u64,
    pub input: Option<Input>,
}

/// A symptom that was shrunk, then seen again in a fresh process.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Witness {
    pub symptom: Symptom,
    pub input: Input,
    /// C++ statements that build the input and make the call.
    pub code: String,
    /// What the call did: `returns 3`, `throws std::out_of_range`, `reads out of bounds at a.cpp:7`.
    pub head: String,
    /// What base did, in a comparison.
    pub base: Option<String>,
    /// The file and line of a crash, if it is in the repository.
    pub place: Option<(String, u32)>,
    /// A C++ program that makes the call.
    pub reproducer: String,
    /// The targets of the change that the input executes.
    #[serde(default)]
    pub through: Vec<usize>,
}

/// One input, run as it is.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Replay {
    pub symptoms: Vec<Symptom>,
    /// The input was valid, met the precondition, and came to a verdict.
    pub ran: bool,
    pub code: String,
    pub head: String,
    pub base: Option<String>,
}
