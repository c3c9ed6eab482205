//! Shrinks an input, and confirms in a fresh process what it shows.

use std::time::Duration;

use anyhow::Result;

use super::account::{Account, Call};
use super::lines::Lines;
use super::plan::{Plan, PlanFile};
use super::process::module_path;
use super::process::run_host;
use crate::reading::demands::asserted_at;
use crate::running::build::Tools;
use crate::running::build::link::Module;
use crate::running::driver::Driver;
use crate::services::store::Table;
use crate::vocabulary::digest::Key;
use crate::vocabulary::evidence::{Fault, Input, Outcome, Replay, Symptom, Witness};
use crate::writing::harness;
use crate::writing::harness::reproducer::{Expectation, Reproduction};

/// A finding is confirmed even past the deadline, since half of one is worth nothing.
const PATIENCE: Duration = Duration::from_secs(60);
const MOST_CHECKS: usize = 12;

/// None if a fresh process does not show the symptom.
pub async fn witness(
    tools: &Tools,
    harness: &Driver,
    plan: &Plan,
    symptom: &Symptom,
    input: &Input,
) -> Result<Option<Witness>> {
    let key = Key::of(&("witness", harness.key, &plan.assume, symptom, input));
    if let Some(known) = tools.store.get(Table::Evidence, &key) {
        return Ok(known);
    }
    let watch = if let Symptom::Clause(index) = symptom { vec![*index] } else { Vec::new() };
    let plan = Plan { assume: plan.assume.clone(), watch, ..Plan::default() };
    let mut file = PlanFile::new("shrink", harness, &plan, tools.config.float_tolerance);
    file.add_symptom(symptom).add_bytes("input", input);
    let shrunk: Option<Input> = run_host(tools, harness, &file, 2, || PATIENCE).await?.output.ok();
    // An input that is only slow is no hang, however slow a larger one is.
    let is_slow = matches!(symptom, Symptom::Crashed(Fault::Hang));
    let original =
        Some(input).filter(|_| shrunk.as_ref().is_none_or(|shrunk| shrunk != input && !is_slow));
    let mut witness = None;
    for input in shrunk.iter().chain(original) {
        if let Some(account) = account(tools, harness, &plan, Some(symptom), input)
            .await?
            .filter(|account| account.symptoms.contains(symptom))
        {
            witness = Some(tell(tools, harness, symptom, input, &account)?);
            break;
        }
    }
    tools.store.put(Table::Evidence, &key, &witness);
    Ok(witness)
}

pub async fn replay(tools: &Tools, harness: &Driver, plan: &Plan, input: &Input) -> Result<Replay> {
    let key = Key::of(&("replay", harness.key, &plan.assume, &plan.watch, input));
    if let Some(known) = tools.store.get(Table::Evidence, &key) {
        return Ok(known);
    }
    let Some(account) = account(tools, harness, plan, None, input).await? else {
        return Ok(Replay {
            symptoms: Vec::new(),
            ran: false,
            code: String::new(),
            head: "cannot be run".to_string(),
            base: None,
        });
    };
    let symptom = account.symptoms.first().cloned().unwrap_or(Symptom::Threw);
    let Witness { code, head, base, .. } = tell(tools, harness, &symptom, input, &account)?;
    let replay = Replay { symptoms: account.symptoms, ran: account.ran, code, head, base };
    tools.store.put(Table::Evidence, &key, &replay);
    Ok(replay)
}

/// The second life is for a call that kills its process: the host then tells of that.
async fn account(
    tools: &Tools,
    harness: &Driver,
    plan: &Plan,
    symptom: Option<&Symptom>,
    input: &Input,
) -> Result<Option<Account>> {
    let mut file = PlanFile::new("replay", harness, plan, tools.config.float_tolerance);
    file.add_symptom(symptom.unwrap_or(&Symptom::Crashed(Fault::Memory))).add_bytes("input", input);
    Ok(run_host(tools, harness, &file, 2, || PATIENCE).await?.output.ok())
}

/// The innermost frame that is in the repository. Past a project's own handler of failed
/// assertions, it is the assertion.
fn crash_place(
    tools: &Tools,
    harness: &Driver,
    module: &Module,
    call: &Call,
) -> Result<Option<(String, u32)>> {
    let lines = Lines::of(&module_path(tools, module)?);
    let tree = &harness.unit.tree;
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
    harness: &Driver,
    symptom: &Symptom,
    input: &Input,
    account: &Account,
) -> Result<Witness> {
    let place = crash_place(tools, harness, &harness.head, &account.head)?;
    let (result, is_difference) = (&harness.layout.result_name, *symptom == Symptom::Differs);
    let is_brief = is_difference || matches!(symptom, Symptom::NewCrash(_));
    let head = account.head.describe(result, place.as_ref(), is_brief);
    let base = match (&account.base, &harness.base) {
        (Some(call), Some(module)) => Some(call.describe(
            result,
            crash_place(tools, harness, module, call)?.as_ref(),
            is_brief,
        )),
        _ => None,
    };
    let unit = &harness.unit;
    let (in_tree, written): (Vec<String>, Vec<String>) =
        unit.included.iter().cloned().partition(|file| !unit.revision.additions.contains_key(file));
    let prelude = harness::prelude(&in_tree)
        + &written.iter().map(|file| &*unit.revision.additions[file]).collect::<String>();
    let reproduction = Reproduction {
        function: harness.function(),
        layout: &harness.layout,
        spelled: &account.code,
    };
    let reproducer = reproduction.program(
        &prelude,
        &command(tools, harness),
        &head.replace('\n', " "),
        &expectation(symptom, account),
    );
    Ok(Witness {
        symptom: symptom.clone(),
        input: input.clone(),
        code: reproduction.statements(),
        head,
        base,
        place,
        reproducer,
    })
}

fn command(tools: &Tools, harness: &Driver) -> String {
    let flags = harness
        .unit
        .flags
        .iter()
        .map(|flag| tools.scratch.portable(flag).replace("$scratch/generated", "build"));
    let own = [
        "-fsanitize=address,undefined",
        "-fno-sanitize-recover=all",
        "-ffunction-sections",
        "-fdata-sections",
        "-Wl,--gc-sections,-z,muldefs,--warn-unresolved-symbols",
        "-w",
        "reproducer.cpp",
    ];
    let words = flags
        .chain(own.map(String::from))
        .chain(harness.head.sources.iter().cloned())
        .chain(tools.project.link_flags());
    let is_plain = |word: &str| {
        word.chars().all(|letter| letter.is_alphanumeric() || "-_=+,./".contains(letter))
    };
    let quoted = |word: String| {
        if is_plain(&word) {
            word
        } else {
            shlex::try_quote(&word).map_or(word.clone(), String::from)
        }
    };
    format!("clang++ {} -o reproducer", words.map(quoted).collect::<Vec<_>>().join(" "))
}

fn expectation(symptom: &Symptom, account: &Account) -> Expectation {
    let checks = |call: &Call, only_differences: bool| -> Vec<String> {
        let leaves = call.leaves.iter().filter(|leaf| leaf.differs || !only_differences);
        leaves.filter_map(|leaf| leaf.check()).take(MOST_CHECKS).collect()
    };
    // Whatever mends the function changes something of what it did here.
    let not_as_head = |only_differences: bool| {
        let all = checks(&account.head, only_differences);
        Expectation::Holds(
            (!all.is_empty()).then(|| format!("!({})", all.join(" && "))).into_iter().collect(),
        )
    };
    match (symptom, &account.base) {
        (Symptom::Crashed(Fault::Leak) | Symptom::NewCrash(Fault::Leak), _) => Expectation::NoLeak,
        (Symptom::Differs, Some(base)) if base.outcome == Outcome::Threw => {
            Expectation::Throws(base.trouble.trim_start_matches("throws ").to_string())
        }
        (Symptom::Differs, Some(base)) if !checks(base, true).is_empty() => {
            Expectation::Holds(checks(base, true))
        }
        (Symptom::Differs, _) => not_as_head(true),
        (Symptom::Clause(_), _) => not_as_head(false),
        _ => Expectation::Finishes,
    }
}
