//! What earlier runs inferred, so that an unchanged file costs nothing and a stopped sweep goes on.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::reading::includes::tests_near;
use crate::running::unit::Unit;
use crate::services::store::Table;
use crate::thinking::synth::model::Model;
use crate::thinking::synth::{self, Inference};
use crate::vocabulary::digest::Key;
use crate::vocabulary::findings::Status;
use crate::wiring::run::subject::Subject;
use crate::wiring::run::{BATCH, Context, isolation, probe};

/// Of the sources that decide an inference. `build.rs` works it out.
const SOURCE_DIGEST: &str = env!("SOURCE_DIGEST");

/// An edit to one of so many test files may refute what was inferred.
const NEAREST_TESTS: usize = 2;

/// A check has records of its own, so that a branch's edits do not cost the sweep its results.
#[derive(Clone, Copy, Serialize)]
pub enum Purpose {
    Sweep,
    Check,
}

/// The results for one file.
#[derive(Serialize, Deserialize)]
struct Record {
    /// The unit, its tests, the settings and the tool that gave them.
    origin: Key,
    /// The other files that its harnesses were linked from, with their hashes.
    linked: BTreeMap<String, Option<Key>>,
    /// By position in the unit's functions.
    inferences: BTreeMap<usize, Inference>,
}

pub fn was_swept(context: &Context, file: &str) -> bool {
    context
        .tools
        .store
        .get::<serde::de::IgnoredAny>(Table::Progress, &key(Purpose::Sweep, file))
        .is_some()
}

/// A result for each subject, all of one unit. Each batch is written down as soon as it is done.
pub async fn infer(context: &Context, purpose: Purpose, subjects: &[Subject]) -> Vec<Inference> {
    let Some(unit) = subjects.first().map(|subject| &subject.unit) else { return Vec::new() };
    let mut record = open(context, purpose, unit);
    let mut results = record.inferences.clone();
    let missing = subjects.iter().filter(|subject| !results.contains_key(&subject.index));
    let missing: Vec<Subject> = missing.cloned().collect();
    let reused = subjects.len() - missing.len();
    context.tools.cache.count(|stats| stats.cache_hits += reused as u64);
    context.progress.done(&unit.file, reused);

    for batch in missing.chunks(BATCH) {
        let infer = async |batch: Vec<Subject>| {
            let functions: Vec<usize> = batch.iter().map(|subject| subject.index).collect();
            synth::infer(&context.tools, unit, &functions, context.model.as_ref()).await
        };
        let cut_short = context.tools.runs_cut_short.get();
        let inferences = isolation::each(batch.to_vec(), infer, probe::failed).await;
        context.progress.done(&unit.file, batch.len());
        // Cut short, a contract may be weaker than a whole run would make it.
        let is_whole = !context.tools.out_of_time()
            && context.tools.runs_cut_short.get() == cut_short
            && context.model.as_ref().is_none_or(|model| model.notes().is_empty());
        for (subject, inference) in batch.iter().zip(inferences) {
            // What did not link may link once some other file changes.
            if is_whole && !matches!(inference.status, Status::OutOfBudget | Status::NoHarness) {
                record.inferences.insert(subject.index, inference.clone());
            }
            results.insert(subject.index, inference);
        }
        // Another batch of this file may have been written meanwhile.
        let stored = open(context, purpose, unit);
        record.inferences.extend(stored.inferences);
        record.linked.extend(stored.linked);
        let linked = context.tools.linked.borrow().get(&unit.key).cloned().into_iter().flatten();
        record.linked.extend(linked.map(|file| (file.clone(), unit.tree.hash(&file))));
        context.tools.store.put(Table::Progress, &key(purpose, &unit.file), &record);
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
    let store = &context.tools.store;
    match (&inference.contract, inference.status) {
        // A method with nothing else to say still has a say in its class's invariants.
        (Some(contract), status)
            if matches!(status, Status::Validated | Status::BelowTarget)
                || !contract.upheld.is_empty() =>
        {
            crate::thinking::inferred::remember(
                store,
                &subject.unit.tree,
                subject.function(),
                contract,
            );
        }
        (_, Status::OutOfBudget) => {}
        _ => crate::thinking::inferred::forget(store, subject.function()),
    }
}

/// The file's record, or a blank one if anything that went into it has changed.
fn open(context: &Context, purpose: Purpose, unit: &Unit) -> Record {
    let tools = &context.tools;
    let model = context.model.as_ref().map(Model::identity);
    let tests = tests_near(&unit.tree, &tools.config, &unit.file);
    let tests: Vec<_> = tests.iter().take(NEAREST_TESTS).map(|it| unit.tree.hash(it)).collect();
    let origin =
        Key::of(&(unit.key, tests, &tools.config, tools.options.seed, model, SOURCE_DIGEST));
    let is_current = |record: &Record| {
        record.origin == origin
            && record.linked.iter().all(|(file, hash)| unit.tree.hash(file) == *hash)
    };
    let stored = tools.store.get(Table::Progress, &key(purpose, &unit.file)).filter(is_current);
    stored.unwrap_or(Record { origin, linked: BTreeMap::new(), inferences: BTreeMap::new() })
}

fn key(purpose: Purpose, file: &str) -> Key {
    Key::of(&(purpose, file))
}

#[cfg(test)]
#[path = "../../../build.rs"]
#[expect(dead_code, reason = "only cargo calls its `main`")]
mod build_script;

#[cfg(test)]
mod tests {
    use std::fs;
    use std::path::Path;

    use super::SOURCE_DIGEST;
    use super::build_script::digest;

    #[test]
    fn inferences_are_filed_under_the_digest_of_these_sources() {
        assert_eq!(SOURCE_DIGEST, digest(Path::new(env!("CARGO_MANIFEST_DIR"))).unwrap());
    }

    #[test]
    fn the_digest_follows_what_decides_an_inference_even_at_the_same_size() {
        let deciding = ["src/thinking/synth/a.rs", "src/writing/runtime/a.hpp", "prompts/a.md"];
        let others = ["src/telling/report/a.rs", "docs/a.md"];
        let with_edit_of = |edited: &str| {
            let root = tempfile::tempdir().unwrap();
            for path in deciding.iter().chain(&others) {
                let file = root.path().join(path);
                fs::create_dir_all(file.parent().unwrap()).unwrap();
                fs::write(file, if *path == edited { "a <= b" } else { "a >= b" }).unwrap();
            }
            digest(root.path()).unwrap()
        };
        let unedited = with_edit_of("");
        deciding.iter().for_each(|path| assert_ne!(with_edit_of(path), unedited, "{path}"));
        others.iter().for_each(|path| assert_eq!(with_edit_of(path), unedited, "{path}"));
    }
}
