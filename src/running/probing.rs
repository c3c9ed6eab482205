//! Runs the project's tests with probes in some functions, through an overlay.

use std::cmp::Reverse;
use std::collections::BTreeSet;
use std::path::Path;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail};
use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

use crate::reading::clang::relative_to;
use crate::reading::includes::{stem, tests_near};
use crate::reading::test_cases;
use crate::running::build::Tools;
use crate::running::build::command::TooSlow;
use crate::running::build::diagnostics;
use crate::running::build::flags::language_flags;
use crate::running::build::host::host;
use crate::running::build::library::library;
use crate::running::build::link::{Module, link};
use crate::running::build::objects::compile_source;
use crate::running::build::revision::Revision;
use crate::running::unit::Unit;
use crate::services::sandbox::{Job, Role};
use crate::services::store::Table;
use crate::vocabulary::contract::Clause;
use crate::vocabulary::digest::Key;
use crate::vocabulary::evidence::HeapTrace;
use crate::writing::suite::probes::{Fragment, MOST_FUNCTIONS, Probed};
use crate::writing::suite::test_file::TestFile;
use crate::writing::suite::{SUPPORT, TEMPLATES};

const HEADERS: [(&str, &str); 4] = [
    ("frameworks.hpp", include_str!("../writing/suite/runtime/frameworks.hpp")),
    ("probing.hpp", include_str!("../writing/suite/runtime/probing.hpp")),
    ("logic.hpp", include_str!("../writing/runtime/logic.hpp")),
    ("probe.hpp", include_str!("../writing/runtime/probe.hpp")),
];
const MOST_FILES: usize = 2;
/// Leaving out a declaration breaks the cases that use it, which the next try shows.
const MOST_TRIES: usize = 4;
/// A test of templates at many types can take clang many minutes, and more memory than a runner has.
const LONGEST_COMPILE: Duration = Duration::from_secs(60);
const LONGEST_CASE: Duration = Duration::from_secs(3);
const LONGEST_FILE: Duration = Duration::from_secs(10);
/// With less of the budget left than this, the time is better spent on fuzzing.
const LEAST_TIME_LEFT: Duration = Duration::from_secs(60);

/// In bytes. A larger test tends to need much of the library compiled.
const LARGEST_IN_A_HURRY: usize = 32 << 10;

/// What the passing tests showed of one function.
#[derive(Clone, Debug, Default)]
pub struct TestedCalls {
    /// The calls that were examined, and returned.
    pub calls: u64,
    /// The clauses that were false on entry to one of them.
    pub too_strong: Vec<Clause>,
    pub heap: HeapTrace,
}

/// What the host writes for each function.
#[derive(Clone, Default, Serialize, Deserialize)]
struct Seen {
    calls: u64,
    allocates: bool,
    frees: bool,
    rejecting: BTreeSet<usize>,
}

/// One tested for each function of the unit, given with its candidate `requires`. Where no
/// test builds and passes, it has no calls and rules nothing out.
pub async fn run_tests(
    tools: &Tools,
    unit: &Unit,
    wanted: &[(usize, Vec<Clause>)],
) -> Vec<TestedCalls> {
    let mut results = vec![TestedCalls::default(); wanted.len()];
    let wanted = &wanted[..wanted.len().min(MOST_FUNCTIONS)];
    let library = library(tools, &unit.tree);
    let name = |(function, _): &(usize, _)| unit.facts.functions[*function].short_name.as_str();
    let words: Vec<&str> = wanted.iter().map(name).collect();
    for path in test_files(tools, unit, wanted) {
        let Some(test) = TestFile::new(&unit.tree, library.includes(), &path, &words) else {
            continue;
        };
        let mut stage = Stage { tools, unit, wanted, test, refused: BTreeSet::new() };
        let seen = stage.outcome().await.inspect_err(|error| tracing::debug!("{path}: {error:#}"));
        for ((tested, (_, clauses)), seen) in
            results.iter_mut().zip(wanted).zip(seen.unwrap_or_default())
        {
            tested.calls += seen.calls;
            tested.heap.allocates |= seen.allocates;
            tested.heap.frees |= seen.frees;
            tested
                .too_strong
                .extend(seen.rejecting.iter().filter_map(|&at| clauses.get(at).cloned()));
        }
    }
    results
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
    counts.retain(|file, _| !crate::vocabulary::source::is_header(file));
    counts.sort_by_cached_key(|file, count| (!is_own(file), Reverse(*count)));
    counts.into_keys().take(if is_named_in_own { 1 } else { MOST_FILES }).collect()
}

/// One test file, and the probes that it runs with.
struct Stage<'a> {
    tools: &'a Tools,
    unit: &'a Unit,
    wanted: &'a [(usize, Vec<Clause>)],
    test: TestFile,
    refused: BTreeSet<Fragment>,
}

impl Stage<'_> {
    async fn outcome(&mut self) -> Result<Vec<Seen>> {
        let tools = self.tools;
        let flags = tools.scratch.portable(&self.flags(&self.test.path).join("\n"));
        let texts = (self.probed()?.text, self.test.text(), HEADERS, TEMPLATES);
        let key = Key::of(&("tested", self.unit.key, &self.test.path, flags, texts));
        if let Some((seen, _)) = tools.cache.recall(Table::Evidence, &key, &self.unit.revision) {
            tools.cache.count(|stats| stats.cache_hits += 1);
            return Ok(seen);
        }
        if tools.jobs.time_left() < LEAST_TIME_LEFT {
            bail!("too little of the budget is left to run it");
        }
        if self.tools.is_hurried && self.unit.tree.text(&self.test.path)?.len() > LARGEST_IN_A_HURRY
        {
            bail!("it is large, and left to the sweep");
        }
        let mut files: Vec<String> = self.test.files.iter().cloned().collect();
        let seen = match self.build().await? {
            Ok(module) => {
                files.extend(module.files.iter().cloned());
                self.run_cases(&module).await?
            }
            Err(reason) => {
                tracing::debug!("{} is not run: {reason}", self.test.path);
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

    fn flags(&self, file: &str) -> Vec<String> {
        let mut flags = language_flags(self.tools, &self.unit.tree, file);
        // A test that the build does not list may lack the folders of what it tests.
        flags.extend(self.unit.flags.iter().filter(|flag| flag.starts_with("-I")).cloned());
        flags
    }

    fn revision(&self, probed: &Probed) -> Revision {
        let mut revision = self.unit.revision.with(&self.unit.file, &probed.text);
        let support = HEADERS.map(|(name, text)| (format!("{SUPPORT}/{name}"), text.to_owned()));
        let own = (self.test.path.clone(), self.test.text());
        let added = support.into_iter().chain(self.test.helpers.clone()).chain([own]);
        revision.additions.extend(added.map(|(file, text)| (file, text.into())));
        revision
    }

    /// The inner error is the compiler's or the linker's.
    async fn build(&mut self) -> Result<Result<Module, String>> {
        let (tools, test) = (self.tools, self.test.path.clone());
        let folder = tools.scratch.folder()?;
        let source = &self.unit.included[0];
        let library = library(tools, &self.unit.tree);
        // A source that has the probes shows the clauses that do not compile sooner than its test.
        let has_probes = *source == self.unit.file;
        for file in [source, &test].into_iter().skip(usize::from(!has_probes)) {
            if let Some(error) = self.compile(file, folder.path()).await? {
                return Ok(Err(error));
            }
        }
        let library = library.seeing(self.revision(&self.probed()?), source);
        link(tools, host(tools).await?, &library, &test, folder.path()).await
    }

    /// Leaves out the clauses and cases that the compiler refuses. Returns its last error.
    async fn compile(&mut self, file: &str, folder: &Path) -> Result<Option<String>> {
        let flags = self.flags(file);
        let mut error = String::new();
        for _ in 0..MOST_TRIES {
            let probed = self.probed()?;
            let revision = Revision { longest_compile: LONGEST_COMPILE, ..self.revision(&probed) };
            let refusal = match compile_source(self.tools, &revision, file, &flags, folder).await {
                Ok(Ok(_)) => return Ok(None),
                Ok(Err(refusal)) => refusal,
                // As the compiler's error it is stored, and the next sweep does not wait again.
                Err(error) => return Ok(Some(error.downcast::<TooSlow>()?.to_string())),
            };
            error = refusal.error;
            if !self.leave_out_refused(&refusal.stderr, &probed) || self.test.numbers().is_empty() {
                break;
            }
        }
        Ok(Some(error))
    }

    fn leave_out_refused(&mut self, stderr: &str, probed: &Probed) -> bool {
        let mut has_changed = false;
        for error in diagnostics::parse(stderr) {
            let lines_in = |file: &str| -> Vec<usize> {
                let places = error.places.iter();
                let there =
                    places.filter(|place| relative_to(&self.tools.root, &place.file) == file);
                there.map(|place| place.line).collect()
            };
            let (in_probed, in_test) = (lines_in(&self.unit.file), lines_in(&self.test.path));
            has_changed |= match in_probed.into_iter().find_map(|line| probed.fragment_at(line)) {
                Some(fragment) => self.refused.insert(fragment),
                None => in_test.first().is_some_and(|&line| self.test.leave_out(line)),
            };
        }
        has_changed
    }

    async fn run_cases(&self, module: &Module) -> Result<Vec<Seen>> {
        let mut totals = vec![Seen::default(); self.wanted.len()];
        let mut spent = Duration::ZERO;
        for number in self.test.numbers() {
            if self.tools.out_of_time() {
                bail!(crate::running::build::jobs::OUT_OF_TIME);
            }
            if spent > LONGEST_FILE {
                break;
            }
            for (total, seen) in
                totals.iter_mut().zip(self.run_case(module, number, &mut spent).await?)
            {
                total.calls += seen.calls;
                total.allocates |= seen.allocates;
                total.frees |= seen.frees;
                total.rejecting.extend(seen.rejecting);
            }
        }
        Ok(totals)
    }

    /// Empty unless the case passes.
    async fn run_case(
        &self,
        module: &Module,
        number: u32,
        spent: &mut Duration,
    ) -> Result<Vec<Seen>> {
        let tools = self.tools;
        let program = host(self.tools).await?.program.clone();
        let path =
            self.tools.store.file(&module.key).context("the tests have gone from the store")?;
        let folder = tools.scratch.folder()?;
        let plan = format!("mode probed-test\nfunction {number}\nhead {}\n", path.display());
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
                readable: std::iter::once(path).chain(tools.project.readable()).collect(),
                timeout: LONGEST_CASE.min(tools.jobs.time_left()),
            })
        };
        let finished = tools.jobs.run(job).await?;
        *spent += started.elapsed();
        tracing::debug!("case {number} of {} ended with {:?}", self.test.path, finished.exit);
        let output = std::fs::read(folder.path().join("output.json")).unwrap_or_default();
        Ok(serde_json::from_slice(&output).unwrap_or_default())
    }
}
