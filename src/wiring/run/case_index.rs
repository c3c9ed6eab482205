//! Which test case reaches which function. A sweep finds that out, and a check looks it up.
//!
//! It only orders the cases that a check tries, so an entry that is out of date costs time at worst.

use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use anyhow::Result;
use futures_util::{StreamExt, stream};
use serde::{Deserialize, Serialize};

use super::scope::Scope;
use super::{Context, fitness, isolation, subject};
use crate::reading::impact::Place;
use crate::running::build::Tools;
use crate::running::build::flags::language_flags;
use crate::running::build::library::library;
use crate::running::fuzz::aim::Aim;
use crate::running::fuzz::plan::Plan;
use crate::running::fuzz::survey::survey;
use crate::running::suite::{self, build};
use crate::services::config::Config;
use crate::services::repo::Tree;
use crate::services::store::Table;
use crate::vocabulary::changed::{Leeway, Side, Span, Target};
use crate::vocabulary::digest::Key;
use crate::writing::suite::program::Recipe;
use crate::writing::suite::{cases, properties, ranking};

/// For each function of one file, the names of the cases of one test file that enter it.
type Entries = BTreeMap<String, BTreeSet<String>>;

/// What is stored for a test file, beside the entries for each file that it reaches.
#[derive(Serialize, Deserialize)]
struct Record {
    /// Its text and its flags.
    origin: Key,
    files: Vec<String>,
}

fn key_of(test: &str, file: Option<&str>) -> Key {
    Key::of(&("cases that reach", test, file))
}

fn tests<'a>(tree: &'a Tree, config: &'a Config) -> impl Iterator<Item = &'a String> {
    tree.files().iter().filter(|it| config.is_test(it) && !config.is_anothers_test(it))
}

/// The file and the name of each case that was seen to enter one of these functions, which are
/// given by file and name.
pub fn reaching(
    tools: &Tools,
    tree: &Tree,
    functions: &[(&str, &str)],
) -> BTreeSet<(String, String)> {
    let files: BTreeSet<&str> = functions.iter().map(|(file, _)| *file).collect();
    let mut found = BTreeSet::new();
    for (test, file) in
        tests(tree, &tools.config).flat_map(|it| files.iter().map(move |f| (it, *f)))
    {
        let entries = tools.store.get::<Entries>(Table::Progress, &key_of(test, Some(file)));
        let own =
            entries.into_iter().flatten().filter(|(name, _)| functions.contains(&(file, name)));
        found.extend(own.flat_map(|(_, cases)| cases).map(|case| (test.clone(), case)));
    }
    found
}

/// Runs the cases of each of the shard's test files that is new or edited. Gives the number of files
/// that there was no time for.
pub async fn update(context: &Context, tree: &Tree, scope: &Scope) -> usize {
    let tools = &context.tools;
    let record = |test: &str| tools.store.get::<Record>(Table::Progress, &key_of(test, None));
    let origin = |test: &str| {
        let flags = tools.scratch.portable(&language_flags(tools, tree, test).join("\n"));
        Key::of(&(tree.hash(test), flags, tools.identity))
    };
    let is_due = |test: &&String| {
        // To tell more, the file has to be scanned.
        let may_have_cases = || tools.out_of_time() || fitness::has_cases(tree, test);
        let is_edited = |it: Record| !tools.jobs.is_overdue() && it.origin != origin(test);
        scope.is_ours(test) && record(test).is_none_or(is_edited) && may_have_cases()
    };
    let due: Vec<&String> = tests(tree, &tools.config).filter(is_due).collect();
    context.progress.stage("Noting what the tests reach", due.len());
    let index = async |test: &String| {
        if tools.out_of_time() {
            return 1;
        }
        let reached = of_file(tools, tree, test).await;
        context.progress.done(test, 1);
        if tools.out_of_time() {
            return 1;
        }
        for file in record(test).into_iter().flat_map(|it| it.files) {
            tools.store.remove(Table::Progress, &key_of(test, Some(&file)));
        }
        for (file, entries) in &reached {
            tools.store.put(Table::Progress, &key_of(test, Some(file)), entries);
        }
        let record = Record { origin: origin(test), files: reached.into_keys().collect() };
        tools.store.put(Table::Progress, &key_of(test, None), &record);
        0
    };
    let left = stream::iter(due).map(index).buffer_unordered(context.width());
    left.collect::<Vec<usize>>().await.into_iter().sum()
}

async fn of_file(tools: &Tools, tree: &Tree, test: &str) -> BTreeMap<String, Entries> {
    let all = tree.text(test).map(|it| cases::of(&properties::scan(&it))).unwrap_or_default();
    let mut reached = BTreeMap::new();
    for cases in ranking::in_programs(&all).into_iter().take_while(|_| !tools.out_of_time()) {
        let path = test.to_owned();
        let recipe = Recipe { subject: path.clone(), path, cases, ..Recipe::default() };
        if let Ok(Err(error)) = isolation::guarded(run(tools, tree, recipe, &mut reached)).await {
            tracing::debug!("{test} is not run: {error:#}");
        }
    }
    reached
}

async fn run(
    tools: &Tools,
    tree: &Tree,
    recipe: Recipe,
    reached: &mut BTreeMap<String, Entries>,
) -> Result<()> {
    let built = build::build(tools, tree, &[tree], recipe).await?;
    let (program, module) = (&built.program, &built.modules[0]);
    let mut files = library(tools, tree).includes().seen_from(&program.recipe.path);
    files.extend(module.files.iter().cloned());
    let own = files.iter().filter(|it| tools.config.is_target(it));
    let functions: Vec<(String, Place)> = own.flat_map(|it| subject::scanned(tree, it)).collect();
    let targets: Vec<Target> = functions.iter().map(|(_, place)| entry_of(place)).collect();
    let plan = Plan {
        first: (0..program.slices.len()).map(|slice| program.input(slice, &[])).collect(),
        aim: Rc::new(Aim::new(&targets, Leeway::default())),
        ..Plan::default()
    };
    let visits = survey(tools, &suite::driver(&built, tree, 0, None), &plan).await;
    // No check runs this very program, and all of them together would push the harnesses out.
    tools.store.remove(Table::Files, &module.key);
    for (slice, visit) in visits?.iter().enumerate() {
        let Some(case) = program.case_of(slice) else { continue };
        for (name, place) in visit.through.iter().map(|at| &functions[*at]) {
            let entries = reached.entry(place.file.clone()).or_default();
            entries.entry(name.clone()).or_default().insert(case.name.clone());
        }
    }
    Ok(())
}

fn entry_of(place: &Place) -> Target {
    let (from, to) = ((place.first_line, 0), (place.last_line + 1, 0));
    let choices = vec![vec![Span { file: place.file.clone(), from, to }]];
    Target { side: Side::Head, group: 0, choices, is_landmark: true }
}
