//! What a run found: the JSON document that outside scripts read.
//!
//! Field names are public. New fields take `#[serde(default)]`, so that older reports still open.

use serde::{Deserialize, Serialize};

use crate::vocabulary::contract::Logic;

/// The version of the JSON document.
pub const SCHEMA: u32 = 1;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Report {
    pub schema: u32,
    #[serde(default)]
    pub run: Run,
    pub functions: Vec<FunctionReport>,
    pub findings: Vec<Finding>,
    pub stats: Stats,
    /// What the reader should know about the run as a whole, one sentence each.
    #[serde(default)]
    pub notes: Vec<String>,
}

/// What was run, and on which revisions.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Run {
    /// `check`, `sweep` or `verify`.
    pub command: String,
    pub version: String,
    /// The commit of the merge base, in `check`.
    pub base: Option<String>,
    /// The commit that line numbers refer to. None for a working tree with uncommitted edits.
    pub head: Option<String>,
    pub seed: u64,
    pub shard: Option<Shard>,
    pub seconds: f64,
    /// The config's cap on review comments, which `publish` cannot read for itself.
    pub max_comments: Option<usize>,
    /// In a merged report, the shards that gave no report.
    pub missing_shards: Vec<Shard>,
}

/// Part `index` of `count`, counted from 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Shard {
    pub index: u32,
    pub count: u32,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct FunctionReport {
    pub name: String,
    pub signature: String,
    pub file: String,
    /// The first line of the definition, `template` included. A contract goes directly above it.
    pub line: u32,
    pub status: Status,
    /// Why, for any status but `validated`.
    pub reason: Option<String>,
    pub target_logic: Logic,
    /// Calls that met the precondition.
    pub executions: u64,
    pub contract: Option<ContractReport>,
    /// The share of the function's basic blocks that ran.
    #[serde(default)]
    pub coverage: Option<f64>,
    /// The lines of the definition from `line` on, as in the file, joined by `\n`.
    #[serde(default)]
    pub source: String,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Status {
    Validated,
    BelowTarget,
    Trivial,
    Violated,
    #[default]
    NoContract,
    NoHarness,
    OutOfBudget,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct ContractReport {
    pub requires: Vec<String>,
    pub ensures: Vec<String>,
    pub throws: Vec<String>,
    pub logic: Logic,
    pub origin: Origin,
    /// The share of observably different mutants that the contract rejects. None if not measured.
    pub strength: Option<f64>,
    /// A wrong version of the function that the contract lets through, and the input that shows it.
    #[serde(default)]
    pub survivor: Option<String>,
    #[serde(default)]
    pub atoms: u32,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Origin {
    Accepted,
    #[default]
    Builtin,
    Model,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Finding {
    /// Stable across runs and pushes: it depends on the kind, the function and the clause.
    pub id: String,
    pub kind: FindingKind,
    pub blocking: bool,
    pub function: String,
    pub file: String,
    pub line: u32,
    pub message: String,
    /// The clause with its keyword, such as `ensures: __out >= 0`.
    pub clause: Option<String>,
    /// C++ statements, one a line, that build the input and make the call.
    pub input: Option<String>,
    /// What base did on the input, such as `returns 1`.
    pub base: Option<String>,
    /// What head does on the input.
    pub head: Option<String>,
    /// A C++ program that makes the call.
    pub reproducer: Option<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum FindingKind {
    ContractViolated,
    ContractInvalid,
    ContractUnchecked,
    ContractChanged,
    NewCrash,
    BehaviorChanged,
    ExistingCrash,
    /// The code refutes a clause that its documentation states.
    DocsRefuted,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Stats {
    pub compilations: u64,
    pub cache_hits: u64,
    pub model_calls: u64,
    pub input_tokens: u64,
    pub output_tokens: u64,
}

impl Report {
    pub fn blocks(&self) -> bool {
        self.findings.iter().any(|finding| finding.blocking)
    }
}

impl FindingKind {
    /// Lower is graver.
    pub fn rank(self) -> u8 {
        match self {
            Self::ContractViolated => 0,
            Self::NewCrash => 1,
            Self::ContractInvalid => 2,
            Self::ContractUnchecked => 3,
            Self::BehaviorChanged => 4,
            Self::ContractChanged => 5,
            Self::ExistingCrash => 6,
            Self::DocsRefuted => 7,
        }
    }
}

impl std::ops::AddAssign for Stats {
    fn add_assign(&mut self, more: Stats) {
        self.compilations += more.compilations;
        self.cache_hits += more.cache_hits;
        self.model_calls += more.model_calls;
        self.input_tokens += more.input_tokens;
        self.output_tokens += more.output_tokens;
    }
}
