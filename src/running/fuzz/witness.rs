//! Shrinks an input, and confirms in a fresh process what it shows.

use std::time::Duration;

use anyhow::Result;

use super::lines::Lines;
use super::plan::{Plan, PlanFile};
use super::process::module_path;
use super::process::run_host;
use crate::reading::demands::asserted_at;
use crate::running::build::Tools;
use crate::running::build::link::Module;
use crate::running::driver::account::{Account, Call};
use crate::running::driver::{Driver, Scene, Story, Wish};
use crate::services::store::Table;
use crate::vocabulary::digest::Key;
use crate::vocabulary::evidence::{Fault, Input, Replay, Symptom, Witness};

/// Past the deadline a finding is not shrunk, and is confirmed only within the grace that jobs have.
const PATIENCE: Duration = Duration::from_secs(60);

/// None if a fresh process does not show the symptom.
pub async fn witness(
    tools: &Tools,
    driver: &Driver,
    plan: &Plan,
    symptom: &Symptom,
    input: &Input,
) -> Result<Option<Witness>> {
    let key = Key::of(&("witness", driver.key, &plan.assume, &plan.aim, symptom, input));
    if let Some(known) = tools.store.get(Table::Evidence, &key) {
        return Ok(known);
    }
    let watch = if let Symptom::Clause(index) = symptom { vec![*index] } else { Vec::new() };
    let plan =
        Plan { assume: plan.assume.clone(), watch, aim: plan.aim.clone(), ..Plan::default() };
    let mut file = PlanFile::new("shrink", driver, &plan, tools.config.float_tolerance);
    file.add_symptom(symptom).add_bytes("input", input);
    let patience = || tools.jobs.time_left().min(PATIENCE);
    let shrunk: Option<Input> = run_host(tools, driver, &file, 2, patience).await?.output.ok();
    // An input that is only slow is no hang, however slow a larger one is.
    let is_slow = matches!(symptom, Symptom::Crashed(Fault::Hang));
    let original =
        Some(input).filter(|_| shrunk.as_ref().is_none_or(|shrunk| shrunk != input && !is_slow));
    let mut witness = None;
    for input in shrunk.iter().chain(original) {
        if let Some(account) = account(tools, driver, &plan, Some(symptom), input)
            .await?
            .filter(|account| account.symptoms.contains(symptom))
        {
            if differs_from_itself(tools, driver, symptom, input).await? {
                continue;
            }
            witness = Some(tell(tools, driver, symptom, input, &account)?);
            break;
        }
    }
    if !tools.out_of_time() {
        tools.store.put(Table::Evidence, &key, &witness);
    }
    Ok(witness)
}

/// The control: whether a second copy of base, in the place of head, shows the symptom too. A value
/// that comes from where a module is loaded is the same in every run, and another on each side.
async fn differs_from_itself(
    tools: &Tools,
    driver: &Driver,
    symptom: &Symptom,
    input: &Input,
) -> Result<bool> {
    let Some(base) = driver.base.clone().filter(|_| symptom.is_difference()) else {
        return Ok(false);
    };
    let control = Driver { head: base, olds: Vec::new(), ..driver.clone() };
    let account = account(tools, &control, &Plan::default(), Some(symptom), input).await?;
    // A control that the deadline cut off has cleared nothing.
    Ok(account.map_or(tools.out_of_time(), |it| it.symptoms.contains(symptom)))
}

pub async fn replay(tools: &Tools, driver: &Driver, plan: &Plan, input: &Input) -> Result<Replay> {
    let key = Key::of(&("replay", driver.key, &plan.assume, &plan.watch, input));
    if let Some(known) = tools.store.get(Table::Evidence, &key) {
        return Ok(known);
    }
    let Some(account) = account(tools, driver, plan, None, input).await? else {
        return Ok(Replay {
            symptoms: Vec::new(),
            ran: false,
            code: String::new(),
            head: "cannot be run".to_string(),
            base: None,
        });
    };
    let symptom = account.symptoms.first().cloned().unwrap_or(Symptom::Threw);
    let Witness { code, head, base, .. } = tell(tools, driver, &symptom, input, &account)?;
    let replay = Replay { symptoms: account.symptoms, ran: account.ran, code, head, base };
    tools.store.put(Table::Evidence, &key, &replay);
    Ok(replay)
}

/// The input as tests. None if it shows nothing that `is_wanted`.
pub async fn tests(
    tools: &Tools,
    driver: &Driver,
    plan: &Plan,
    input: &Input,
    is_wanted: impl Fn(&Symptom) -> bool,
    wish: &Wish<'_>,
) -> Result<Option<Vec<String>>> {
    let Some(account) = &account(tools, driver, plan, None, input).await? else { return Ok(None) };
    let scene = |symptom| Scene { driver, symptom, account, head_place: None, base_place: None };
    Ok(account
        .symptoms
        .iter()
        .find(|it| is_wanted(it))
        .map(|it| driver.narrator.tests(&scene(it), wish)))
}

/// The second life is for a call that kills its process: the host then tells of that.
async fn account(
    tools: &Tools,
    driver: &Driver,
    plan: &Plan,
    symptom: Option<&Symptom>,
    input: &Input,
) -> Result<Option<Account>> {
    let mut file = PlanFile::new("replay", driver, plan, tools.config.float_tolerance);
    file.add_symptom(symptom.unwrap_or(&Symptom::Crashed(Fault::Memory))).add_bytes("input", input);
    Ok(run_host(tools, driver, &file, 2, || PATIENCE).await?.output.ok())
}

/// The innermost frame that is in the repository. Past a project's own handler of failed
/// assertions, it is the assertion.
fn crash_place(
    tools: &Tools,
    driver: &Driver,
    module: &Module,
    call: &Call,
) -> Result<Option<(String, u32)>> {
    let lines = Lines::of(&module_path(tools, module)?);
    let tree = &driver.tree;
    let places = call.frames.iter().filter_map(|offset| lines.place(*offset));
    let places: Vec<_> = places.filter(|(file, _)| tree.contains(file)).collect();
    let aborts = |(file, line): &(String, u32)| {
        let is_abort = |line: &str| line.trim_end().ends_with("abort();");
        tree.text(file).is_ok_and(|text| text.lines().nth(*line as usize - 1).is_some_and(is_abort))
    };
    let asserts = |(file, line): &&(String, u32)| {
        let macros = &tools.config.assertion_macros;
        tree.text(file).is_ok_and(|text| asserted_at(&text, *line, macros).is_some())
    };
    let is_in_handler = places.first().is_some_and(aborts);
    let assertion = places.iter().filter(|_| is_in_handler).find(asserts);
    Ok(assertion.or(places.first()).cloned())
}

fn tell(
    tools: &Tools,
    driver: &Driver,
    symptom: &Symptom,
    input: &Input,
    account: &Account,
) -> Result<Witness> {
    let place = crash_place(tools, driver, &driver.head, &account.head)?;
    let base_place = match (&account.base, &driver.base) {
        (Some(call), Some(module)) => crash_place(tools, driver, module, call)?,
        _ => None,
    };
    let scene = Scene { driver, symptom, account, head_place: place.clone(), base_place };
    let Story { code, head, base, reproducer } = driver.narrator.tell(tools, &scene);
    let (symptom, input, through) = (symptom.clone(), input.clone(), account.through.clone());
    Ok(Witness { symptom, input, code, head, base, place, reproducer, through })
}
