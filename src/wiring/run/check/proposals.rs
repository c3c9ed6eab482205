//! Proposes contracts for the edited functions that have none, in the check or in a run after it.

use super::Change;
use super::worklist::{Side, Worklist};
use crate::running::fuzz;
use crate::services::store::Table;
use crate::thinking::gate::Policy;
use crate::thinking::gate::case::Comparison;
use crate::thinking::synth::Inference;
use crate::vocabulary::contract::Contract;
use crate::vocabulary::digest::Key;
use crate::vocabulary::evidence::{Symptom, Witness};
use crate::vocabulary::findings::{
    ContractReport, Finding, FindingKind, FunctionReport, Origin, Report,
};
use crate::wiring::run::Context;
use crate::wiring::run::inferences::{self, Purpose};
use crate::wiring::run::probe;
use crate::wiring::run::search::Rig;
use crate::wiring::run::subject::Subject;

#[derive(Clone, Copy, PartialEq)]
pub enum Proposals {
    Now,
    /// The report says for which functions.
    Later,
    Never,
}

pub async fn propose(worklist: &mut Worklist<'_>, when: Proposals) {
    let positions = wanted(worklist);
    // Where what inference finds can block, it is a part of the verdict.
    let is_inferred =
        |it: &FindingKind| matches!(it, FindingKind::ExistingCrash | FindingKind::DocsRefuted);
    match when {
        Proposals::Never => {}
        Proposals::Later if !worklist.context.tools.config.block.iter().any(is_inferred) => {
            positions.into_iter().for_each(|it| worklist.cases[it].row.proposal_pending = true)
        }
        _ => infer(worklist, positions).await,
    }
}

/// A report of only those functions that an earlier one left for later.
pub async fn pending(context: &Context, change: &Change, earlier: &Report) -> Report {
    let mut worklist = Worklist::new(context, change);
    worklist.add_unplaced().await;
    let mut positions = worklist.those(|affected| affected.edited);
    worklist.find(Side::Head, &positions).await;
    positions.retain(|at| {
        let is_it =
            |it: &FunctionReport| it.proposal_pending && is_same(it, &worklist.cases[*at].row);
        earlier.functions.iter().any(is_it)
    });
    infer(&mut worklist, positions).await;
    worklist.cases.retain(|it| it.inference.is_some());
    worklist.cases.iter_mut().for_each(|it| (it.roots, it.callers) = Default::default());
    context.report(&worklist.cases, Policy::default(), None)
}

/// The verdict stays as it was, whatever inference has found.
pub fn add_to(mut earlier: Report, proposed: Report) -> Report {
    for row in &mut earlier.functions {
        let new = proposed.functions.iter().find(|it| it.contract.is_some() && is_same(it, row));
        if let Some(new) = new.cloned() {
            (row.status, row.reason, row.contract) = (new.status, new.reason, new.contract);
            (row.target_logic, row.executions) =
                (new.target_logic, row.executions.max(new.executions));
        }
        row.proposal_pending = false;
    }
    earlier
        .findings
        .extend(proposed.findings.into_iter().map(|it| Finding { blocking: false, ..it }));
    earlier.stats += proposed.stats;
    let notes: Vec<String> =
        proposed.notes.into_iter().filter(|it| !earlier.notes.contains(it)).collect();
    earlier.notes.extend(notes);
    earlier
}

fn is_same(one: &FunctionReport, other: &FunctionReport) -> bool {
    (&one.file, &one.name, &one.signature) == (&other.file, &other.name, &other.signature)
}

fn wanted(worklist: &Worklist) -> Vec<usize> {
    let is_wanted = |&position: &usize| {
        let case = &worklist.cases[position];
        // A contract inferred from code that now misbehaves would write the regression down.
        let misbehaves = case.difference().is_some()
            || case.is_shown_by_a_test()
            || !case.broken_calls.is_empty()
            || worklist.cases.iter().any(|it| {
                it.difference().is_some() && it.roots.iter().any(|root| root.case == Some(position))
            });
        let has_one = case.accepted.is_some() || case.revision.is_some() || case.inferred.is_some();
        !misbehaves && !has_one && worklist.entries[position].subject(Side::Head).is_some()
    };
    worklist.those(|affected| affected.edited).into_iter().filter(is_wanted).collect()
}

async fn infer(worklist: &mut Worklist<'_>, positions: Vec<usize>) {
    let context = worklist.context;
    let subject = |at: usize| Some((at, worklist.entries[at].subject(Side::Head)?.clone()));
    let (positions, subjects): (Vec<usize>, Vec<Subject>) =
        positions.into_iter().filter_map(subject).unzip();
    context.progress.stage("Inferring contracts", subjects.len());
    let file = |subject: &Subject| subject.unit.file.clone();
    let infer =
        async |batch: Vec<Subject>| inferences::infer(context, Purpose::Check, &batch).await;
    let inferences = context.batched(subjects, file, infer, probe::failed).await;
    for (position, mut inference) in positions.into_iter().zip(inferences) {
        let case = &mut worklist.cases[position];
        if let (Some(rig), Some(Comparison::Same(reach) | Comparison::Differs(reach, _))) =
            (&worklist.entries[position].pair_rig, &case.comparison)
            && let Some(witness) = new_crash(context, rig, &mut inference).await
        {
            case.comparison = Some(Comparison::Differs(*reach, vec![witness]));
            (inference.crashes, inference.contract) = (Vec::new(), None);
        }
        case.inference = Some(inference);
    }
}

/// A crash that inference found, the comparison missed, and base does not have.
///
/// The others are told what base does.
async fn new_crash(context: &Context, pair: &Rig, inference: &mut Inference) -> Option<Witness> {
    let Rig { driver, plan, .. } = pair;
    for crash in inference.crashes.iter_mut().chain(&mut inference.doubted_crashes) {
        let replay = fuzz::replay(&context.tools, driver, plan, &crash.input).await.ok()?;
        if let Some(symptom) = replay.symptoms.iter().find(|it| matches!(it, Symptom::NewCrash(_)))
        {
            return fuzz::witness(&context.tools, driver, plan, symptom, &crash.input)
                .await
                .ok()?;
        }
        crash.base = replay.base.filter(|_| replay.code == crash.code);
    }
    None
}

/// The contract that was inferred from the function as base has it.
///
/// A proposal for head takes its place for `accept`, so a copy is kept for the next check.
pub fn swept(context: &Context, base: &Subject) -> Option<(Contract, Origin)> {
    let (store, function) = (&context.tools.store, base.function());
    let key = Key::of(&("swept", &function.file, &function.name, base.definition()?.token_hash));
    let recalled = crate::thinking::inferred::recall(store, &base.unit.tree, function);
    let contract: ContractReport = match recalled.filter(|recalled| recalled.is_current) {
        Some(recalled) => {
            store.put(Table::Progress, &key, &recalled.contract);
            recalled.contract
        }
        None => store.get(Table::Progress, &key)?,
    };
    Some((crate::thinking::inferred::parsed(&contract).ok()?, contract.origin))
}
