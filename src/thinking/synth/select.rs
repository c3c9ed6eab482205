//! Chooses the few clauses that say most: by strength, then by brevity. No I/O.

use std::collections::BTreeSet;

use super::candidate::{Candidate, Source};
use crate::vocabulary::contract::Logic;
use crate::vocabulary::evidence::MutantEvidence;

const MOST_CLAUSES: usize = 6;
/// About six full lines.
const MOST_CHARACTERS: usize = 620;
/// Below this strength, private names are the lesser evil.
const PUBLIC_ENOUGH: f64 = 0.6;

/// A candidate that fuzzing left standing, and its position in the trial.
pub type Survivor<'a> = (usize, &'a Candidate);

fn is_rejected(mutant: &MutantEvidence, clauses: &[usize]) -> bool {
    mutant.forbidden_throws > 0
        || clauses.iter().any(|clause| mutant.rejected_by.contains_key(clause))
}

fn counts(mutant: &&MutantEvidence) -> bool {
    mutant.differences > 0
}

/// The share of the observably different mutants that these clauses reject.
pub fn strength(mutants: &[MutantEvidence], clauses: &[usize]) -> Option<f64> {
    let different = mutants.iter().filter(counts).count();
    let rejected = mutants.iter().filter(counts).filter(|it| is_rejected(it, clauses)).count();
    (different > 0).then(|| rejected as f64 / different as f64)
}

/// The position of the mutant that these clauses let through on the most inputs.
pub fn survivor(mutants: &[MutantEvidence], clauses: &[usize]) -> Option<usize> {
    let survivors =
        mutants.iter().enumerate().filter(|(_, it)| counts(it) && !is_rejected(it, clauses));
    survivors.max_by_key(|(_, it)| it.differences).map(|(index, _)| index)
}

/// Each rejected mutant counts 1, and more for the share of its wrong outcomes that one clause catches.
fn worth(mutants: &[MutantEvidence], clauses: &[usize]) -> f64 {
    let of_one = |mutant: &MutantEvidence| {
        let caught = clauses.iter().filter_map(|clause| mutant.rejected_by.get(clause)).max();
        caught
            .map_or(0.0, |caught| 1.0 + 0.5 * (*caught as f64 / mutant.differences as f64).min(1.0))
    };
    mutants.iter().filter(counts).map(of_one).sum()
}

/// Positions in the trial, in the order of the candidates. `reached` is the logic of the precondition.
pub fn select(
    survivors: &[Survivor],
    mutants: &[MutantEvidence],
    reached: Logic,
    target: Logic,
) -> Vec<usize> {
    let public: Vec<Survivor> = survivors.iter().copied().filter(|it| !it.1.is_private).collect();
    let mut chosen = Vec::new();
    extend(&mut chosen, &public, mutants);
    if chosen.is_empty()
        || strength(mutants, &positions(&chosen)).is_some_and(|it| it < PUBLIC_ENOUGH)
    {
        extend(&mut chosen, survivors, mutants);
    }
    if chosen.is_empty() {
        // One with no premise was put to the test by every call, though no mutant breaks it.
        let is_plain = |it: &&Survivor| !it.1.clause.text.contains("==>");
        let pool = if public.iter().any(|it| is_plain(&it)) { &public } else { survivors };
        chosen.extend(pool.iter().filter(is_plain).take(2));
    }
    // A clause in the target logic is welcome if it has shown that it says something.
    let logic = chosen.iter().fold(reached, |logic, it| logic.join(it.1.clause.logic()));
    let lifts =
        |it: &&Survivor| !logic.reaches(target) && logic.join(it.1.clause.logic()).reaches(target);
    let lifting =
        public.iter().filter(lifts).filter(|it| fits(&chosen, it) && worth(mutants, &[it.0]) > 0.0);
    chosen.extend(lifting.max_by(|a, b| worth(mutants, &[a.0]).total_cmp(&worth(mutants, &[b.0]))));
    chosen.sort_by_key(|it| it.0);
    positions(&chosen)
}

fn positions(chosen: &[Survivor]) -> Vec<usize> {
    chosen.iter().map(|it| it.0).collect()
}

fn fits(chosen: &[Survivor], next: &Survivor) -> bool {
    let length: usize = chosen.iter().chain([next]).map(|it| it.1.clause.text.len()).sum();
    chosen.len() < MOST_CLAUSES && length <= MOST_CHARACTERS
}

fn topic(survivor: &Survivor) -> Option<usize> {
    match survivor.1.source {
        Source::Code { topic } => Some(topic),
        _ => None,
    }
}

fn extend<'a>(chosen: &mut Vec<Survivor<'a>>, pool: &[Survivor<'a>], mutants: &[MutantEvidence]) {
    let is_measured = mutants.iter().any(|it| counts(&it));
    loop {
        let topics: BTreeSet<usize> = chosen.iter().filter_map(topic).collect();
        let is_new = |it: &&Survivor| {
            chosen.iter().all(|known| known.0 != it.0)
                && topic(it).is_none_or(|it| !topics.contains(&it))
        };
        let so_far = worth(mutants, &positions(chosen));
        let score = |it: &Survivor| {
            let gain = worth(mutants, &[positions(chosen), vec![it.0]].concat()) - so_far;
            let brevity = 1.0 / (1.0 + it.1.clause.text.len() as f64 / 400.0);
            // One that rejects no mutant may have a premise that no call ever met.
            let is_tested =
                !is_measured || worth(mutants, &[it.0]) > 0.0 || !it.1.clause.text.contains("==>");
            match it.1.source {
                // Each topic of the summary says something that the others do not.
                Source::Code { .. } | Source::Documented if is_tested => {
                    (gain * 1.5 + 0.3) * brevity
                }
                _ if !is_measured && chosen.len() < 3 && it.1.clause.text.contains("==") => {
                    0.1 * brevity
                }
                _ if gain >= 0.4 => gain * brevity,
                _ => 0.0,
            }
        };
        let scored =
            pool.iter().filter(is_new).filter(|it| fits(chosen, it)).map(|it| (score(it), *it));
        let Some((_, best)) =
            scored.filter(|it| it.0 > 0.0).rev().max_by(|a, b| a.0.total_cmp(&b.0))
        else {
            return;
        };
        chosen.push(best);
        // An observation that later clauses have made idle gives its line back.
        let is_idle = |index: &usize| {
            let others: Vec<usize> =
                positions(chosen).into_iter().filter(|it| *it != chosen[*index].0).collect();
            is_measured
                && topic(&chosen[*index]).is_none()
                && chosen[*index].1.source != Source::Documented
                && worth(mutants, &positions(chosen)) - worth(mutants, &others) < 0.1
        };
        if let Some(idle) = (0..chosen.len() - 1).find(is_idle) {
            chosen.remove(idle);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::vocabulary::contract::{Clause, ClauseKind};

    /// Each clause comes with whether it is private, and the mutants that it rejects, out of five.
    fn check(clauses: &[(&str, bool, &[usize])], expected: &[usize], expected_strength: f64) {
        let candidate = |(text, is_private, _): &(&str, bool, &[usize])| Candidate {
            clause: Clause::parse(ClauseKind::Ensures, text).unwrap(),
            source: Source::Observed,
            is_private: *is_private,
        };
        let candidates: Vec<Candidate> = clauses.iter().map(candidate).collect();
        let mutant = |mutant: usize| MutantEvidence {
            differences: 10,
            rejected_by: (0..clauses.len())
                .filter(|it| clauses[*it].2.contains(&mutant))
                .map(|it| (it, 10))
                .collect(),
            ..MutantEvidence::default()
        };
        // The last mutant behaves as the original does, and must not count.
        let mutants: Vec<MutantEvidence> =
            (0..5).map(mutant).chain([MutantEvidence::default()]).collect();
        let survivors: Vec<Survivor> = candidates.iter().enumerate().collect();
        let chosen = select(&survivors, &mutants, Logic::Prop, Logic::Prop);
        assert_eq!((&*chosen, strength(&mutants, &chosen)), (expected, Some(expected_strength)));
    }

    #[test]
    fn a_clause_that_adds_nothing_is_left_out_and_the_shorter_of_equals_wins() {
        check(
            &[
                ("__out >= 0", false, &[0]),
                ("__out == a + 0 * b", false, &[0, 1]),
                ("__out == a", false, &[0, 1]),
            ],
            &[2],
            0.4,
        );
    }

    #[test]
    fn private_names_are_used_only_where_public_ones_say_too_little() {
        let private = ("count_ == 1", true, &[0, 1, 2, 3, 4][..]);
        check(&[private, ("size() == 1", false, &[0, 1, 2, 3])], &[1], 0.8);
        check(&[private, ("size() > 0", false, &[0])], &[0], 1.0);
    }
}
