//! Tells when a change to macros and conditions leaves the code as it was, on this platform.

use std::collections::BTreeSet;

use futures_util::future::join_all;

use super::{Change, options};
use crate::running::build::flags::language_flags;
use crate::running::build::library::library;
use crate::running::build::revision::{Revision, run_on};
use crate::services::repo::Tree;
use crate::services::sandbox::Exit;
use crate::thinking::gate::lines::Coverage;
use crate::vocabulary::digest::Key;
use crate::vocabulary::findings::{LineState, Report};
use crate::wiring::run::Context;

/// For each file. A header may hold its definitions under a macro that only some of them define.
const MOST_UNITS: usize = 4;
const REASON: &str = "with these flags the code is the same after preprocessing; flags that take \
                      another branch would show what it does";

/// The report of such a change, in which no function is in play. None if one of the project's options
/// would turn a changed line on.
pub async fn without_effect(context: &Context, change: &Change) -> Option<Report> {
    let impact = &change.impact;
    if !impact.is_for_the_preprocessor || !change.strays.is_empty() {
        return None;
    }
    let lines: Vec<_> = impact.changed.lines.iter().collect();
    if !options::wanted_by(change, &lines).is_empty() {
        return None;
    }
    let library = library(&context.tools, &change.head);
    let places = impact.functions.iter().filter_map(|it| Some(&it.head.as_ref()?.file));
    let files: BTreeSet<&String> =
        places.chain(impact.unplaced.iter().map(|it| &it.file)).collect();
    let units = |file: &String| library.includes().units_for(file, &change.config);
    let units =
        files.into_iter().flat_map(|file| units(file).into_iter().take(MOST_UNITS).zip(0..));
    let units: BTreeSet<(String, usize)> = units.collect();
    // The first must tell. The others may be for another system, and fail on both sides.
    let is_same = async |(unit, rank): &(String, usize)| {
        let old = digest(context, &change.base, unit).await;
        (old.is_some() || *rank > 0) && old == digest(context, &change.head, unit).await
    };
    if join_all(units.iter().map(is_same)).await.contains(&false) {
        return None;
    }
    let mut report = Report::default();
    change.describe(&mut report, &Coverage::new(), &[]);
    for line in &mut report.changed_lines {
        (line.state, line.reason) = (LineState::NotCompiled, Some(REASON.to_owned()));
    }
    Some(report)
}

/// Of the unit's text and of its macros, which other units may use in other ways.
async fn digest(context: &Context, tree: &Tree, unit: &str) -> Option<Key> {
    let (tools, revision) = (&context.tools, Revision::new(tree));
    let folder = tools.scratch.folder().ok()?;
    let words = ["-xc++", "-w", "-E", "-P", "-dD", "-o", "text", &revision.absolute(unit)]
        .map(String::from);
    let command =
        |overlay| Ok([language_flags(tools, tree, unit), overlay, words.to_vec()].concat());
    let finished =
        run_on(tools, &revision, &tools.toolchain.clang, folder.path(), command).await.ok()?;
    let text = std::fs::read(folder.path().join("text"))
        .ok()
        .filter(|_| finished.exit == Exit::Code(0))?;
    Some(Key::of(
        &String::from_utf8_lossy(&text)
            .lines()
            .filter(|it| !it.trim().is_empty())
            .collect::<Vec<_>>(),
    ))
}
