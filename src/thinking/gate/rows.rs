//! The stated outcome of each function.

use super::blame;
use super::case::{Case, Comparison, Enforcement, Reach, Verdict};
use super::wording;
use crate::vocabulary::english::count;
use crate::vocabulary::findings::{ContractReport, FunctionReport, Status};

/// None for a caller that turned out not to need running.
pub fn row(cases: &[Case], index: usize) -> Option<FunctionReport> {
    let case = &cases[index];
    let mut row = case.row.clone();
    let is_guarded = blame::is_guarded(cases, index);
    let broken_inferred =
        case.inferred.as_ref().filter(|it| !is_guarded && !it.new_breaches().is_empty());
    if let Some(enforcement) = case.accepted.as_ref().or(broken_inferred) {
        enforced(&mut row, enforcement);
        return Some(row);
    }
    let tested = case.driven.iter().filter(|driven| driven.reach.executions > 0);
    if let Some(driven) = tested.max_by_key(|it| !it.witnesses.is_empty())
        && (!driven.witnesses.is_empty() || !case.was_compared())
    {
        let verdict =
            if driven.witnesses.is_empty() { "the same as base" } else { "differs from base" };
        row.reason = Some(format!("{verdict} under {}", driven.recipe.path));
        row.executions = driven.reach.executions;
        if case.inference.as_ref().is_none_or(|it| it.contract.is_none()) {
            return Some(row);
        }
    } else if let Some(gap) = &case.gap {
        (row.status, row.reason) = (gap.status, Some(gap.reason.clone()));
        return Some(row);
    }
    if let Some(reach) = case.alone.filter(|_| !case.is_in_base) {
        (row.executions, row.coverage) = (reach.executions, reach.coverage);
        row.reason =
            Some(format!("it is new, and ran on {}", count(reach.executions as usize, "call")));
    } else if case.inference.is_none() && case.comparison.is_none() {
        return case.revision.as_ref().map(|_| FunctionReport {
            reason: Some("its contract was removed".to_owned()),
            ..row
        });
    }
    if let Some(inference) = &case.inference {
        (row.status, row.reason) = (inference.status, inference.reason.clone());
        (row.executions, row.coverage) = (inference.executions, inference.coverage);
        (row.target_logic, row.contract) = (inference.target_logic, inference.contract.clone());
    }
    if let Some(comparison) = &case.comparison {
        compared(&mut row, comparison, is_guarded);
    }
    Some(row)
}

fn enforced(row: &mut FunctionReport, enforcement: &Enforcement) {
    (row.status, row.reason) = match &enforcement.verdict {
        Verdict::Holds => (Status::Validated, None),
        Verdict::Violated(breaches) => (Status::Violated, breaches.first().map(wording::breach)),
        Verdict::Invalid { message, .. } => {
            (Status::NoContract, Some(format!("its contract is invalid: {message}")))
        }
        Verdict::Unchecked(gap) => (gap.status, Some(gap.reason.clone())),
        Verdict::Unconfirmed { .. } => (Status::NoHarness, Some(wording::UNCONFIRMED.to_owned())),
    };
    (row.executions, row.coverage) = (enforcement.reach.executions, enforcement.reach.coverage);
    row.target_logic = enforcement.target_logic;
    let Enforcement { contract, origin, strength, .. } = enforcement;
    row.contract = contract.as_ref().map(|it| ContractReport::of(it, *origin, *strength));
}

/// Adds what the comparison showed to what inference did, if it ran.
fn compared(row: &mut FunctionReport, comparison: &Comparison, is_guarded: bool) {
    let calls = |reach: &Reach| count(reach.executions as usize, "call");
    let (reach, words) = match comparison {
        Comparison::Same(reach) => (Some(reach), format!("the same as base on {}", calls(reach))),
        Comparison::Differs(reach, _) if is_guarded => {
            (Some(reach), "differs from base only on inputs that no caller passed".to_owned())
        }
        Comparison::Differs(reach, _) => (Some(reach), "differs from base".to_owned()),
        Comparison::Impossible(gap) => {
            if row.executions == 0 {
                (row.status, row.reason) = (gap.status, Some(gap.reason.clone()));
                return;
            }
            (None, format!("not compared with base: {}", gap.reason))
        }
    };
    if let (Some(reach), None) = (reach, &row.contract) {
        (row.status, row.executions) = (Status::NoContract, reach.executions.max(row.executions));
        row.coverage = reach.coverage.or(row.coverage);
    }
    if row.status == Status::Validated && reach.is_some() {
        return;
    }
    row.reason = Some(match row.reason.take() {
        Some(reason) => format!("{words}; {reason}"),
        None => words,
    });
}
