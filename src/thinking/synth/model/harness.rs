//! Has the model write a harness where none can be generated, and mend it until the function runs.

use std::collections::BTreeMap;

use anyhow::{Result, bail};
use futures_util::future::join_all;

use super::prompt::{self, Attempt};
use super::{Model, answer, propose};
use crate::reading::test_cases;
use crate::running::build::Tools;
use crate::running::fuzz;
use crate::running::fuzz::plan::{Effort, Plan};
use crate::running::harness;
use crate::running::unit;
use crate::running::unit::Unit;
use crate::thinking::synth::{self, Inference};
use crate::vocabulary::cpp::facts::Function;
use crate::vocabulary::findings::Status;
use crate::writing::harness::starter::starter;
use crate::writing::harness::trial::Trial;

/// Each costs a call, a parse and a build.
const MAX_ATTEMPTS: u32 = 4;
const MAX_TESTS: usize = 3;

/// A harness in the form that a user writes, under which the function was seen to run.
pub struct Written {
    pub text: String,
    /// The function's unit with the harness in it, and the function's position there.
    unit: Unit,
    function: usize,
}

impl Model {
    /// Infers again, under a harness of the model's, for each function that had none.
    ///
    /// The status stays `no-harness`: `verify` uses no model, so such a contract could not be
    /// checked once accepted. Its crashes are dropped, since the harness may be at fault.
    pub async fn infer_where_no_harness(
        &self,
        tools: &Tools,
        unit: &Unit,
        functions: &[usize],
        inferences: &mut [Inference],
    ) {
        let retry = async |(function, inference): (&usize, &mut Inference)| {
            let reason = inference.reason.clone().unwrap_or_default();
            let written = match self.write_harness(tools, unit, *function).await {
                Ok(Some(written)) => written,
                Ok(None) => return,
                Err(error) => return inference.reason = Some(format!("{reason}; {error:#}")),
            };
            let functions = [written.function];
            let again = Box::pin(synth::infer(tools, &written.unit, &functions, Some(self))).await;
            let name = &unit.facts.functions[*function].name;
            *inference = Inference {
                status: Status::NoHarness,
                reason: Some(format!(
                    "{reason}; it ran under a harness that the model wrote, \
                     which `contractgate harness '{name}'` prints for you to keep"
                )),
                crashes: Vec::new(),
                refuted_docs: Vec::new(),
                ..again.into_iter().next().unwrap_or_default()
            };
        };
        let each = functions.iter().zip(inferences);
        join_all(each.filter(|(_, it)| it.status == Status::NoHarness).map(retry)).await;
    }

    /// None if the function runs without one, or if no harness could help it.
    pub async fn write_harness(
        &self,
        tools: &Tools,
        unit: &Unit,
        index: usize,
    ) -> Result<Option<Written>> {
        let function = &unit.facts.functions[index];
        if function.obstacle.is_some() || tools.config.harnesses.contains_key(&function.name) {
            return Ok(None);
        }
        let Err(obstacle) = probe(tools, unit, index).await else { return Ok(None) };
        let (subject, skeleton) = (propose::subject(unit, index)?, starter(function, &unit.facts));
        let tests = tests_of(tools, unit, function);
        let mut history: Vec<Attempt> = Vec::new();
        for _ in 0..tools.config.attempts.min(MAX_ATTEMPTS) {
            let obstacle = obstacle.to_string();
            let conversation =
                prompt::for_harness(&subject, &obstacle, &skeleton, &tests, &history)?;
            let reply = self.ask_in(tools, &conversation).await?;
            let block = answer::last_block(&reply.text, |code| code.contains("struct"));
            let text = block.unwrap_or(&reply.text);
            match try_out(tools, unit, function, text).await {
                Ok(written) => return Ok(Some(written)),
                Err(error) => {
                    let feedback = format!("{error:#}");
                    history.push(Attempt { answer: text.to_string(), feedback });
                }
            }
        }
        let last = history.last().map_or("no attempt is allowed", |attempt| &attempt.feedback);
        bail!("the model wrote no harness that works: {last}")
    }
}

async fn try_out(tools: &Tools, unit: &Unit, function: &Function, text: &str) -> Result<Written> {
    let harnesses = BTreeMap::from([(function.name.clone(), text.to_string())]);
    let unit = unit::load_with(tools, &unit.tree, &unit.file, &harnesses).await?;
    let is_same =
        |other: &Function| other.name == function.name && other.signature == function.signature;
    let Some(index) = unit.facts.functions.iter().position(is_same) else {
        bail!("with this harness, `{}` is no longer defined", function.name);
    };
    probe(tools, &unit, index).await?;
    Ok(Written { text: text.to_string(), unit, function: index })
}

/// Fails unless a call of the function is seen to end without a crash.
async fn probe(tools: &Tools, unit: &Unit, function: usize) -> Result<()> {
    let trials = [Trial { function, ..Trial::default() }];
    for built in harness::build(tools, unit, &trials).await {
        let plan = Plan { effort: Effort::Probe, ..Plan::default() };
        let evidence = fuzz::run(tools, &built.map_err(anyhow::Error::msg)?, &plan).await?;
        if evidence.returned + evidence.threw == 0 {
            bail!(evidence.obstacle.unwrap_or_else(|| "every call crashed".into()));
        }
    }
    Ok(())
}

fn tests_of(tools: &Tools, unit: &Unit, function: &Function) -> String {
    let cases = test_cases::of(&unit.tree, &tools.config, function);
    let sources = cases.iter().take(MAX_TESTS).filter_map(|case| {
        let source = propose::lines_of(&unit.tree, &case.file, &case.lines).ok()?;
        Some(format!("// From {}\n{source}", case.file))
    });
    sources.collect::<Vec<_>>().join("\n\n")
}
