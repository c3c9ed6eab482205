//! The project's tests as the first filter: a guard that turns away a passing test's call is too
//! strong, whoever proposed it.

use super::domain::{Guard, GuardKind};
use super::refinement::Refinement;
use super::subject::Subject;
use super::target;
use crate::reading::scan::Literal;
use crate::reading::test_cases;
use crate::running::build::Tools;
use crate::running::suite::probing;
use crate::running::unit::Unit;
use crate::vocabulary::contract::{Clause, Logic};
use crate::vocabulary::digest::Key;
use crate::vocabulary::evidence::Evidence;

const MOST_LITERALS: usize = 32;

/// What is known of a function's tests.
#[derive(Clone)]
pub struct Tested {
    /// Seeds for the fuzzer.
    pub literals: Vec<Literal>,
    /// Of the files that they are in.
    pub key: Key,
    has_run: bool,
    /// The guards that have been tried on them, and those that fell.
    tried: Vec<Clause>,
    pub too_strong: Vec<Clause>,
    /// Among those that fell are bounds that were needed against overflow.
    pub refutes_a_range: bool,
}

impl Tested {
    pub fn new(tools: &Tools, unit: &Unit, subject: &Subject) -> Tested {
        let cases = test_cases::of(&unit.tree, &tools.config, subject.function);
        let hashes: Vec<_> = cases.iter().map(|case| unit.tree.hash(&case.file)).collect();
        let literals = cases.into_iter().flat_map(|case| case.literals).take(MOST_LITERALS);
        Tested {
            literals: literals.collect(),
            key: Key::of(&hashes),
            has_run: false,
            tried: Vec::new(),
            too_strong: Vec::new(),
            refutes_a_range: false,
        }
    }
}

/// A test may reach an allocation of the result that the fuzzer did not, which raises the target.
fn may_hide_an_allocation(refinement: &Refinement) -> bool {
    !refinement.tested.has_run
        && refinement.subject.function.result.pointee().is_some()
        && refinement.inference.coverage.is_some_and(|share| share < 1.0)
        && !refinement.inference.target_logic.reaches(Logic::PropSl)
}

/// Runs the tests once for all the refinements that they could tell something, and drops the guards
/// that they refute.
pub async fn filter(tools: &Tools, unit: &Unit, mut refinements: Vec<&mut Refinement<'_>>) {
    let untried = |refinement: &Refinement| -> Vec<Clause> {
        let clauses = refinement.guards.iter().map(|guard| guard.clause.clone());
        clauses.filter(|clause| !refinement.tested.tried.contains(clause)).collect()
    };
    refinements.retain(|refinement| {
        (refinement.may_need_guards() && !untried(refinement).is_empty())
            || may_hide_an_allocation(refinement)
    });
    if refinements.is_empty() {
        return;
    }
    let wanted: Vec<_> = refinements
        .iter()
        .map(|refinement| (refinement.subject.index, untried(refinement)))
        .collect();
    let results = probing::run_tests(tools, unit, &wanted).await;
    for ((refinement, (_, tried)), tested) in refinements.into_iter().zip(wanted).zip(results) {
        let (name, calls) = (&refinement.subject.function.name, tested.calls);
        tracing::debug!(name, calls, too_strong = tested.too_strong.len(), "tested");
        let fallen =
            refinement.guards.extract_if(.., |guard| tested.too_strong.contains(&guard.clause));
        let is_range = |guard: &Guard| {
            guard.kind == GuardKind::Rung || (guard.is_assumed && guard.kind == GuardKind::Derived)
        };
        refinement.tested.refutes_a_range |= fallen.filter(is_range).count() > 0;
        refinement.tested.has_run = true;
        refinement.tested.tried.extend(tried);
        refinement.tested.too_strong.extend(tested.too_strong);
        let traced =
            target::of(refinement.subject, &Evidence { heap: tested.heap, ..Evidence::default() });
        refinement.inference.target_logic = refinement.inference.target_logic.join(traced);
    }
}
