//! Builds a test file as a comparison would, runs it as it is written, and says what came of it.

use std::collections::BTreeSet;

use anyhow::Result;

use super::isolation;
use crate::running::build::Tools;
use crate::running::fuzz::plan::Plan;
use crate::running::fuzz::survey::{Visit, survey};
use crate::running::suite::{self, build};
use crate::services::repo::Tree;
use crate::vocabulary::english::count;
use crate::writing::suite::program::Recipe;
use crate::writing::suite::{cases, properties, ranking};

const MOST_REASONS: usize = 4;

pub fn has_cases(tree: &Tree, path: &str) -> bool {
    tree.text(path).is_ok_and(|text| !cases::of(&properties::scan(&text)).is_empty())
}

/// A line for the file, and one below it for each reason why a part of it is of no use.
pub async fn of(tools: &Tools, tree: &Tree, path: &str) -> String {
    match isolation::guarded(tried(tools, tree, path)).await {
        Ok(Ok(lines)) => format!("{path}: {}\n", lines.join("\n    ")),
        Ok(Err(error)) => format!("{path}: not run: {error:#}\n"),
        Err(gap) => format!("{path}: not run: {}\n", gap.reason),
    }
}

async fn tried(tools: &Tools, tree: &Tree, path: &str) -> Result<Vec<String>> {
    let all = cases::of(&properties::scan(&tree.text(path)?));
    let cases = ranking::sample(&all);
    let (tried, path) = (cases.len(), path.to_owned());
    let recipe = Recipe { subject: path.clone(), path, cases, ..Recipe::for_fuzzing() };
    let built = build::build(tools, tree, &[tree], recipe).await?;
    let program = &built.program;
    let first = (0..program.slices.len()).map(|slice| program.input(slice, &[])).collect();
    let driver = suite::driver(&built, tree, 0, None);
    let visits = survey(tools, &driver, &Plan { first, ..Plan::default() }).await?;

    let kept: BTreeSet<u32> = program.slices.iter().map(|slice| slice.case).collect();
    let those = |test: fn(&&Visit) -> bool| visits.iter().filter(test).count();
    let summary = format!(
        "{tried} of {} tried, {} built; of {}, {} finish and {} pass; {} to fuzz",
        count(all.len(), "case"),
        kept.len(),
        count(visits.len(), "slice"),
        those(|it| it.finishes),
        those(|it| it.passes),
        count(program.holes.len(), "input"),
    );
    let refused = built.errors.iter().map(|error| format!("clang refused {error}"));
    let trouble = |(slice, visit): (usize, &Visit)| {
        let name = &program.case_of(slice)?.name;
        let line = visit.failed_lines.first().filter(|line| **line > 0);
        match line {
            _ if visit.passes => None,
            _ if !visit.finishes => Some(format!("`{name}` {}", visit.trouble)),
            Some(line) => Some(format!("`{name}` fails on line {line}")),
            None => Some(format!("`{name}` fails")),
        }
    };
    let troubles = visits.iter().enumerate().filter_map(trouble).take(MOST_REASONS);
    Ok([summary].into_iter().chain(refused.take(MOST_REASONS)).chain(troubles).collect())
}
