//! Differential fuzzing: base and head on the same inputs, and their callers where that is needed.

use std::rc::Rc;

use futures_util::future::join_all;

use super::contracts;
use super::worklist::{Side, Worklist};
use crate::reading::scan::{self, Literal, Scanned};
use crate::running::driver::Driver;
use crate::running::fuzz::plan::Effort;
use crate::running::harness;
use crate::thinking::gate::blame;
use crate::thinking::gate::case::{Case, Comparison, Gap, Reach, Root};
use crate::thinking::synth;
use crate::vocabulary::changed::{CodeLine, Owner};
use crate::vocabulary::contract::{Clause, Contract};
use crate::vocabulary::evidence::{Fault, Symptom};
use crate::vocabulary::findings::FindingKind;
use crate::wiring::run::Context;
use crate::wiring::run::search::{self, Found, Rig};
use crate::wiring::run::subject::{self, Subject};
use crate::writing::harness::UNMAKEABLE;
use crate::writing::harness::trial::Trial;

/// A function that ran this much of itself and is the same as base speaks for its callers.
/// A template does not, since they may give it other arguments.
const SETTLING_COVERAGE: f64 = 0.8;

/// Edited functions are where the faults are, so a change shares this many more runs among them.
const EXTRA_RUNS: usize = 24;
const MOST_EXTRA_RUNS_EACH: usize = 3;

#[derive(Clone)]
struct Pair {
    base: Subject,
    head: Subject,
    /// Preconditions, the last `new_conditions` of which only head states.
    clauses: Vec<Clause>,
    new_conditions: usize,
    extra_runs: u64,
    documents: Rc<Vec<Vec<u8>>>,
}

/// Which functions a round of comparisons takes.
#[derive(Clone, Copy, PartialEq)]
pub enum Round {
    Edited,
    /// As far as each edit's nearest public functions. That settles most.
    Nearest,
    Further,
}

/// Compares those that are wanted, and that no earlier round took.
pub async fn round(worklist: &mut Worklist<'_>, round: Round) {
    let mut wanted = worklist.those(|affected| affected.edited || round != Round::Edited);
    let open = worklist.context.watch.open_lines();
    let is_last = round == Round::Further;
    wanted.retain(|&at| match worklist.entries[at].was_tried {
        true => is_last && needs_lifting(worklist, at, &open),
        false => is_wanted(worklist, at, !is_last, &open),
    });
    contracts::accepted(worklist, &wanted).await;
    compare_all(worklist, &wanted, is_last).await;
    wanted.into_iter().for_each(|position| worklist.entries[position].was_tried = true);
}

/// Lifting a harness from a test is slow, and running that test mostly does as well.
fn needs_lifting(worklist: &Worklist, position: usize, open: &[&CodeLine]) -> bool {
    let case = &worklist.cases[position];
    let is_unmakeable = matches!(&case.comparison, Some(Comparison::Impossible(gap)) if gap.reason.contains(UNMAKEABLE));
    is_unmakeable && !case.is_shown_by_a_test() && open.iter().any(|line| line.is_of(position))
}

/// An edited function always, and another while some edit that reaches it is not settled.
fn is_wanted(worklist: &Worklist, position: usize, is_first: bool, open: &[&CodeLine]) -> bool {
    let affected = &worklist.entries[position].affected;
    let calls_a_helper = |case: &Case| case.is_private && case.callers.contains(&position);
    // One that is far away is listed only for its contract.
    let is_near = affected.distance <= 1
        || !affected.has_contract
        || worklist.cases.iter().any(calls_a_helper);
    let needs_it = |root: &Root| {
        let own = root.case.map(|position| &worklist.cases[position]);
        let reached = worklist.cases.iter().zip(&worklist.entries);
        let mut public = reached.filter(|(case, entry)| {
            entry.affected.head.is_some() && !case.is_private && case.roots.contains(root)
        });
        if is_first {
            return public.all(|(_, nearer)| nearer.affected.distance >= affected.distance);
        }
        let is_cleared = |case: &Case| matches!(case.comparison, Some(Comparison::Same(it)) if it.covers(SETTLING_COVERAGE));
        let is_shown = public.any(|(case, _)| is_broken(case) || case.difference().is_some())
            || own.is_some_and(Case::is_shown_by_a_test);
        let has_open_lines = open.iter().any(|line| match &line.owner {
            Owner::Function { position, .. } => root.case.is_some() && *position == root.case,
            Owner::Declaration { name, .. } => *name == root.name,
        });
        !is_shown
            && (has_open_lines
                || !own.is_some_and(|it| is_cleared(it) && it.row.instantiations.is_empty()))
    };
    affected.edited || (is_near && worklist.cases[position].roots.iter().any(needs_it))
}

fn is_broken(case: &Case) -> bool {
    case.accepted.as_ref().is_some_and(|accepted| !accepted.new_breaches().is_empty())
}

async fn compare_all(worklist: &mut Worklist<'_>, positions: &[usize], may_lift: bool) {
    let context = worklist.context;
    let is_comparable = |position: &usize| {
        let (case, entry) = (&worklist.cases[*position], &worklist.entries[*position]);
        // A contract that blocks says more than a difference would.
        let blocks =
            is_broken(case) && context.tools.config.block.contains(&FindingKind::ContractViolated);
        case.is_in_base && !blocks && entry.subject(Side::Head).is_some()
    };
    let positions: Vec<usize> = positions.iter().copied().filter(is_comparable).collect();
    worklist.find(Side::Base, &positions).await;
    let edited = worklist.those(|affected| affected.edited).len();
    let share = (EXTRA_RUNS / edited.max(1)).min(MOST_EXTRA_RUNS_EACH) as u64;
    let mut pairs = Vec::new();
    for position in positions {
        let entry = &worklist.entries[position];
        match (&entry.base, entry.subject(Side::Head)) {
            (Some(Ok(base)), Some(head)) => {
                let extra_runs = if entry.affected.edited { share } else { 0 };
                let mut pair = Pair { extra_runs, ..Pair::new(context, base, head) };
                if !search::takes_only_scalars(head.function()) {
                    pair.documents = worklist.change.documents();
                }
                pairs.push((position, pair));
            }
            (Some(Err(gap)), _) => {
                let gap = Gap { reason: format!("in base, {}", gap.reason), ..gap.clone() };
                worklist.cases[position].comparison = Some(Comparison::Impossible(gap));
            }
            _ => {}
        }
    }
    context.progress.stage("Comparing with base", pairs.len());
    let (positions, pairs): (Vec<usize>, Vec<Pair>) = pairs.into_iter().unzip();
    let files = |pair: &Pair| (pair.base.unit.file.clone(), pair.head.unit.file.clone());
    let results = context
        .batched(
            pairs,
            files,
            async |batch| in_one_build(context, batch, may_lift).await,
            |_, gap| (Comparison::Impossible(gap), None),
        )
        .await;
    for (position, (comparison, rig)) in positions.into_iter().zip(results) {
        worklist.cases[position].comparison = Some(comparison);
        worklist.entries[position].pair_rig = rig;
    }
}

impl Pair {
    fn new(context: &Context, base: &Subject, head: &Subject) -> Pair {
        let accepted = |subject: &Subject| {
            let contract = subject.written().and_then(|written| written.contract.ok());
            contract.unwrap_or_default().requires
        };
        let stated = |subject: &Subject| {
            synth::stated_requires(&context.tools, &subject.unit, subject.index)
        };
        let old: Contract = accepted(base).into_iter().chain(stated(base)).collect();
        let old = subject::renamed(&old, &base.param_names(), &head.param_names()).requires;
        let mut clauses = Vec::new();
        let mut add = |more: Vec<Clause>| {
            let known = clauses.len();
            for clause in more {
                if !clauses.contains(&clause) {
                    clauses.push(clause);
                }
            }
            clauses.len() - known
        };
        add(accepted(head));
        add(old);
        let new_conditions = add(stated(head));
        let (base, head) = (base.clone(), head.clone());
        Pair { base, head, clauses, new_conditions, extra_runs: 0, documents: Rc::default() }
    }
}

/// All that either revision asks of its caller, in head's parameter names.
pub fn preconditions(context: &Context, base: &Subject, head: &Subject) -> Vec<Clause> {
    Pair::new(context, base, head).clauses
}

/// In a build of its own.
pub async fn alone(context: &Context, base: &Subject, head: &Subject) -> (Comparison, Option<Rig>) {
    in_one_build(context, vec![Pair::new(context, base, head)], false).await.swap_remove(0)
}

async fn in_one_build(
    context: &Context,
    pairs: Vec<Pair>,
    may_lift: bool,
) -> Vec<(Comparison, Option<Rig>)> {
    let trial = |pair: &Pair| {
        let trial =
            Trial { function: pair.head.index, clauses: pair.clauses.clone(), ..Trial::default() };
        (pair.base.index, trial)
    };
    let trials: Vec<_> = pairs.iter().map(trial).collect();
    let (tools, base, head) = (&context.tools, &pairs[0].base.unit, &pairs[0].head.unit);
    let harnesses = match may_lift {
        true => harness::build_pair(tools, base, head, &trials).await,
        false => harness::generate_pair(tools, base, head, &trials).await,
    };
    let runs = pairs.iter().zip(harnesses).map(async |(pair, harness)| {
        let result = match harness {
            Ok(harness) => run(context, pair, harness).await,
            Err(reason) => (Comparison::Impossible(context.gap(reason)), None),
        };
        context.progress.done(&pair.head.function().name, 1);
        result
    });
    join_all(runs).await
}

async fn run(context: &Context, pair: &Pair, harness: Driver) -> (Comparison, Option<Rig>) {
    let mut rig =
        Rig { extra_runs: pair.extra_runs, ..Rig::new(context, harness, pair.clauses.clone()) };
    rig.plan.literals = pair.base.definition().map(|it| it.literals).unwrap_or_default();
    rig.plan.literals.extend(pair.head.literals(context));
    rig.plan.literals.extend(context.watch.literals.iter().cloned());
    rig.plan.documents = pair.documents.clone();
    let comparison = compare(context, &rig, Symptom::is_difference).await;
    if pair.new_conditions == 0 || matches!(comparison, Comparison::Differs(..)) {
        return (comparison, Some(rig));
    }
    // A new assertion rules an input out, but it also aborts the callers that base served.
    let mut looser = Rig { extra_runs: 0, ..rig.clone() };
    looser.plan.assume.retain(|position| *position < pair.clauses.len() - pair.new_conditions);
    let aborts = |symptom: &Symptom| *symptom == Symptom::NewCrash(Fault::Assertion);
    match compare(context, &looser, aborts).await {
        aborted @ Comparison::Differs(..) => (aborted, Some(looser)),
        _ => (comparison, Some(rig)),
    }
}

async fn compare(context: &Context, rig: &Rig, is_wanted: fn(&Symptom) -> bool) -> Comparison {
    let Found { evidence, mut witnesses, .. } = match search::search(context, rig, is_wanted).await
    {
        Ok(found) => found,
        Err(error) => return Comparison::Impossible(context.gap(error)),
    };
    if !witnesses.is_empty() {
        witnesses.sort_by_key(|it| !blame::is_new_crash(it));
        return Comparison::Differs(Reach::of(&evidence), witnesses);
    }
    match search::gap(&evidence) {
        Some(gap) => Comparison::Impossible(gap),
        None if evidence.returned + evidence.threw == 0 => {
            Comparison::Impossible(Gap::no_harness("base crashed on every input"))
        }
        None => Comparison::Same(Reach::of(&evidence)),
    }
}

/// Before a helper's difference is dismissed, its callers get a longer run, seeded with its input.
pub async fn press_callers(worklist: &mut Worklist<'_>) {
    let mut seeds: std::collections::BTreeMap<usize, Vec<Literal>> = Default::default();
    for (helper, mut literals) in hidden_differences(worklist) {
        let case = &worklist.cases[helper];
        let own =
            worklist.entries[helper].pair_rig.iter().flat_map(|rig| rig.plan.literals.clone());
        literals.extend(own);
        for (position, caller) in worklist.cases.iter().enumerate() {
            let is_reached = caller.roots.iter().any(|root| case.roots.contains(root));
            if is_reached && matches!(caller.comparison, Some(Comparison::Same(_))) {
                seeds.entry(position).or_default().extend(literals.iter().cloned());
            }
        }
    }
    let context = worklist.context;
    context.progress.stage("Pressing callers", seeds.len());
    let runs = seeds.into_iter().map(async |(position, literals)| {
        let entry = &worklist.entries[position];
        let (head, mut rig) = (entry.subject(Side::Head)?, entry.pair_rig.clone()?);
        (rig.plan.effort, rig.extra_runs) = (Effort::Thorough, 0);
        rig.plan.literals.splice(..0, literals);
        let comparison = compare(context, &rig, Symptom::is_difference).await;
        context.progress.done(&head.function().name, 1);
        Some((position, comparison))
    });
    for (position, comparison) in join_all(runs).await.into_iter().flatten() {
        worklist.cases[position].comparison = Some(comparison);
    }
}

/// The helpers that differ where no caller has shown it, each with the literals of its input.
pub fn hidden_differences(worklist: &Worklist) -> Vec<(usize, Vec<Literal>)> {
    let hidden = |(helper, case): (usize, &Case)| {
        let is_hidden = || blame::is_guarded(&worklist.cases, helper) && !case.is_shown_by_a_test();
        let code = &Scanned::of(&case.difference().filter(|_| is_hidden())?.code).code;
        Some((helper, scan::literals::literals(code, 0..code.tokens.len())))
    };
    worklist.cases.iter().enumerate().filter_map(hidden).collect()
}
