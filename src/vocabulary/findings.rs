//! What a run found: the JSON document that outside scripts read.
//!
//! Field names are public. New fields take `#[serde(default)]`, so that older reports still open.

use serde::{Deserialize, Serialize};

use super::changed::Side;
use crate::vocabulary::contract::{Clause, ClauseKind, Contract, Diagnostic, Logic};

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
    /// Follows from the rest. A report that is read has it worked out again.
    #[serde(default)]
    pub verdict: Verdict,
    /// In `check`, each changed line that holds code.
    #[serde(default)]
    pub changed_lines: Vec<ChangedLine>,
    /// Changed files that may alter what the code does, in a way that no run could show.
    #[serde(default)]
    pub unchecked_files: Vec<String>,
    /// The hunks of the files that have changed lines.
    #[serde(default)]
    pub diff: Vec<Hunk>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Verdict {
    Blocked,
    Warned,
    /// There is no finding, and some of the code was not checked.
    Unsure,
    Passed,
    #[default]
    NothingToCheck,
    /// A shard gave no report.
    Incomplete,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct ChangedLine {
    pub file: String,
    pub line: u32,
    /// Base for a line that the change deletes, which is then numbered as base has it.
    #[serde(default)]
    pub side: Side,
    pub state: LineState,
    /// The name of what reached it.
    pub driver: Option<String>,
    /// Why it does not count as checked, and what would change that. None if it does.
    #[serde(default)]
    pub reason: Option<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum LineState {
    NotCompiled,
    NotReached,
    Ran,
    Compared,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Hunk {
    pub file: String,
    /// Each line's number in base and in head, and its text.
    pub lines: Vec<(Option<u32>, Option<u32>, String)>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct DriverName {
    pub kind: DriverKind,
    pub name: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum DriverKind {
    Generated,
    Supplied,
    Test,
    FuzzTarget,
}

impl DriverKind {
    /// It is cut from a file that the project has for its own testing.
    pub fn is_the_projects(self) -> bool {
        matches!(self, DriverKind::Test | DriverKind::FuzzTarget)
    }
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct LinePlace {
    pub file: String,
    pub line: u32,
    #[serde(default)]
    pub side: Side,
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
    /// What ran it, in a check.
    #[serde(default)]
    pub drivers: Vec<DriverName>,
    /// For a template, the arguments that its harness gave it.
    #[serde(default)]
    pub instantiations: Vec<String>,
    /// The effects that were not looked at, each with the reason.
    #[serde(default)]
    pub unobserved: Vec<String>,
    /// The check has left its contract to a later run, so that the verdict does not wait.
    #[serde(default)]
    pub proposal_pending: bool,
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
    /// The `let`s that its clauses use.
    #[serde(default)]
    pub lets: Vec<String>,
    /// Its class's. In a proposal, those that reject a mutant of this method.
    #[serde(default)]
    pub invariants: Vec<String>,
    /// In a proposal, all the possible invariants that this method was seen to keep.
    #[serde(default)]
    pub upheld: Vec<String>,
    /// Why an inferred one is weak, whatever its strength.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub shortcoming: Option<String>,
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
    /// The changed lines that the input executes.
    #[serde(default)]
    pub through: Vec<LinePlace>,
    /// Whether the change means to make this difference. None if nothing tells.
    #[serde(default)]
    pub intended: Option<bool>,
    /// What tells: the test or the contract that shows it, or the title that denies it.
    #[serde(default)]
    pub evidence: Option<String>,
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

impl ContractReport {
    pub fn of(contract: &Contract, origin: Origin, strength: Option<f64>) -> ContractReport {
        let texts = |keyword: &str| {
            let clauses = contract.clauses().filter(|clause| clause.keyword() == keyword);
            clauses.map(|clause| clause.text.clone()).collect()
        };
        ContractReport {
            requires: texts("requires"),
            ensures: texts("ensures"),
            throws: texts("throws"),
            lets: contract.lets(),
            invariants: texts("invariant"),
            logic: contract.logic(),
            atoms: contract.atoms(),
            origin,
            strength,
            ..ContractReport::default()
        }
    }

    /// The function's own clauses.
    pub fn parsed(&self) -> Result<Contract, Diagnostic> {
        let lets: String = self.lets.iter().map(|it| format!("let: {it}\n")).collect();
        let kinds = ClauseKind::ALL.into_iter().zip([&self.requires, &self.ensures, &self.throws]);
        let texts = kinds.flat_map(|(kind, texts)| texts.iter().map(move |text| (kind, text)));
        texts.map(|(kind, text)| Clause::parse(kind, &format!("{lets}{text}"))).collect()
    }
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

impl FunctionReport {
    pub fn lines(&self) -> std::ops::Range<u32> {
        self.line..self.line + self.source.lines().count() as u32
    }
}
