//! Proposes contracts for the edited functions that have none.

use super::worklist::{Side, Worklist};
use crate::running::fuzz;
use crate::services::store::Table;
use crate::thinking::gate::case::Comparison;
use crate::vocabulary::contract::Contract;
use crate::vocabulary::digest::Key;
use crate::vocabulary::evidence::{Symptom, Witness};
use crate::vocabulary::findings::{ContractReport, Origin};
use crate::wiring::run::Context;
use crate::wiring::run::inferences::{self, Purpose};
use crate::wiring::run::probe;
use crate::wiring::run::search::Rig;
use crate::wiring::run::subject::Subject;

pub async fn propose(worklist: &mut Worklist<'_>) {
    let context = worklist.context;
    let wanted = |position: usize| {
        let case = &worklist.cases[position];
        // A contract inferred from code that now misbehaves would write the regression down.
        let misbehaves = case.difference().is_some()
            || case.is_shown_by_a_test()
            || !case.broken_calls.is_empty()
            || worklist.cases.iter().any(|it| {
                it.difference().is_some() && it.roots.iter().any(|root| root.case == Some(position))
            });
        let has_one = case.accepted.is_some() || case.revision.is_some() || case.inferred.is_some();
        let subject = worklist.entries[position].subject(Side::Head)?;
        (!misbehaves && !has_one).then(|| (position, subject.clone()))
    };
    let edited = worklist.those(|affected| affected.edited).into_iter();
    let (positions, subjects): (Vec<usize>, Vec<Subject>) = edited.filter_map(wanted).unzip();
    context.progress.stage("Inferring contracts", subjects.len());
    let file = |subject: &Subject| subject.unit.file.clone();
    let infer =
        async |batch: Vec<Subject>| inferences::infer(context, Purpose::Check, &batch).await;
    let inferences = context.batched(subjects, file, infer, probe::failed).await;
    for (position, mut inference) in positions.into_iter().zip(inferences) {
        let case = &mut worklist.cases[position];
        if let (Some(rig), Some(Comparison::Same(reach) | Comparison::Differs(reach, _))) =
            (&worklist.entries[position].pair_rig, &case.comparison)
            && let Some(witness) = new_crash(context, rig, &mut inference.crashes).await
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
async fn new_crash(context: &Context, pair: &Rig, crashes: &mut [Witness]) -> Option<Witness> {
    let Rig { driver, plan, .. } = pair;
    for crash in crashes {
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
