//! Sees only whether functions can be built and run.

use futures_util::future::join_all;

use super::subject::Subject;
use super::{Context, search};
use crate::running::driver::Driver;
use crate::running::fuzz;
use crate::running::fuzz::plan::{Effort, Plan};
use crate::running::harness;
use crate::thinking::gate::case::Gap;
use crate::thinking::synth::{self, Inference};
use crate::vocabulary::findings::Status;
use crate::writing::harness::trial::Trial;

/// Builds each harness and runs it briefly, with no contract.
pub async fn probe(context: &Context, subjects: Vec<Subject>) -> Vec<Inference> {
    let in_one_build = async |batch: Vec<Subject>| {
        let trial = |subject: &Subject| Trial { function: subject.index, ..Trial::default() };
        let trials: Vec<Trial> = batch.iter().map(trial).collect();
        let harnesses = harness::build(&context.tools, &batch[0].unit, &trials).await;
        let runs = batch.iter().zip(harnesses).map(async |(subject, harness)| {
            run_briefly(context, subject, harness).await.unwrap_or_else(|gap| failed(subject, gap))
        });
        let inferences = join_all(runs).await;
        context.progress.done(&batch[0].unit.file, batch.len());
        inferences
    };
    context.batched(subjects, |subject| subject.unit.file.clone(), in_one_build, failed).await
}

pub fn failed(_: &Subject, gap: Gap) -> Inference {
    Inference { status: gap.status, reason: Some(gap.reason), ..Inference::default() }
}

async fn run_briefly(
    context: &Context,
    subject: &Subject,
    harness: Result<Driver, String>,
) -> Result<Inference, Gap> {
    let harness = harness.map_err(|reason| context.gap(reason))?;
    let literals = subject.definition().map(|it| it.literals).unwrap_or_default();
    let plan = Plan { effort: Effort::Probe, literals, ..Plan::default() };
    let evidence =
        fuzz::run(&context.tools, &harness, &plan).await.map_err(|error| context.gap(error))?;
    if let Some(gap) = search::gap(&evidence) {
        return Err(gap);
    }
    let (returned, threw, crashed) = (evidence.returned, evidence.threw, evidence.crashed);
    Ok(Inference {
        status: Status::NoContract,
        reason: Some(format!("probed only: {returned} returned, {threw} threw, {crashed} crashed")),
        target_logic: synth::target_logic(&subject.unit, subject.index, &evidence),
        executions: evidence.executions,
        coverage: evidence.coverage,
        ..Inference::default()
    })
}
