//! Which slices of a test are fuzzed, and from which inputs.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

use super::Change;
use crate::reading::scan::{Literal, literals};
use crate::reading::{documents, test_cases};
use crate::running::fuzz::survey::Visit;
use crate::vocabulary::changed::ChangedCode;
use crate::vocabulary::evidence::Input;
use crate::writing::suite::holes::LONGEST_TEXT;
use crate::writing::suite::program::Program;

const MOST_SLICES: usize = 48;
const MOST_SEEDS: usize = 1200;
/// Of those, the ones that have a constant of the diff.
const MOST_TRANSPLANTS: usize = 480;
/// What the seeds of one slice may cost. Mutations start from seeds, so a slow slice gets few.
pub const STEPS_FOR_SEEDS: u64 = 600_000;
/// A run would have room for a few dozen executions of a longer slice.
const MOST_STEPS_TO_FUZZ: u64 = 1_000_000;
/// From each source of the dictionary.
const MOST_LITERALS: usize = 150;

/// Those that get furthest into the change come first. Of them, those that take the edited
/// functions' rarest paths, and then the cheapest.
pub fn chosen(changed: &ChangedCode, visits: &[Visit]) -> Vec<usize> {
    let is_worth_it =
        |at: &usize| !visits[*at].through.is_empty() && visits[*at].steps <= MOST_STEPS_TO_FUZZ;
    let mut near: Vec<usize> = (0..visits.len()).filter(is_worth_it).collect();
    let depth = |at: &usize| changed.lines_of(&visits[*at].through).count();
    near.sort_by_cached_key(|at| {
        (!visits[*at].comes_to_an_end(), Reverse(depth(at)), visits[*at].steps)
    });
    let usual = near.get(near.len() / 4).map_or(0, |at| visits[*at].steps);
    let mut seen = BTreeSet::new();
    // One slow slice would take the time of all the others, unless it alone gets somewhere.
    near.retain(|at| {
        let own = visits[*at].through.iter().filter(|it| !changed.targets[**it].is_landmark);
        own.fold(false, |any, it| seen.insert(*it) | any)
            || visits[*at].steps <= 20 * usual.max(5000)
    });
    let mut visitors: BTreeMap<usize, usize> = BTreeMap::new();
    for target in near.iter().flat_map(|at| &visits[*at].through) {
        *visitors.entry(*target).or_default() += 1;
    }
    near.sort_by_cached_key(|at| {
        let company = visits[*at].through.iter().map(|it| visitors[it]).min();
        (!visits[*at].comes_to_an_end(), Reverse(depth(at)), company)
    });
    near.truncate(MOST_SLICES);
    near
}

/// The slices as written, then with the diff's constants, then each hole in turn. A fuzz target has
/// its corpus and dictionary.
pub fn seeds(
    change: &Change,
    program: &Program,
    slices: &[usize],
    visits: &[Visit],
    literals: &mut Vec<Literal>,
) -> Vec<Input> {
    let mut seeds: Vec<Input> = slices.iter().map(|slice| program.input(*slice, &[])).collect();
    if program.holes.first().is_some_and(|hole| hole.kind == 'd') {
        let (corpus, dictionary) = test_cases::fuzzing_aids(&change.base, &program.recipe.path);
        literals.extend(dictionary);
        let corpus = corpus.into_iter().chain([Vec::new()]).filter(|it| it.len() <= LONGEST_TEXT);
        seeds.extend(corpus.map(|it| program.input(0, &[(0, &Literal::Text(it))])));
    } else {
        let affordable = |slice: usize, mut inputs: Vec<Input>| {
            inputs.truncate((STEPS_FOR_SEEDS / visits[slice].steps.max(1)) as usize);
            inputs
        };
        let telling = change.telling_literals();
        let transplants =
            slices.iter().map(|it| affordable(*it, program.transplants(*it, &telling)));
        seeds.extend(in_turn(transplants.collect()).take(MOST_TRANSPLANTS));
        seeds
            .extend(in_turn(slices.iter().map(|it| affordable(*it, program.seeds(*it))).collect()));
        literals.extend(dictionary(change, program, slices));
    }
    seeds.truncate(MOST_SEEDS);
    seeds
}

/// The first of each, then the second of each.
fn in_turn(each: Vec<Vec<Input>>) -> impl Iterator<Item = Input> {
    let mut all: Vec<(Input, usize)> =
        each.into_iter().flat_map(|it| it.into_iter().zip(0..)).collect();
    all.sort_by_key(|(_, turn)| *turn);
    all.into_iter().map(|(input, _)| input)
}

/// The literals of the slices, the data files that those name, and texts from all over the file.
fn dictionary(change: &Change, program: &Program, slices: &[usize]) -> Vec<Literal> {
    let holes = slices.iter().flat_map(|slice| &program.slices[*slice].holes);
    let own = spread(holes.map(|hole| program.holes[*hole].written.clone()).collect());
    let folders = test_cases::data_folders(&change.base, &program.recipe.path);
    let files = own.iter().filter_map(|it| test_cases::data_file(&change.base, &folders, it));
    let files = files.map(|bytes| Literal::Text(bytes[..bytes.len().min(LONGEST_TEXT)].to_vec()));
    let code = &program.file.code;
    let mut others = literals::literals(code, 0..code.tokens.len());
    others.retain(|it| matches!(it, Literal::Text(text) if text.len() <= LONGEST_TEXT));
    [own.clone(), files.collect(), spread(others)].concat()
}

fn spread(mut all: Vec<Literal>) -> Vec<Literal> {
    all.dedup();
    documents::spread(all, MOST_LITERALS).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::vocabulary::changed::{Side, Target};

    #[test]
    fn a_slice_that_goes_where_no_other_does_is_fuzzed_before_any_number_of_cheaper_ones() {
        let target =
            |is_landmark| Target { side: Side::Head, group: 0, choices: vec![], is_landmark };
        let changed =
            ChangedCode { targets: [false, true].map(target).into(), ..Default::default() };
        let visit = |through, steps| Visit { through, steps, finishes: true, ..Visit::default() };
        let mut visits = vec![visit(vec![0], 10); 2 * MOST_SLICES];
        visits.extend([visit(vec![0, 1], MOST_STEPS_TO_FUZZ), visit(vec![0, 1], 900)]);
        assert_eq!(chosen(&changed, &visits)[..2], [2 * MOST_SLICES + 1, 0]);
    }
}
