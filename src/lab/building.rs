//! Turns trials into harnesses: generate, compile, leave out what is refused, link, remember.

use std::collections::BTreeMap;
use std::rc::Rc;

use anyhow::{Result, bail};
use futures_util::future::{join, join_all};
use serde::{Deserialize, Serialize};

use super::{Lab, Unit};
use crate::build::link::Module;
use crate::build::weeding::{Bench, Verdict};
use crate::contract::ClauseKind;
use crate::harness::trial::Trial;
use crate::harness::{self, Dropped, Entry, Layout, Piece, Side, Source, mutants};
use crate::mine::facts::Function;
use crate::store::{Key, Table};
use crate::suite;

/// Clang reports a failed template once, so each try may show more.
const MOST_TRIES: usize = 30;

/// One function's harness, ready to run.
#[derive(Clone)]
pub struct Harness {
    /// The compiler's words for each clause that it refused. Such a clause is never in play.
    pub rejected_clauses: BTreeMap<usize, String>,
    /// The C++ of the whole build that it is part of.
    pub source: Rc<str>,
    pub key: Key,
    pub unit: Unit,
    pub trial: Rc<Trial>,
    /// Its place in the module.
    pub number: usize,
    pub layout: Layout,
    pub rejected_terms: Vec<usize>,
    /// The switch of each mutant that compiled, by the mutant's position.
    pub switches: BTreeMap<usize, usize>,
    pub head: Rc<Module>,
    pub base: Option<Rc<Module>>,
}

impl Harness {
    pub fn function(&self) -> &Function {
        &self.unit.facts.functions[self.trial.function]
    }

    pub fn kind_of(&self, clause: usize) -> Option<ClauseKind> {
        Some(
            self.trial
                .clauses
                .get(clause)
                .filter(|_| !self.rejected_clauses.contains_key(&clause))?
                .kind,
        )
    }
}

#[derive(Serialize, Deserialize)]
struct Built {
    source: String,
    dropped: Vec<(Piece, String)>,
    layouts: Vec<Result<Layout, String>>,
    /// Head's, then base's with the hash of the files that were linked into it.
    modules: Vec<(Module, Key)>,
}

/// A build's inputs. The first unit is head's.
struct Order<'a> {
    units: Vec<(&'a Unit, Side)>,
    entries: &'a [Entry<'a>],
}

impl Order<'_> {
    fn generate(&self, dropped: &Dropped, side: Side) -> Source {
        let head = self.units[0].0;
        harness::generate(&head.facts, &head.included[0], self.entries, dropped, side)
    }
}

impl Lab {
    /// One shared build, and a result for each trial. An error is a reason for `no-harness`.
    pub async fn build(&self, unit: &Unit, trials: &[Trial]) -> Vec<Result<Harness, String>> {
        let entries: Vec<Entry> = trials.iter().map(|trial| entry(unit, trial, None)).collect();
        let built = self.build_entries(vec![(unit, Side::Alone)], &entries).await;
        or_lifted(built, trials, async |trial| suite::rebuild(self, unit, trial).await).await
    }

    /// Base and head in one process. Each pair is a function of base's, and a trial of head's.
    pub async fn build_pair(
        &self,
        base: &Unit,
        head: &Unit,
        pairs: &[(usize, Trial)],
    ) -> Vec<Result<Harness, String>> {
        let entries: Vec<Entry> = pairs
            .iter()
            .map(|(old, trial)| entry(head, trial, Some(&base.facts.functions[*old])))
            .collect();
        let built =
            self.build_entries(vec![(head, Side::Head), (base, Side::Base)], &entries).await;
        or_lifted(built, pairs, async |pair| suite::rebuild_pair(self, base, head, pair).await)
            .await
    }

    async fn build_entries(
        &self,
        units: Vec<(&Unit, Side)>,
        entries: &[Entry<'_>],
    ) -> Vec<Result<Harness, String>> {
        let order = Order { units, entries };
        match self.built(&order).await {
            Ok(Ok(built)) => self.harnesses(&order, built),
            // Halving finds the function at fault, and saves the others.
            Ok(Err(_))
                if entries.len() > 1
                    && Box::pin(
                        self.built(&Order { units: order.units.clone(), entries: &[] }),
                    )
                    .await
                    .is_ok_and(|empty| empty.is_ok()) =>
            {
                let (front, back) = entries.split_at(entries.len() / 2);
                let half = |entries| Box::pin(self.build_entries(order.units.clone(), entries));
                let (front, back) = join(half(front), half(back)).await;
                front.into_iter().chain(back).collect()
            }
            Ok(Err(reason)) => entries.iter().map(|_| Err(reason.clone())).collect(),
            Err(error) => entries.iter().map(|_| Err(format!("{error:#}"))).collect(),
        }
    }

    /// The inner error is the compiler's or the linker's.
    async fn built(&self, order: &Order<'_>) -> Result<Result<Built, String>> {
        let first = order.generate(&Dropped::new(), order.units[0].1);
        if !order.entries.is_empty() && first.layouts.iter().all(Result::is_err) {
            return Ok(Ok(Built {
                source: first.text,
                dropped: Vec::new(),
                layouts: first.layouts,
                modules: Vec::new(),
            }));
        }
        let unit_keys: Vec<Key> = order.units.iter().map(|(unit, _)| unit.key).collect();
        let mutants: Vec<_> = order.entries.iter().map(|entry| &entry.trial.mutants).collect();
        let link_flags = self.workshop.portable(&self.workshop.project.link_flags().join("\n"));
        let linked = (link_flags, &self.config.link);
        let key = Key::of(&("harness", &unit_keys, &first.text, &first.layouts, mutants, linked));
        let _only_one = self.workshop.lock(&key).await;
        let is_current = |built: &Built| {
            let is_same = |((module, contents), (unit, _)): (&(Module, Key), &(&Unit, Side))| {
                self.workshop.contents(&unit.revision, &module.files) == *contents
                    && self.store.file(&module.key).is_some()
            };
            built.modules.iter().zip(&order.units).all(is_same)
        };
        if let Some((built, _)) = self
            .workshop
            .recall(Table::Harnesses, &key, &order.units[0].0.revision)
            .filter(|(built, _)| is_current(built))
        {
            self.workshop.count(|stats| stats.cache_hits += 1);
            return Ok(Ok(built));
        }
        let (host, built) =
            join(self.host(), self.compile_and_link(order, Key::of(&("refused", unit_keys)))).await;
        host?;
        let built = built?;
        if let Ok(built) = &built {
            let (module, unit) = (&built.modules[0].0, order.units[0].0);
            // What is missing now may be in any file later, and those are few.
            let may_change = if module.missing.is_empty() { &[][..] } else { unit.tree.files() };
            let files =
                [&module.files[..], if may_change.len() <= 2000 { may_change } else { &[] }]
                    .concat();
            self.workshop.remember(Table::Harnesses, &key, &unit.revision, &files, built);
        }
        Ok(built)
    }

    /// `refused_key` names the pieces that earlier builds of the same units had to leave out.
    async fn compile_and_link(
        &self,
        order: &Order<'_>,
        refused_key: Key,
    ) -> Result<Result<Built, String>> {
        let mut dropped: Dropped = self
            .store
            .get::<Vec<(Piece, String)>>(Table::Builds, &refused_key)
            .into_iter()
            .flatten()
            .collect();
        let mut benches = Vec::new();
        for (unit, _) in &order.units {
            benches.push(Bench::new(
                &self.workshop,
                &unit.revision,
                &unit.file,
                &unit.included,
                &unit.flags,
            )?);
        }
        let head = order.units[0].0;
        let text = head.tree.text(&head.file)?;
        for _ in 0..MOST_TRIES {
            let mut sources: Vec<Source> =
                order.units.iter().map(|(_, side)| order.generate(&dropped, *side)).collect();
            let mutated =
                mutants::apply(&text, order.entries, &dropped).filter(|_| order.units.len() == 1);
            let compiles = benches
                .iter_mut()
                .zip(&sources)
                .map(|(bench, source)| bench.compile(source, mutated.as_ref()));
            let count = dropped.len();
            let mut is_clean = true;
            for verdict in join_all(compiles).await {
                match verdict? {
                    Verdict::Compiles => continue,
                    Verdict::Refused(pieces) => dropped.extend(pieces),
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
                dropped.iter().filter(|(piece, _)| piece.is_of_a_type()).collect();
            self.store.put(Table::Builds, &refused_key, &lasting);
            let mut modules = Vec::new();
            for module in join_all(
                order.units.iter().zip(&benches).map(|((unit, _), bench)| self.link(unit, bench)),
            )
            .await
            {
                match module? {
                    Ok(module) => modules.push(module),
                    Err(error) => return Ok(Err(error)),
                }
            }
            let Source { text: source, layouts, .. } = sources.swap_remove(0);
            return Ok(Ok(Built {
                source,
                layouts,
                modules,
                dropped: dropped.into_iter().collect(),
            }));
        }
        if self.out_of_time() {
            bail!(crate::build::workshop::OUT_OF_TIME);
        }
        Ok(Err(format!(
            "its harness does not compile: {}",
            dropped.into_values().next_back().unwrap_or_default()
        )))
    }

    async fn link(&self, unit: &Unit, bench: &Bench<'_>) -> Result<Result<(Module, Key), String>> {
        let library = self.library(&unit.tree);
        let module = self
            .workshop
            .link(self.host().await?, &library, &unit.included[0], bench.folder())
            .await?;
        Ok(module.map(|module| {
            let contents = self.workshop.contents(&unit.revision, &module.files);
            (module, contents)
        }))
    }

    fn harnesses(&self, order: &Order, built: Built) -> Vec<Result<Harness, String>> {
        let unit = order.units[0].0;
        let modules: Vec<Rc<Module>> =
            built.modules.into_iter().map(|(module, _)| Rc::new(module)).collect();
        let in_repository = modules
            .iter()
            .take(1)
            .flat_map(|module| &module.files)
            .filter(|file| !file.starts_with(['/', '$']));
        self.linked.borrow_mut().entry(unit.key).or_default().extend(in_repository.cloned());
        let dropped: Dropped = built.dropped.into_iter().collect();
        let source: Rc<str> = built.source.into();
        let first_switches = mutants::first_switches(order.entries);
        let harness = |(number, layout): (usize, Result<Layout, String>)| {
            let (layout, trial) = (layout?, order.entries[number].trial);
            let refusal =
                |check: usize| Some((check, dropped.get(&Piece::Check(number, check))?.clone()));
            let is_alive = |mutant: &usize| !dropped.contains_key(&Piece::Mutant(number, *mutant));
            let module_keys: Vec<Key> = modules.iter().map(|module| module.key).collect();
            Ok(Harness {
                rejected_clauses: (0..trial.clauses.len()).filter_map(refusal).collect(),
                rejected_terms: (0..trial.terms.len())
                    .filter(|term| refusal(trial.clauses.len() + term).is_some())
                    .collect(),
                switches: (0..trial.mutants.len())
                    .filter(is_alive)
                    .map(|mutant| (mutant, first_switches[number] + mutant))
                    .collect(),
                key: Key::of(&(module_keys, number, self.workshop.identity)),
                source: source.clone(),
                unit: unit.clone(),
                trial: Rc::new(trial.clone()),
                head: modules[0].clone(),
                base: modules.get(1).cloned(),
                number,
                layout,
            })
        };
        built.layouts.into_iter().enumerate().map(harness).collect()
    }
}

/// Where an input cannot be generated, one of the function's tests may show how to make it.
async fn or_lifted<T>(
    built: Vec<Result<Harness, String>>,
    orders: &[T],
    lift: impl AsyncFn(&T) -> Option<Harness>,
) -> Vec<Result<Harness, String>> {
    let mend = async |(built, order): (Result<Harness, String>, _)| match built {
        Err(reason) if reason.contains(harness::UNMAKEABLE) => {
            Box::pin(lift(order)).await.ok_or(reason)
        }
        built => built,
    };
    join_all(built.into_iter().zip(orders).map(mend)).await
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
