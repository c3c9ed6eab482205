//! `replay --as-test`: a finding as a case in the project's own framework.

use anyhow::{Context as _, Result, bail};

use super::Context;
use super::replay::{self, Record};
use crate::reading::includes::{Includes, shared_folders, tests_near};
use crate::reading::scan::Scanned;
use crate::running::build::Tools;
use crate::running::driver::Wish;
use crate::running::fuzz::plan::Plan;
use crate::running::{fuzz, suite};
use crate::services::repo::{Repo, Tree};
use crate::vocabulary::findings::FindingKind;
use crate::vocabulary::source;
use crate::writing::suite::cases;
use crate::writing::suite::frameworks::{Style, included_name};
use crate::writing::suite::program::Recipe;

/// The tests that show how the project writes one.
const MOST_EXAMPLES: usize = 12;

pub async fn run(
    context: &Context,
    repo: &Repo,
    tree: &Tree,
    mut record: Record,
) -> Result<String> {
    let tools = &context.tools;
    // A test has no contracts in its functions, so it expects what base gives.
    if record.test.is_some() {
        record.finding.kind = FindingKind::BehaviorChanged;
    }
    let (id, input) = (&record.finding.id, record.input()?);
    let (rig, row) = replay::rebuilt(context, repo, tree, &record).await?;
    let mut examples = match &record.test {
        Some((_, recipe)) => vec![recipe.path.clone()],
        None => tests_near(tree, &tools.config, &row.file),
    };
    examples.retain(|it| !source::is_header(it));
    examples.truncate(MOST_EXAMPLES);
    let includes = Includes::new(tree);
    let seen =
        examples.iter().flat_map(|it| includes.seen_from(it)).filter(|it| tools.config.is_test(it));
    let files: Vec<_> =
        seen.filter_map(|path| Some((Scanned::of(&tree.text(&path).ok()?), path))).collect();
    let spelling = |header: &str| {
        let written = files.iter().find_map(|(file, path)| {
            let mut names =
                (0..file.code.tokens.len()).filter_map(|at| included_name(&file.code, at));
            names.find(|name| includes.resolve_surely(name, path).as_deref() == Some(header))
        });
        written.map_or_else(
            || from_beside(examples.first().map_or("", |it| it), header),
            str::to_owned,
        )
    };
    let style = Style::of(files.iter().map(|(file, _)| &file.code));
    let wish = Wish { id, style, spelling: &spelling };
    let is_wanted = |symptom: &_| record.is_shown_by(&rig, symptom);
    let tests = fuzz::tests(tools, &rig.driver, &rig.plan, input, is_wanted, &wish).await?;
    let tests = tests.with_context(|| {
        format!("finding {id} is gone from this tree; check out the commit that it was reported on")
    })?;
    for test in tests {
        let Some((commit, recipe)) = &record.test else { return Ok(test) };
        if tells_apart(tools, [tree, &repo.tree_at(commit)?], recipe, &test).await {
            return Ok(format!(
                "// {}, cut down to a case that fails while finding {id} stands.\n{test}",
                recipe.path
            ));
        }
    }
    bail!(
        "no test that was tried for finding {id} passes on base and fails here; write one from what `contractgate replay {id}` shows"
    )
}

/// The path of a file from the folder of another.
fn from_beside(other: &str, file: &str) -> String {
    let shared = shared_folders(other, file);
    let rest = file.splitn(shared + 1, '/').last().unwrap_or(file);
    "../".repeat(other.matches('/').count() - shared) + rest
}

/// Whether the text, in the place of the recipe's file, fails on head and passes on base.
async fn tells_apart(tools: &Tools, trees: [&Tree; 2], recipe: &Recipe, text: &str) -> bool {
    let [head, base] = &trees.map(|tree| tree.with(&recipe.path, text));
    let cases = cases::of(&Scanned::of(text)).iter().map(|it| it.number).collect();
    let recipe = Recipe {
        cases,
        path: recipe.path.clone(),
        subject: recipe.subject.clone(),
        ..Recipe::default()
    };
    let Ok(built) = suite::build::build(tools, base, &[head, base], recipe).await else {
        return false;
    };
    let first = (0..built.program.slices.len()).map(|it| built.program.input(it, &[])).collect();
    let plan = Plan { first, ..Plan::default() };
    let passes = async |tree, module| {
        let visits =
            fuzz::survey::survey(tools, &suite::driver(&built, tree, module, None), &plan).await;
        visits.ok().map(|all| all.iter().all(|it| it.passes))
    };
    passes(base, 1).await == Some(true) && passes(head, 0).await == Some(false)
}
