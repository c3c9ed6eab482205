//! Compiles a sliced test against each revision, leaving out what the compiler refuses.

use std::collections::{BTreeSet, HashSet};
use std::rc::Rc;
use std::time::Duration;

use anyhow::{Result, bail};
use futures_util::future::try_join_all;
use indexmap::IndexSet;
use serde::{Deserialize, Serialize};

use crate::reading::clang::relative_to;
use crate::reading::includes::{Includes, included_names, stem};
use crate::reading::options::{flags_for, settings_for_name};
use crate::reading::scan::Scanned;
use crate::running::build::command::TooSlow;
use crate::running::build::flags::{DELAY_TEMPLATES, language_flags};
use crate::running::build::host::host;
use crate::running::build::library::library;
use crate::running::build::link::{Module, link};
use crate::running::build::objects::compile_source;
use crate::running::build::revision::Revision;
use crate::running::build::{Tools, diagnostics};
use crate::services::repo::Tree;
use crate::services::store::Table;
use crate::vocabulary::digest::Key;
use crate::vocabulary::source::{is_cpp, is_header};
use crate::writing::suite::enumerators::Enumerators;
use crate::writing::suite::frameworks::{is_framework, runs_tests};
use crate::writing::suite::program::{Helper, Program, Recipe};
use crate::writing::suite::properties;
use crate::writing::suite::refusals::{self, Complaint};

/// Leaving out a declaration breaks the cases that use it, which the next try shows.
const MOST_TRIES: usize = 8;
/// Later ones mostly follow from these.
const MOST_UNKNOWN_NAMES: usize = 4;
/// The nearest are read for their enums.
const MOST_HEADERS: usize = 40;
/// A test of templates at many types can take clang many minutes, and more memory than a runner has.
pub const LONGEST_COMPILE: Duration = Duration::from_secs(60);

pub struct Built {
    pub program: Rc<Program>,
    /// One for each revision that was asked for.
    pub modules: Vec<Rc<Module>>,
    /// The first error of each try that failed.
    pub errors: Vec<String>,
    /// Stands for the host that runs them.
    pub(super) identity: Key,
}

/// The first error, and all of them.
#[derive(Serialize, Deserialize)]
pub struct Refused(pub String, pub Vec<Complaint>);

/// The program as `source` has the test and its headers.
pub fn program(tools: &Tools, source: &Tree, recipe: &Recipe) -> Result<Program> {
    let library = library(tools, source);
    let seen_from = |file: &str| library.includes().seen_through(file, |it| !is_framework(it));
    let mut included = seen_from(&recipe.path);
    let outer = if has_framework(source, &included) {
        None
    } else {
        includer(library.includes(), source, &recipe.path)
    };
    included.extend(outer.iter().flat_map(|it| seen_from(&it.0)).filter(|it| is_header(it)));
    let supports = supporting_sources(tools, source, &included);
    included.extend(supports.iter().flat_map(|it| seen_from(it)));
    let helper = |path: &String| -> Option<Helper> {
        let text = source.text(path).ok()?;
        let is_test = tools.config.is_test(path);
        let may_be =
            is_test || ["gtest", "gmock", "catch", "doctest"].iter().any(|it| text.contains(it));
        let file = may_be.then(|| Scanned::of(&text))?;
        (is_test || included_names(&text).any(runs_tests)).then(|| (path.clone(), file))
    };
    let helpers: Vec<Helper> = included.iter().skip(1).filter_map(helper).collect();
    let headers = included.iter().skip(1).filter(|_| recipe.is_fuzzed).take(MOST_HEADERS);
    let headers =
        headers.filter_map(|path| source.text(path).ok()).filter(|it| it.contains("enum"));
    let enumerators = Enumerators::of(&headers.map(|it| Scanned::of(&it)).collect::<Vec<_>>());
    let file = properties::scan(&source.text(&recipe.path)?);
    Ok(Program::new(recipe, file, outer.as_ref().map(|it| &*it.1), &helpers, &enumerators))
}

/// The source beside a test that includes it, with what that has before the first such line.
fn includer(includes: &Includes, tree: &Tree, test: &str) -> Option<(String, Rc<Scanned>)> {
    let path = includes.joiner_of(test)?;
    let text = tree.text(&path).ok()?;
    let first = included_names(&text).find(|it| is_cpp(it) && !is_header(it))?;
    let before = &text[..first.as_ptr().addr() - text.as_ptr().addr()];
    Some((path, Scanned::of(&before[..before.rfind('#')?])))
}

fn has_framework(tree: &Tree, files: &IndexSet<String>) -> bool {
    files.iter().flat_map(|it| tree.text(it)).any(|text| included_names(&text).any(runs_tests))
}

/// The sources that define what the tests' headers declare, if those include a framework. A fixture
/// that is compiled with the real one does not fit a case that is compiled with the stand-in.
fn supporting_sources(tools: &Tools, tree: &Tree, included: &IndexSet<String>) -> Vec<String> {
    let stems: HashSet<&str> =
        included.iter().skip(1).filter(|it| tools.config.is_test(it)).map(|it| stem(it)).collect();
    let supports = |path: &&String| {
        stems.contains(stem(path))
            && !is_header(path)
            && !included.contains(*path)
            && tools.config.is_test(path)
            && !tools.config.is_anothers_test(path)
    };
    let has_framework = has_framework(tree, included);
    tree.files().iter().filter(supports).filter(|_| has_framework).cloned().collect()
}

/// The test as `source` has it, against the code of each of `trees`.
pub async fn build(
    tools: &Tools,
    source: &Tree,
    trees: &[&Tree],
    mut recipe: Recipe,
) -> Result<Built> {
    let mut error = "none of its cases is understood".to_owned();
    let mut errors = Vec::new();
    // Options are tried once, and this is the way back from them.
    let (mut may_set_options, mut without_options) = (true, None);
    for _ in 0..MOST_TRIES {
        let program = program(tools, source, &recipe)?;
        if program.slices.is_empty() {
            break;
        }
        let outcomes = try_join_all(trees.iter().map(|tree| module(tools, tree, &program))).await?;
        let (mut modules, mut complaints) = (Vec::new(), Vec::new());
        for outcome in outcomes {
            match outcome {
                Ok(module) => modules.push(Rc::new(module)),
                Err(Refused(first, all)) => {
                    error = first;
                    complaints.extend(all);
                }
            }
        }
        if modules.len() == trees.len() {
            ensure_same_tests(tools, trees, &program, &modules)?;
            return Ok(Built {
                program: Rc::new(program),
                modules,
                errors,
                identity: tools.identity,
            });
        }
        tracing::debug!("{}: {error}", recipe.path);
        errors.push(error.clone());
        let is_the_tests =
            |it: &Complaint| it.places.iter().any(|it| program.texts.contains_key(&it.0));
        let has_broken_the_project = complaints.is_empty() || !complaints.iter().all(is_the_tests);
        let back = without_options.take().filter(|_| has_broken_the_project);
        let mended = back.unwrap_or_else(|| refusals::heeded(&program, &complaints));
        let options = may_set_options.then(|| options_lacking(tools, source, &recipe, &complaints));
        match (options.filter(|it| !it.is_subset(&recipe.settings)), mended) {
            (Some(options), mended) => {
                recipe.settings.extend(options);
                (may_set_options, without_options) = (false, Some(mended));
            }
            (None, Some(mended)) => recipe = mended,
            (None, None) => break,
        }
    }
    bail!("{error}")
}

/// The options under which the project declares what the test lacks. A build may set them only
/// when it builds the tests.
fn options_lacking(
    tools: &Tools,
    tree: &Tree,
    recipe: &Recipe,
    complaints: &[Complaint],
) -> BTreeSet<String> {
    let names: IndexSet<&str> = complaints.iter().filter_map(Complaint::unknown_name).collect();
    let mut headers = library(tools, tree).includes().seen_from(&recipe.path);
    headers.retain(|it| tools.config.is_target(it));
    let for_name = |name| settings_for_name(tree, &tools.config, &headers, name);
    names.into_iter().take(MOST_UNKNOWN_NAMES).flat_map(for_name).collect()
}

/// A source file of the tests' own that the program does not hold is linked as each revision has it.
fn ensure_same_tests(
    tools: &Tools,
    trees: &[&Tree],
    program: &Program,
    modules: &[Rc<Module>],
) -> Result<()> {
    let differs = |file: &&String| {
        tools.config.is_test(file)
            && !program.texts.contains_key(*file)
            && trees.iter().any(|tree| tree.hash(file) != trees[0].hash(file))
    };
    match modules.iter().flat_map(|module| &module.sources).find(differs) {
        Some(file) => bail!("the change edits {file}, which it is linked with"),
        None => Ok(()),
    }
}

pub fn flags(tools: &Tools, tree: &Tree, recipe: &Recipe) -> Vec<String> {
    let mut flags = language_flags(tools, tree, &recipe.path);
    // A test that the build does not list may lack the folders of what it tests.
    let of_subject = language_flags(tools, tree, &recipe.subject).into_iter();
    // They come last, since one may hold another configuration's header of the same name.
    let more = of_subject.filter(|it| !flags.contains(it));
    let folders: Vec<String> =
        more.filter_map(|it| Some(format!("-idirafter{}", it.strip_prefix("-I")?))).collect();
    flags.extend(folders);
    flags.extend(flags_for(&recipe.settings));
    flags.extend(recipe.delays_templates.then(|| DELAY_TEMPLATES.to_owned()));
    flags
}

pub fn with_program(revision: &Revision, program: &Program) -> Revision {
    let mut revision = Revision { longest_compile: LONGEST_COMPILE, ..revision.clone() };
    revision
        .additions
        .extend(program.texts.iter().map(|(file, text)| (file.clone(), text.as_str().into())));
    revision
}

/// Compiles into `folder`. The files that it read come with either outcome.
pub async fn compile(
    tools: &Tools,
    revision: &Revision,
    file: &str,
    flags: &[String],
    folder: &std::path::Path,
) -> Result<(Vec<String>, Option<Refused>)> {
    let refusal = match compile_source(tools, revision, file, flags, folder).await {
        Ok(Ok(files)) => return Ok((files, None)),
        Ok(Err(refusal)) => refusal,
        // As the compiler's error it is stored, and the next run does not wait again.
        Err(error) => {
            let refused = Refused(error.downcast::<TooSlow>()?.to_string(), Vec::new());
            return Ok((vec![file.to_owned()], Some(refused)));
        }
    };
    let complaint = |error: diagnostics::CompileError| {
        let places = error.places.iter();
        let places = places.map(|it| (relative_to(&tools.root, &it.file), it.line as u32));
        Complaint { places: places.collect(), message: error.message }
    };
    let complaints = diagnostics::parse(&refusal.stderr).into_iter().map(complaint).collect();
    Ok((refusal.files, Some(Refused(refusal.error, complaints))))
}

async fn module(tools: &Tools, tree: &Tree, program: &Program) -> Result<Result<Module, Refused>> {
    let (path, flags) = (&program.recipe.path, flags(tools, tree, &program.recipe));
    let revision = with_program(&Revision::new(tree), program);
    let all_flags =
        tools.scratch.portable(&[flags.clone(), tools.project.link_flags()].concat().join("\n"));
    let key = Key::of(&("test", tools.identity, &program.texts, all_flags));
    let is_there = |(known, _): &(Result<Module, Refused>, Key)| {
        known.as_ref().map_or(true, |module| tools.store.file(&module.key).is_some())
    };
    if let Some((known, _)) = tools.cache.recall(Table::Harnesses, &key, &revision).filter(is_there)
    {
        tools.cache.count(|stats| stats.cache_hits += 1);
        return Ok(known);
    }
    let folder = tools.scratch.folder()?;
    let (mut files, refused) = compile(tools, &revision, path, &flags, folder.path()).await?;
    let outcome = match refused {
        Some(refused) => Err(refused),
        None => {
            let mut library = library(tools, tree).under(&program.recipe.settings);
            if program.texts.keys().any(|it| it != path && !is_header(it)) {
                library = library.seeing(revision.clone(), path);
            }
            let linked = link(tools, host(tools).await?, &library, path, folder.path()).await?;
            linked.map_err(|error| Refused(error, Vec::new()))
        }
    };
    if !files.is_empty() {
        files.extend(outcome.iter().flat_map(|module| module.files.clone()));
        tools.cache.remember(Table::Harnesses, &key, &revision, &files, &outcome);
    }
    Ok(outcome)
}
