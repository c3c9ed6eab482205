//! Learns the precondition: which guards to assume, given the calls that crashed. No I/O.
//!
//! A guard is assumed only if the author states it or it explains crashes. What no guard explains
//! is a finding.

use super::builtin::ranges::Bound;
use crate::contract::Clause;
use crate::fuzz::evidence::{ClauseEvidence, Evidence, Fault, Outcome, Sample, Symptom, Tally};

#[derive(Clone, Debug)]
pub struct Guard {
    pub clause: Clause,
    pub kind: GuardKind,
    /// What it says, if it only bounds numbers.
    pub bounds: Vec<Bound>,
    /// Its opposite as a `throws`, for a function that checks the condition itself.
    pub negation: Option<Clause>,
    pub is_assumed: bool,
}

/// In the order in which they are tried.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum GuardKind {
    Stated,
    /// A pointer is to as many live cells as it should be.
    Pointer,
    /// It avoids something that the body is seen to do: an index, a division, a shift.
    Hazard,
    /// The bounds that interval analysis found.
    Derived,
    Guess,
    /// One bound from the ladder.
    Rung,
}

impl Guard {
    pub fn new(clause: Clause, kind: GuardKind) -> Guard {
        Guard {
            clause,
            kind,
            bounds: Vec::new(),
            negation: None,
            is_assumed: kind == GuardKind::Stated,
        }
    }
}

fn total(tally: &Tally) -> u64 {
    tally.returned + tally.threw + tally.crashed
}

/// The share of the inputs that a guard turns away on which the call crashes.
fn precision(seen: &ClauseEvidence) -> f64 {
    seen.when_false.crashed as f64 / total(&seen.when_false).max(1) as f64
}

/// Whether this guard is a fair excuse for a call that ended so.
fn excuses(guard: &Guard, seen: &ClauseEvidence, outcome: Outcome) -> bool {
    let turns_away_good_inputs = seen.when_false.returned + seen.when_false.threw > 0;
    match (guard.kind, outcome) {
        (_, Outcome::Crashed(Fault::Leak)) => false,
        (
            GuardKind::Derived | GuardKind::Rung,
            Outcome::Abandoned | Outcome::Crashed(Fault::Hang),
        ) => true,
        (_, Outcome::Abandoned) => false,
        (GuardKind::Pointer, _) => true,
        // If most of what it turns away is handled well, the function checks, and checks wrongly.
        (GuardKind::Hazard, _) => precision(seen) >= 0.4,
        (GuardKind::Guess, _) => !turns_away_good_inputs && seen.when_false.crashed >= 3,
        (GuardKind::Derived, Outcome::Crashed(Fault::Undefined)) => true,
        (GuardKind::Rung, Outcome::Crashed(Fault::Undefined)) => {
            precision(seen) >= 0.01 || seen.when_false.returned < 50
        }
        _ => precision(seen) >= 0.7,
    }
}

pub fn crashes(evidence: &Evidence) -> impl Iterator<Item = &crate::fuzz::evidence::Incident> {
    evidence.incidents.iter().filter(|it| matches!(it.symptom, Symptom::Crashed(_)))
}

/// The guards to assume next. Guards are the trial's first clauses, so positions name both.
pub fn explain(guards: &[Guard], evidence: &Evidence) -> Vec<usize> {
    let is_bad =
        |sample: &&Sample| matches!(sample.outcome, Outcome::Crashed(_) | Outcome::Abandoned);
    let bad: Vec<&Sample> = evidence.samples.iter().filter(is_bad).collect();
    let rounds: [&[GuardKind]; 4] = [
        &[GuardKind::Pointer, GuardKind::Hazard],
        &[GuardKind::Derived],
        &[GuardKind::Guess],
        &[GuardKind::Rung],
    ];
    let cover = |kinds: &&[GuardKind]| cover(guards, kinds, evidence, bad.clone());
    rounds.iter().map(cover).find(|picked| !picked.is_empty()).unwrap_or_default()
}

fn cover(
    guards: &[Guard],
    kinds: &[GuardKind],
    evidence: &Evidence,
    mut bad: Vec<&Sample>,
) -> Vec<usize> {
    let mut picked: Vec<usize> = Vec::new();
    let explains = |index: usize, sample: &Sample| {
        sample.clauses.get(index) == Some(&Some(false))
            && excuses(&guards[index], &evidence.clauses[index], sample.outcome)
    };
    let is_open = |index: &usize| {
        let seen = evidence.clauses.get(*index);
        // One that lets nothing through would excuse everything.
        kinds.contains(&guards[*index].kind)
            && !guards[*index].is_assumed
            && seen.is_some_and(|it| total(&it.when_true) > 0)
    };
    let open: Vec<usize> = (0..guards.len()).filter(is_open).collect();
    loop {
        let explained = |index: usize| bad.iter().filter(|sample| explains(index, sample)).count();
        let useful: Vec<(usize, usize)> =
            open.iter().map(|index| (*index, explained(*index))).filter(|it| it.1 > 0).collect();
        let is_harmless = |index: usize| evidence.clauses[index].when_false.returned == 0;
        let lets_calls_return = |index: usize| {
            evidence.clauses[index].when_true.returned + evidence.clauses[index].when_true.threw > 0
        };
        let most =
            useful.iter().filter(|it| lets_calls_return(it.0)).map(|it| it.1).max().unwrap_or(0);
        // The weakest of those that explain about as much as any, and the earliest of those.
        let rank = |(index, count): &(usize, usize)| match guards[*index].kind {
            GuardKind::Rung => {
                (false, *count == most, evidence.clauses[*index].when_true.returned, 0)
            }
            _ => (
                is_harmless(*index),
                *count * 10 >= most * 9,
                evidence.clauses[*index].when_true.returned,
                *count,
            ),
        };
        let fair = useful.iter().filter(|it| {
            lets_calls_return(it.0)
                || evidence.returned == 0 && guards[it.0].kind == GuardKind::Pointer
        });
        let Some((best, _)) = fair.rev().max_by_key(|it| rank(it)) else { return picked };
        picked.push(*best);
        bad.retain(|sample| !explains(*best, sample));
        // Whether a guess or a rung is needed shows only once the one before it is assumed.
        if matches!(guards[*best].kind, GuardKind::Guess | GuardKind::Rung) {
            return picked;
        }
    }
}
