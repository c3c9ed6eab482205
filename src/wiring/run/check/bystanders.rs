//! Tells which accepted contracts are worth a short run only.
//!
//! An edit to one method lists every contract of its class, and those of all its callers' callers.
//! While the edited code acts as base's does, they are all but sure to hold as they did.

use std::cell::LazyCell;

use super::worklist::Worklist;
use crate::running::fuzz::plan::Effort;
use crate::thinking::gate::case::{Comparison, Root};

/// Whether nothing that is known so far gives a reason to think that the function acts otherwise.
pub fn is_one(worklist: &Worklist, position: usize) -> bool {
    let (context, entry) = (worklist.context, &worklist.entries[position]);
    let coverage = LazyCell::new(|| context.watch.without_tests());
    let comes_near_an_open_line = |edited: usize| {
        let Some(rig) = &entry.head_rig else { return false };
        coverage.get(&rig.driver.name).is_some_and(|it| !it.ran.is_empty())
            && context.watch.open_after(&coverage).iter().any(|line| line.is_of(edited))
    };
    // A constant or a type has no run of its own to go by.
    let is_harmless = |root: &Root| {
        root.case.is_some_and(|edited| {
            let case = &worklist.cases[edited];
            matches!(case.comparison, Some(Comparison::Same(_)))
                && !case.callers.contains(&position)
                && !comes_near_an_open_line(edited)
        })
    };
    let has_differed = |at: usize| {
        let case = &worklist.cases[at];
        case.difference().is_some() || case.is_shown_by_a_test()
    };
    let roots = &worklist.cases[position].roots;
    let shares_a_root = |at: &usize| worklist.cases[*at].roots.iter().any(|it| roots.contains(it));
    context.effort == Effort::Normal
        && !entry.affected.edited
        && !entry.affected.contract_edited
        && !roots.is_empty()
        && roots.iter().all(is_harmless)
        && !(0..worklist.cases.len()).filter(shares_a_root).any(has_differed)
}
