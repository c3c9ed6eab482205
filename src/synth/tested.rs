//! The project's tests as the first filter: a guard that turns away a passing test's call is too
//! strong, whoever proposed it.

use super::domain::{Guard, GuardKind};
use super::study::Study;
use super::subject::Subject;
use super::target;
use crate::contract::{Clause, Logic};
use crate::fuzz::evidence::Evidence;
use crate::lab::{Lab, Unit};
use crate::mine::scan::Literal;
use crate::mine::tests;
use crate::store::Key;
use crate::suite;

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
    pub fn new(lab: &Lab, unit: &Unit, subject: &Subject) -> Tested {
        let cases = tests::of(&unit.tree, &lab.config, subject.function);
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
fn may_hide_an_allocation(study: &Study) -> bool {
    !study.tested.has_run
        && study.subject.function.result.pointee().is_some()
        && study.inference.coverage.is_some_and(|share| share < 1.0)
        && !study.inference.target_logic.reaches(Logic::PropSl)
}

/// Runs the tests once for all the studies that they could tell something, and drops the guards
/// that they refute.
pub async fn filter(lab: &Lab, unit: &Unit, mut studies: Vec<&mut Study<'_>>) {
    let untried = |study: &Study| -> Vec<Clause> {
        let clauses = study.guards.iter().map(|guard| guard.clause.clone());
        clauses.filter(|clause| !study.tested.tried.contains(clause)).collect()
    };
    studies.retain(|study| {
        (study.may_need_guards() && !untried(study).is_empty()) || may_hide_an_allocation(study)
    });
    if studies.is_empty() {
        return;
    }
    let wanted: Vec<_> =
        studies.iter().map(|study| (study.subject.index, untried(study))).collect();
    let rehearsals = suite::rehearse(lab, unit, &wanted).await;
    for ((study, (_, tried)), rehearsal) in studies.into_iter().zip(wanted).zip(rehearsals) {
        let (name, calls) = (&study.subject.function.name, rehearsal.calls);
        tracing::debug!(name, calls, too_strong = rehearsal.too_strong.len(), "tested");
        let fallen =
            study.guards.extract_if(.., |guard| rehearsal.too_strong.contains(&guard.clause));
        let is_range = |guard: &Guard| {
            guard.kind == GuardKind::Rung || (guard.is_assumed && guard.kind == GuardKind::Derived)
        };
        study.tested.refutes_a_range |= fallen.filter(is_range).count() > 0;
        study.tested.has_run = true;
        study.tested.tried.extend(tried);
        study.tested.too_strong.extend(rehearsal.too_strong);
        let traced =
            target::of(study.subject, &Evidence { heap: rehearsal.heap, ..Evidence::default() });
        study.inference.target_logic = study.inference.target_logic.join(traced);
    }
}
