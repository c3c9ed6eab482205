//! Contracts in a change: does head keep them, did base, and what does an edit give up?

use super::proposals;
use super::roster::{Entry, Roster, Side};
use crate::contract::Contract;
use crate::fuzz::evidence::Witness;
use crate::gate::blame::same_contract;
use crate::gate::case::{Breach, Comparison, Enforcement, Revision, Verdict};
use crate::run::Context;
use crate::run::enforce::{self, Enforced, Order};
use crate::run::hunt::Rig;
use crate::run::subject::{self, Written};

/// Enforces the accepted contracts of these functions, unless that is done.
pub async fn accepted(roster: &mut Roster<'_>, positions: &[usize]) {
    roster.find(Side::Head, positions).await;
    let order = |&position: &usize| {
        let subject = roster.entries[position].subject(Side::Head)?;
        let written = subject.written().filter(|_| roster.cases[position].accepted.is_none())?;
        Some((position, Order::new(subject.clone(), written)))
    };
    let orders = positions.iter().filter_map(order).collect();
    for (position, enforced) in run(roster.context, "Verifying contracts", orders).await {
        roster.cases[position].accepted = Some(enforced.enforcement);
        roster.entries[position].head_rig = enforced.rig;
    }
    in_base(roster, positions).await;
    revisions(roster, positions).await;
}

/// Where head does not keep its contract, sees whether base kept its own.
async fn in_base(roster: &mut Roster<'_>, positions: &[usize]) {
    let fails = |position: &usize| {
        let accepted = roster.cases[*position].accepted.as_ref();
        accepted.is_some_and(|it| it.base.is_none() && !matches!(it.verdict, Verdict::Holds))
    };
    let failing: Vec<usize> = positions.iter().copied().filter(fails).collect();
    roster.find(Side::Base, &failing).await;
    let mut orders = Vec::new();
    for position in failing {
        let Entry { affected, base, .. } = &roster.entries[position];
        let Some(head) = &mut roster.cases[position].accepted else { continue };
        match (base, &affected.base) {
            (Some(Ok(subject)), _) => orders.extend(subject.written().map(|written| {
                (position, Order { first: inputs(head), ..Order::new(subject.clone(), written) })
            })),
            (Some(Err(gap)), Some(place)) if !affected.contract_edited => {
                let case =
                    subject::unseen(&roster.change.base, &affected.name, place, true, gap.clone());
                let same = |old| Enforcement { contract: head.contract.clone(), ..old };
                head.base = case.accepted.map(same).map(Box::new);
            }
            _ => {}
        }
    }
    for (position, base) in run(roster.context, "Verifying base", orders).await {
        roster.entries[position].base_rig = base.rig.clone();
        if let Some(head) = &mut roster.cases[position].accepted {
            attach(roster.context, &roster.entries[position], head, base).await;
        }
    }
}

/// Finds the contracts that the change edits or removes, and tries the old ones on head.
async fn revisions(roster: &mut Roster<'_>, positions: &[usize]) {
    let is_pending = |position: &usize| {
        roster.entries[*position].affected.contract_edited
            && roster.cases[*position].revision.is_none()
    };
    let edited: Vec<usize> = positions.iter().copied().filter(is_pending).collect();
    roster.find(Side::Base, &edited).await;
    let mut orders = Vec::new();
    for position in edited {
        let (entry, case) = (&roster.entries[position], &mut roster.cases[position]);
        let written = match entry.subject(Side::Base) {
            Some(base) => base.written(),
            None => entry
                .affected
                .base
                .as_ref()
                .and_then(|at| subject::written_at(&roster.change.base, at)),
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
            orders.push((
                position,
                Order::new(head.clone(), Written { contract: Ok(before), place }),
            ));
        }
        case.revision = Some(revision);
    }
    for (position, old) in run(roster.context, "Trying old contracts", orders).await {
        let (Some(revision), Some(breach)) =
            (&mut roster.cases[position].revision, old.enforcement.breaches().first())
        else {
            continue;
        };
        revision.breach = Some(breach.clone());
    }
}

/// A fault that base has too can hide a new one under the same clause. A difference shows it.
pub async fn on_differences(roster: &mut Roster<'_>) {
    let lab = &roster.context.lab;
    for (entry, case) in roster.entries.iter().zip(&mut roster.cases) {
        let (Some(rig), Some(difference)) = (&entry.head_rig, case.difference().cloned()) else {
            continue;
        };
        let Some(accepted) = &mut case.accepted else { continue };
        let Ok(replay) = lab.replay(&rig.harness, &rig.plan, &difference.input).await else {
            continue;
        };
        let Some(symptom) = replay.symptoms.first().filter(|_| replay.code == difference.code)
        else {
            continue;
        };
        let witness = Witness { symptom: symptom.clone(), ..difference };
        let mut breach = Breach { clause: rig.clause(symptom), witness, base_is_clean: false };
        match (&mut accepted.verdict, &entry.base_rig) {
            (Verdict::Violated(breaches), Some(base)) => {
                observe(roster.context, base, &mut breach).await;
                breaches.extend(Some(breach).filter(|breach| breach.base_is_clean));
            }
            // The comparison found an input that the contract's own run missed.
            (Verdict::Holds, _) => accepted.verdict = Verdict::Violated(vec![breach]),
            _ => {}
        }
    }
    let broken = roster.those(|affected| affected.has_contract);
    in_base(roster, &broken).await;
}

/// Tries what the last sweep inferred on the functions that were not seen to be the same as base.
pub async fn inferred(roster: &mut Roster<'_>) {
    let context = roster.context;
    let (mut orders, mut swept) = (Vec::new(), std::collections::HashMap::new());
    for (position, (entry, case)) in roster.entries.iter().zip(&roster.cases).enumerate() {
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
            orders.push((
                position,
                Order::new(head.clone(), written(in_head_names(entry, &contract))),
            ));
            swept.insert(position, (Order::new(base.clone(), written(contract)), origin));
        }
    }
    let mut base_orders = Vec::new();
    for (position, Enforced { enforcement, .. }) in
        run(context, "Trying inferred contracts", orders).await
    {
        let Some((order, origin)) = swept.remove(&position) else { continue };
        if !enforcement.breaches().is_empty() {
            base_orders.push((position, Order { first: inputs(&enforcement), ..order }));
            roster.cases[position].inferred = Some(Enforcement { origin, ..enforcement });
        }
    }
    for (position, base) in run(context, "Verifying base", base_orders).await {
        let inferred = &mut roster.cases[position].inferred;
        match inferred {
            Some(head) if matches!(base.enforcement.verdict, Verdict::Holds) => {
                attach(context, &roster.entries[position], head, base).await;
            }
            _ => *inferred = None,
        }
    }
}

async fn run(
    context: &Context,
    stage: &'static str,
    orders: Vec<(usize, Order)>,
) -> Vec<(usize, Enforced)> {
    context.progress.stage(stage, orders.len());
    let (positions, orders): (Vec<usize>, Vec<Order>) = orders.into_iter().unzip();
    positions.into_iter().zip(enforce::enforce(context, orders).await).collect()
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
    let Ok(replay) = context.lab.replay(&base.harness, &base.plan, &breach.witness.input).await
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
