//! Gives a test the project's documents to read in place of its own text. One may lead it to the
//! change, where its own does not.

use std::cmp::Reverse;
use std::collections::BTreeSet;

use anyhow::Result;

use super::Change;
use crate::reading::scan::Literal;
use crate::running::driver::Driver;
use crate::running::fuzz::plan::Plan;
use crate::running::fuzz::survey::{Visit, survey};
use crate::vocabulary::evidence::Input;
use crate::wiring::run::Context;
use crate::writing::suite::program::Program;

/// Each is of another case.
const MOST_READERS: usize = 3;
const STEPS_FOR_A_READER: u64 = 1_500_000;
const STEPS_FOR_A_DOCUMENT: u64 = 300_000;
const MOST_KEPT: usize = 120;

/// A slice with a document, a lever or smaller sizes, that came near the change.
pub struct Reading {
    pub input: Input,
    pub visit: Visit,
    /// The slice that need not be fuzzed, since this is fuzzed in its place.
    pub replaces: Option<usize>,
}

/// Those that get where no other did come first. `driver` is of head alone, and `visits` are its
/// slices' as they are written.
pub async fn near_the_change(
    context: &Context,
    change: &Change,
    (driver, program): (&Driver, &Program),
    visits: &[Visit],
) -> Result<Vec<Reading>> {
    let aim = context.watch.aim_for(driver);
    let readers = readers(context, program, visits);
    // The link keeps only what the test can get to.
    if readers.is_empty() || aim.compiled_in(&context.tools, driver)?.is_empty() {
        return Ok(Vec::new());
    }
    let documents = change.documents();
    let inputs = readers.into_iter().flat_map(|(slice, position)| {
        let count = STEPS_FOR_A_READER / visits[slice].steps.max(1);
        let texts = documents.iter().take(count as usize).cloned().map(Literal::Text);
        texts.map(move |it| program.input(slice, &[(position, &it)]))
    });
    let first: Vec<Input> = inputs.collect();
    if first.is_empty() {
        return Ok(Vec::new());
    }
    let plan = Plan { first, aim, ..Plan::default() };
    let driver = Driver { steps: STEPS_FOR_A_DOCUMENT, ..driver.clone() };
    let tried = survey(&context.tools, &driver, &plan).await?;
    let all = plan.first.into_iter().zip(tried).map(|(input, visit)| Reading {
        input,
        visit,
        replaces: None,
    });
    let mut near: Vec<Reading> = all
        .filter(|it| !it.visit.through.is_empty() && it.visit.steps < STEPS_FOR_A_DOCUMENT)
        .collect();
    let mut known: BTreeSet<Vec<usize>> = BTreeSet::new();
    near.sort_by_cached_key(|it| !known.insert(it.visit.through.clone()));
    near.truncate(MOST_KEPT);
    Ok(near)
}

/// Some slices, each with the position of its longest text. The nearest come first, then the likeliest.
fn readers(context: &Context, program: &Program, visits: &[Visit]) -> Vec<(usize, usize)> {
    let longest_text = |slice: usize| {
        let holes = program.slices[slice].holes.iter().map(|it| &program.holes[*it]);
        let sizes = holes.enumerate().filter_map(|(position, hole)| match &hole.written {
            Literal::Text(text) => Some((text.len(), Reverse(position))),
            _ => None,
        });
        sizes.max().map(|(size, Reverse(position))| (slice, position, size))
    };
    let finishing = (0..program.slices.len()).filter(|it| visits[*it].comes_to_an_end());
    let mut all: Vec<_> = finishing.filter_map(longest_text).collect();
    all.sort_by_cached_key(|(slice, _, size)| {
        let depth = context.watch.changed.lines_of(&visits[*slice].through).count();
        let rank = program.recipe.cases.iter().position(|it| *it == program.slices[*slice].case);
        (visits[*slice].through.is_empty(), Reverse(depth), rank, Reverse(*size))
    });
    let mut cases = BTreeSet::new();
    all.retain(|(slice, ..)| cases.insert(program.slices[*slice].case));
    all.into_iter().take(MOST_READERS).map(|(slice, position, _)| (slice, position)).collect()
}
