//! Compares the revisions under one program that is cut from a test or a fuzz target.

use anyhow::Result;

use super::test_documents::{Reading, near_the_change};
use super::test_seeds::{STEPS_FOR_SEEDS, chosen, seeds};
use super::{Change, test_levers, test_sizes};
use crate::running::driver::Driver;
use crate::running::fuzz::plan::{Effort, Plan};
use crate::running::fuzz::{self, survey::Visit};
use crate::running::suite::{self, build::Built};
use crate::services::repo::Tree;
use crate::thinking::gate::case::{Driven, Reach};
use crate::vocabulary::changed::Hits;
use crate::vocabulary::evidence::Symptom;
use crate::wiring::run::Context;
use crate::wiring::run::search::{self, Found, Rig};
use crate::writing::suite::program::{Program, Recipe};

/// A program that gets near the change, and what its last run showed.
pub struct TestRun {
    pub rig: Rig,
    pub driven: Driven,
    pub hits: Hits,
    /// False if all its slices are too slow, or one has shown a difference as it is written.
    pub is_fuzzed: bool,
}

impl TestRun {
    fn new(context: &Context, rig: Rig, recipe: &Recipe, found: Found, is_fuzzed: bool) -> TestRun {
        let mut hits = found.evidence.hits.clone();
        let driven = driven(context, recipe.clone(), found);
        hits.add(&Hits::shown_by_one(
            driven.witnesses.iter().flat_map(|it| it.through.clone()).collect(),
        ));
        TestRun { rig, driven, hits, is_fuzzed }
    }
}

/// None if no slice of the program comes near the change.
pub async fn compare(
    context: &Context,
    change: &Change,
    [head, base]: &[Tree; 2],
    recipe: Recipe,
) -> Result<Option<TestRun>> {
    let tools = &context.tools;
    // Most guesses are wrong, and head alone tells that.
    let alone = suite::build::build(tools, base, &[head], recipe).await?;
    let (visits, readings) = survey_to_choose(context, change, head, &alone).await?;
    if readings.is_empty() && !visits.iter().any(|it| is_near(it) || has_odd_arithmetic(it)) {
        return Ok(None);
    }
    let mut built =
        suite::build::build(tools, base, &[head, base], alone.program.recipe.clone()).await?;
    let (mut visits, mut readings) = survey_to_choose(context, change, head, &built).await?;
    while visits.iter().any(has_odd_arithmetic) {
        let before = survey(context, &suite::driver(&built, base, 1, None), &built).await?;
        let mut recipe = built.program.recipe.clone();
        recipe.tolerated.extend(before.into_iter().filter(has_odd_arithmetic).map(|it| it.trouble));
        if recipe == built.program.recipe {
            break;
        }
        built = suite::build::build(tools, base, &[head, base], recipe).await?;
        (visits, readings) = survey_to_choose(context, change, head, &built).await?;
    }
    if readings.is_empty() && !visits.iter().any(is_near) {
        return Ok(None);
    }
    let mut slices = chosen(&context.watch.changed, &visits);
    slices.retain(|it| readings.iter().all(|reading| reading.replaces != Some(*it)));
    let mut driver = suite::driver(&built, head, 0, Some(1));
    let recipe = &built.program.recipe;
    // A slice that is too slow to fuzz, or one too many, still counts as it is written.
    let is_left_out = |at: &usize| is_near(&visits[*at]) && !slices.contains(at);
    let mut rig = Rig::new(context, driver.clone(), Vec::new());
    rig.plan
        .first
        .extend((0..visits.len()).filter(is_left_out).map(|it| built.program.input(it, &[])));
    let mut as_written = Hits::default();
    if !rig.plan.first.is_empty() {
        let found = search::as_given(context, &rig).await?;
        let run = TestRun::new(context, rig, recipe, found, false);
        if !run.driven.witnesses.is_empty() || (slices.is_empty() && readings.is_empty()) {
            return Ok(Some(run));
        }
        as_written = run.hits;
    }
    let limit = |steps: u64| 2 * steps + (8 * steps).min(STEPS_FOR_SEEDS);
    let seen = slices.iter().map(|it| &visits[*it]).chain(readings.iter().map(|it| &it.visit));
    driver.steps = seen.map(|it| limit(it.steps)).max().unwrap_or(0).min(driver.steps);
    let mut rig = Rig::new(context, driver, Vec::new());
    (rig.plan.effort, rig.plan.is_focused) = (Effort::Test, true);
    rig.plan.literals = context.watch.literals.clone();
    rig.plan.first = seeds(change, &built.program, &slices, &visits, &mut rig.plan.literals);
    rig.plan.first.splice(slices.len()..slices.len(), readings.into_iter().map(|it| it.input));
    rig.plan.documents = change.documents();
    let mut found = search::search(context, &rig, Symptom::is_difference).await?;
    found.evidence.hits.add(&as_written);
    Ok(Some(TestRun::new(context, rig, recipe, found, true)))
}

fn is_near(visit: &Visit) -> bool {
    !visit.through.is_empty()
}

/// A project may live with such a fault, since an ordinary build of its test passes.
fn has_odd_arithmetic(visit: &Visit) -> bool {
    ["overflows a", "shifts out", "converts a float"].iter().any(|it| visit.trouble.starts_with(it))
}

pub fn driven(context: &Context, recipe: Recipe, found: Found) -> Driven {
    let Found { evidence, mut witnesses, .. } = found;
    // Whatever else moved, such as a line number in a message, is not the changed code's doing.
    witnesses.retain(|it| !context.watch.changed.groups_of(&it.through).is_empty());
    let through = witnesses.iter().flat_map(|it| it.through.iter().copied());
    let compared = evidence.hits.compared.iter().copied().chain(through).collect();
    Driven { recipe, reach: Reach::of(&evidence), compared, witnesses }
}

/// Runs each slice as it is written, on a driver of one revision.
pub async fn survey(context: &Context, driver: &Driver, built: &Built) -> Result<Vec<Visit>> {
    visit(context, driver, &built.program, 0..built.program.slices.len()).await
}

/// The same, where each slice also gets what the first does only once, such as filling a static
/// table. Then some read documents, have a lever pulled, or are made smaller.
async fn survey_to_choose(
    context: &Context,
    change: &Change,
    head: &Tree,
    built: &Built,
) -> Result<(Vec<Visit>, Vec<Reading>)> {
    let driver = &suite::driver(built, head, 0, None);
    let slices = (0..built.program.slices.len()).chain([0]);
    let mut visits = visit(context, driver, &built.program, slices).await?;
    let again = visits.pop().filter(|it| it.finishes).map(|it| it.through);
    let is_once = |target: &&usize| again.as_ref().is_some_and(|it| !it.contains(target));
    let once: Vec<usize> = visits[0].through.iter().filter(is_once).copied().collect();
    visits.iter_mut().skip(1).for_each(|visit| visit.through.extend(&once));
    let mut readings = near_the_change(context, change, (driver, &built.program), &visits).await?;
    readings.extend(test_levers::that_matter(context, (driver, &built.program), &visits).await?);
    readings.extend(test_sizes::shrunk(context, (driver, &built.program), &visits).await?);
    Ok((visits, readings))
}

async fn visit(
    context: &Context,
    driver: &Driver,
    program: &Program,
    slices: impl Iterator<Item = usize> + Clone,
) -> Result<Vec<Visit>> {
    let first = slices.clone().map(|slice| program.input(slice, &[])).collect();
    let plan = Plan { first, aim: context.watch.aim_for(driver), ..Plan::default() };
    let mut visits = fuzz::survey::survey(&context.tools, driver, &plan).await?;
    let compiled = plan.aim.compiled_in(&context.tools, driver)?;
    for (_, visit) in slices.zip(&mut visits).filter(|(slice, _)| program.is_blind(*slice)) {
        (visit.through, visit.steps) = (compiled.iter().copied().collect(), 0);
    }
    context.watch.record(driver, &Hits { compiled, ..Default::default() });
    Ok(visits)
}
