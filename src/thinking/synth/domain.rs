//! Learns the precondition: which guards to assume, given the calls that crashed. No I/O.
//!
//! A guard is assumed only if the author states it or it explains crashes. What no guard explains
//! is a finding.

use super::builtin::ranges::{Bound, Quantity, is_a_low_rung};
use super::subject::Subject;
use crate::vocabulary::contract::Clause;
use crate::vocabulary::evidence::{
    ClauseEvidence, Evidence, Fault, Incident, Outcome, Sample, Symptom, Tally,
};

#[derive(Clone, Debug)]
pub struct Guard {
    pub clause: Clause,
    pub kind: GuardKind,
    /// What it says, if it only bounds numbers.
    pub bounds: Vec<Bound>,
    /// Its opposite as a `throws`, for a function that checks the condition itself.
    pub negation: Option<Clause>,
    pub is_assumed: bool,
    /// It was assumed while calls also crashed for another cause, so it may not be needed.
    pub is_doubted: bool,
    /// It has been done without, so if it is assumed again, it is needed.
    pub was_lifted: bool,
    /// It names a private member of a class with a public interface, so no proposal can hold it.
    pub is_hidden: bool,
}

/// In the order in which they are tried.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum GuardKind {
    Stated,
    /// A pointer is to as many live cells as it should be.
    Pointer,
    /// An index that the function takes on trust is in range.
    Index,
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
            is_doubted: false,
            was_lifted: false,
            is_hidden: false,
        }
    }

    /// A hidden one waits until no other explains a crash, even if the author states it.
    pub fn judged_by(self, subject: &Subject) -> Guard {
        let is_hidden = subject.names_a_hidden_member(&self.clause);
        let negation = self.negation.filter(|_| !is_hidden);
        Guard { is_hidden, is_assumed: self.is_assumed && !is_hidden, negation, ..self }
    }

    /// It is a low rung of the ladder, which neither the code nor an exact edge bears out.
    pub fn is_made_up(&self) -> bool {
        let numbers = self.bounds.iter().filter(|it| matches!(it.quantity, Quantity::Number(_)));
        let mut ends = numbers.flat_map(|it| [it.low, it.high]).flatten();
        self.kind == GuardKind::Rung && ends.any(is_a_low_rung)
    }

    pub fn assume(&mut self, seen: &ClauseEvidence) {
        self.is_assumed = true;
        // These kinds excuse a crash however many good inputs they turn away.
        self.is_doubted = matches!(self.kind, GuardKind::Pointer | GuardKind::Index)
            && seen.when_true.crashed > 0
            && seen.when_false.returned > 0;
    }
}

fn total(tally: &Tally) -> u64 {
    tally.returned + tally.threw + tally.crashed
}

/// The share of the inputs that a guard turns away on which the call crashes.
fn precision(seen: &ClauseEvidence) -> f64 {
    seen.when_false.crashed as f64 / total(&seen.when_false).max(1) as f64
}

fn asks_for_several_cells(guard: &Guard) -> bool {
    guard.bounds.iter().any(|it| matches!(it.quantity, Quantity::Cells(_)) && it.low > Some(1))
}

fn is_narrow(guard: &Guard) -> bool {
    let numbers = guard.bounds.iter().filter(|it| matches!(it.quantity, Quantity::Number(_)));
    numbers.flat_map(|it| [it.low, it.high]).flatten().any(|end| (2..=1000).contains(&end.abs()))
}

/// Whether this guard is a fair excuse for a call that ended so.
fn excuses(guard: &Guard, seen: &ClauseEvidence, outcome: Outcome, abandoned: u64) -> bool {
    match (guard.kind, outcome) {
        (_, Outcome::Crashed(Fault::Leak)) => false,
        (GuardKind::Derived, Outcome::Abandoned | Outcome::Crashed(Fault::Hang)) => true,
        // A call that is slow for the length of its input needs no precondition.
        (GuardKind::Rung, Outcome::Abandoned | Outcome::Crashed(Fault::Hang)) => {
            guard.bounds.iter().all(|it| matches!(it.quantity, Quantity::Number(_)))
                && seen.when_false.returned <= 8 * (abandoned + seen.when_false.crashed)
        }
        (_, Outcome::Abandoned) => false,
        (GuardKind::Stated, _) => true,
        (GuardKind::Pointer | GuardKind::Index, Outcome::Crashed(Fault::Memory)) => true,
        // So few inputs have a long buffer that any other rare crash seems to spare them.
        (GuardKind::Pointer, _) if asks_for_several_cells(guard) => precision(seen) >= 0.2,
        // A callee that asserts its pointer may be on a path that few inputs take.
        (GuardKind::Pointer, _) => {
            precision(seen) >= 0.2 || (seen.when_true.crashed == 0 && seen.when_false.crashed >= 3)
        }
        // If most of what it turns away is handled well, the function checks, and checks wrongly.
        (GuardKind::Index | GuardKind::Hazard, _) => precision(seen) >= 0.4,
        // An assertion draws its line on purpose, though not every path may come to it.
        (GuardKind::Guess, Outcome::Crashed(Fault::Assertion)) => {
            precision(seen) >= 0.6 && seen.when_false.crashed >= 3
        }
        (GuardKind::Guess, _) => precision(seen) >= 0.95 && seen.when_false.crashed >= 3,
        (GuardKind::Derived, Outcome::Crashed(Fault::Undefined)) => true,
        // Its bounds are on arithmetic, and would fit only because reading them fails the same assertion.
        (GuardKind::Derived, Outcome::Crashed(Fault::Assertion)) => false,
        // It would turn away ordinary calls, for a crash that needs something else as well.
        (GuardKind::Rung, _) if is_narrow(guard) && precision(seen) < 0.3 => false,
        (GuardKind::Rung, Outcome::Crashed(Fault::Undefined)) => {
            precision(seen) >= 0.01 || seen.when_true.crashed == 0
        }
        _ => precision(seen) >= 0.7,
    }
}

pub fn crashes(evidence: &Evidence) -> impl Iterator<Item = &Incident> {
    evidence.incidents.iter().filter(|it| matches!(it.symptom, Symptom::Crashed(_)))
}

/// The guards to assume next. Guards are the trial's first clauses, so positions name both.
pub fn explain(guards: &[Guard], evidence: &Evidence) -> Vec<usize> {
    let is_bad =
        |sample: &&Sample| matches!(sample.outcome, Outcome::Crashed(_) | Outcome::Abandoned);
    let bad: Vec<&Sample> = evidence.samples.iter().filter(is_bad).collect();
    let rounds: [&[GuardKind]; 4] = [
        &[GuardKind::Stated, GuardKind::Pointer, GuardKind::Index, GuardKind::Hazard],
        &[GuardKind::Derived],
        &[GuardKind::Guess],
        &[GuardKind::Rung],
    ];
    // The ladder fits anything, so it comes after even what is hidden.
    let (sure, ladder) = rounds.split_at(3);
    let order = [(sure, false), (sure, true), (ladder, false), (ladder, true)];
    let order = order
        .into_iter()
        .flat_map(|(rounds, is_hidden)| rounds.iter().map(move |it| (*it, is_hidden)));
    order
        .map(|round| cover(guards, round, evidence, bad.clone()))
        .find(|picked| !picked.is_empty())
        .unwrap_or_default()
}

fn cover(
    guards: &[Guard],
    (kinds, is_hidden): (&[GuardKind], bool),
    evidence: &Evidence,
    mut bad: Vec<&Sample>,
) -> Vec<usize> {
    let explains = |index: usize, sample: &Sample| {
        sample.clauses.get(index) == Some(&Some(false))
            && excuses(&guards[index], &evidence.clauses[index], sample.outcome, evidence.abandoned)
    };
    // One that lets no call finish would excuse everything. But each of several pointers may be at fault.
    let is_open = |(guard, seen): (&Guard, &ClauseEvidence)| {
        let is_one_of_many = guard.kind == GuardKind::Pointer
            && evidence.returned == 0
            && total(&seen.when_true) > 0;
        kinds.contains(&guard.kind)
            && guard.is_hidden == is_hidden
            && !guard.is_assumed
            && (seen.when_true.returned + seen.when_true.threw > 0 || is_one_of_many)
    };
    let open = guards.iter().zip(&evidence.clauses).enumerate().filter(|it| is_open(it.1));
    let open: Vec<usize> = open.map(|(index, _)| index).collect();
    let mut picked = Vec::new();
    loop {
        // The share of the failures that it explains, less a charge for the good inputs that it loses.
        let merit = |index: &usize| {
            let explained = bad.iter().filter(|sample| explains(*index, sample)).count();
            let lost = evidence.clauses[*index].when_false.returned as f64
                / evidence.returned.max(1) as f64;
            let charge = if guards[*index].kind == GuardKind::Rung { 2.0 } else { 50.0 };
            (explained > 0).then(|| (explained as f64 / bad.len() as f64 - charge * lost, *index))
        };
        let best = open.iter().filter_map(merit).rev().max_by(|a, b| a.0.total_cmp(&b.0));
        let Some((_, best)) = best else { return picked };
        picked.push(best);
        bad.retain(|sample| !explains(best, sample));
        // Whether a guess or a rung is needed shows only once the one before it is assumed.
        if matches!(guards[best].kind, GuardKind::Guess | GuardKind::Rung) {
            return picked;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::vocabulary::contract::ClauseKind;

    /// Each call is its outcome, the truth of each guard, and how often it was seen.
    fn check(kinds: &[GuardKind], calls: &[(Outcome, &[bool], usize)], expected: &[usize]) {
        let clause = Clause::parse(ClauseKind::Requires, "x > 0").unwrap();
        let guards: Vec<Guard> =
            kinds.iter().map(|kind| Guard::new(clause.clone(), *kind)).collect();
        let mut evidence = Evidence {
            clauses: vec![ClauseEvidence::default(); kinds.len()],
            ..Evidence::default()
        };
        for (outcome, truths, _) in calls.iter().flat_map(|call| std::iter::repeat_n(call, call.2))
        {
            let returned = u64::from(*outcome == Outcome::Returned);
            evidence.returned += returned;
            for (seen, truth) in evidence.clauses.iter_mut().zip(*truths) {
                let tally = if *truth { &mut seen.when_true } else { &mut seen.when_false };
                tally.returned += returned;
                tally.crashed += 1 - returned;
            }
            let clauses = truths.iter().copied().map(Some).collect();
            evidence.samples.push(Sample { outcome: *outcome, terms: Vec::new(), clauses });
        }
        assert_eq!(explain(&guards, &evidence), expected);
    }

    const FINE: Outcome = Outcome::Returned;
    const OVERRUN: Outcome = Outcome::Crashed(Fault::Memory);

    #[test]
    fn of_two_guards_that_explain_a_crash_the_weaker_is_assumed() {
        let calls: [(Outcome, &[bool], usize); 3] =
            [(FINE, &[true, true], 50), (FINE, &[false, true], 5), (OVERRUN, &[false, false], 20)];
        check(&[GuardKind::Hazard; 2], &calls, &[1]);
    }

    #[test]
    fn an_index_that_the_function_checks_wrongly_is_not_excused() {
        check(
            &[GuardKind::Hazard],
            &[(FINE, &[true], 50), (FINE, &[false], 50), (OVERRUN, &[false], 5)],
            &[],
        );
    }

    #[test]
    fn a_short_buffer_does_not_excuse_an_assertion_that_it_seldom_meets() {
        let aborted = Outcome::Crashed(Fault::Assertion);
        let calls: [(Outcome, &[bool], usize); 3] =
            [(FINE, &[true], 50), (FINE, &[false], 50), (aborted, &[false], 1)];
        check(&[GuardKind::Pointer], &calls, &[]);
    }

    #[test]
    fn nothing_excuses_a_leak() {
        check(
            &[GuardKind::Guess],
            &[(FINE, &[true], 50), (Outcome::Crashed(Fault::Leak), &[false], 50)],
            &[],
        );
    }

    #[test]
    fn a_guard_that_lets_no_call_through_is_not_assumed() {
        check(&[GuardKind::Hazard], &[(OVERRUN, &[false], 50)], &[]);
    }
}
