//! Tells when the edited functions compile to what base's do. No caller or test can then show more
//! than their own harnesses have.

use std::collections::BTreeMap;

use futures_util::future::{join, join_all};

use super::worklist::{Side, Worklist};
use crate::running::build::Tools;
use crate::running::unit::optimised;
use crate::thinking::gate::case::Comparison;
use crate::thinking::gate::lines;
use crate::vocabulary::changed::Owner;
use crate::vocabulary::digest::Key;
use crate::wiring::run::subject::Subject;

/// Each costs a compile of both revisions, and among more, one is all but sure to differ.
const MOST_FILES: usize = 4;

pub const NOTE: &str = "The edited functions ran the same as base's, and the optimiser makes the same \
                        code of both, so their callers and the tests were not run.";

pub async fn holds(worklist: &Worklist<'_>) -> bool {
    let Some(files) = edited_by_file(worklist).filter(|it| it.len() <= MOST_FILES) else {
        return false;
    };
    let tools = &worklist.context.tools;
    let are_the_same = files.values().map(async |[base, head]| {
        let (base, head) = join(digest(tools, base), digest(tools, head)).await;
        base.is_some() && base == head
    });
    !files.is_empty() && !join_all(are_the_same).await.contains(&false)
}

/// Base's and head's. None unless the whole change is in plain functions, and has passed so far.
fn edited_by_file<'a>(worklist: &'a Worklist) -> Option<BTreeMap<&'a str, [Vec<&'a Subject>; 2]>> {
    let (watch, impact) = (&worklist.context.watch, &worklist.change.impact);
    let judged = lines::judge(&watch.changed, &watch.without_tests(), &worklist.cases);
    let is_plain = |owner: &Owner| matches!(owner, Owner::Function { position: Some(_), .. });
    let is_all_there_is = judged.iter().all(|it| it.reason.is_none())
        && watch.changed.lines.iter().all(|it| is_plain(&it.owner))
        && impact.unplaced.iter().all(|it| it.cause.function.is_some());
    is_all_there_is.then_some(())?;
    let mut files: BTreeMap<&str, [Vec<&Subject>; 2]> = BTreeMap::new();
    for (entry, case) in worklist.entries.iter().zip(&worklist.cases) {
        // A cause that is no function is a declaration, an include or the build.
        let has_other_causes = case.roots.iter().any(|root| root.case.is_none());
        (!entry.affected.contract_edited && !has_other_causes).then_some(())?;
        if !entry.affected.edited {
            continue;
        }
        let (base, head) = (entry.subject(Side::Base)?, entry.subject(Side::Head)?);
        let is_the_same = matches!(case.comparison, Some(Comparison::Same(_)))
            && !head.is_a_template()
            && base.unit.file == head.unit.file;
        let [old, new] = files.entry(is_the_same.then_some(&head.unit.file)?).or_default();
        old.push(base);
        new.push(head);
    }
    Some(files)
}

async fn digest(tools: &Tools, functions: &[&Subject]) -> Option<Key> {
    let wanted: Vec<_> = functions.iter().map(|it| it.function()).collect();
    optimised::digest(tools, &functions[0].unit, &wanted).await
}
