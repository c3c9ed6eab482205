//! The refinement loop, for the functions of one file together, so that they share each build.

use futures_util::future::join_all;

use super::builtin::{Proposer, symbolic};
use super::model::Model;
use super::study::{Progress, Study};
use super::subject::Subject;
use super::tested::{self, Tested};
use super::{Inference, dialogue};
use crate::harness::trial::Trial;
use crate::lab::{Harness, Lab, Unit};
use crate::report::Status;
use crate::store::{Key, Table};

/// One each for the candidates, further guards and a summary that proved weak, and two for callees.
const MOST_REBUILDS: usize = 5;

/// A study, and where its result is to be kept.
struct Entry<'a> {
    study: Study<'a>,
    progress: Progress,
    /// None if the result came from the store, or must not go there.
    key: Option<Key>,
}

pub async fn refine(
    lab: &Lab,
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
    let studies: Vec<Study> = subjects
        .iter()
        .zip(&proposers)
        .map(|(subject, proposer)| {
            Study::new(lab, unit.tree.clone(), subject, proposer, Tested::new(lab, unit, subject))
        })
        .collect();
    let trials: Vec<Trial> = studies.iter().map(Study::first_trial).collect();
    let harnesses = lab.build(unit, &trials).await;
    let mut entries = join_all(
        studies.into_iter().zip(harnesses).map(|(study, harness)| begin(study, harness, model)),
    )
    .await;
    for _ in 0..MOST_REBUILDS {
        let mut open: Vec<&mut Entry> =
            entries.iter_mut().filter(|it| it.progress == Progress::Rebuild).collect();
        if open.is_empty() {
            break;
        }
        tested::filter(lab, unit, open.iter_mut().map(|it| &mut it.study).collect()).await;
        let trials: Vec<Trial> = open.iter().map(|it| it.study.trial()).collect();
        let harnesses = lab.build(unit, &trials).await;
        join_all(open.into_iter().zip(harnesses).map(|(entry, harness)| advance(entry, harness)))
            .await;
    }
    join_all(entries.into_iter().map(|entry| finish(entry, unit, model))).await
}

async fn begin<'a>(
    mut study: Study<'a>,
    harness: Result<Harness, String>,
    model: Option<&Model>,
) -> Entry<'a> {
    let harness = match harness {
        Ok(harness) => harness,
        Err(reason) => {
            return Entry { progress: study.end(Status::NoHarness, reason), study, key: None };
        }
    };
    let lab = study.lab;
    let asked = model.map(|it| (it.identity(), lab.config.attempts));
    let key = Key::of(&(
        "inference",
        env!("CARGO_PKG_VERSION"),
        harness.key,
        &study.subject.docs,
        study.tested.key,
        lab.options.seed,
        asked,
    ));
    if let Some(inference) = lab.store.get(Table::Evidence, &key) {
        study.inference = inference;
        return Entry { study, progress: Progress::Done, key: None };
    }
    let surveyed = study.survey(&harness).await;
    let mut entry = Entry { study, progress: Progress::Done, key: Some(key) };
    entry.record(surveyed);
    entry
}

async fn advance(entry: &mut Entry<'_>, harness: Result<Harness, String>) {
    let judged = match harness {
        Ok(harness) => entry.study.judge(&harness).await,
        Err(reason) => Err(anyhow::anyhow!(reason)),
    };
    entry.record(judged);
}

async fn finish(mut entry: Entry<'_>, unit: &Unit, model: Option<&Model>) -> Inference {
    let study = &mut entry.study;
    if entry.progress == Progress::Rebuild {
        study.end(Status::NoContract, "no precondition was found under which it never crashes");
    }
    if let (Some(model), Some(_)) = (model, entry.key)
        && let Err(error) = dialogue::improve(study, unit, model).await
    {
        tracing::debug!("{}: {error:#}", study.subject.function.name);
        entry.key = None;
    }
    if let Some(key) = entry.key.filter(|_| !study.lab.out_of_time()) {
        study.lab.store.put(Table::Evidence, &key, &study.inference);
    }
    entry.study.inference
}

impl Entry<'_> {
    fn record(&mut self, step: anyhow::Result<Progress>) {
        self.progress = step.unwrap_or_else(|error| {
            self.key = None;
            self.study.end(Status::NoContract, format!("{error:#}"))
        });
    }
}
