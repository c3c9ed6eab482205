//! Learns which setters alter what a test does near the change. Only those are worth fuzzing under.

use std::collections::{BTreeMap, BTreeSet};

use anyhow::Result;

use super::test_documents::Reading;
use crate::running::driver::Driver;
use crate::running::fuzz::plan::Plan;
use crate::running::fuzz::survey::{Visit, survey};
use crate::wiring::run::Context;
use crate::writing::suite::program::Program;

const MOST_TRIED: usize = 3000;
const STEPS_FOR_A_SLICE: u64 = 100_000;
const STEPS_FOR_ALL: u64 = 6_000_000;
const MOST_KEPT: usize = 120;
const MOST_IDLE: usize = 3;

/// Each way to pull a lever comes once before any comes again. `driver` is of head alone, and
/// `visits` are its slices' as they are written.
pub async fn that_matter(
    context: &Context,
    (driver, program): (&Driver, &Program),
    visits: &[Visit],
) -> Result<Vec<Reading>> {
    let aim = context.watch.aim_for(driver);
    let mut slices: Vec<usize> =
        (0..visits.len()).filter(|it| visits[*it].comes_to_an_end()).collect();
    slices.retain(|it| visits[*it].steps <= STEPS_FOR_A_SLICE);
    slices.sort_by_key(|it| (visits[*it].through.is_empty(), visits[*it].steps));
    let pulls =
        slices.into_iter().flat_map(|slice| program.pulls(slice).map(move |it| (slice, it)));
    let mut spent = 0;
    // Most end at once, at an object that has no such setter.
    let is_affordable = |(slice, _): &(usize, _)| {
        spent += visits[*slice].steps / 2;
        spent <= STEPS_FOR_ALL
    };
    let pulls: Vec<_> = pulls.take(MOST_TRIED).take_while(is_affordable).collect();
    if pulls.is_empty() || aim.compiled_in(&context.tools, driver)?.is_empty() {
        return Ok(Vec::new());
    }
    let first = pulls.iter().map(|(_, (_, input))| input.clone()).collect();
    // Under the wrong setting, a test's loop may never end.
    let limit = |slice: usize| 2 * visits[slice].steps + 10_000;
    let steps = pulls.iter().map(|(slice, _)| limit(*slice)).max().unwrap_or(0);
    let driver = Driver { steps, ..driver.clone() };
    let tried = survey(&context.tools, &driver, &Plan { first, aim, ..Plan::default() }).await?;
    let mut all: Vec<_> = pulls.into_iter().zip(tried).collect();
    all.retain(|((slice, _), visit)| {
        visit.trouble != "is no valid input"
            && visit.steps < limit(*slice)
            && !visit.through.is_empty()
    });
    // A flag may alter a value and nothing that is counted, so each lever is kept for some slices.
    let mut idle: BTreeMap<usize, usize> = BTreeMap::new();
    all.retain(|((slice, (lever, _)), visit)| {
        let plain = &visits[*slice];
        let matters = visit.steps != plain.steps || visit.through != plain.through;
        let count = idle.entry(*lever).or_default();
        *count += usize::from(!matters);
        matters || *count <= MOST_IDLE
    });
    let mut known = BTreeSet::new();
    all.sort_by_cached_key(|((_, (lever, _)), visit)| {
        !known.insert((*lever, visit.through.clone()))
    });
    let kept = all.into_iter().take(MOST_KEPT);
    Ok(kept.map(|((_, (_, input)), visit)| Reading { input, visit, replaces: None }).collect())
}
