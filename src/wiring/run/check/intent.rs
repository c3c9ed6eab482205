//! Runs the tests that the change adds or edits on both revisions, to learn what it means to do.

use std::collections::BTreeSet;

use anyhow::Result;
use futures_util::future::join_all;

use super::worklist::Worklist;
use super::{Change, test_run};
use crate::reading::scan::{Code, Scanned};
use crate::running::driver::Driver;
use crate::running::fuzz::survey::Visit;
use crate::running::suite::{self, build};
use crate::services::repo::FileChange;
use crate::thinking::gate::intent::Proof;
use crate::vocabulary::changed::Hits;
use crate::vocabulary::source;
use crate::wiring::run::{Context, isolation};
use crate::writing::suite::cases::{self, Case, Kind};
use crate::writing::suite::program::Recipe;

const MOST_FILES: usize = 4;
const MOST_CASES: usize = 24;

/// What the tests showed. Their hits are kept apart, so that when they ran alters no other stage.
#[derive(Default)]
pub struct Shown {
    proofs: Vec<Proof>,
    hits: Vec<(Driver, Hits)>,
}

/// They also run new code, which none of base's tests may get to.
pub async fn proofs(worklist: &Worklist<'_>, shown: impl Future<Output = Shown>) -> Vec<Proof> {
    let watch = &worklist.context.watch;
    let differs =
        worklist.cases.iter().any(|it| it.difference().is_some() || it.is_shown_by_a_test());
    if !differs && watch.open_lines().is_empty() {
        return Vec::new();
    }
    let Shown { proofs, hits } = shown.await;
    hits.iter().for_each(|(driver, hits)| watch.record(driver, hits));
    proofs
}

/// It runs beside the other stages, which may take the whole budget to find what it explains.
pub async fn of_edited_tests(context: &Context, change: &Change) -> Shown {
    let Some(subject) = change.impact.changed.lines.first().map(|line| &line.file) else {
        return Shown::default();
    };
    let recipes = change.files.iter().filter_map(|file| edited_cases(change, file, subject));
    let runs = recipes.take(MOST_FILES).map(async |recipe| {
        let path = recipe.path.clone();
        let mut shown = Shown::default();
        if let Ok(Err(error)) = isolation::guarded(run(context, change, recipe, &mut shown)).await {
            tracing::debug!("head's {path} is not run: {error:#}");
        }
        shown
    });
    let (proofs, hits): (Vec<_>, Vec<_>) =
        join_all(runs).await.into_iter().map(|it| (it.proofs, it.hits)).unzip();
    Shown { proofs: proofs.concat(), hits: hits.concat() }
}

fn edited_cases(change: &Change, file: &FileChange, subject: &str) -> Option<Recipe> {
    let is_test = |path: &&String| {
        source::is_cpp(path) && !source::is_header(path) && change.config.is_test(path)
    };
    let path = file.new.as_ref().filter(is_test)?;
    let new = Scanned::of(&change.head.text(path).ok()?);
    let old = Scanned::of(
        &file.old.as_ref().and_then(|it| change.base.text(it).ok()).unwrap_or_default(),
    );
    let text = |code: &Code, case: &Case| match case.kind {
        // Its checks may be in any function of the file.
        Kind::Main => code.texts(0..code.tokens.len()).join(" "),
        _ => code.texts(case.tokens.clone()).join(" "),
    };
    let known: BTreeSet<String> =
        cases::of(&old).iter().map(|case| text(&old.code, case)).collect();
    let is_edited =
        |case: &Case| case.kind != Kind::FuzzTarget && !known.contains(&text(&new.code, case));
    let cases: Vec<u32> = cases::of(&new)
        .into_iter()
        .filter(is_edited)
        .map(|it| it.number)
        .take(MOST_CASES)
        .collect();
    let (path, subject) = (path.clone(), subject.to_owned());
    (!cases.is_empty()).then(|| Recipe {
        path,
        subject,
        cases,
        is_fuzzed: true,
        ..Recipe::default()
    })
}

async fn run(context: &Context, change: &Change, recipe: Recipe, shown: &mut Shown) -> Result<()> {
    let (tools, Change { base, head, .. }) = (&context.tools, change);
    let alone = build::build(tools, head, &[head], recipe).await?;
    let driver = suite::driver(&alone, head, 0, None);
    let visits = test_run::survey(context, &driver, &alone).await?;
    let ran = visits.iter().filter(|it| it.finishes).flat_map(|it| it.through.clone()).collect();
    shown.hits.push((driver.clone(), Hits { ran, ..Hits::default() }));

    // What base does not compile is left out, and proves nothing of what base does.
    let both = build::build(tools, head, &[head, base], alone.program.recipe.clone()).await?;
    let now = test_run::survey(context, &suite::driver(&both, head, 0, None), &both).await?;
    let before = test_run::survey(context, &suite::driver(&both, base, 1, None), &both).await?;
    for (slice, (now, before)) in now.into_iter().zip(before).enumerate() {
        if let Some(case) = both.program.case_of(slice).filter(|_| is_mended(&before, &now)) {
            shown
                .hits
                .push((driver.clone(), Hits::shown_by_one(now.through.iter().copied().collect())));
            let name = format!("`{}` in {}", case.name, both.program.recipe.path);
            shown.proofs.push(Proof { name, through: now.through });
        }
    }
    Ok(())
}

/// An assertion that fails on both sides may be one that the stand-in misreads, and says nothing.
fn is_mended(before: &Visit, now: &Visit) -> bool {
    let (old, new) = (&before.failed_lines, &now.failed_lines);
    let fails_less = (new.is_subset(old) && new != old) || (now.passes && !before.passes);
    before.has_run && now.finishes && (fails_less || !before.finishes)
}
