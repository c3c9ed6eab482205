//! One search for trouble: old counterexamples, then the fuzzer, then a fresh process to confirm.

use std::collections::BTreeSet;

use anyhow::Result;

use super::Context;
use crate::running::driver::Driver;
use crate::running::fuzz;
use crate::running::fuzz::plan::{Effort, Plan};
use crate::services::store::Table;
use crate::thinking::gate::case::Gap;
use crate::vocabulary::changed::Hits;
use crate::vocabulary::contract::{Clause, ClauseKind};
use crate::vocabulary::cpp::facts::{Function, FunctionKind};
use crate::vocabulary::digest::Key;
use crate::vocabulary::evidence::{Evidence, Input, Symptom, Witness};

/// The counterexamples kept for one function.
const MOST_KEPT: usize = 8;
/// The inputs tried for one symptom before it counts as not reproducing.
const MOST_TRIES: usize = 3;
const MOST_DIFFERENCES: usize = 4;
/// Not the number of jobs, which must not change what is found.
const RUNS_AT_ONCE: usize = 2;

/// A built driver, and the way to run it.
#[derive(Clone)]
pub struct Rig {
    pub driver: Driver,
    pub plan: Plan,
    pub clauses: Vec<Clause>,
    /// How many times a search that finds nothing goes on from its corpus with a new seed.
    pub extra_runs: u64,
}

/// What a run saw, and a fresh process has yet to.
type Lead = (Symptom, Input);

#[derive(Default)]
pub struct Found {
    pub evidence: Evidence,
    /// One for each symptom: false clauses in their order, then the rest.
    pub witnesses: Vec<Witness>,
    pub unconfirmed: Vec<Symptom>,
}

impl Rig {
    /// Assumes every `requires` and `throws` that compiled, and watches every `ensures`.
    pub fn new(context: &Context, driver: Driver, clauses: Vec<Clause>) -> Rig {
        let compiled = (0..clauses.len()).filter(|at| !driver.rejected_clauses.contains_key(at));
        let (watch, assume) = compiled.partition(|at| clauses[*at].kind == ClauseKind::Ensures);
        let plan = Plan {
            assume,
            watch,
            effort: context.effort,
            aim: context.watch.aim_for(&driver),
            ..Plan::default()
        };
        Rig { driver, plan, clauses, extra_runs: 0 }
    }

    pub fn clause(&self, symptom: &Symptom) -> Option<Clause> {
        match symptom {
            Symptom::Clause(position) => self.clauses.get(*position).cloned(),
            _ => None,
        }
    }
}

impl Found {
    fn has_tried(&self, symptom: &Symptom) -> bool {
        self.unconfirmed.contains(symptom) || self.witnesses.iter().any(|it| it.symptom == *symptom)
    }
}

pub async fn search(
    context: &Context,
    rig: &Rig,
    is_wanted: impl Fn(&Symptom) -> bool,
) -> Result<Found> {
    let Rig { driver, plan, .. } = rig;
    let tools = &context.tools;
    // Replayed apart from the fuzzer, so that what one run stores does not alter the next one's search.
    let mut known = Vec::new();
    for input in counterexamples(context, driver) {
        let symptoms =
            fuzz::replay(tools, driver, plan, &input).await.map(|replay| replay.symptoms);
        known.extend(symptoms.into_iter().flatten().map(|symptom| (symptom, input.clone())));
    }
    let evidence = match fuzz::run(tools, driver, plan).await {
        Err(_) if tools.out_of_time() => Evidence { out_of_budget: true, ..Evidence::default() },
        evidence => evidence?,
    };
    let mut leads = leads_in(&evidence, plan);
    leads.extend(known);
    let mut found = Found { evidence, witnesses: Vec::new(), unconfirmed: Vec::new() };
    confirm(context, rig, leads, &is_wanted, &mut found).await?;
    for further in further_plans(rig).chunks(RUNS_AT_ONCE) {
        let Evidence { returned, threw, waits, .. } = found.evidence;
        if !found.witnesses.is_empty() || returned + threw == 0 || waits {
            break;
        }
        let Some(leads) = go_on(context, rig, further, &mut found.evidence).await else { break };
        confirm(context, rig, leads, &is_wanted, &mut found).await?;
    }
    Ok(concluded(context, driver, found))
}

/// Goes on with a comparison from its corpus, once for each seed.
pub async fn further(context: &Context, rig: &Rig, seeds: Vec<u64>) -> Result<Found> {
    let plan = |seed| Plan { seed, effort: Effort::Test, ..rig.plan.clone() };
    let plans: Vec<Plan> = seeds.into_iter().map(plan).collect();
    let mut found = Found::default();
    let leads = go_on(context, rig, &plans, &mut found.evidence).await.unwrap_or_default();
    confirm(context, rig, leads, &Symptom::is_difference, &mut found).await?;
    Ok(concluded(context, &rig.driver, found))
}

/// Compares the revisions on the plan's first inputs, and on no others.
pub async fn as_given(context: &Context, rig: &Rig) -> Result<Found> {
    let visits = fuzz::survey::survey(&context.tools, &rig.driver, &rig.plan).await?;
    let (mut leads, mut found) = (Vec::new(), Found::default());
    for (visit, input) in visits.into_iter().zip(&rig.plan.first) {
        let through = visit.through.into_iter().filter(|_| visit.is_compared);
        let compared: BTreeSet<usize> = through.collect();
        let hits = Hits { ran: compared.clone(), compared, inputs: 1, ..Hits::default() };
        found.evidence.hits.add(&hits);
        leads.extend(visit.symptoms.into_iter().map(|symptom| (symptom, input.clone())));
    }
    confirm(context, rig, leads, &Symptom::is_difference, &mut found).await?;
    Ok(concluded(context, &rig.driver, found))
}

/// Adds more runs to the evidence, and gives their leads.
async fn go_on(
    context: &Context,
    rig: &Rig,
    plans: &[Plan],
    evidence: &mut Evidence,
) -> Option<Vec<Lead>> {
    let runs = fuzz::run_together(&context.tools, &rig.driver, plans).await.ok()?;
    evidence.is_promising = runs.iter().any(|it| it.is_promising);
    evidence.mutations = runs.iter().filter_map(|it| it.mutations).reduce(|sum, it| sum + it);
    for more in &runs {
        evidence.executions += more.executions;
        evidence.rejected += more.rejected;
        evidence.coverage = evidence.coverage.or(more.coverage);
        evidence.hits.add(&more.hits);
    }
    Some(runs.iter().flat_map(|it| leads_in(it, &rig.plan)).collect())
}

async fn confirm(
    context: &Context,
    Rig { driver, plan, .. }: &Rig,
    mut leads: Vec<Lead>,
    is_wanted: &impl Fn(&Symptom) -> bool,
    found: &mut Found,
) -> Result<()> {
    let tools = &context.tools;
    leads.retain(|(symptom, _)| is_wanted(symptom));
    while let Some((symptom, _)) = leads.first().cloned() {
        let inputs: Vec<_> = leads.extract_if(.., |(other, _)| *other == symptom).collect();
        // Each difference has gone another way through the change, and may have another cause.
        let (tries, wanted) = if symptom == Symptom::Differs {
            (MOST_DIFFERENCES, MOST_DIFFERENCES)
        } else {
            (MOST_TRIES, 1)
        };
        let mut confirmed: Vec<Witness> = Vec::new();
        for (_, input) in inputs.iter().take(tries) {
            let witness = fuzz::witness(tools, driver, plan, &symptom, input).await?;
            let groups = |witness: &Witness| context.watch.changed.groups_of(&witness.through);
            let is_new = |new: &Witness| confirmed.iter().all(|old| groups(old) != groups(new));
            confirmed.extend(witness.filter(is_new));
            if confirmed.len() == wanted {
                break;
            }
        }
        match confirmed.is_empty() {
            false => found.witnesses.extend(confirmed),
            true if tools.out_of_time() => found.evidence.out_of_budget = true,
            true => {
                // Alone in its process, the input may fail in another way.
                let input = &inputs[0].1;
                let others = fuzz::replay(tools, driver, plan, input).await?.symptoms.into_iter();
                found.unconfirmed.push(symptom);
                let others = others.filter(|other| is_wanted(other) && !found.has_tried(other));
                leads.extend(others.map(|other| (other, input.clone())));
            }
        }
    }
    Ok(())
}

/// Tells the watch and the store what the search came to.
fn concluded(context: &Context, driver: &Driver, mut found: Found) -> Found {
    found.unconfirmed.retain(|it| found.witnesses.iter().all(|shown| shown.symptom != *it));
    context.watch.record(driver, &found.evidence.hits);
    context.watch.leave_out(driver, &found.evidence.unobserved);
    context.watch.note_promise(driver.key, &found.evidence);
    let through =
        found.witnesses.iter().filter(|it| it.base.is_some()).flat_map(|it| it.through.clone());
    context.watch.record(driver, &Hits::shown_by_one(through.collect()));
    keep(context, driver, &found.witnesses);
    found
}

/// What to try while nothing is found. One run has said all there is to say of a few scalars,
/// and a test's is long already.
fn further_plans(rig: &Rig) -> Vec<Plan> {
    if rig.plan.effort == Effort::Probe
        || rig.driver.function.as_deref().is_none_or(takes_only_scalars)
    {
        return Vec::new();
    }
    let brief = if rig.plan.effort == Effort::Thorough { Effort::Normal } else { Effort::Probe };
    // Coverage does not reward length, and some faults need a long string or container.
    let larger = Plan { larger: true, effort: brief, ..rig.plan.clone() };
    let again = (1..=rig.extra_runs).map(|seed| Plan { seed, ..rig.plan.clone() });
    std::iter::once(larger).chain(again).collect()
}

fn leads_in(evidence: &Evidence, plan: &Plan) -> Vec<Lead> {
    let refuted = plan.watch.iter().filter_map(|&position| {
        Some((Symptom::Clause(position), evidence.clauses.get(position)?.counterexample.clone()?))
    });
    let incidents = evidence.incidents.iter().map(|it| (it.symptom.clone(), it.input.clone()));
    refuted.chain(incidents).collect()
}

/// Why a run without a witness proves nothing, if it does not.
pub fn gap(evidence: &Evidence) -> Option<Gap> {
    if evidence.out_of_budget {
        return Some(Gap::out_of_budget());
    }
    if evidence.executions == 0 && evidence.rejected > 0 {
        return Some(Gap::no_harness(format!(
            "none of {} inputs met `requires`",
            evidence.rejected
        )));
    }
    if evidence.executions == 0 {
        let reason = evidence.obstacle.as_deref().unwrap_or("no input could be built");
        return Some(Gap::no_harness(reason));
    }
    (evidence.coverage == Some(0.0)).then(|| Gap::no_harness("the harness never reached its body"))
}

pub fn takes_only_scalars(function: &Function) -> bool {
    function.kind != FunctionKind::Method
        && function.params.iter().all(|it| it.ty.value().is_scalar())
}

/// What an object or a pointer leads to may show only in the hands of a caller.
pub fn gives_a_plain_value(function: &Function) -> bool {
    let result = function.result.value();
    function.kind != FunctionKind::Constructor
        && (result.is_void() || result.is_scalar() || result.spelling == "std::string")
}

fn key(driver: &Driver) -> Key {
    match &driver.function {
        Some(it) => Key::of(&("counterexamples", &it.file, &it.name, &it.signature)),
        None => Key::of(&("counterexamples", driver.corpus)),
    }
}

fn counterexamples(context: &Context, driver: &Driver) -> Vec<Input> {
    context.tools.store.get(Table::Findings, &key(driver)).unwrap_or_default()
}

fn keep(context: &Context, driver: &Driver, witnesses: &[Witness]) {
    let mut inputs = counterexamples(context, driver);
    let known = inputs.len();
    for witness in witnesses {
        if !inputs.contains(&witness.input) {
            inputs.push(witness.input.clone());
        }
    }
    if inputs.len() > known {
        let newest = &inputs[inputs.len().saturating_sub(MOST_KEPT)..];
        context.tools.store.put(Table::Findings, &key(driver), newest);
    }
}
