//! The report of a run: the JSON document that outside scripts read, and its renderings.
//!
//! Field names are public. New fields take `#[serde(default)]`, so that older reports still open.

mod html;
pub mod markdown;
pub mod markup;
pub mod merge;
pub mod outcome;
pub mod plain;
mod sarif;
mod text;
pub mod wording;

use std::io::Read;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use serde::{Deserialize, Serialize};

use crate::contract::Logic;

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

/// The size of the largest report that is read, in MiB. It holds about a million functions.
pub const LARGEST_MIB: u64 = 1024;

impl Report {
    /// Reads a JSON report of at most `largest_mib`.
    pub fn read(path: &Path, largest_mib: u64) -> Result<Report> {
        #[derive(Deserialize)]
        struct Versioned {
            schema: u32,
        }

        let name = path.display();
        let mut bytes = Vec::new();
        std::fs::File::open(path)
            .and_then(|file| file.take((largest_mib << 20) + 1).read_to_end(&mut bytes))
            .with_context(|| format!("cannot read the report {name}"))?;
        ensure!(bytes.len() as u64 <= largest_mib << 20, "{name} is over {largest_mib} MiB");
        let advice = || format!("{name} is not a report; write one with --format json");
        let Versioned { schema } = serde_json::from_slice(&bytes).with_context(advice)?;
        ensure!(schema <= SCHEMA, "{name} has schema {schema}; upgrade contractgate to read it");
        serde_json::from_slice(&bytes).with_context(advice)
    }

    pub fn blocks(&self) -> bool {
        self.findings.iter().any(|finding| finding.blocking)
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
pub enum Format {
    #[default]
    Text,
    Json,
    Markdown,
    Sarif,
    Html,
}

/// The whole document, ending in a newline.
pub fn render(report: &Report, format: Format) -> String {
    match format {
        Format::Text => text::render(report),
        Format::Json => json(report),
        Format::Markdown => markdown::summary(report, &markdown::NoComments, usize::MAX / 4),
        Format::Sarif => json(&sarif::document(report)),
        Format::Html => html::render(report),
    }
}

fn json(value: &impl Serialize) -> String {
    let text = serde_json::to_string_pretty(value).expect("a report has only string keys");
    // The Actions runner obeys `##[command]` anywhere in a line of output.
    text.replace("##[", "##\\u005b") + "\n"
}
