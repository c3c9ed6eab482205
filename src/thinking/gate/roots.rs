//! One root cause is one finding: the most telling of its symptoms, at the line that changed.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

use super::case::{Case, Root, Verdict};
use super::{Charge, blame};
use crate::vocabulary::changed::Side;
use crate::vocabulary::english::listed;
use crate::vocabulary::findings::{FindingKind, LinePlace};

const MOST_FOR_ONE_CAUSE: usize = 3;

pub fn join(cases: &[Case], charges: Vec<Charge>) -> Vec<Charge> {
    let mut joined = Vec::new();
    let mut by_root: BTreeMap<(&Root, bool), Vec<Charge>> = BTreeMap::new();
    for charge in charges {
        match blame::root(cases, charge.case).filter(|_| charge.is_regression) {
            Some(root) => by_root
                .entry((root, charge.finding.intended == Some(true)))
                .or_default()
                .push(charge),
            None => joined.push(charge),
        }
    }
    let mut joined = one_for_each_crash(cases, one_for_a_broken_build(cases, joined));
    joined.extend(by_root.into_iter().flat_map(|((root, _), charges)| leads(cases, root, charges)));
    joined
}

/// The most telling, and those of its function that need a changed line which no other does.
fn leads(cases: &[Case], root: &Root, mut charges: Vec<Charge>) -> Vec<Charge> {
    charges.sort_by_key(|charge| {
        let is_accepted =
            charge.finding.kind == FindingKind::ContractViolated && charge.contract.is_none();
        (
            Reverse((charge.finding.blocking, is_accepted)),
            // A public function's input is one that a caller can really pass.
            cases[charge.case].is_private && charge.test.is_none(),
            charge.finding.kind != FindingKind::NewCrash,
            root.case != Some(charge.case),
            charge.finding.kind.rank(),
            charge.finding.through.len(),
            charge.finding.input.as_ref().map(String::len),
        )
    });
    let (mut leads, mut others): (Vec<Charge>, BTreeSet<&str>) = Default::default();
    for mut charge in charges {
        let is_told = |line: &&LinePlace| leads.iter().any(|it| it.finding.through.contains(line));
        let on_head = charge.finding.through.iter().filter(|line| line.side == Side::Head);
        let own: Vec<&LinePlace> = on_head.filter(|line| !is_told(line)).collect();
        let is_another = |first: &Charge| {
            (first.case == charge.case || charge.test.is_some())
                && !own.is_empty()
                && leads.len() < MOST_FOR_ONE_CAUSE
        };
        if !leads.first().is_none_or(is_another) {
            others.insert(&cases[charge.case].row.name);
            continue;
        }
        let is_root = |line: &&LinePlace| line.file == root.file && line.line == root.line;
        let is_in_root = |line: &&LinePlace| {
            let row = root.case.map(|position| &cases[position].row);
            row.is_some_and(|row| row.file == line.file && row.lines().contains(&line.line))
        };
        let place = own.iter().copied().filter(|line| !leads.is_empty() || is_in_root(line));
        let place = place.min_by_key(|line| !is_root(line));
        (charge.finding.file, charge.finding.line) =
            place.map_or((root.file.clone(), root.line), |it| (it.file.clone(), it.line));
        leads.push(charge);
    }
    leads.iter_mut().take(1).for_each(|lead| explain(cases, root, lead, &others));
    leads
}

fn explain(cases: &[Case], root: &Root, lead: &mut Charge, others: &BTreeSet<&str>) {
    let shown = [lead.finding.function.as_str(), root.name.as_str()];
    let others: Vec<&str> = others.iter().copied().filter(|name| !shown.contains(name)).collect();
    let finding = &mut lead.finding;
    if root.case != Some(lead.case) {
        finding.message += &format!(" The cause is the change to `{}`.", root.name);
    }
    if !others.is_empty() {
        finding.message += &format!(" It also shows in {}.", listed(&others));
    }
    let case = &cases[lead.case];
    if case.is_private
        && lead.test.is_none()
        && case.is_called
        && finding.kind != FindingKind::ContractViolated
    {
        finding.message +=
            " Its callers could not be run far enough to tell whether they pass this.";
    }
}

/// Functions that crash at one line share a finding: that of the function around the line. One function
/// has one for each kind of fault.
fn one_for_each_crash(cases: &[Case], mut charges: Vec<Charge>) -> Vec<Charge> {
    let place = |charge: &Charge| {
        let is_crash = charge.finding.kind == FindingKind::ExistingCrash;
        charge.witness.as_ref().filter(|_| is_crash)?.place.clone()
    };
    let is_inside = |charge: &Charge| {
        let row = &cases[charge.case].row;
        place(charge).is_some_and(|(file, line)| file == row.file && row.lines().contains(&line))
    };
    charges.sort_by_key(|charge| (!charge.finding.blocking, !is_inside(charge)));
    let (mut places, mut faults) = (BTreeSet::new(), Vec::new());
    charges.retain(|charge| {
        let fault = charge.witness.as_ref().map(|it| (charge.case, it.symptom.clone()));
        let is_crash = charge.finding.kind == FindingKind::ExistingCrash;
        let is_known = is_crash && faults.contains(&fault);
        faults.extend(is_crash.then_some(fault));
        !is_known && place(charge).is_none_or(|at| places.insert(at))
    });
    charges
}

/// While head does not compile, that is why no contract can be checked, whatever each one met.
fn one_for_a_broken_build(cases: &[Case], mut charges: Vec<Charge>) -> Vec<Charge> {
    let is_unchecked =
        |it: &Charge| it.finding.kind == FindingKind::ContractUnchecked && it.finding.blocking;
    let is_refused = |charge: &Charge| {
        let verdict = cases[charge.case].accepted.as_ref().map(|it| &it.verdict);
        is_unchecked(charge) && matches!(verdict, Some(Verdict::Unchecked(gap)) if gap.is_refused())
    };
    let Some(position) = charges.iter().position(is_refused) else { return charges };
    let mut lead = charges.remove(position);
    let others: Vec<String> =
        charges.extract_if(.., |it| is_unchecked(it)).map(|it| it.finding.function).collect();
    if !others.is_empty() {
        lead.finding.message +=
            &format!(" The contracts of {} were not checked either.", listed(&others));
    }
    charges.push(lead);
    charges
}
