//! Gives more runs to the drivers that get to the change and still find new ways through it.
//!
//! A line that has been compared on some inputs may differ on rarer ones. The search ends where
//! those ways run out and no branch of the change is left, so a simple change costs nothing here.

use std::time::Duration;

use futures_util::future::join_all;

use super::drivers::open_lines;
use super::simple;
use super::test_run::{self, TestRun};
use super::worklist::Worklist;
use crate::thinking::gate::case::{Comparison, Reach};
use crate::vocabulary::changed::{CodeLine, Side};
use crate::vocabulary::findings::DriverName;
use crate::wiring::run::search::{self, Rig};
use crate::writing::suite::program::Recipe;

/// In all. Each takes a few seconds of one core.
const MOST_RUNS: usize = 40;
const MOST_DRIVERS: usize = 6;
const MOST_QUESTIONS: usize = 4;
const LONGEST_RESERVE: Duration = Duration::from_secs(20);
/// Not the number of jobs, which must not change what is found.
const AT_ONCE: usize = 2;

enum Owner {
    Harness(usize),
    Test(Box<Recipe>),
}

/// Those that have shown no difference: the likeliest test and the nearest harness, then the next of each.
fn drivers(worklist: &Worklist, tests: &[TestRun]) -> Vec<(Owner, Rig)> {
    let is_same = |at: &usize| matches!(worklist.cases[*at].comparison, Some(Comparison::Same(_)));
    let harnesses = (0..worklist.cases.len())
        .filter(is_same)
        .filter_map(|at| Some((Owner::Harness(at), worklist.entries[at].pair_rig.clone()?)));
    let tests = tests.iter().filter(|it| it.is_fuzzed);
    let tests = tests.map(|it| (Owner::Test(it.driven.recipe.clone().into()), it.rig.clone()));
    let mut all: Vec<_> = tests.zip(0..).chain(harnesses.zip(0..)).collect();
    all.sort_by_key(|(_, rank): &(_, usize)| *rank);
    all.into_iter().map(|(driver, _)| driver).collect()
}

/// Gives the drivers that get near an unreached line one more run, with the model's values.
pub async fn with_the_model(worklist: &mut Worklist<'_>, tests: &[TestRun]) {
    let context = worklist.context;
    let Some(model) = &context.model else { return };
    let mut asked = 0;
    for position in worklist.those(|it| it.edited) {
        let mut open = context.watch.open_lines();
        open.retain(|it| it.is_of(position) && !it.is_new);
        let mut near = drivers(worklist, tests);
        near.retain(|(_, rig)| is_of_use(worklist, &open, &rig.driver.name));
        near.truncate(MOST_DRIVERS);
        // Deleted lines are in base alone.
        let side = open.first().map_or(Side::Head, |it| it.side);
        let Some(subject) = worklist.entries[position].subject(side) else { continue };
        if near.is_empty() || asked == MOST_QUESTIONS {
            continue;
        }
        asked += 1;
        context.progress.stage("Asking the model for inputs", 1);
        let lines: Vec<u32> = open.iter().filter(|it| it.side == side).map(|it| it.line).collect();
        let values = model.inputs_for(&context.tools, &subject.unit, subject.index, &lines).await;
        let Some(values) = values.ok().filter(|it| !it.is_empty()) else { continue };
        near.iter_mut().for_each(|(_, rig)| rig.plan.literals = values.clone());
        search_with(worklist, &near, 0).await;
    }
}

pub async fn all(worklist: &mut Worklist<'_>, tests: &[TestRun]) {
    let context = worklist.context;
    let is_simple = simple::are_in_accessors(worklist, &open_lines(worklist));
    let mut waiting = drivers(worklist, if is_simple { &[] } else { tests });
    let hidden = super::compare::hidden_differences(worklist);
    // An input on which a helper differs is worth as much as all else in a dictionary.
    for (_, Rig { plan, .. }) in &mut waiting {
        let known = hidden.iter().flat_map(|(_, literals)| literals.clone());
        plan.literals.extend(known.cycle().take(plan.literals.len().max(1)));
    }
    // The stages that follow need time too.
    let reserve = context.tools.jobs.time_left().min(LONGEST_RESERVE * 3) / 3;
    let mut runs = 0;
    while runs < MOST_RUNS {
        let open = open_lines(worklist);
        waiting.retain(|(_, rig)| {
            let has_more = !hidden.is_empty()
                || context.watch.is_promising(rig.driver.key)
                || context.watch.stops_short(&rig.driver);
            has_more && is_of_use(worklist, &open, &rig.driver.name)
        });
        waiting.truncate(MOST_DRIVERS);
        if waiting.is_empty() || worklist.has_finding() || context.tools.jobs.time_left() <= reserve
        {
            return;
        }
        context.progress.stage("Searching further", 1);
        // All at once, so that a quick run does not leave its core idle beside a slow one.
        runs += waiting.len().max(AT_ONCE);
        search_with(worklist, &waiting, runs).await;
    }
}

async fn search_with(worklist: &mut Worklist<'_>, drivers: &[(Owner, Rig)], round: usize) {
    let context = worklist.context;
    let searches = drivers.iter().map(|(_, rig)| {
        let seeds = (0..AT_ONCE.div_ceil(drivers.len())).map(|it| (100 * (round + 1) + it) as u64);
        search::further(context, rig, seeds.collect())
    });
    for ((owner, _), found) in drivers.iter().zip(join_all(searches).await) {
        let Some(found) = found.ok().filter(|it| !it.witnesses.is_empty()) else { continue };
        match owner {
            Owner::Test(recipe) => {
                worklist.add_driven(&test_run::driven(context, Recipe::clone(recipe), found))
            }
            Owner::Harness(at) => {
                let differs = Comparison::Differs(Reach::of(&found.evidence), found.witnesses);
                worklist.cases[*at].comparison = Some(differs);
                super::compare::press_callers(worklist).await;
            }
        }
    }
}

/// Whether it has come to a function in which something is still to be shown.
fn is_of_use(worklist: &Worklist, open: &[&CodeLine], driver: &DriverName) -> bool {
    let coverage = worklist.context.watch.coverage.borrow();
    let Some(hits) = coverage.get(driver) else { return false };
    open.iter()
        .any(|line| line.targets.iter().chain(line.entry()).any(|it| hits.compared.contains(it)))
}
