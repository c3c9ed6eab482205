//! Turns trials into harnesses: generate, compile, leave out what is refused, link, remember.

pub mod lifting;
mod narrator;

use std::rc::Rc;

use anyhow::{Result, bail};
use futures_util::future::{join, join_all};
use serde::{Deserialize, Serialize};

use self::narrator::HarnessNarrator;
use crate::running::build::Tools;
use crate::running::build::host::host;
use crate::running::build::library::library;
use crate::running::build::link::{Module, link};
use crate::running::build::pruning::{Compilation, Verdict};
use crate::running::driver::Driver;
use crate::running::unit::Unit;
use crate::services::store::Table;
use crate::vocabulary::cpp::facts::Function;
use crate::vocabulary::digest::Key;
use crate::vocabulary::findings::{DriverKind, DriverName};
use crate::writing::harness::trial::Trial;
use crate::writing::harness::{self, Dropped, Entry, Fragment, Layout, Side, Source, mutants};

/// Clang reports a failed template once, so each try may show more.
const MOST_TRIES: usize = 30;

#[derive(Serialize, Deserialize)]
struct Built {
    source: String,
    dropped: Vec<(Fragment, String)>,
    layouts: Vec<Result<Layout, String>>,
    /// Head's, then base's with the hash of the files that were linked into it.
    modules: Vec<(Module, Key)>,
}

/// A build's inputs. The first unit is head's.
struct Batch<'a> {
    units: Vec<(&'a Unit, Side)>,
    entries: &'a [Entry<'a>],
}

impl Batch<'_> {
    fn generate(&self, dropped: &Dropped, side: Side) -> Source {
        let head = self.units[0].0;
        harness::generate(&head.facts, &head.included[0], self.entries, dropped, side)
    }
}

/// One shared build, and a result for each trial. An error is a reason for `no-harness`.
pub async fn build(tools: &Tools, unit: &Unit, trials: &[Trial]) -> Vec<Result<Driver, String>> {
    let entries: Vec<Entry> = trials.iter().map(|trial| entry(unit, trial, None)).collect();
    let built = build_entries(tools, vec![(unit, Side::Alone)], &entries).await;
    or_lifted(built, trials, async |trial| lifting::rebuild(tools, unit, trial).await).await
}

/// Base and head in one process. Each pair is a function of base's, and a trial of head's.
pub async fn build_pair(
    tools: &Tools,
    base: &Unit,
    head: &Unit,
    pairs: &[(usize, Trial)],
) -> Vec<Result<Driver, String>> {
    let built = generate_pair(tools, base, head, pairs).await;
    or_lifted(built, pairs, async |pair| lifting::rebuild_pair(tools, base, head, pair).await).await
}

/// As [`build_pair`], without lifting a harness from a test where none can be generated.
pub async fn generate_pair(
    tools: &Tools,
    base: &Unit,
    head: &Unit,
    pairs: &[(usize, Trial)],
) -> Vec<Result<Driver, String>> {
    let entries: Vec<Entry> = pairs
        .iter()
        .map(|(old, trial)| entry(head, trial, Some(&base.facts.functions[*old])))
        .collect();
    build_entries(tools, vec![(head, Side::Head), (base, Side::Base)], &entries).await
}

async fn build_entries(
    tools: &Tools,
    units: Vec<(&Unit, Side)>,
    entries: &[Entry<'_>],
) -> Vec<Result<Driver, String>> {
    let batch = Batch { units, entries };
    match built(tools, &batch).await {
        Ok(Ok(built)) => harnesses(tools, &batch, built),
        // Halving finds the function at fault, and saves the others.
        Ok(Err(_))
            if entries.len() > 1
                && Box::pin(built(tools, &Batch { units: batch.units.clone(), entries: &[] }))
                    .await
                    .is_ok_and(|empty| empty.is_ok()) =>
        {
            let (front, back) = entries.split_at(entries.len() / 2);
            let half = |entries| Box::pin(build_entries(tools, batch.units.clone(), entries));
            let (front, back) = join(half(front), half(back)).await;
            front.into_iter().chain(back).collect()
        }
        Ok(Err(reason)) => entries.iter().map(|_| Err(reason.clone())).collect(),
        Err(error) => entries.iter().map(|_| Err(format!("{error:#}"))).collect(),
    }
}

/// The inner error is the compiler's or the linker's.
async fn built(tools: &Tools, batch: &Batch<'_>) -> Result<Result<Built, String>> {
    let first = batch.generate(&Dropped::new(), batch.units[0].1);
    if !batch.entries.is_empty() && first.layouts.iter().all(Result::is_err) {
        return Ok(Ok(Built {
            source: first.text,
            dropped: Vec::new(),
            layouts: first.layouts,
            modules: Vec::new(),
        }));
    }
    let unit_keys: Vec<Key> = batch.units.iter().map(|(unit, _)| unit.key).collect();
    let mutants: Vec<_> = batch.entries.iter().map(|entry| &entry.trial.mutants).collect();
    let link_flags = tools.scratch.portable(&tools.project.link_flags().join("\n"));
    let linked = (link_flags, &tools.config.link);
    let key = Key::of(&("harness", &unit_keys, &first.text, &first.layouts, mutants, linked));
    let _only_one = tools.cache.lock(&key).await;
    let is_current = |built: &Built| {
        let is_same = |((module, contents), (unit, _)): (&(Module, Key), &(&Unit, Side))| {
            tools.cache.contents(&unit.revision, &module.files) == *contents
                && tools.store.file(&module.key).is_some()
        };
        built.modules.iter().zip(&batch.units).all(is_same)
    };
    if let Some((built, _)) = tools
        .cache
        .recall(Table::Harnesses, &key, &batch.units[0].0.revision)
        .filter(|(built, _)| is_current(built))
    {
        tools.cache.count(|stats| stats.cache_hits += 1);
        return Ok(Ok(built));
    }
    let (host, built) =
        join(host(tools), compile_and_link(tools, batch, Key::of(&("refused", unit_keys)))).await;
    host?;
    let built = built?;
    if let Ok(built) = &built {
        let (module, unit) = (&built.modules[0].0, batch.units[0].0);
        // What is missing now may be in any file later, and those are few.
        let may_change = if module.missing.is_empty() { &[][..] } else { unit.tree.files() };
        let files =
            [&module.files[..], if may_change.len() <= 2000 { may_change } else { &[] }].concat();
        tools.cache.remember(Table::Harnesses, &key, &unit.revision, &files, built);
    }
    Ok(built)
}

/// `refused_key` names the fragments that earlier builds of the same units had to leave out.
async fn compile_and_link(
    tools: &Tools,
    batch: &Batch<'_>,
    refused_key: Key,
) -> Result<Result<Built, String>> {
    let mut dropped: Dropped = tools
        .store
        .get::<Vec<(Fragment, String)>>(Table::Builds, &refused_key)
        .into_iter()
        .flatten()
        .collect();
    let mut compilations = Vec::new();
    for (unit, _) in &batch.units {
        compilations.push(Compilation::new(
            tools,
            &unit.revision,
            &unit.file,
            &unit.included,
            &unit.flags,
        )?);
    }
    let head = batch.units[0].0;
    let text = head.tree.text(&head.file)?;
    for _ in 0..MOST_TRIES {
        let mut sources: Vec<Source> =
            batch.units.iter().map(|(_, side)| batch.generate(&dropped, *side)).collect();
        let mutated =
            mutants::apply(&text, batch.entries, &dropped).filter(|_| batch.units.len() == 1);
        let compiles = compilations
            .iter_mut()
            .zip(&sources)
            .map(|(compilation, source)| compilation.compile(source, mutated.as_ref()));
        let count = dropped.len();
        let mut is_clean = true;
        for verdict in join_all(compiles).await {
            match verdict? {
                Verdict::Compiles => continue,
                Verdict::Refused(fragments) => dropped.extend(fragments),
                Verdict::Fails(error) => {
                    return Ok(Err(format!("its harness does not compile: {error}")));
                }
            }
            is_clean = false;
        }
        if !is_clean && dropped.len() == count {
            break;
        }
        if !is_clean {
            continue;
        }
        let lasting: Vec<_> =
            dropped.iter().filter(|(fragment, _)| fragment.is_of_a_type()).collect();
        tools.store.put(Table::Builds, &refused_key, &lasting);
        let mut modules = Vec::new();
        for module in join_all(
            batch
                .units
                .iter()
                .zip(&compilations)
                .map(|((unit, _), compilation)| link_module(tools, unit, compilation)),
        )
        .await
        {
            match module? {
                Ok(module) => modules.push(module),
                Err(error) => return Ok(Err(error)),
            }
        }
        let Source { text: source, layouts, .. } = sources.swap_remove(0);
        return Ok(Ok(Built { source, layouts, modules, dropped: dropped.into_iter().collect() }));
    }
    if tools.out_of_time() {
        bail!(crate::running::build::jobs::OUT_OF_TIME);
    }
    Ok(Err(format!(
        "its harness does not compile: {}",
        dropped.into_values().next_back().unwrap_or_default()
    )))
}

async fn link_module(
    tools: &Tools,
    unit: &Unit,
    compilation: &Compilation<'_>,
) -> Result<Result<(Module, Key), String>> {
    let library = library(tools, &unit.tree).under(&unit.settings);
    let module =
        link(tools, host(tools).await?, &library, &unit.included[0], compilation.folder()).await?;
    Ok(module.map(|module| {
        let contents = tools.cache.contents(&unit.revision, &module.files);
        (module, contents)
    }))
}

fn harnesses(tools: &Tools, batch: &Batch, built: Built) -> Vec<Result<Driver, String>> {
    let unit = batch.units[0].0;
    let modules: Vec<Rc<Module>> =
        built.modules.into_iter().map(|(module, _)| Rc::new(module)).collect();
    let in_repository = modules
        .iter()
        .take(1)
        .flat_map(|module| &module.files)
        .filter(|file| !file.starts_with(['/', '$']));
    tools.linked.borrow_mut().entry(unit.key).or_default().extend(in_repository.cloned());
    let dropped: Dropped = built.dropped.into_iter().collect();
    let source: Rc<str> = built.source.into();
    let first_switches = mutants::first_switches(batch.entries);
    let harness = |(number, layout): (usize, Result<Layout, String>)| {
        let (layout, trial) = (layout?, batch.entries[number].trial);
        let refusal =
            |check: usize| Some((check, dropped.get(&Fragment::Check(number, check))?.clone()));
        let is_alive = |mutant: &usize| !dropped.contains_key(&Fragment::Mutant(number, *mutant));
        let module_keys: Vec<Key> = modules.iter().map(|module| module.key).collect();
        let function = &unit.facts.functions[trial.function];
        Ok(Driver {
            habits: Default::default(),
            rejected_clauses: (0..trial.clauses.len()).filter_map(refusal).collect(),
            rejected_terms: (0..trial.terms.len())
                .filter(|term| refusal(trial.clauses.len() + term).is_some())
                .collect(),
            switches: (0..trial.mutants.len())
                .filter(is_alive)
                .map(|mutant| (mutant, first_switches[number] + mutant))
                .collect(),
            key: Key::of(&(module_keys, number, tools.identity)),
            source: source.clone(),
            name: name_of(unit, function),
            corpus: Key::of(&("corpus", &function.file, &function.signature)),
            tree: unit.tree.clone(),
            function: Some(Rc::new(function.clone())),
            trial: Rc::new(trial.clone()),
            head: modules[0].clone(),
            base: modules.get(1).cloned(),
            number,
            steps: 0,
            olds: layout.olds.clone(),
            unobserved: layout.unobserved.clone(),
            narrator: Rc::new(HarnessNarrator { unit: unit.clone(), layout }),
        })
    };
    built.layouts.into_iter().enumerate().map(harness).collect()
}

/// Where an input cannot be generated, one of the function's tests may show how to make it.
async fn or_lifted<T>(
    built: Vec<Result<Driver, String>>,
    trials: &[T],
    lift: impl AsyncFn(&T) -> Option<Driver>,
) -> Vec<Result<Driver, String>> {
    let mend = async |(built, batch): (Result<Driver, String>, _)| match built {
        Err(reason) if reason.contains(harness::UNMAKEABLE) => {
            Box::pin(lift(batch)).await.ok_or(reason)
        }
        built => built,
    };
    join_all(built.into_iter().zip(trials).map(mend)).await
}

fn entry<'a>(unit: &'a Unit, trial: &'a Trial, base: Option<&'a Function>) -> Entry<'a> {
    let function = &unit.facts.functions[trial.function];
    let fixture = unit.harnesses.get(&function.name).and_then(|file| unit.facts.fixtures.get(file));
    // Overloads share a name, and the harness is for those whose inputs it has.
    let fits = |spelling: &&String| {
        let fields =
            || unit.facts.classes.get(*spelling).into_iter().flat_map(|class| &class.fields);
        let is_overloaded =
            unit.facts.functions.iter().filter(|each| each.name == function.name).count() > 1;
        !is_overloaded
            || function.params.iter().all(|param| fields().any(|field| field.name == param.name))
    };
    Entry { trial, base, fixture: fixture.filter(fits).map(String::as_str) }
}

fn name_of(unit: &Unit, function: &Function) -> DriverName {
    let (kind, name) = match unit.harnesses.get(&function.name) {
        Some(file) if unit.tree.contains(file) => (DriverKind::Supplied, file.clone()),
        Some(_) => (DriverKind::Generated, format!("written harness of {}", function.name)),
        None => (DriverKind::Generated, format!("harness of {}", function.name)),
    };
    DriverName { kind, name }
}
