//! Runs some inputs once each, to learn which of them get to the change.

use std::collections::BTreeSet;
use std::time::Duration;

use anyhow::Result;
use serde::{Deserialize, Serialize};

use super::plan::{Plan, PlanFile};
use super::process::{name_missing, run_host};
use crate::running::build::Tools;
use crate::running::driver::Driver;
use crate::services::store::Table;
use crate::vocabulary::digest::Key;
use crate::vocabulary::evidence::Symptom;

const PATIENCE: Duration = Duration::from_secs(20);
const LIVES: u32 = 8;

/// What one input did. One that killed its process, or that there was no time for, did nothing.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Visit {
    #[serde(default)]
    pub has_run: bool,
    /// The comparisons that it made.
    pub steps: u64,
    pub finishes: bool,
    /// Base finished it too.
    #[serde(default)]
    pub is_compared: bool,
    /// Why head does not finish.
    #[serde(default)]
    pub trouble: String,
    /// The driver's first check held, which for a test says that its assertions did.
    pub passes: bool,
    /// Those of a test's assertions that did not.
    #[serde(default)]
    pub failed_lines: BTreeSet<i32>,
    /// The targets that it executed.
    pub through: Vec<usize>,
    #[serde(default)]
    pub symptoms: Vec<Symptom>,
}

impl Visit {
    /// Some code leaks by design, and a comparison lets that pass if base does too.
    pub fn comes_to_an_end(&self) -> bool {
        self.finishes || self.trouble == "leaks memory"
    }
}

/// One visit for each of the plan's first inputs.
pub async fn survey(tools: &Tools, driver: &Driver, plan: &Plan) -> Result<Vec<Visit>> {
    let key = Key::of(&("survey", driver.key, plan));
    if let Some(known) = tools.store.get(Table::Evidence, &key) {
        return Ok(known);
    }
    let mut file = PlanFile::new("survey", driver, plan, tools.config.float_tolerance);
    plan.first.iter().for_each(|input| _ = file.add_bytes("input", input));
    let patience = || tools.jobs.time_left().min(PATIENCE);
    let run = run_host::<bool>(tools, driver, &file, LIVES, patience).await?;
    let mut visits = vec![Visit::default(); plan.first.len()];
    let lines = std::fs::read_to_string(run.folder.path().join("survey.jsonl")).unwrap_or_default();
    for (position, visit) in lines.lines().flat_map(serde_json::from_str::<(usize, Visit)>) {
        if let Some(slot) = visits.get_mut(position) {
            let trouble = name_missing(&visit.trouble, &driver.head);
            *slot = Visit { has_run: true, trouble, ..visit };
        }
    }
    let count = |test: fn(&&Visit) -> bool| visits.iter().filter(test).count();
    let trouble = || {
        let troubled = visits.iter().find(|it| !it.trouble.is_empty())?;
        Some(format!("; one {}", troubled.trouble))
    };
    tracing::debug!(
        "{}: of {} slices, {} finish and {} come near the change{}",
        driver.name.name,
        visits.len(),
        count(|it| it.finishes),
        count(|it| !it.through.is_empty()),
        trouble().unwrap_or_default(),
    );
    match run.output {
        Ok(true) => tools.store.put(Table::Evidence, &key, &visits),
        Ok(false) => {}
        Err(obstacle) => {
            tracing::debug!("{}: {obstacle}", driver.name.name);
            let unrun = visits.iter_mut().filter(|it| !it.has_run);
            unrun.for_each(|it| it.trouble = format!("does not run: {obstacle}"));
        }
    }
    Ok(visits)
}
