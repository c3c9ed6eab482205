//! Fuzzes a driver to a plateau, keeps its corpus, and runs that corpus against mutants.

use std::time::Duration;

use anyhow::{Result, bail};
use futures_util::future::try_join_all;
use serde::{Deserialize, Serialize};

use super::lines::{Blocks, Lines};
use super::plan::{Plan, PlanFile};
use super::process::module_path;
use super::process::name_missing;
use super::process::run_host;
use crate::running::build::Tools;
use crate::running::build::jobs::OUT_OF_TIME;
use crate::running::driver::Driver;
use crate::services::store::Table;
use crate::vocabulary::changed::Hits;
use crate::vocabulary::digest::Key;
use crate::vocabulary::evidence::{
    ClauseEvidence, Evidence, HeapTrace, Incident, Input, MutantEvidence, Outcome, Sample, Value,
};
use std::collections::BTreeSet;

/// The host gives up before this many of its processes have died.
const LIVES: u32 = 16;
const LARGEST_CORPUS: usize = 1000;
const MUTANT_PATIENCE: Duration = Duration::from_secs(120);

#[derive(Default, Serialize, Deserialize)]
struct Corpus {
    /// Those that libFuzzer kept for their coverage.
    covering: Vec<Input>,
    /// An even draw from the calls that returned.
    varied: Vec<Input>,
}

#[derive(Deserialize)]
struct Summary {
    returned: u64,
    threw: u64,
    crashed: u64,
    abandoned: u64,
    invalid: u64,
    rejected: u64,
    is_cut_short: bool,
    is_promising: bool,
    mutations: Option<u64>,
    waits: bool,
    heap: HeapTrace,
    obstacle: String,
    clauses: Vec<(usize, ClauseEvidence)>,
    corpus: Vec<Input>,
    varied: Vec<Input>,
    incidents: Vec<Incident>,
    #[serde(default)]
    functions: Vec<Blocks>,
    samples: Vec<SparseSample>,
    #[serde(default)]
    ran: BTreeSet<usize>,
    #[serde(default)]
    compared: BTreeSet<usize>,
    #[serde(default)]
    unobserved: Vec<String>,
}

#[derive(Deserialize)]
struct SparseSample {
    outcome: Outcome,
    terms: Vec<(usize, Value)>,
    clauses: Vec<(usize, bool)>,
}

/// A list of `size` items, with these at their positions.
fn dense<T: Clone>(
    size: usize,
    absent: T,
    present: impl IntoIterator<Item = (usize, T)>,
) -> Vec<T> {
    let mut all = vec![absent; size];
    for (index, item) in present.into_iter().filter(|(index, _)| *index < size) {
        all[index] = item;
    }
    all
}

pub async fn run(tools: &Tools, driver: &Driver, plan: &Plan) -> Result<Evidence> {
    let (evidence, found) = fuzz_once(tools, driver, plan).await?;
    keep_corpus(tools, driver, found);
    Ok(evidence)
}

/// All start from the same corpus, and add to it in their order, whichever ends first.
pub async fn run_together(tools: &Tools, driver: &Driver, plans: &[Plan]) -> Result<Vec<Evidence>> {
    let runs = try_join_all(plans.iter().map(|plan| fuzz_once(tools, driver, plan))).await?;
    let (evidence, found): (Vec<_>, Vec<_>) = runs.into_iter().unzip();
    found.into_iter().for_each(|found| keep_corpus(tools, driver, found));
    Ok(evidence)
}

async fn fuzz_once(
    tools: &Tools,
    driver: &Driver,
    plan: &Plan,
) -> Result<(Evidence, Option<Corpus>)> {
    let key =
        Key::of(&("evidence", driver.key, plan, tools.options.seed, tools.config.float_tolerance));
    if let Some(evidence) = tools.store.get(Table::Evidence, &key) {
        tools.cache.count(|stats| stats.cache_hits += 1);
        return Ok((evidence, None));
    }
    let nothing = Evidence {
        clauses: vec![ClauseEvidence::default(); driver.trial.clauses.len()],
        ..Evidence::default()
    };
    if tools.out_of_time() {
        let obstacle = Some(OUT_OF_TIME.to_string());
        return Ok((Evidence { out_of_budget: true, obstacle, ..nothing }, None));
    }
    let longest = Duration::from_secs(plan.effort.limits().seconds);
    let patience = || tools.jobs.time_left().min(longest);
    let mut summary: Summary =
        match run_host(tools, driver, &fuzzing_plan(tools, driver, plan), LIVES, patience)
            .await?
            .output
        {
            Ok(summary) => summary,
            Err(obstacle) => {
                let (obstacle, out_of_budget) = (Some(obstacle), tools.out_of_time());
                return Ok((Evidence { obstacle, out_of_budget, ..nothing }, None));
            }
        };
    let found = Corpus {
        covering: std::mem::take(&mut summary.corpus),
        varied: std::mem::take(&mut summary.varied),
    };
    let evidence = evidence(tools, driver, plan, summary)?;
    tracing::debug!(
        "{}: {} calls, of which {} crash; {} inputs were not valid",
        driver.name.name,
        evidence.executions,
        evidence.crashed,
        evidence.invalid + evidence.abandoned
    );
    tools.runs_cut_short.update(|count| count + u64::from(evidence.was_cut_short));
    if is_worth_keeping(&evidence, plan) {
        tools.store.put(Table::Evidence, &key, &evidence);
    }
    Ok((evidence, Some(found)))
}

/// A run that the clock ended may go further on a quieter machine. Samples are too large to keep.
fn is_worth_keeping(evidence: &Evidence, plan: &Plan) -> bool {
    !evidence.was_cut_short && !plan.samples
}

fn fuzzing_plan(tools: &Tools, driver: &Driver, plan: &Plan) -> PlanFile {
    let limits = plan.effort.limits();
    let mut file = PlanFile::new("fuzz", driver, plan, tools.config.float_tolerance);
    file.add("seed", tools.options.seed.wrapping_mul(0x9e37_79b9_7f4a_7c15) ^ plan.seed);
    file.add("fewest", limits.fewest)
        .add("plateau", limits.plateau)
        .add("most", limits.most)
        .add("work", limits.work);
    file.add("larger", u8::from(plan.larger)).add("samples", u8::from(plan.samples));
    file.add("drawn-from", if plan.is_focused && plan.seed != 0 { plan.first.len() } else { 0 });
    file.add_literals(&plan.literals);
    plan.documents.iter().for_each(|it| _ = file.add_bytes("document", it));
    let trial = &driver.trial;
    for (index, term) in
        trial.terms.iter().enumerate().filter(|(index, _)| !driver.rejected_terms.contains(index))
    {
        file.add(
            if term.on_return { "term-after" } else { "term-before" },
            trial.clauses.len() + index,
        );
    }
    let corpus: Corpus = tools.store.get(Table::Corpora, &driver.corpus).unwrap_or_default();
    for input in plan.first.iter().chain(&corpus.covering).chain(&corpus.varied) {
        file.add_bytes("input", input);
    }
    file
}

/// What is new comes first. The old stays, since a narrower precondition reaches less.
fn keep_corpus(tools: &Tools, driver: &Driver, found: Option<Corpus>) {
    let Some(Corpus { covering, varied }) = found else { return };
    let old: Corpus = tools.store.get(Table::Corpora, &driver.corpus).unwrap_or_default();
    let joined = |new: Vec<Input>, old: Vec<Input>, most: usize| {
        let all: indexmap::IndexSet<Input> = new.into_iter().chain(old).collect();
        all.into_iter().take(most).collect()
    };
    let room = (covering.len() + 100).min(LARGEST_CORPUS);
    let corpus = Corpus {
        covering: joined(covering, old.covering, room),
        varied: joined(varied, old.varied, 200),
    };
    tools.store.put(Table::Corpora, &driver.corpus, &corpus);
}

fn evidence(tools: &Tools, driver: &Driver, plan: &Plan, summary: Summary) -> Result<Evidence> {
    let (clauses, terms) = (driver.trial.clauses.len(), driver.trial.terms.len());
    let executions = summary.returned + summary.threw + summary.crashed;
    let sample = |sparse: SparseSample| Sample {
        outcome: sparse.outcome,
        terms: dense(
            terms,
            Value::Missing,
            sparse.terms.into_iter().map(|(check, value)| (check.wrapping_sub(clauses), value)),
        ),
        clauses: dense(
            clauses,
            None,
            sparse.clauses.into_iter().map(|(index, truth)| (index, Some(truth))),
        ),
    };
    let obstacle = match summary.obstacle.as_str() {
        _ if summary.rejected > 0 => "no input met the precondition".to_string(),
        "" => "no valid input was found".to_string(),
        text => name_missing(text, &driver.head),
    };
    let coverage = match &driver.function {
        Some(function) => Lines::of(&module_path(tools, &driver.head)?).coverage(
            function,
            &driver.tree.text(&function.file)?,
            &summary.functions,
        ),
        None => None,
    };
    let compiled = plan.aim.compiled_in(tools, driver)?;
    Ok(Evidence {
        executions,
        returned: summary.returned,
        threw: summary.threw,
        crashed: summary.crashed,
        abandoned: summary.abandoned,
        invalid: summary.invalid,
        rejected: summary.rejected,
        clauses: dense(clauses, ClauseEvidence::default(), summary.clauses),
        incidents: summary.incidents,
        samples: summary.samples.into_iter().map(sample).collect(),
        coverage,
        hits: Hits { compiled, ran: summary.ran, compared: summary.compared, inputs: executions },
        was_cut_short: summary.is_cut_short,
        is_promising: summary.is_promising,
        mutations: summary.mutations,
        waits: summary.waits,
        heap: summary.heap,
        unobserved: summary.unobserved,
        obstacle: (executions == 0).then_some(obstacle),
        out_of_budget: summary.is_cut_short && tools.out_of_time(),
    })
}

/// One for each mutant of the trial. One that did not compile has no differences.
pub async fn mutants(tools: &Tools, driver: &Driver, plan: &Plan) -> Result<Vec<MutantEvidence>> {
    let key = Key::of(&("mutants", driver.key, plan, tools.options.seed));
    if let Some(known) = tools.store.get(Table::Evidence, &key) {
        return Ok(known);
    }
    if tools.out_of_time() {
        bail!(OUT_OF_TIME);
    }
    let mut file = PlanFile::new("mutants", driver, plan, tools.config.float_tolerance);
    let corpus: Corpus = tools.store.get(Table::Corpora, &driver.corpus).unwrap_or_default();
    let mut inputs: Vec<&Input> = corpus.covering.iter().take(300).chain(&corpus.varied).collect();
    // Only a mutant's first differences are looked at, and the shortest inputs are the corner cases.
    inputs.sort_by_key(|input| input.len());
    let corners = inputs.len().min(12);
    fastrand::Rng::with_seed(tools.options.seed).shuffle(&mut inputs[corners..]);
    for input in plan.first.iter().chain(inputs) {
        file.add_bytes("input", input);
    }
    for switch in driver.switches.values() {
        file.add("mutant", switch);
    }
    let run =
        run_host::<()>(tools, driver, &file, LIVES, || tools.jobs.time_left().min(MUTANT_PATIENCE))
            .await?;
    let lines =
        std::fs::read_to_string(run.folder.path().join("mutants.jsonl")).unwrap_or_default();
    let results =
        lines.lines().filter_map(|line| serde_json::from_str::<(usize, MutantEvidence)>(line).ok());
    let position = |switch: usize| {
        driver.switches.iter().find(|(_, each)| **each == switch).map(|(mutant, _)| *mutant)
    };
    let all = dense(
        driver.trial.mutants.len(),
        MutantEvidence::default(),
        results.filter_map(|(switch, each)| Some((position(switch)?, each))),
    );
    if run.output.is_ok() {
        tools.store.put(Table::Evidence, &key, &all);
    }
    Ok(all)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_run_that_met_the_cap_on_its_time_is_not_stored() {
        let capped = Evidence { was_cut_short: true, out_of_budget: false, ..Evidence::default() };
        assert!(!is_worth_keeping(&capped, &Plan::default()));
        assert!(is_worth_keeping(&Evidence::default(), &Plan::default()));
    }
}
