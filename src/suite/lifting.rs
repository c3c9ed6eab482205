//! Tries the harnesses lifted from a function's tests, and builds with the first that reaches it.

use std::collections::BTreeMap;

use anyhow::{Context, Result, bail};

use super::lift;
use crate::harness::trial::Trial;
use crate::lab::{Effort, Harness, Lab, Plan, Unit};
use crate::mine::facts::Function;
use crate::mine::tests;
use crate::store::{Key, Table};

/// Each costs a parse and a build.
const MOST_TRIES: usize = 4;

/// A harness in the form that a user writes, under which the function was seen to return.
pub struct Lifted {
    pub text: String,
    /// The function's unit with the harness in it, and the function's position there.
    pub unit: Unit,
    pub function: usize,
}

pub async fn lifted(lab: &Lab, unit: &Unit, index: usize) -> Option<Lifted> {
    let function = &unit.facts.functions[index];
    let cases = tests::of(&unit.tree, &lab.config, function);
    let each = cases.iter().flat_map(|case| {
        let texts = lift::harnesses(&unit.tree, &unit.facts, function, case);
        texts.into_iter().map(move |text| (text, case))
    });
    for (text, case) in each.take(MOST_TRIES) {
        let key = Key::of(&("unliftable", unit.key, &function.signature, &text));
        if lab.store.get::<String>(Table::Builds, &key).is_some() {
            continue;
        }
        let plan =
            Plan { effort: Effort::Probe, literals: case.literals.clone(), ..Plan::default() };
        match try_out(lab, unit, function, text, &plan).await {
            Ok(lifted) => return Some(lifted),
            Err(_) if lab.out_of_time() => return None,
            Err(error) => {
                tracing::debug!("{} cannot be lifted from {}: {error:#}", function.name, case.name);
                lab.store.put(Table::Builds, &key, &format!("{error:#}"));
            }
        }
    }
    None
}

/// The trial's harness by way of a test, for a function that has no other.
pub async fn rebuild(lab: &Lab, unit: &Unit, trial: &Trial) -> Option<Harness> {
    let Lifted { unit, function, .. } = lifted_as_last_resort(lab, unit, trial.function).await?;
    lab.build(&unit, &[Trial { function, ..trial.clone() }]).await.pop()?.ok()
}

/// As [`rebuild`], with head's test on both sides.
pub async fn rebuild_pair(
    lab: &Lab,
    base: &Unit,
    head: &Unit,
    (old, trial): &(usize, Trial),
) -> Option<Harness> {
    let head = lifted_as_last_resort(lab, head, trial.function).await?;
    let base = with_harness(lab, base, &base.facts.functions[*old], head.text).await.ok()?;
    let pair = (base.function, Trial { function: head.function, ..trial.clone() });
    lab.build_pair(&base.unit, &head.unit, &[pair]).await.pop()?.ok()
}

async fn lifted_as_last_resort(lab: &Lab, unit: &Unit, index: usize) -> Option<Lifted> {
    let function = &unit.facts.functions[index];
    let has_harness =
        !unit.revision.additions.is_empty() || lab.config.harnesses.contains_key(&function.name);
    if has_harness || lab.out_of_time() {
        return None;
    }
    lifted(lab, unit, index).await
}

async fn with_harness(lab: &Lab, unit: &Unit, function: &Function, text: String) -> Result<Lifted> {
    let harnesses = BTreeMap::from([(function.name.clone(), text.clone())]);
    let unit = lab.unit_with(&unit.tree, &unit.file, &harnesses).await?;
    let is_same =
        |other: &Function| other.name == function.name && other.signature == function.signature;
    let function =
        unit.facts.functions.iter().position(is_same).context("it hides the function")?;
    Ok(Lifted { text, unit, function })
}

async fn try_out(
    lab: &Lab,
    unit: &Unit,
    function: &Function,
    text: String,
    plan: &Plan,
) -> Result<Lifted> {
    tracing::trace!("{text}");
    let lifted = with_harness(lab, unit, function, text).await?;
    let trials = [Trial { function: lifted.function, ..Trial::default() }];
    for built in lab.build(&lifted.unit, &trials).await {
        let evidence = lab.fuzz(&built.map_err(anyhow::Error::msg)?, plan).await?;
        if evidence.returned == 0 {
            bail!(evidence.obstacle.unwrap_or_else(|| "no call returned".into()));
        }
    }
    Ok(lifted)
}
