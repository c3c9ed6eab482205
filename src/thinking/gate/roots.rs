//! One root cause is one finding: the most telling of its symptoms, at the line that changed.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

use super::case::{Case, Root};
use super::{Charge, blame};
use crate::vocabulary::english::listed;
use crate::vocabulary::findings::FindingKind;

pub fn join(cases: &[Case], charges: Vec<Charge>) -> Vec<Charge> {
    let mut joined = Vec::new();
    let mut by_root: BTreeMap<&Root, Vec<Charge>> = BTreeMap::new();
    for charge in charges {
        match blame::root(cases, charge.case).filter(|_| charge.is_regression) {
            Some(root) => by_root.entry(root).or_default().push(charge),
            None => joined.push(charge),
        }
    }
    let mut joined = one_for_each_crash(cases, joined);
    joined.extend(by_root.into_iter().filter_map(|(root, charges)| lead(cases, root, charges)));
    joined
}

fn lead(cases: &[Case], root: &Root, mut charges: Vec<Charge>) -> Option<Charge> {
    charges.sort_by_key(|charge| {
        let is_accepted =
            charge.finding.kind == FindingKind::ContractViolated && charge.contract.is_none();
        (
            Reverse((charge.finding.blocking, is_accepted)),
            // A public function's input is one that a caller can really pass.
            cases[charge.case].is_private,
            charge.finding.kind != FindingKind::NewCrash,
            root.case != Some(charge.case),
            charge.finding.kind.rank(),
            charge.finding.input.as_ref().map(String::len),
        )
    });
    let mut charges = charges.into_iter();
    let mut lead = charges.next()?;
    let others: BTreeSet<&str> =
        charges.map(|charge| cases[charge.case].row.name.as_str()).collect();
    let shown = [lead.finding.function.as_str(), root.name.as_str()];
    let others: Vec<&str> = others.into_iter().filter(|name| !shown.contains(name)).collect();
    let finding = &mut lead.finding;
    if root.case != Some(lead.case) {
        finding.message += &format!(" The cause is the change to `{}`.", root.name);
    }
    if !others.is_empty() {
        finding.message += &format!(" It also shows in {}.", listed(&others));
    }
    let case = &cases[lead.case];
    if case.is_private && case.is_called && finding.kind != FindingKind::ContractViolated {
        finding.message +=
            " Its callers could not be run far enough to tell whether they pass this.";
    }
    (finding.file, finding.line) = (root.file.clone(), root.line);
    Some(lead)
}

/// Functions of one file that crash at one line share a finding: that of the function around the line.
fn one_for_each_crash(cases: &[Case], mut charges: Vec<Charge>) -> Vec<Charge> {
    let place = |charge: &Charge| {
        let is_crash = charge.finding.kind == FindingKind::ExistingCrash;
        charge.witness.as_ref().filter(|_| is_crash)?.place.clone()
    };
    let is_inside = |charge: &Charge| {
        let row = &cases[charge.case].row;
        let lines = row.line..row.line + row.source.lines().count() as u32;
        place(charge).is_some_and(|(file, line)| file == row.file && lines.contains(&line))
    };
    charges.sort_by_key(|charge| (!charge.finding.blocking, !is_inside(charge)));
    let mut seen = BTreeSet::new();
    charges.retain(|charge| {
        place(charge).is_none_or(|at| seen.insert((charge.finding.file.clone(), at)))
    });
    charges
}
