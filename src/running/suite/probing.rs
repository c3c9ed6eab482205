//! Runs the project's tests with probes in some functions, through an overlay.

use std::cmp::Reverse;
use std::collections::BTreeSet;
use std::path::Path;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail};
use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

use super::build::{self, Refused};
use crate::reading::includes::{stem, tests_near};
use crate::reading::scan::{Literal, Scanned};
use crate::reading::{documents, test_cases};
use crate::running::build::Tools;
use crate::running::build::host::host;
use crate::running::build::library::library;
use crate::running::build::link::{Module, link};
use crate::running::build::revision::Revision;
use crate::running::unit::Unit;
use crate::services::sandbox::{Job, Role};
use crate::services::store::Table;
use crate::vocabulary::contract::{Clause, ClauseKind};
use crate::vocabulary::digest::Key;
use crate::vocabulary::evidence::HeapTrace;
use crate::vocabulary::source::is_header;
use crate::writing::suite::cases::{self, Case};
use crate::writing::suite::probes::{Fragment, MOST_FUNCTIONS, Probed};
use crate::writing::suite::program::{Program, Recipe};
use crate::writing::suite::refusals;

const MOST_FILES: usize = 2;
/// Each costs its share of the compile, and a process.
const MOST_CASES: usize = 24;
/// Those that are kept for one function, from all over one file.
const MOST_ARGUMENTS: usize = 120;
const MOST_TRIES: usize = 4;
const LONGEST_CASE: Duration = Duration::from_secs(3);
const LONGEST_FILE: Duration = Duration::from_secs(10);
/// With less of the budget left than this, the time is better spent on fuzzing.
const LEAST_TIME_LEFT: Duration = Duration::from_secs(60);

/// What the tests showed of one function.
#[derive(Clone, Debug, Default)]
pub struct TestedCalls {
    /// The calls that were examined, and returned.
    pub calls: u64,
    /// The `requires` that were false on entry to one of them, and the `ensures` on its return.
    pub refuted: Vec<Clause>,
    pub heap: HeapTrace,
    /// The texts and integers that it was given.
    pub arguments: Vec<Literal>,
}

/// What the host writes for each function.
#[derive(Clone, Default, Serialize, Deserialize)]
struct Seen {
    /// Whether the case did.
    #[serde(default)]
    passes: bool,
    calls: u64,
    allocates: bool,
    frees: bool,
    rejecting: BTreeSet<usize>,
    #[serde(default)]
    arguments: Vec<Literal>,
}

/// One result for each function of the unit, given with its candidate clauses. Where no
/// test builds, it has no calls and rules nothing out.
pub async fn run_tests(
    tools: &Tools,
    unit: &Unit,
    wanted: &[(usize, Vec<Clause>)],
) -> Vec<TestedCalls> {
    let mut results = vec![TestedCalls::default(); wanted.len()];
    let wanted = &wanted[..wanted.len().min(MOST_FUNCTIONS)];
    let name = |(function, _): &(usize, _)| unit.facts.functions[*function].short_name.as_str();
    let words: Vec<&str> = wanted.iter().map(name).collect();
    for path in test_files(tools, unit, wanted) {
        let Ok(test) = sliced(tools, unit, &path, &words) else { continue };
        let mut stage = Stage { tools, unit, wanted, test, refused: BTreeSet::new() };
        let seen = stage.outcome().await.inspect_err(|error| tracing::debug!("{path}: {error:#}"));
        for ((tested, (_, clauses)), seen) in
            results.iter_mut().zip(wanted).zip(seen.unwrap_or_default())
        {
            tested.calls += seen.calls;
            tested.heap.allocates |= seen.allocates;
            tested.heap.frees |= seen.frees;
            tested.arguments.extend(seen.arguments);
            tested.refuted.extend(seen.rejecting.iter().filter_map(|&at| clauses.get(at).cloned()));
        }
    }
    results
}

/// Keeps the cases that have one of `words`, or if none does, the first few.
fn sliced(tools: &Tools, unit: &Unit, path: &str, words: &[&str]) -> Result<Program> {
    let file = Scanned::of(&unit.tree.text(path)?);
    let mut all = cases::of(&file);
    let has_word = |case: &Case| case.tokens.clone().any(|at| words.contains(&file.code.at(at)));
    if all.iter().any(has_word) {
        all.retain(has_word);
    }
    let cases = all.iter().take(MOST_CASES).map(|case| case.number).collect();
    let (path, subject) = (path.to_owned(), unit.included[0].clone());
    build::program(tools, &unit.tree, &Recipe { path, subject, cases, ..Recipe::default() })
}

/// Those that name the most of the functions. A private one is reached by its file's own test.
fn test_files(tools: &Tools, unit: &Unit, wanted: &[(usize, Vec<Clause>)]) -> Vec<String> {
    let mut counts: IndexMap<String, usize> = IndexMap::new();
    let nearest = tests_near(&unit.tree, &tools.config, &unit.file).into_iter().next();
    let is_own =
        |test: &String| stem(test).to_lowercase().contains(&stem(&unit.file).to_lowercase());
    counts.extend(nearest.filter(|test| !wanted.is_empty() && is_own(test)).map(|test| (test, 0)));
    let mut is_named_in_own = true;
    for (function, _) in wanted {
        let cases = test_cases::of(&unit.tree, &tools.config, &unit.facts.functions[*function]);
        is_named_in_own &= cases.first().is_none_or(|case| is_own(&case.file));
        for file in cases.into_iter().map(|case| case.file).collect::<BTreeSet<_>>() {
            *counts.entry(file).or_default() += 1;
        }
    }
    counts.sort_by_cached_key(|file, count| (!is_own(file), Reverse(*count)));
    let has_cases = |file: &String| {
        let text = unit.tree.text(file).unwrap_or_default();
        !is_header(file) && !cases::of(&Scanned::of(&text)).is_empty()
    };
    counts
        .into_keys()
        .filter(has_cases)
        .take(if is_named_in_own { 1 } else { MOST_FILES })
        .collect()
}

/// One test file, and the probes that it runs with.
struct Stage<'a> {
    tools: &'a Tools,
    unit: &'a Unit,
    wanted: &'a [(usize, Vec<Clause>)],
    test: Program,
    refused: BTreeSet<Fragment>,
}

impl Stage<'_> {
    async fn outcome(&mut self) -> Result<Vec<Seen>> {
        let tools = self.tools;
        let (recipe, tree) = (self.test.recipe.clone(), &self.unit.tree);
        let flags = tools.scratch.portable(&build::flags(tools, tree, &recipe).join("\n"));
        let key = Key::of(&("tested", self.unit.key, flags, self.probed()?.text, &self.test.texts));
        if let Some((seen, _)) = tools.cache.recall(Table::Evidence, &key, &self.unit.revision) {
            tools.cache.count(|stats| stats.cache_hits += 1);
            return Ok(seen);
        }
        if tools.jobs.time_left() < LEAST_TIME_LEFT {
            bail!("too little of the budget is left to run it");
        }
        let mut files = Vec::from_iter(library(tools, tree).includes().seen_from(&recipe.path));
        let seen = match self.build().await? {
            Ok(module) => {
                files.extend(module.files.iter().cloned());
                self.run_cases(&module).await?
            }
            Err(reason) => {
                tracing::debug!("{} is not run: {reason}", self.test.recipe.path);
                Vec::new()
            }
        };
        tools.cache.remember(Table::Evidence, &key, &self.unit.revision, &files, &seen);
        Ok(seen)
    }

    fn probed(&self) -> Result<Probed> {
        let text = self.unit.tree.text(&self.unit.file)?;
        Ok(Probed::new(&text, &self.unit.facts, self.wanted, &self.refused))
    }

    fn revision(&self, probed: &Probed) -> Revision {
        self.unit.revision.with(&self.unit.file, &probed.text)
    }

    /// The inner error is the compiler's or the linker's.
    async fn build(&mut self) -> Result<Result<Module, String>> {
        let (tools, test) = (self.tools, self.test.recipe.path.clone());
        let folder = tools.scratch.folder()?;
        let source = &self.unit.included[0];
        // A source that has the probes shows the clauses that do not compile sooner than its test.
        let has_probes = *source == self.unit.file;
        for file in [source, &test].into_iter().skip(usize::from(!has_probes)) {
            if let Some(error) = self.compile(file, folder.path()).await? {
                return Ok(Err(error));
            }
        }
        let library =
            library(tools, &self.unit.tree).seeing(self.revision(&self.probed()?), source);
        link(tools, host(tools).await?, &library, &test, folder.path()).await
    }

    /// Leaves out the clauses and cases that the compiler refuses. Returns its last error.
    async fn compile(&mut self, file: &str, folder: &Path) -> Result<Option<String>> {
        let (tools, tree) = (self.tools, &self.unit.tree);
        let flags = build::flags(
            tools,
            tree,
            &Recipe { path: file.to_owned(), ..self.test.recipe.clone() },
        );
        let mut error = "none of its cases is understood".to_owned();
        for _ in 0..MOST_TRIES {
            if self.test.slices.is_empty() {
                break;
            }
            let probed = self.probed()?;
            let revision = build::with_program(&self.revision(&probed), &self.test);
            let (_, Some(Refused(first, mut complaints))) =
                build::compile(tools, &revision, file, &flags, folder).await?
            else {
                return Ok(None);
            };
            error = first;
            let known = self.refused.len();
            complaints.retain(|complaint| {
                let mut there = complaint.places.iter().filter(|(file, _)| *file == self.unit.file);
                let fragment = there.find_map(|(_, line)| probed.fragment_at(*line as usize));
                self.refused.extend(fragment);
                fragment.is_none()
            });
            match refusals::heeded(&self.test, &complaints) {
                Some(recipe) => self.test = build::program(tools, tree, &recipe)?,
                None if self.refused.len() == known => break,
                None => {}
            }
        }
        Ok(Some(error))
    }

    async fn run_cases(&self, module: &Module) -> Result<Vec<Seen>> {
        let mut totals = vec![Seen::default(); self.wanted.len()];
        let mut spent = Duration::ZERO;
        for number in 0..self.test.slices.len() {
            if self.tools.out_of_time() {
                bail!(crate::running::build::jobs::OUT_OF_TIME);
            }
            if spent > LONGEST_FILE {
                break;
            }
            let seen = self.run_case(module, number, &mut spent).await?;
            for ((total, mut seen), (_, clauses)) in totals.iter_mut().zip(seen).zip(self.wanted) {
                // A case that fails may have made a wrong call, and that must not widen a `requires`.
                let is_promised = |at: &usize| clauses[*at].kind == ClauseKind::Ensures;
                seen.rejecting.retain(|at| seen.passes || is_promised(at));
                total.calls += seen.calls;
                total.allocates |= seen.allocates;
                total.frees |= seen.frees;
                total.rejecting.extend(seen.rejecting);
                seen.arguments.retain(|it| !total.arguments.contains(it));
                total.arguments.extend(documents::spread(seen.arguments, MOST_ARGUMENTS));
            }
        }
        for Seen { arguments, .. } in &mut totals {
            *arguments = documents::spread(std::mem::take(arguments), MOST_ARGUMENTS).collect();
        }
        Ok(totals)
    }

    /// Empty if the case kills its process.
    async fn run_case(
        &self,
        module: &Module,
        number: usize,
        spent: &mut Duration,
    ) -> Result<Vec<Seen>> {
        let tools = self.tools;
        let program = host(self.tools).await?.program.clone();
        let path =
            self.tools.store.file(&module.key).context("the tests have gone from the store")?;
        let folder = tools.scratch.folder()?;
        let input: String =
            self.test.input(number, &[]).iter().map(|it| format!("{it:02x}")).collect();
        let mut plan =
            format!("mode probed-test\ntest 1\ninput {input}\nhead {}\n", path.display());
        for folder in test_cases::data_folders(&self.unit.tree, &self.test.recipe.path) {
            plan += &format!("data {}\n", tools.root.join(folder).display());
        }
        tools.scratch.write(folder.path().join("plan"), plan)?;
        let mut started = Instant::now();
        let job = || {
            started = Instant::now();
            Ok(Job {
                role: Role::Target,
                program,
                args: Vec::new(),
                env: Vec::new(),
                scratch: folder.path().to_path_buf(),
                readable: [path, tools.root.clone()]
                    .into_iter()
                    .chain(tools.project.readable())
                    .collect(),
                timeout: LONGEST_CASE.min(tools.jobs.time_left()),
            })
        };
        let finished = tools.jobs.run(job).await?;
        *spent += started.elapsed();
        tracing::debug!(
            "slice {number} of {} ended with {:?}",
            self.test.recipe.path,
            finished.exit
        );
        let output = std::fs::read(folder.path().join("output.json")).unwrap_or_default();
        Ok(serde_json::from_slice(&output).unwrap_or_default())
    }
}
