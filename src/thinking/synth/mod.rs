//! Infers contracts: proposers suggest clauses, the fuzzer refutes them, and mutants rank what is left.

mod builtin;
mod candidate;
mod choice;
mod code;
mod dialogue;
mod domain;
#[cfg(test)]
mod fixture;
pub mod model;
mod mutants;
mod refine;
mod refinement;
mod select;
mod subject;
mod target;
mod tested;
mod wording;
mod worth;

use futures_util::future::join_all;
use futures_util::{StreamExt, stream};
use serde::{Deserialize, Serialize};

use crate::reading::comments;
use crate::running::build::Tools;
use crate::running::driver::Driver;
use crate::running::fuzz;
use crate::running::fuzz::plan::{Effort, Plan};
use crate::running::harness;
use crate::running::unit::Unit;
use crate::vocabulary::contract::{Clause, ClauseKind, Contract, Logic};
use crate::vocabulary::evidence::{Evidence, Witness};
use crate::vocabulary::findings::{ContractReport, Status};
use crate::writing::harness::trial::Trial;
use model::Model;
use subject::{File, Subject};

/// Larger builds would gain little, keep other cores idle, and lose more to a deadline.
const FUNCTIONS_IN_A_BUILD: usize = 24;

/// All that inference learned about one function.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Inference {
    pub status: Status,
    /// Why, for any status but `validated`.
    pub reason: Option<String>,
    pub target_logic: Logic,
    /// Calls that met the precondition.
    pub executions: u64,
    pub coverage: Option<f64>,
    pub contract: Option<ContractReport>,
    /// Crashes that no natural precondition explains.
    pub crashes: Vec<Witness>,
    /// Those that a careful caller would hardly meet. They matter only if base does not have them.
    #[serde(default)]
    pub doubted_crashes: Vec<Witness>,
    /// Clauses that the documentation states and the code refutes, each with its keyword.
    pub refuted_docs: Vec<(String, Witness)>,
}

fn file_of<'a>(unit: &'a Unit, assertion_macros: &'a [String]) -> File<'a> {
    // A file that cannot be read has no bodies, and each of its functions says so.
    let text = unit.tree.text(&unit.file).unwrap_or_else(|_| "".into());
    File::new(&unit.file, text, &unit.facts, assertion_macros)
}

fn documented<'a>(file: &'a File<'a>, unit: &Unit, function: usize) -> Option<Subject<'a>> {
    file.subject(function, comments::docs(&unit.tree, &unit.facts.functions[function]))
}

/// One inference for each of the functions, in their order.
pub async fn infer(
    tools: &Tools,
    unit: &Unit,
    functions: &[usize],
    model: Option<&Model>,
) -> Vec<Inference> {
    let file = file_of(unit, &tools.config.assertion_macros);
    let subjects: Vec<Subject> =
        functions.iter().filter_map(|it| documented(&file, unit, *it)).collect();
    let batches = subjects
        .chunks(FUNCTIONS_IN_A_BUILD)
        .map(|batch| refine::refine(tools, unit, batch, model));
    let mut inferences =
        stream::iter(batches).buffered(tools.options.jobs.max(2)).concat().await.into_iter();
    let bodiless = || Inference {
        reason: Some("its body is not written out in the source".into()),
        ..Inference::default()
    };
    let mut inferences: Vec<Inference> = functions
        .iter()
        .map(|it| file.body(*it).and_then(|_| inferences.next()).unwrap_or_else(bodiless))
        .collect();
    if let Some(model) = model {
        model.infer_where_no_harness(tools, unit, functions, &mut inferences).await;
    }
    inferences
}

/// For each contract, the share of its function's mutants that it rejects.
pub async fn strength(
    tools: &Tools,
    unit: &Unit,
    contracts: &[(usize, Contract)],
) -> Vec<Option<f64>> {
    let file = file_of(unit, &tools.config.assertion_macros);
    let trial = |(function, contract): &(usize, Contract)| Trial {
        function: *function,
        clauses: contract.clauses().cloned().collect(),
        terms: Vec::new(),
        mutants: file
            .subject(*function, String::new())
            .map(|it| mutants::mutants(&it))
            .unwrap_or_default(),
    };
    let harnesses =
        harness::build(tools, unit, &contracts.iter().map(trial).collect::<Vec<_>>()).await;
    join_all(harnesses.iter().map(async |harness| measure(tools, harness.as_ref().ok()?).await))
        .await
}

async fn measure(tools: &Tools, harness: &Driver) -> Option<f64> {
    let clauses = &harness.trial.clauses;
    let (watch, assume) =
        (0..clauses.len()).partition(|it| clauses[*it].kind == ClauseKind::Ensures);
    let plan = Plan { assume, watch, effort: Effort::Probe, ..Plan::default() };
    // This fills the corpus with inputs that meet the precondition.
    fuzz::run(tools, harness, &plan).await.ok()?;
    select::strength(&fuzz::mutants(tools, harness, &plan).await.ok()?, &plan.watch)
}

pub fn target_logic(unit: &Unit, function: usize, evidence: &Evidence) -> Logic {
    file_of(unit, &[])
        .subject(function, String::new())
        .map(|it| target::of(&it, evidence))
        .unwrap_or_default()
}

/// The author's own assertions and documented conditions.
pub fn stated_requires(tools: &Tools, unit: &Unit, function: usize) -> Vec<Clause> {
    let file = file_of(unit, &tools.config.assertion_macros);
    documented(&file, unit, function).map(|it| builtin::stated_requires(&it)).unwrap_or_default()
}
