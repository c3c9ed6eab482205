//! The refinement loop, for the functions of one file together, so that they share each build.

use futures_util::future::join_all;

use super::builtin::{Proposer, symbolic};
use super::candidate::Candidate;
use super::model::Model;
use super::refinement::{Progress, Refinement};
use super::subject::Subject;
use super::tested::{self, Tested};
use super::{Inference, dialogue};
use crate::running::build::Tools;
use crate::running::driver::Driver;
use crate::running::harness;
use crate::running::unit::Unit;
use crate::services::store::Table;
use crate::vocabulary::digest::Key;
use crate::vocabulary::findings::Status;
use crate::writing::harness::trial::Trial;

/// One each for the candidates, further guards and a summary that proved weak, and two for callees.
pub const MOST_REBUILDS: usize = 5;

/// A refinement, and where its result is to be kept.
struct Entry<'a> {
    refinement: Refinement<'a>,
    progress: Progress,
    /// None if the result came from the store, or must not go there.
    key: Option<Key>,
}

pub async fn refine(
    tools: &Tools,
    unit: &Unit,
    subjects: &[Subject<'_>],
    model: Option<&Model>,
) -> Vec<Inference> {
    let summaries: Vec<_> = subjects.iter().map(symbolic::summarise).collect();
    let proposers: Vec<Proposer> = subjects
        .iter()
        .zip(&summaries)
        .map(|(subject, summary)| Proposer::new(subject, summary))
        .collect();
    let refinements: Vec<Refinement> = subjects
        .iter()
        .zip(&proposers)
        .map(|(subject, proposer)| {
            Refinement::new(
                tools,
                unit.tree.clone(),
                subject,
                proposer,
                Tested::new(tools, unit, subject),
            )
        })
        .collect();
    let trials: Vec<Trial> = refinements.iter().map(Refinement::first_trial).collect();
    let harnesses = harness::build(tools, unit, &trials).await;
    let begun =
        refinements.into_iter().zip(&harnesses).map(|(it, harness)| begin(it, harness, model));
    let mut entries: Vec<Entry> = begun.collect();
    survey(tools, unit, &mut entries, &harnesses).await;
    rebuild(tools, unit, &mut entries).await;
    let (progresses, guessed): (Vec<_>, Vec<_>) = entries
        .iter_mut()
        .filter(|it| it.rests_on_a_guess())
        .map(|it| (&mut it.progress, &mut it.refinement))
        .unzip();
    let fallen = tested::refute(tools, unit, guessed).await;
    for (progress, _) in progresses.into_iter().zip(fallen).filter(|it| it.1) {
        *progress = Progress::Rebuild;
    }
    rebuild(tools, unit, &mut entries).await;
    join_all(entries.into_iter().map(|entry| finish(entry, unit, model))).await
}

async fn survey(
    tools: &Tools,
    unit: &Unit,
    entries: &mut [Entry<'_>],
    harnesses: &[Result<Driver, String>],
) {
    let open = entries.iter_mut().zip(harnesses).filter(|it| it.0.progress == Progress::Rebuild);
    let mut open: Vec<_> =
        open.filter_map(|(it, harness)| Some((it, harness.as_ref().ok()?))).collect();
    let searches = open.iter_mut().map(async |(entry, harness)| {
        entry.refinement.wants_real_inputs(harness).await.then_some(&mut entry.refinement)
    });
    tested::record(tools, unit, join_all(searches).await.into_iter().flatten().collect()).await;
    let surveys = open.into_iter().map(async |(entry, harness)| {
        let surveyed = entry.refinement.survey(harness).await;
        entry.record(surveyed);
    });
    join_all(surveys).await;
}

async fn rebuild(tools: &Tools, unit: &Unit, entries: &mut [Entry<'_>]) {
    for _ in 0..MOST_REBUILDS {
        let mut open: Vec<&mut Entry> =
            entries.iter_mut().filter(|it| it.progress == Progress::Rebuild).collect();
        if open.is_empty() {
            break;
        }
        tested::filter(tools, unit, open.iter_mut().map(|it| &mut it.refinement).collect()).await;
        let trials: Vec<Trial> = open.iter().map(|it| it.refinement.trial()).collect();
        let harnesses = harness::build(tools, unit, &trials).await;
        join_all(open.into_iter().zip(harnesses).map(|(entry, harness)| advance(entry, harness)))
            .await;
    }
}

fn begin<'a>(
    mut refinement: Refinement<'a>,
    harness: &Result<Driver, String>,
    model: Option<&Model>,
) -> Entry<'a> {
    let harness = match harness {
        Ok(harness) => harness,
        Err(reason) => {
            return Entry {
                progress: refinement.end(Status::NoHarness, reason),
                refinement,
                key: None,
            };
        }
    };
    let tools = refinement.tools;
    let asked = model.map(|it| (it.identity(), tools.config.attempts));
    let key = Key::of(&(
        "inference",
        env!("CARGO_PKG_VERSION"),
        harness.key,
        &refinement.subject.docs,
        refinement.tested.key,
        tools.options.seed,
        asked,
    ));
    if let Some(inference) = tools.store.get(Table::Evidence, &key) {
        refinement.inference = inference;
        return Entry { refinement, progress: Progress::Done, key: None };
    }
    Entry { refinement, progress: Progress::Rebuild, key: Some(key) }
}

async fn advance(entry: &mut Entry<'_>, harness: Result<Driver, String>) {
    let judged = match harness {
        Ok(harness) => entry.refinement.judge(&harness).await,
        Err(reason) => Err(anyhow::anyhow!(reason)),
    };
    entry.record(judged);
}

async fn finish(mut entry: Entry<'_>, unit: &Unit, model: Option<&Model>) -> Inference {
    let refinement = &mut entry.refinement;
    if entry.progress == Progress::Rebuild {
        refinement
            .end(Status::NoContract, "no precondition was found under which it never crashes");
    }
    if let (Some(model), Some(_)) = (model, entry.key)
        && let Err(error) = dialogue::improve(refinement, unit, model).await
    {
        tracing::debug!("{}: {error:#}", refinement.subject.function.name);
        entry.key = None;
    }
    if let Some(key) = entry.key.filter(|_| !refinement.tools.out_of_time()) {
        refinement.tools.store.put(Table::Evidence, &key, &refinement.inference);
    }
    entry.refinement.inference
}

impl Entry<'_> {
    fn rests_on_a_guess(&self) -> bool {
        let Refinement { inference, candidates, .. } = &self.refinement;
        self.progress == Progress::Done
            && inference.contract.is_some()
            && candidates.iter().any(Candidate::is_a_guess)
    }

    fn record(&mut self, step: anyhow::Result<Progress>) {
        self.progress = step.unwrap_or_else(|error| {
            self.key = None;
            self.refinement.end(Status::NoContract, format!("{error:#}"))
        });
    }
}
