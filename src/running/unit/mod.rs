//! Finds a translation unit for a file, and has libclang describe the file through it.

pub mod optimised;
mod switches;
mod widening;

use std::collections::{BTreeMap, BTreeSet};
use std::ops::RangeInclusive;
use std::sync::{Arc, LazyLock};

use anyhow::{Result, anyhow, bail};

use self::widening::widened;
use crate::reading::clang::{self, Focus, Request};
use crate::reading::impact::Place;
use crate::reading::options::flags_for;
use crate::reading::scan::Scanned;
use crate::running::build::Tools;
use crate::running::build::flags::{
    DELAY_TEMPLATES, compile_flags, language_flags, may_be_in_a_template,
};
use crate::running::build::library::compiled_through;
use crate::running::build::library::library;
use crate::running::build::precompile::after_unit;
use crate::running::build::precompile::precompiled_unit;
use crate::running::build::revision::Revision;
use crate::running::build::revision::run_on;
use crate::services::repo::Tree;
use crate::services::store::Table;
use crate::vocabulary::cpp::facts::{Arguments, Facts};
use crate::vocabulary::digest::Key;
use crate::writing::harness;
use crate::writing::suite::cases;

/// How many translation units are tried for a header.
const MOST_UNITS: usize = 4;
const MANY_TEMPLATES: usize = 12;
const MANY_OVERLOADS: usize = 4;

/// A file, as seen through a translation unit that has it.
#[derive(Clone)]
pub struct Unit {
    pub tree: Tree,
    pub file: String,
    pub facts: Arc<Facts>,
    /// All that its meaning depends on, but for the files that are linked with it.
    pub key: Key,
    /// The tree, and the harnesses that are not in it.
    pub revision: Revision,
    /// The translation unit, then the user's generators and harnesses.
    pub included: Vec<String>,
    pub flags: Vec<String>,
    /// The file of the harness for each function that has one, by the function's name.
    pub harnesses: BTreeMap<String, String>,
    /// The name of a template, and arguments that a test writes for it.
    hints: Vec<(String, Vec<String>)>,
    /// What its templates take in place of their likeliest arguments.
    pub arguments: Arguments,
    /// The project's options that it has beside its usual flags, as `NAME=1`.
    pub settings: BTreeSet<String>,
    /// The error that was passed over by leaving templates unread. The facts then lack them.
    pub passed_over: Option<String>,
}

/// Says that only some functions of a file will be asked about, and that this is one, by its
/// short name. Trying arguments for hundreds of templates takes longer than the rest of a run.
pub fn focus_on(tools: &Tools, file: &str, short_name: &str) {
    let name = short_name.split_whitespace().collect();
    tools.focus.borrow_mut().entry(file.to_string()).or_default().names.insert(name);
}

/// The same, but without the function's overloads if they are many.
pub fn focus_on_one(tools: &Tools, tree: &Tree, place: &Place) {
    let file = Scanned::of(&tree.text(&place.file).unwrap_or_default());
    match file.functions().filter(|it| it.name == place.short_name).count() > MANY_OVERLOADS {
        true => focus_on_lines(tools, &place.file, &(place.name_line..=place.name_line)),
        false => focus_on(tools, &place.file, &place.short_name),
    }
}

pub fn focus_on_lines(tools: &Tools, file: &str, lines: &RangeInclusive<u32>) {
    let mut focus = tools.focus.borrow_mut();
    focus.entry(file.to_string()).or_default().lines.insert((*lines.start(), *lines.end()));
}

/// Says that none of a file's templates will be asked about, but for those named later.
pub fn narrow(tools: &Tools, file: &str) {
    tools.focus.borrow_mut().entry(file.to_string()).or_default();
}

pub async fn load(tools: &Tools, tree: &Tree, file: &str) -> Result<Unit> {
    load_with(tools, tree, file, &BTreeMap::new()).await
}

/// `written` has the text of a harness, as a user would write it, for some functions by name.
pub async fn load_with(
    tools: &Tools,
    tree: &Tree,
    file: &str,
    written: &BTreeMap<String, String>,
) -> Result<Unit> {
    let mut first = None;
    let library = library(tools, tree);
    for candidate in library.includes().units_for(file, &tools.config).into_iter().take(MOST_UNITS)
    {
        let candidate = compiled_through(tools, &library, candidate);
        let mined = unit_through(tools, tree, file, &candidate, written, None).await;
        // A header may be included under a condition that does not hold.
        let is_seen = |unit: &Unit| unit.facts.includes.iter().any(|each| each == file);
        if mined.as_ref().is_ok_and(is_seen) || tools.out_of_time() {
            return mined;
        }
        first.get_or_insert((candidate, mined));
    }
    match first {
        Some((candidate, Err(error))) if may_be_in_a_template(&error.to_string()) => {
            let passed_over = Some(format!("{error:#}"));
            unit_through(tools, tree, file, &candidate, written, passed_over).await.or(Err(error))
        }
        Some((_, mined)) => mined,
        None => Err(anyhow!("no translation unit includes {file}")),
    }
}

pub async fn with_arguments(tools: &Tools, unit: &Unit, arguments: &Arguments) -> Result<Unit> {
    let mut unit = Unit { arguments: arguments.clone(), ..unit.clone() };
    mine(tools, &mut unit).await.map(|()| unit)
}

pub async fn with_settings(
    tools: &Tools,
    unit: &Unit,
    settings: &BTreeSet<String>,
) -> Result<Unit> {
    let mut unit = Unit { settings: settings.clone(), ..unit.clone() };
    unit.flags.extend(flags_for(settings));
    mine(tools, &mut unit).await.map(|()| unit)
}

async fn unit_through(
    tools: &Tools,
    tree: &Tree,
    file: &str,
    through: &str,
    written: &BTreeMap<String, String>,
    passed_over: Option<String>,
) -> Result<Unit> {
    let mut unit = Unit {
        tree: tree.clone(),
        file: file.to_string(),
        facts: Arc::default(),
        key: Key::of(file),
        revision: Revision::new(tree),
        included: vec![through.to_string()],
        flags: language_flags(tools, tree, through),
        harnesses: BTreeMap::new(),
        hints: Vec::new(),
        arguments: Arguments::new(),
        settings: BTreeSet::new(),
        passed_over,
    };
    unit.flags.extend(unit.passed_over.is_some().then(|| DELAY_TEMPLATES.to_owned()));
    if through.ends_with(".c") {
        bail!("{through} is C, and only C++ is checked");
    }
    if through != file && tools.config.is_test(through) {
        let declarations = cases::cut_from(&Scanned::of(&tree.text(through)?));
        unit.revision = unit.revision.with(through, &declarations);
    }
    unit.included
        .extend(tools.config.generators.iter().filter(|each| tree.hash(each).is_some()).cloned());
    mine(tools, &mut unit).await?;
    unit = widened(tools, switches::switched_on(tools, unit).await).await;
    let defined =
        |name: &String| unit.facts.functions.iter().any(|function| function.name == *name);
    let configured = tools.config.harnesses.iter().filter(|(name, _)| defined(name));
    let mut harnesses: BTreeMap<String, String> =
        configured.map(|(name, path)| (name.clone(), path.clone())).collect();
    for (name, text) in written {
        let path = format!("contractgate-harness-{}.hpp", Key::of(text));
        unit.revision = unit.revision.with(&path, text);
        harnesses.insert(name.clone(), path);
    }
    if !harnesses.is_empty() {
        unit.included.extend(harnesses.values().cloned().collect::<BTreeSet<_>>());
        unit.harnesses = harnesses;
        mine(tools, &mut unit).await?;
    }
    Ok(unit)
}

/// Sets the unit's facts and its key.
pub(super) async fn mine(tools: &Tools, unit: &mut Unit) -> Result<()> {
    static MINER: LazyLock<Key> =
        LazyLock::new(|| Key::of_bytes(clang::SOURCES.concat().as_bytes()));
    let has_many = |text: Arc<str>| text.matches("template").count() > MANY_TEMPLATES;
    let focus = tools.focus.borrow().get(&unit.file).cloned();
    let focus = focus.filter(|_| unit.tree.text(&unit.file).is_ok_and(has_many));
    let flags = tools.scratch.portable(&unit.flags.join("\n"));
    let key = Key::of(&(
        "facts",
        *MINER,
        &tools.toolchain.identity,
        &unit.file,
        &unit.included,
        &unit.harnesses,
        (&unit.hints, &unit.arguments),
        &tools.config.assertion_macros,
        flags,
        &focus,
    ));
    let _only_one = tools.cache.lock(&Key::of(&(key, unit.revision.key()))).await;
    let (facts, contents) = match tools.cache.recall::<Facts>(Table::Facts, &key, &unit.revision) {
        Some(known) => {
            tools.cache.count(|stats| stats.cache_hits += 1);
            known
        }
        None => {
            let facts = run_miner(tools, unit, focus).await?;
            let is_lasting = !facts.includes.is_empty();
            let contents = is_lasting.then(|| {
                tools.cache.remember(Table::Facts, &key, &unit.revision, &facts.includes, &facts)
            });
            (facts, contents.unwrap_or(key))
        }
    };
    if let Some(error) = &facts.error {
        bail!("{} does not compile with clang: {error}", unit.included[0]);
    }
    unit.facts = Arc::new(facts);
    unit.key = Key::of(&(key, contents, tools.identity));
    Ok(())
}

async fn run_miner(tools: &Tools, unit: &Unit, focus: Option<Focus>) -> Result<Facts> {
    let precompiled =
        precompiled_unit(tools, &unit.revision, &unit.included, &unit.file, &unit.flags);
    let precompiled = match precompiled.await? {
        Ok(precompiled) => precompiled,
        Err(refusal) => {
            let (error, includes) = (Some(refusal.error), refusal.files);
            return Ok(Facts { error, includes, ..Facts::default() });
        }
    };
    let folder = tools.scratch.folder()?;
    let files: Vec<String> =
        unit.included.iter().map(|each| unit.revision.absolute(each)).collect();
    let own = [
        tools.toolchain.clang.display().to_string(),
        format!("-resource-dir={}", tools.toolchain.resource_dir.display()),
    ];
    let command = |overlay: Vec<String>| {
        let flags = [own.to_vec(), compile_flags(tools, &unit.flags)?, overlay].concat();
        let request = Request {
            root: tools.root.clone(),
            after_unit: after_unit(&flags, &precompiled),
            prelude: harness::prelude(&files),
            for_prelude: [flags, vec!["-include-pch".into(), precompiled.below.clone()]].concat(),
            file: unit.file.clone(),
            focus: focus.clone(),
            hints: unit.hints.clone(),
            arguments: unit.arguments.clone(),
            assertion_macros: tools.config.assertion_macros.clone(),
            generators: tools.config.generators.clone(),
            fixtures: unit.harnesses.values().cloned().collect(),
        };
        tools
            .scratch
            .write(folder.path().join(clang::REQUEST_FILE), serde_json::to_vec(&request)?)?;
        Ok(vec![clang::CHILD_FLAG.to_string(), format!("mining {}", unit.file)])
    };
    let finished =
        run_on(tools, &unit.revision, &std::env::current_exe()?, folder.path(), command).await?;
    let Ok(written) = std::fs::read(folder.path().join(clang::FACTS_FILE)) else {
        let stderr = String::from_utf8_lossy(&finished.stderr);
        bail!(
            "libclang failed on {}: {}",
            unit.included[0],
            stderr.lines().next().unwrap_or("it crashed")
        );
    };
    Ok(Facts { includes: precompiled.files.clone(), ..serde_json::from_slice(&written)? })
}
