//! Compares an edited function again under the project's options, where a changed line waits for one.

use std::collections::{BTreeMap, BTreeSet};

use futures_util::future::join;

use super::worklist::{Side, Worklist};
use super::{Change, compare, drivers};
use crate::reading::options::{flags_for, settings_for};
use crate::thinking::gate::case::Comparison;
use crate::vocabulary::changed::CodeLine;
use crate::wiring::run::subject::{self, Subject};

/// Each costs a parse and a compile of both revisions.
const MOST_FUNCTIONS: usize = 4;

pub fn wanted_by(change: &Change, lines: &[&CodeLine]) -> BTreeSet<String> {
    let mut by_file: BTreeMap<(&str, Side), Vec<u32>> = BTreeMap::new();
    for line in lines {
        by_file.entry((&line.file, line.side)).or_default().push(line.line);
    }
    let of_file = |((file, side), lines): ((&str, Side), Vec<u32>)| {
        let tree = if side == Side::Head { &change.head } else { &change.base };
        settings_for(tree, &change.config, file, &lines)
    };
    by_file.into_iter().flat_map(of_file).collect()
}

pub async fn compare_under_them(worklist: &mut Worklist<'_>) {
    let mut tries = 0;
    for position in worklist.those(|it| it.edited) {
        if tries == MOST_FUNCTIONS || worklist.context.tools.out_of_time() {
            return;
        }
        let mut lines = drivers::open_lines(worklist);
        lines.retain(|it| it.is_of(position));
        let settings = wanted_by(worklist.change, &lines);
        if !settings.is_empty() && worklist.cases[position].difference().is_none() {
            tries += 1;
            compare_with(worklist, position, &settings).await;
        }
    }
}

async fn compare_with(
    worklist: &mut Worklist<'_>,
    position: usize,
    settings: &BTreeSet<String>,
) -> Option<()> {
    let (context, change) = (worklist.context, worklist.change);
    context.progress.stage("Comparing under the project's options", 1);
    let affected = &worklist.entries[position].affected;
    let places = [affected.base.as_ref()?, affected.head.as_ref()?];
    let find = async |side: usize| {
        let (tree, place) = ([&change.base, &change.head][side], places[side]);
        let unit = subject::load(context, tree, &place.file).await;
        Subject::at(place, &subject::under(context, unit, settings).await).ok()
    };
    let (base, head) = join(find(0), find(1)).await;
    let (base, head) = (base?, head?);
    let (mut comparison, rig) = compare::alone(context, &base, &head).await;
    rig.as_ref()?;

    let flags = flags_for(settings).join(" ");
    let was_missing = worklist.entries[position].subject(Side::Head).is_none();
    if was_missing {
        worklist.entries[position].head = Some(Ok(head));
        worklist.introduce(position);
    }
    let (case, entry) = (&mut worklist.cases[position], &mut worklist.entries[position]);
    case.row.instantiations.push(flags.clone());
    if let Comparison::Differs(_, witnesses) = &mut comparison {
        for text in witnesses.iter_mut().flat_map(|it| [&mut it.code, &mut it.reproducer]) {
            text.insert_str(0, &format!("// built with {flags}\n"));
        }
    }
    if was_missing || matches!(comparison, Comparison::Differs(..)) {
        (case.comparison, entry.base, entry.pair_rig) = (Some(comparison), Some(Ok(base)), rig);
    }
    Some(())
}
