//! Shrinks the counts and sizes of a slice that is too slow to fuzz. Most do as well with a few.

use std::collections::BTreeSet;

use anyhow::Result;

use super::test_documents::Reading;
use crate::running::driver::Driver;
use crate::running::fuzz::plan::Plan;
use crate::running::fuzz::survey::{Visit, survey};
use crate::wiring::run::Context;
use crate::writing::suite::program::Program;

/// A run has room for a few hundred executions of such a slice.
const SLOW: u64 = 100_000;
const MOST_SLICES: usize = 24;
/// For a loop's bound, and for any other large number. The largest that is quick enough is kept.
const SIZES: [(i128, i128); 3] = [(2, 30), (1, 12), (1, 3)];

/// `driver` is of head alone, and `visits` are its slices' as they are written.
pub async fn shrunk(
    context: &Context,
    (driver, program): (&Driver, &Program),
    visits: &[Visit],
) -> Result<Vec<Reading>> {
    let is_slow = |at: &usize| visits[*at].steps > SLOW && !visits[*at].through.is_empty();
    let slices = (0..visits.len()).filter(is_slow).take(MOST_SLICES);
    let tries = slices
        .flat_map(|at| SIZES.iter().filter_map(move |it| Some((at, program.shrunk(at, *it)?))));
    let (slices, first): (Vec<usize>, Vec<_>) = tries.unzip();
    if first.is_empty() {
        return Ok(Vec::new());
    }
    let plan = Plan { first, aim: context.watch.aim_for(driver), ..Plan::default() };
    let tried =
        survey(&context.tools, &Driver { steps: 2 * SLOW, ..driver.clone() }, &plan).await?;
    let mut done = BTreeSet::new();
    let all = plan.first.into_iter().zip(tried).zip(slices).filter(|((_, visit), slice)| {
        visit.comes_to_an_end() && !visit.through.is_empty() && done.insert(*slice)
    });
    Ok(all.map(|((input, visit), slice)| Reading { input, visit, replaces: Some(slice) }).collect())
}
