//! Chooses the few clauses that say most, and scores them on mutants that had no say. No I/O.

use std::collections::BTreeSet;

use super::candidate::{Candidate, Source};
use super::choice::{Choice, Remade};
use crate::vocabulary::evidence::MutantEvidence;

pub const MOST_CLAUSES: usize = 5;
/// About six full lines.
pub const MOST_CHARACTERS: usize = 620;
/// Below this strength, the names of an opaque class's members are the lesser evil.
const PUBLIC_ENOUGH: f64 = 0.6;

/// A candidate that fuzzing left standing, and its position in the trial.
pub type Survivor<'a> = (usize, &'a Candidate);

fn is_rejected(mutant: &MutantEvidence, clauses: &[usize]) -> bool {
    mutant.forbidden_throws > 0
        || clauses.iter().any(|clause| mutant.rejected_by.contains_key(clause))
}

/// Those that were seen to behave differently.
pub fn counted(mutants: &[MutantEvidence]) -> Vec<&MutantEvidence> {
    mutants.iter().filter(|it| it.differences > 0).collect()
}

fn share(mutants: &[&MutantEvidence], clauses: &[usize]) -> Option<f64> {
    let rejected = mutants.iter().filter(|it| is_rejected(it, clauses)).count();
    (!mutants.is_empty()).then(|| rejected as f64 / mutants.len() as f64)
}

/// The share of the observably different mutants that these clauses reject.
pub fn strength(mutants: &[MutantEvidence], clauses: &[usize]) -> Option<f64> {
    share(&counted(mutants), clauses)
}

/// The same for clauses that were chosen by these mutants. Each counts as rejected only if the
/// clauses that would have been chosen without it reject it too. One that a model was `told` of
/// may have had a clause written for it, so its rejection counts for nothing.
pub fn held_out_strength(
    survivors: &[Survivor],
    mutants: &[MutantEvidence],
    chosen: &[usize],
    told: &BTreeSet<usize>,
) -> Option<f64> {
    let options: Vec<Choice> = survivors.iter().map(Choice::of).collect();
    let scored = mutants.iter().enumerate().filter(|(index, it)| {
        it.differences > 0 && !(told.contains(index) && is_rejected(it, chosen))
    });
    let is_caught = |(_, mutant): (usize, &MutantEvidence)| {
        let mut others = counted(mutants);
        others.retain(|it| !std::ptr::eq(*it, mutant));
        is_rejected(mutant, chosen) && is_rejected(mutant, &choose(&options, &others))
    };
    let caught: Vec<bool> = scored.map(is_caught).collect();
    (!caught.is_empty())
        .then(|| caught.iter().filter(|it| **it).count() as f64 / caught.len() as f64)
}

/// The positions of the mutants that these clauses let through, those that differ most often first.
pub fn escaping(mutants: &[MutantEvidence], clauses: &[usize]) -> Vec<usize> {
    let escapes = |at: &usize| mutants[*at].differences > 0 && !is_rejected(&mutants[*at], clauses);
    let mut escaping: Vec<usize> = (0..mutants.len()).rev().filter(escapes).collect();
    escaping.sort_by_key(|at| std::cmp::Reverse(mutants[*at].differences));
    escaping
}

/// Each rejected mutant counts 1, and more for the share of its wrong outcomes that one clause catches.
fn worth(mutants: &[&MutantEvidence], clauses: &[usize]) -> f64 {
    let of_one = |mutant: &&MutantEvidence| {
        let caught = clauses.iter().filter_map(|clause| mutant.rejected_by.get(clause)).max();
        caught
            .map_or(0.0, |caught| 1.0 + 0.5 * (*caught as f64 / mutant.differences as f64).min(1.0))
    };
    mutants.iter().map(of_one).sum()
}

/// Positions in the trial, the most telling first.
pub fn select(survivors: &[Survivor], mutants: &[MutantEvidence]) -> Vec<usize> {
    choose(&survivors.iter().map(Choice::of).collect::<Vec<_>>(), &counted(mutants))
}

fn choose(options: &[Choice], mutants: &[&MutantEvidence]) -> Vec<usize> {
    // A topic's laws come strongest first, and mutants often cannot tell them apart.
    let is_outdone = |it: &Choice| {
        let mut earlier = options
            .iter()
            .filter(|other| other.source == it.source && other.position < it.position);
        matches!(it.source, Source::Law { .. })
            && earlier.any(|other| {
                worth(mutants, &[other.position]) + 0.5 > worth(mutants, &[it.position])
            })
    };
    let is_rebuilt = options.iter().any(|it| it.remakes == Some(Remade::Equal));
    let is_implied = |it: &Choice| is_rebuilt && it.remakes == Some(Remade::ReadingAlike);
    let is_open =
        |it: &&Choice| it.source != Source::Invariant && !is_outdone(it) && !is_implied(it);
    let all: Vec<&Choice> = options.iter().filter(is_open).collect();
    let public: Vec<&Choice> = all.iter().copied().filter(|it| !it.is_private).collect();
    let mut chosen = Vec::new();
    extend(&mut chosen, &public, mutants);
    if chosen.is_empty() || share(mutants, &positions(&chosen)).is_some_and(|it| it < PUBLIC_ENOUGH)
    {
        extend(&mut chosen, &all, mutants);
    }
    if chosen.is_empty() {
        // One with no premise was put to the test by every call, though no mutant breaks it.
        let is_plain =
            |it: &&&Choice| it.speaks_unasked() && !matches!(it.source, Source::Law { .. });
        let pool = if public.iter().any(|it| is_plain(&it)) { &public } else { &all };
        chosen.extend(pool.iter().filter(is_plain).take(2));
    }
    // From the back, so that of two that say the same, the one that was chosen first stays.
    for index in (0..chosen.len()).rev() {
        let others = [&chosen[..index], &chosen[index + 1..]].concat();
        let gain = worth(mutants, &positions(&chosen)) - worth(mutants, &positions(&others));
        let is_spare = gain < 0.1 || chosen[index].source == Source::Observed;
        let is_an_echo = gain < 0.1 && others.iter().any(|it| chosen[index].echoes(it));
        if is_an_echo || (is_spare && chosen[index].follows_from(&others)) {
            chosen = others;
        }
    }
    // The function is there for some effect, which the fuzzer has then never brought about.
    if chosen.iter().all(|it| it.is_frame && !it.has_premise && it.source == Source::Observed) {
        chosen.clear();
    }
    let telling = |it: &Choice| worth(mutants, &[it.position]);
    chosen.sort_by(|a, b| {
        a.is_frame
            .cmp(&b.is_frame)
            .then(a.is_constant.cmp(&b.is_constant))
            .then(telling(b).total_cmp(&telling(a)))
            .then(a.position.cmp(&b.position))
    });
    positions(&chosen)
}

fn positions(chosen: &[&Choice]) -> Vec<usize> {
    chosen.iter().map(|it| it.position).collect()
}

fn extend<'a>(chosen: &mut Vec<&'a Choice>, pool: &[&'a Choice], mutants: &[&MutantEvidence]) {
    let is_measured = !mutants.is_empty();
    // One that rejects no mutant may have a premise that no call met, or hold of any function.
    let pool: Vec<(&Choice, bool)> =
        pool.iter().map(|it| (*it, worth(mutants, &[it.position]) > 0.0)).collect();
    let mut given_back = Vec::new();
    while chosen.len() < MOST_CLAUSES {
        let length: usize = chosen.iter().map(|it| it.length).sum();
        let is_open = |(it, _): &&(&Choice, bool)| {
            length + it.length <= MOST_CHARACTERS
                && !given_back.contains(&it.position)
                && chosen
                    .iter()
                    .all(|known| known.position != it.position && !it.shares_its_topic_with(known))
        };
        let has_a_law = chosen.iter().any(|it| matches!(it.source, Source::Law { .. }));
        let so_far = worth(mutants, &positions(chosen));
        let score = |it: &Choice, rejects: bool| {
            let gain = if rejects {
                worth(mutants, &[positions(chosen), vec![it.position]].concat()) - so_far
            } else {
                0.0
            };
            let brevity = 1.0 / (1.0 + it.length as f64 / 400.0);
            let is_new =
                |effect: &String| chosen.iter().all(|known| !known.effects.contains(effect));
            let names_an_effect = it.effects.iter().any(is_new) && !it.is_frame && !it.has_premise;
            // A large class has many accessors that give 0, and one says as much as a list.
            let has_enough = chosen.iter().any(|known| known.is_constant || !rejects);
            let is_filler =
                it.is_constant && it.source == Source::Observed && gain < 0.4 && has_enough;
            brevity
                * match it.source {
                    _ if is_filler => 0.0,
                    _ if it.is_recursive && gain >= 0.4 => gain * 0.6,
                    Source::Documented => gain * 1.5 + 0.4,
                    Source::Law { .. } if rejects => gain * 1.6 + 0.3,
                    // Another law has shown that the fuzzer reaches the states that they speak of.
                    Source::Law { .. } if has_a_law && !it.has_premise => 0.2,
                    Source::Law { is_promised, .. } if is_promised || it.is_read_back => 0.2,
                    Source::Law { .. } => 0.0,
                    // Each topic of the summary says something that the others do not.
                    Source::Code { .. }
                        if !it.is_recursive && (rejects || !is_measured || !it.has_premise) =>
                    {
                        gain * 1.5 + 0.3
                    }
                    Source::Model if rejects || !is_measured || !it.has_premise => gain * 1.2 + 0.1,
                    _ if !is_measured && chosen.len() < 3 && it.speaks_unasked() => 0.1,
                    _ if gain >= 0.4 => gain,
                    _ if rejects && names_an_effect && !it.is_recursive => 0.05,
                    _ => 0.0,
                }
        };
        let scored = pool.iter().filter(is_open).map(|(it, rejects)| (score(it, *rejects), *it));
        let Some((_, best)) =
            scored.filter(|it| it.0 > 0.0).rev().max_by(|a, b| a.0.total_cmp(&b.0))
        else {
            return;
        };
        chosen.push(best);
        // An observation that later clauses have made idle gives its line back.
        let is_idle = |index: &usize| {
            let it = chosen[*index];
            let others: Vec<&Choice> =
                chosen.iter().copied().filter(|other| other.position != it.position).collect();
            let is_said =
                |effect: &String| others.iter().any(|other| other.effects.contains(effect));
            is_measured
                && !it.stands_alone()
                && (it.is_frame
                    || it.has_premise
                    || it.is_recursive
                    || it.effects.iter().all(is_said))
                && worth(mutants, &positions(chosen)) - worth(mutants, &positions(&others)) < 0.1
        };
        if let Some(idle) = (0..chosen.len() - 1).find(is_idle) {
            given_back.push(chosen.remove(idle).position);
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
        let chosen = select(&survivors, &mutants);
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
    fn what_follows_from_an_equation_is_left_out_and_another_effect_is_not() {
        check(
            &[
                ("name() == given && id() == 1", false, &[0, 1, 2]),
                ("name().size() == given.size()", false, &[0]),
                ("id() == 1", false, &[1]),
                ("names() == 1", false, &[1]),
            ],
            &[0, 3],
            0.6,
        );
    }

    #[test]
    fn an_echo_of_an_equation_is_left_out_unless_it_rejects_more() {
        let whole = ("*this == old(other)", false, &[0, 1, 2][..]);
        let (echo, more) = ("name() == old(other.name())", "tag() == other.tag()");
        check(&[whole, (echo, false, &[0]), (more, false, &[3])], &[0, 2], 0.8);
        check(&[whole, ("pool() == pool", false, &[0])], &[0, 1], 0.6);
        for (whole, case) in [
            ("size() == 0", "empty()"),
            ("__out == (a || b)", "a ==> __out"),
            ("name() == given", "given.data() == nullptr ==> name().empty()"),
        ] {
            let documented = |text: &str| Candidate {
                clause: Clause::parse(ClauseKind::Ensures, text).unwrap(),
                source: Source::Documented,
                is_private: false,
            };
            let (whole, case) = (documented(whole), documented(case));
            assert_eq!(select(&[(0, &whole), (1, &case)], &[]), [0], "{}", case.clause);
        }
        let sizes = ["length() == n", "size() == n", "empty() == (n == 0)"];
        check(&sizes.map(|it| (it, false, &[0][..])), &[1], 0.2);
        check(
            &[("__out == text()", false, &[0, 1]), ("size() == __out.size()", false, &[0])],
            &[0],
            0.4,
        );
    }

    #[test]
    fn a_clause_that_was_chosen_for_one_mutant_gets_no_credit_for_it() {
        let candidates = ["__out > 0", "n == 3 ==> __out == 7"].map(|text| Candidate {
            clause: Clause::parse(ClauseKind::Ensures, text).unwrap(),
            source: Source::Observed,
            is_private: false,
        });
        let mutants = [0, 0, 0, 1].map(|clause| MutantEvidence {
            differences: 10,
            rejected_by: [(clause, 10)].into(),
            ..MutantEvidence::default()
        });
        let survivors: Vec<Survivor> = candidates.iter().enumerate().collect();
        let chosen = select(&survivors, &mutants);
        let held_out = |told: &[usize]| {
            held_out_strength(&survivors, &mutants, &chosen, &told.iter().copied().collect())
        };
        assert_eq!(
            (strength(&mutants, &chosen), held_out(&[]), held_out(&[0, 1])),
            (Some(1.0), Some(0.75), Some(0.5))
        );
    }

    #[test]
    fn with_no_mutant_to_judge_by_a_models_cases_are_kept_and_observed_ones_are_not() {
        let candidates = [Source::Observed, Source::Model].map(|source| Candidate {
            clause: Clause::parse(ClauseKind::Ensures, "size > 0 ==> __out == 1").unwrap(),
            source,
            is_private: false,
        });
        let survivors: Vec<Survivor> = candidates.iter().enumerate().collect();
        assert_eq!(select(&survivors, &[]), [1]);
    }

    #[test]
    fn private_names_are_used_only_where_public_ones_say_too_little() {
        let private = ("count_ == 1", true, &[0, 1, 2, 3, 4][..]);
        check(&[private, ("size() == 1", false, &[0, 1, 2, 3])], &[1], 0.8);
        check(&[private, ("size() > 0", false, &[0])], &[0], 1.0);
    }
}
