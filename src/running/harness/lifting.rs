//! Tries the harnesses lifted from a function's tests, and builds with the first that reaches it.

use std::collections::BTreeMap;

use anyhow::{Context, Result, bail};

use super::build;
use super::build_pair;
use crate::reading::test_cases;
use crate::running::build::Tools;
use crate::running::driver::Driver;
use crate::running::fuzz;
use crate::running::fuzz::plan::{Effort, Plan};
use crate::running::unit;
use crate::running::unit::Unit;
use crate::services::store::Table;
use crate::vocabulary::cpp::facts::Function;
use crate::vocabulary::digest::Key;
use crate::writing::harness::trial::Trial;
use crate::writing::suite::lift;

/// Each costs a parse and a build.
const MOST_TRIES: usize = 4;

/// A harness in the form that a user writes, under which the function was seen to return.
pub struct Lifted {
    pub text: String,
    /// The function's unit with the harness in it, and the function's position there.
    pub unit: Unit,
    pub function: usize,
}

pub async fn lifted(tools: &Tools, unit: &Unit, index: usize) -> Option<Lifted> {
    let function = &unit.facts.functions[index];
    let cases = test_cases::of(&unit.tree, &tools.config, function);
    let each = cases.iter().flat_map(|case| {
        let texts = lift::harnesses(&unit.tree, &unit.facts, function, case);
        texts.into_iter().map(move |text| (text, case))
    });
    for (text, case) in each.take(MOST_TRIES) {
        let key = Key::of(&("unliftable", unit.key, &function.signature, &text));
        if tools.store.get::<String>(Table::Builds, &key).is_some() {
            continue;
        }
        let plan =
            Plan { effort: Effort::Probe, literals: case.literals.clone(), ..Plan::default() };
        match try_out(tools, unit, function, text, &plan).await {
            Ok(lifted) => return Some(lifted),
            Err(_) if tools.out_of_time() => return None,
            Err(error) => {
                tracing::debug!("{} cannot be lifted from {}: {error:#}", function.name, case.name);
                tools.store.put(Table::Builds, &key, &format!("{error:#}"));
            }
        }
    }
    None
}

/// The trial's harness by way of a test, for a function that has no other.
pub async fn rebuild(tools: &Tools, unit: &Unit, trial: &Trial) -> Option<Driver> {
    let Lifted { unit, function, .. } = lifted_as_last_resort(tools, unit, trial.function).await?;
    build(tools, &unit, &[Trial { function, ..trial.clone() }]).await.pop()?.ok()
}

/// As [`rebuild`], with head's test on both sides.
pub async fn rebuild_pair(
    tools: &Tools,
    base: &Unit,
    head: &Unit,
    (old, trial): &(usize, Trial),
) -> Option<Driver> {
    let head = lifted_as_last_resort(tools, head, trial.function).await?;
    let base = with_harness(tools, base, &base.facts.functions[*old], head.text).await.ok()?;
    let pair = (base.function, Trial { function: head.function, ..trial.clone() });
    build_pair(tools, &base.unit, &head.unit, &[pair]).await.pop()?.ok()
}

async fn lifted_as_last_resort(tools: &Tools, unit: &Unit, index: usize) -> Option<Lifted> {
    let function = &unit.facts.functions[index];
    let has_harness =
        !unit.revision.additions.is_empty() || tools.config.harnesses.contains_key(&function.name);
    if has_harness || tools.out_of_time() {
        return None;
    }
    lifted(tools, unit, index).await
}

async fn with_harness(
    tools: &Tools,
    unit: &Unit,
    function: &Function,
    text: String,
) -> Result<Lifted> {
    let harnesses = BTreeMap::from([(function.name.clone(), text.clone())]);
    let unit = unit::load_with(tools, &unit.tree, &unit.file, &harnesses).await?;
    let is_same =
        |other: &Function| other.name == function.name && other.signature == function.signature;
    let function =
        unit.facts.functions.iter().position(is_same).context("it hides the function")?;
    Ok(Lifted { text, unit, function })
}

async fn try_out(
    tools: &Tools,
    unit: &Unit,
    function: &Function,
    text: String,
    plan: &Plan,
) -> Result<Lifted> {
    tracing::trace!("{text}");
    let lifted = with_harness(tools, unit, function, text).await?;
    let trials = [Trial { function: lifted.function, ..Trial::default() }];
    for built in build(tools, &lifted.unit, &trials).await {
        let evidence = fuzz::run(tools, &built.map_err(anyhow::Error::msg)?, plan).await?;
        if evidence.returned == 0 {
            bail!(evidence.obstacle.unwrap_or_else(|| "no call returned".into()));
        }
    }
    Ok(lifted)
}
