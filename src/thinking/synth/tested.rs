//! The project's tests as a source of inputs, and as a filter. A guard that turns away a passing
//! test's call is too strong, whoever proposed it, and a postcondition that such a call breaks held
//! only by chance.

use std::rc::Rc;

use super::candidate::Candidate;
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
    /// The texts that the tests were seen to give it.
    pub documents: Rc<Vec<Vec<u8>>>,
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
            documents: Rc::default(),
            key: Key::of(&hashes),
            has_run: false,
            tried: Vec::new(),
            too_strong: Vec::new(),
            refutes_a_range: false,
        }
    }
}

/// Runs the tests once for the functions that the fuzzer does not get far into, and keeps the
/// arguments of their calls. A parser's well-formed input often comes from a table, a file or a writer.
pub async fn record(tools: &Tools, unit: &Unit, refinements: Vec<&mut Refinement<'_>>) {
    if refinements.is_empty() {
        return;
    }
    let wanted: Vec<_> = refinements.iter().map(|it| (it.subject.index, Vec::new())).collect();
    let results = probing::run_tests(tools, unit, &wanted).await;
    for (refinement, tested) in refinements.into_iter().zip(results) {
        let name = &refinement.subject.function.name;
        tracing::debug!(name, calls = tested.calls, arguments = tested.arguments.len(), "recorded");
        if tested.arguments.is_empty() {
            continue;
        }
        let mut texts = Vec::new();
        for argument in tested.arguments {
            match argument {
                Literal::Text(text) => texts.push(text),
                number => refinement.tested.literals.push(number),
            }
        }
        refinement.tested.documents = texts.into();
        refinement.search_again();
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
        tracing::debug!(name, calls, "tested");
        tested.refuted.iter().for_each(|it| tracing::debug!(name, "a test refuted {it}"));
        let fallen =
            refinement.guards.extract_if(.., |guard| tested.refuted.contains(&guard.clause));
        let is_range = |guard: &Guard| {
            guard.kind == GuardKind::Rung || (guard.is_assumed && guard.kind == GuardKind::Derived)
        };
        refinement.tested.refutes_a_range |= fallen.filter(is_range).count() > 0;
        refinement.tested.has_run = true;
        refinement.tested.tried.extend(tried);
        refinement.tested.too_strong.extend(tested.refuted);
        let traced =
            target::of(refinement.subject, &Evidence { heap: tested.heap, ..Evidence::default() });
        refinement.inference.target_logic = refinement.inference.target_logic.join(traced);
    }
}

/// Puts to the tests what rests on fuzzing alone, which may never have made the states that they do.
/// Gives for each refinement whether its contract fell. It is then left with the other candidates.
pub async fn refute(
    tools: &Tools,
    unit: &Unit,
    refinements: Vec<&mut Refinement<'_>>,
) -> Vec<bool> {
    let guesses = |refinement: &Refinement| {
        let standing = refinement.candidates.iter().chain(&refinement.fit.passed_over);
        let guesses = standing.filter(|it| it.is_a_guess()).map(|it| it.clause.clone());
        (refinement.subject.index, guesses.collect())
    };
    let wanted: Vec<_> = refinements.iter().map(|it| guesses(it)).collect();
    if wanted.is_empty() {
        return Vec::new();
    }
    let results = probing::run_tests(tools, unit, &wanted).await;
    let heed = |(refinement, tested): (&mut Refinement, probing::TestedCalls)| {
        let name = &refinement.subject.function.name;
        tracing::debug!(name, calls = tested.calls, "tested");
        tested.refuted.iter().for_each(|it| tracing::debug!(name, "a test refuted {it}"));
        let is_refuted = |it: &Candidate| tested.refuted.contains(&it.clause);
        refinement.fit.passed_over.retain(|it| !is_refuted(it));
        let has_fallen = refinement.candidates.iter().any(is_refuted);
        if has_fallen {
            refinement.choose_again(is_refuted);
        }
        has_fallen
    };
    refinements.into_iter().zip(results).map(heed).collect()
}
