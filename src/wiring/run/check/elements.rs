//! Compares an edited template again, at an element that owns memory and whose copies and moves throw.
//!
//! An `int` does not show that it was moved from, destroyed twice or lost, and it never throws.

use futures_util::future::join;

use super::compare;
use super::worklist::{Side, Worklist};
use crate::thinking::gate::case::Comparison;
use crate::vocabulary::changed::CodeLine;

/// A changed line with one of these in a word may do something to an element's life.
const HANDLING: [&str; 8] =
    ["move", "forward", "swap", "new", "destroy", "construct", "memcpy", "emplace"];

pub async fn all(worklist: &mut Worklist<'_>) {
    let context = worklist.context;
    for position in worklist.those(|it| it.edited) {
        let entry = &worklist.entries[position];
        let (Some(base), Some(head)) = (entry.subject(Side::Base), entry.subject(Side::Head))
        else {
            continue;
        };
        if !is_wanted(worklist, position) {
            continue;
        }
        context.progress.stage("Comparing at another element", 1);
        let (Some(base), Some(head)) =
            join(base.with_elements(context), head.with_elements(context)).await
        else {
            continue;
        };
        let (comparison, rig) = compare::alone(context, &base, &head).await;
        let (case, entry) = (&mut worklist.cases[position], &mut worklist.entries[position]);
        if !matches!(comparison, Comparison::Impossible(_)) {
            case.row.instantiations.extend(head.case().row.instantiations);
        }
        if matches!(comparison, Comparison::Differs(..)) {
            (case.comparison, entry.base, entry.pair_rig) = (Some(comparison), Some(Ok(base)), rig);
        }
    }
}

fn is_wanted(worklist: &Worklist, position: usize) -> bool {
    let (case, entry) = (&worklist.cases[position], &worklist.entries[position]);
    let sides = [Side::Base, Side::Head].map(|side| entry.subject(side));
    let sides = || sides.iter().flatten().map(|it| it.function());
    let is_own = |line: &&CodeLine| line.is_of(position);
    let lines: Vec<&CodeLine> =
        worklist.context.watch.changed.lines.iter().filter(is_own).collect();
    let handles = |word: &String| HANDLING.iter().any(|it| word.contains(it));
    matches!(case.comparison, Some(Comparison::Same(_)))
        && !case.is_shown_by_a_test()
        && sides().all(|it| {
            it.template_args.iter().any(|it| it.is_type) && !it.effects.forbids_throwing_moves
        })
        && (sides().any(|it| it.effects.expects_failed_allocation)
            || worklist.change.words_on(&lines).iter().any(handles))
}
