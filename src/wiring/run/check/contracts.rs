//! Contracts in a change: does head keep them, did base, and what does an edit give up?

use super::worklist::{Entry, Side, Worklist};
use super::{bystanders, proposals};
use crate::running::fuzz;
use crate::thinking::gate::blame::same_contract;
use crate::thinking::gate::case::{Breach, Comparison, Enforcement, Revision, Verdict};
use crate::vocabulary::contract::Contract;
use crate::vocabulary::evidence::Witness;
use crate::wiring::run::Context;
use crate::wiring::run::enforce::{self, Enforced, Request};
use crate::wiring::run::search::Rig;
use crate::wiring::run::subject::{self, Written};

/// Enforces the accepted contracts of these functions, unless that is done.
pub async fn accepted(worklist: &mut Worklist<'_>, positions: &[usize]) {
    worklist.find(Side::Head, positions).await;
    let request = |&position: &usize| {
        let subject = worklist.entries[position].subject(Side::Head)?;
        let written = subject.written().filter(|_| worklist.cases[position].accepted.is_none())?;
        let is_brief = bystanders::is_one(worklist, position);
        Some((position, Request { is_brief, ..Request::new(subject.clone(), written) }))
    };
    let requests: Vec<_> = positions.iter().filter_map(request).collect();
    requests.iter().for_each(|(at, request)| worklist.entries[*at].was_brief = request.is_brief);
    for (position, enforced) in run(worklist.context, "Verifying contracts", requests).await {
        worklist.cases[position].accepted = Some(enforced.enforcement);
        worklist.entries[position].head_rig = enforced.rig;
    }
    in_base(worklist, positions).await;
    revisions(worklist, positions).await;
}

/// Gives a whole run to the contracts that a short one no longer does for.
pub async fn in_earnest(worklist: &mut Worklist<'_>) {
    let mut positions = worklist.those(|it| it.has_contract);
    positions.retain(|&at| {
        let accepted = worklist.cases[at].accepted.as_ref();
        worklist.entries[at].was_brief
            && accepted.is_some_and(|it| matches!(it.verdict, Verdict::Holds))
            && !bystanders::is_one(worklist, at)
    });
    let take =
        |&at: &usize| (worklist.cases[at].accepted.take(), worklist.entries[at].head_rig.take());
    let brief: Vec<_> = positions.iter().map(take).collect();
    accepted(worklist, &positions).await;
    for (at, brief) in positions.into_iter().zip(brief) {
        let (accepted, rig) =
            (&mut worklist.cases[at].accepted, &mut worklist.entries[at].head_rig);
        (*accepted, *rig) = the_one_that_ran(brief, (accepted.take(), rig.take()));
    }
}

type Run<T> = (Option<Enforcement>, T);

/// A contract that did not run would block, and one that only failed to run a second time did run.
fn the_one_that_ran<T>(brief: Run<T>, whole: Run<T>) -> Run<T> {
    let has_run = whole.0.as_ref().is_some_and(|it| !matches!(it.verdict, Verdict::Unchecked(_)));
    if has_run { whole } else { brief }
}

/// Where head does not keep its contract, sees whether base kept its own.
async fn in_base(worklist: &mut Worklist<'_>, positions: &[usize]) {
    let fails = |position: &usize| {
        let accepted = worklist.cases[*position].accepted.as_ref();
        accepted.is_some_and(|it| it.base.is_none() && !matches!(it.verdict, Verdict::Holds))
    };
    let failing: Vec<usize> = positions.iter().copied().filter(fails).collect();
    worklist.find(Side::Base, &failing).await;
    let mut requests = Vec::new();
    for position in failing {
        let Entry { affected, base, .. } = &worklist.entries[position];
        let Some(head) = &mut worklist.cases[position].accepted else { continue };
        match (base, &affected.base) {
            (Some(Ok(subject)), _) => requests.extend(subject.written().map(|written| {
                (
                    position,
                    Request { first: inputs(head), ..Request::new(subject.clone(), written) },
                )
            })),
            (Some(Err(gap)), Some(place)) if !affected.contract_edited => {
                let case = subject::unseen(
                    &worklist.change.base,
                    &affected.name,
                    place,
                    true,
                    gap.clone(),
                );
                let same = |old| Enforcement { contract: head.contract.clone(), ..old };
                head.base = case.accepted.map(same).map(Box::new);
            }
            _ => {}
        }
    }
    for (position, base) in run(worklist.context, "Verifying base", requests).await {
        worklist.entries[position].base_rig = base.rig.clone();
        if let Some(head) = &mut worklist.cases[position].accepted {
            attach(worklist.context, &worklist.entries[position], head, base).await;
        }
    }
}

/// Finds the contracts that the change edits or removes, and tries the old ones on head.
async fn revisions(worklist: &mut Worklist<'_>, positions: &[usize]) {
    let is_pending = |position: &usize| {
        worklist.entries[*position].affected.contract_edited
            && worklist.cases[*position].revision.is_none()
    };
    let edited: Vec<usize> = positions.iter().copied().filter(is_pending).collect();
    worklist.find(Side::Base, &edited).await;
    let mut requests = Vec::new();
    for position in edited {
        let (entry, case) = (&worklist.entries[position], &mut worklist.cases[position]);
        let written = match entry.subject(Side::Base) {
            Some(base) => base.written(),
            None => entry
                .affected
                .base
                .as_ref()
                .and_then(|at| subject::written_at(&worklist.change.base, at)),
        };
        let Some(Written { contract: Ok(before), place }) = written else { continue };
        let before = in_head_names(entry, &before);
        let after = match &case.accepted {
            None => None,
            Some(Enforcement { contract: Some(after), .. }) if !same_contract(&before, after) => {
                Some(after.clone())
            }
            Some(_) => continue,
        };
        let revision = Revision { before: before.clone(), after, breach: None };
        if let Some(head) = entry.subject(Side::Head).filter(|_| !revision.given_up().is_empty()) {
            requests.push((
                position,
                Request::new(head.clone(), Written { contract: Ok(before), place }),
            ));
        }
        case.revision = Some(revision);
    }
    for (position, old) in run(worklist.context, "Trying old contracts", requests).await {
        let (Some(revision), Some(breach)) =
            (&mut worklist.cases[position].revision, old.enforcement.breaches().first())
        else {
            continue;
        };
        revision.breach = Some(breach.clone());
    }
}

/// A fault that base has too can hide a new one under the same clause. A difference shows it.
pub async fn on_differences(worklist: &mut Worklist<'_>) {
    let tools = &worklist.context.tools;
    for (entry, case) in worklist.entries.iter().zip(&mut worklist.cases) {
        let (Some(rig), Some(difference)) = (&entry.head_rig, case.difference().cloned()) else {
            continue;
        };
        let Some(accepted) = &mut case.accepted else { continue };
        let Ok(replay) = fuzz::replay(tools, &rig.driver, &rig.plan, &difference.input).await
        else {
            continue;
        };
        let Some(symptom) = replay
            .symptoms
            .iter()
            .find(|it| enforce::is_breach(rig, it))
            .filter(|_| replay.code == difference.code)
        else {
            continue;
        };
        let witness = Witness { symptom: symptom.clone(), ..difference };
        let mut breach = Breach { clause: rig.clause(symptom), witness, base_is_clean: false };
        match (&mut accepted.verdict, &entry.base_rig) {
            (Verdict::Violated(breaches), Some(base)) => {
                observe(worklist.context, base, &mut breach).await;
                breaches.extend(Some(breach).filter(|breach| breach.base_is_clean));
            }
            // The comparison found an input that the contract's own run missed.
            (Verdict::Holds, _) => accepted.verdict = Verdict::Violated(vec![breach]),
            _ => {}
        }
    }
    let broken = worklist.those(|affected| affected.has_contract);
    in_base(worklist, &broken).await;
}

/// Tries what the last sweep inferred on the functions that were not seen to be the same as base.
pub async fn inferred(worklist: &mut Worklist<'_>) {
    let context = worklist.context;
    let (mut requests, mut swept) = (Vec::new(), std::collections::HashMap::new());
    for (position, (entry, case)) in worklist.entries.iter().zip(&worklist.cases).enumerate() {
        let (Some(base), Some(head)) = (entry.subject(Side::Base), entry.subject(Side::Head))
        else {
            continue;
        };
        let Some((contract, origin)) = proposals::swept(context, base) else { continue };
        let is_suspect =
            matches!(case.comparison, Some(Comparison::Differs(..) | Comparison::Impossible(_)));
        if is_suspect && case.accepted.is_none() && case.revision.is_none() {
            let place = (case.row.file.clone(), case.row.line);
            let written = |contract| Written { contract: Ok(contract), place: place.clone() };
            requests.push((
                position,
                Request::new(head.clone(), written(in_head_names(entry, &contract))),
            ));
            swept.insert(position, (Request::new(base.clone(), written(contract)), origin));
        }
    }
    let mut base_requests = Vec::new();
    for (position, Enforced { enforcement, .. }) in
        run(context, "Trying inferred contracts", requests).await
    {
        let Some((request, origin)) = swept.remove(&position) else { continue };
        if !enforcement.breaches().is_empty() {
            base_requests.push((position, Request { first: inputs(&enforcement), ..request }));
            worklist.cases[position].inferred = Some(Enforcement { origin, ..enforcement });
        }
    }
    for (position, base) in run(context, "Verifying base", base_requests).await {
        let inferred = &mut worklist.cases[position].inferred;
        match inferred {
            Some(head) if matches!(base.enforcement.verdict, Verdict::Holds) => {
                attach(context, &worklist.entries[position], head, base).await;
            }
            _ => *inferred = None,
        }
    }
}

async fn run(
    context: &Context,
    stage: &'static str,
    requests: Vec<(usize, Request)>,
) -> Vec<(usize, Enforced)> {
    context.progress.stage(stage, requests.len());
    let (positions, requests): (Vec<usize>, Vec<Request>) = requests.into_iter().unzip();
    positions.into_iter().zip(enforce::enforce(context, requests).await).collect()
}

fn inputs(enforcement: &Enforcement) -> Vec<Vec<u8>> {
    enforcement.breaches().iter().map(|breach| breach.witness.input.clone()).collect()
}

/// Puts base's result beside head's, in head's parameter names.
async fn attach(context: &Context, entry: &Entry, head: &mut Enforcement, base: Enforced) {
    let Enforced { mut enforcement, rig } = base;
    if let (Verdict::Violated(breaches), Some(rig)) = (&mut head.verdict, &rig) {
        for breach in breaches {
            observe(context, rig, breach).await;
        }
    }
    enforcement.contract = enforcement.contract.map(|contract| in_head_names(entry, &contract));
    if let Verdict::Violated(breaches) = &mut enforcement.verdict {
        for clause in breaches.iter_mut().filter_map(|breach| breach.clause.as_mut()) {
            let renamed = in_head_names(entry, &[clause.clone()].into_iter().collect());
            *clause = renamed.ensures.into_iter().next().unwrap_or(clause.clone());
        }
    }
    head.base = Some(Box::new(enforcement));
}

/// Notes what base does on the breach's input.
async fn observe(context: &Context, base: &Rig, breach: &mut Breach) {
    let Ok(replay) =
        fuzz::replay(&context.tools, &base.driver, &base.plan, &breach.witness.input).await
    else {
        return;
    };
    // If the change altered the types, the same bytes make another input.
    if replay.ran && replay.code == breach.witness.code {
        breach.base_is_clean = replay.symptoms.is_empty();
        breach.witness.base = Some(replay.head);
    }
}

fn in_head_names(entry: &Entry, contract: &Contract) -> Contract {
    match (entry.subject(Side::Base), entry.subject(Side::Head)) {
        (Some(base), Some(head)) => {
            subject::renamed(contract, &base.param_names(), &head.param_names())
        }
        _ => contract.clone(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::thinking::gate::case::Gap;

    #[test]
    fn a_short_run_stands_only_if_the_whole_one_came_to_nothing() {
        let ended = |verdict| Some(Enforcement::new(None, (String::new(), 1), verdict));
        let after = |whole| the_one_that_ran((ended(Verdict::Holds), "short"), (whole, "whole")).1;
        assert_eq!(after(ended(Verdict::Unchecked(Gap::out_of_budget()))), "short");
        assert_eq!(after(None), "short");
        assert_eq!(after(ended(Verdict::Violated(Vec::new()))), "whole");
    }
}
