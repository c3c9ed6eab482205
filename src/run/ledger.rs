//! What earlier runs inferred, so that an unchanged file costs nothing and a stopped sweep goes on.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::lab::Unit;
use crate::report::{Stats, Status};
use crate::run::subject::Subject;
use crate::run::{BATCH, Context};
use crate::store::{Key, Table};
use crate::synth::model::Model;
use crate::synth::{self, Inference};

/// A check has pages of its own, so that a branch's edits do not cost the sweep its results.
#[derive(Clone, Copy, Serialize)]
pub enum Book {
    Sweep,
    Check,
}

/// The results for one file.
#[derive(Serialize, Deserialize)]
struct Page {
    /// The unit, the settings and the tool that gave them.
    origin: Key,
    /// The other files that its harnesses were linked from, with their hashes.
    linked: BTreeMap<String, Option<Key>>,
    /// By position in the unit's functions.
    inferences: BTreeMap<usize, Inference>,
}

pub fn was_swept(context: &Context, file: &str) -> bool {
    context
        .lab
        .store
        .get::<serde::de::IgnoredAny>(Table::Progress, &key(Book::Sweep, file))
        .is_some()
}

/// A result for each subject, all of one unit. Each batch is written down as soon as it is done.
pub async fn infer(context: &Context, book: Book, subjects: &[Subject]) -> Vec<Inference> {
    let Some(unit) = subjects.first().map(|subject| &subject.unit) else { return Vec::new() };
    let mut page = open(context, book, unit);
    let mut results = page.inferences.clone();
    let missing = subjects.iter().filter(|subject| !results.contains_key(&subject.index));
    let missing: Vec<Subject> = missing.cloned().collect();
    let reused = subjects.len() - missing.len();
    context.lab.add_stats(Stats { cache_hits: reused as u64, ..Stats::default() });
    context.progress.done(&unit.file, reused);

    for batch in missing.chunks(BATCH) {
        let functions: Vec<usize> = batch.iter().map(|subject| subject.index).collect();
        let inferences = synth::infer(&context.lab, unit, &functions, context.model.as_ref()).await;
        context.progress.done(&unit.file, batch.len());
        // Cut short, a contract may be weaker than a whole run would make it.
        let is_whole = !context.lab.out_of_time()
            && context.model.as_ref().is_none_or(|model| model.notes().is_empty());
        for (subject, inference) in batch.iter().zip(inferences) {
            // What did not link may link once some other file changes.
            if is_whole && !matches!(inference.status, Status::OutOfBudget | Status::NoHarness) {
                page.inferences.insert(subject.index, inference.clone());
            }
            results.insert(subject.index, inference);
        }
        // Another batch of this file may have been written meanwhile.
        let stored = open(context, book, unit);
        page.inferences.extend(stored.inferences);
        page.linked.extend(stored.linked);
        let linked = context.lab.linked(unit).into_iter();
        page.linked.extend(linked.map(|file| (file.clone(), unit.tree.hash(&file))));
        context.lab.store.put(Table::Progress, &key(book, &unit.file), &page);
    }
    let result = |subject: &Subject| {
        let inference = results.get(&subject.index).cloned().unwrap_or_default();
        remember(context, subject, &inference);
        inference
    };
    subjects.iter().map(result).collect()
}

/// Keeps a contract that is worth accepting for `accept`, and drops one that no longer is.
fn remember(context: &Context, subject: &Subject, inference: &Inference) {
    let store = &context.lab.store;
    match (&inference.contract, inference.status) {
        (Some(contract), Status::Validated | Status::BelowTarget) => {
            crate::inferred::remember(store, &subject.unit.tree, subject.function(), contract);
        }
        (_, Status::OutOfBudget) => {}
        _ => crate::inferred::forget(store, subject.function()),
    }
}

/// The file's page, or a blank one if anything that went into it has changed.
fn open(context: &Context, book: Book, unit: &Unit) -> Page {
    let lab = &context.lab;
    let model = context.model.as_ref().map(Model::identity);
    let origin = Key::of(&(unit.key, &lab.config, lab.options.seed, model, tool()));
    let is_current = |page: &Page| {
        page.origin == origin
            && page.linked.iter().all(|(file, hash)| unit.tree.hash(file) == *hash)
    };
    let stored = lab.store.get(Table::Progress, &key(book, &unit.file)).filter(is_current);
    stored.unwrap_or(Page { origin, linked: BTreeMap::new(), inferences: BTreeMap::new() })
}

/// Two builds of one version may infer differently, and their sizes tell them apart.
fn tool() -> (&'static str, Option<u64>) {
    let binary = std::env::current_exe().and_then(std::fs::metadata);
    (env!("CARGO_PKG_VERSION"), binary.ok().map(|metadata| metadata.len()))
}

fn key(book: Book, file: &str) -> Key {
    Key::of(&(book, file))
}
