//! The gate's rules, on made-up evidence. Each test reads the findings as one line apiece.

use super::case::{Breach, Case, Comparison, Enforcement, Gap, Reach, Revision, Root, Verdict};
use super::{Label, Policy, judge};
use crate::services::config::Config;
use crate::thinking::synth::Inference;
use crate::vocabulary::contract::{self, Clause, ClauseKind, Contract};
use crate::vocabulary::evidence::{Fault, Symptom, Witness};
use crate::vocabulary::findings::{FindingKind, Status};

const WELL_RUN: Reach = Reach { executions: 1000, coverage: Some(1.0) };

fn policy() -> Policy {
    Policy { block: Config::default().block, ..Policy::default() }
}

fn found_under(policy: &Policy, cases: &[Case]) -> Vec<String> {
    let findings =
        judge(cases, &Default::default(), policy).charges.into_iter().map(|charge| charge.finding);
    let level = |blocking| if blocking { "blocks" } else { "warns" };
    findings
        .map(|f| format!("{:?} {} {} at {}", f.kind, f.function, level(f.blocking), f.line))
        .collect()
}

fn found(cases: &[Case]) -> Vec<String> {
    found_under(&policy(), cases)
}

/// A function on line 1, reached by an edit on line 7 of the case at `root`, or of a constant.
fn case(name: &str, root: Option<usize>) -> Case {
    let root = Root { name: "edit".to_owned(), file: "a.cpp".to_owned(), line: 7, case: root };
    let mut case = Case { roots: vec![root], is_in_base: true, is_edited: true, ..Case::default() };
    (case.row.name, case.row.file, case.row.line) = (name.to_owned(), "a.cpp".to_owned(), 1);
    case
}

fn witness(symptom: Symptom) -> Witness {
    let (code, head, reproducer) = ("f(1);".to_owned(), "returns 2".to_owned(), String::new());
    Witness {
        symptom,
        input: vec![1],
        code,
        head,
        base: None,
        place: None,
        reproducer,
        through: Vec::new(),
    }
}

fn contract(comment: &str) -> Contract {
    contract::in_comment(comment, 1).unwrap().unwrap()
}

fn ends(verdict: Verdict, base: Option<Enforcement>) -> Enforcement {
    let contract = Some(contract("// ensures: a\n// ensures: b"));
    Enforcement {
        base: base.map(Box::new),
        ..Enforcement::new(contract, ("a.h".to_owned(), 3), verdict)
    }
}

fn breach(clause: &str) -> Breach {
    let clause = Clause::parse(ClauseKind::Ensures, clause).ok();
    Breach { clause, witness: witness(Symptom::Clause(0)), base_is_clean: false }
}

fn breaks(clauses: &[&str]) -> Verdict {
    Verdict::Violated(clauses.iter().map(|clause| breach(clause)).collect())
}

fn contracted(name: &str, head: Verdict, base: Verdict) -> Case {
    Case { accepted: Some(ends(head, Some(ends(base, None)))), ..case(name, None) }
}

fn compared(name: &str, comparison: Comparison) -> Case {
    Case { comparison: Some(comparison), ..case(name, Some(0)) }
}

fn differs() -> Comparison {
    Comparison::Differs(WELL_RUN, vec![witness(Symptom::Differs)])
}

#[test]
fn only_what_the_change_broke_blocks() {
    let after = |head, base| found(&[contracted("f", head, base)]);
    assert_eq!(after(breaks(&["a"]), Verdict::Holds), ["ContractViolated f blocks at 7"]);
    assert_eq!(after(breaks(&["a"]), breaks(&["a"])), ["ContractViolated f warns at 1"]);
    assert_eq!(
        after(breaks(&["a", "b"]), breaks(&["a"])),
        ["ContractViolated f warns at 1", "ContractViolated f blocks at 7"]
    );
    let on_a_new_input = Verdict::Violated(vec![Breach { base_is_clean: true, ..breach("a") }]);
    assert_eq!(after(on_a_new_input, breaks(&["a"])), ["ContractViolated f blocks at 7"]);
}

#[test]
fn a_contract_that_did_not_run_blocks_unless_base_is_stuck_too() {
    let after = |head, base| found(&[contracted("f", head, base)]);
    let stuck = || Verdict::Unchecked(Gap::no_harness("no constructor"));
    let late = || Verdict::Unchecked(Gap::out_of_budget());
    assert_eq!(after(stuck(), Verdict::Holds), ["ContractUnchecked f blocks at 3"]);
    assert_eq!(after(stuck(), stuck()), ["ContractUnchecked f warns at 3"]);
    assert_eq!(after(late(), late()), ["ContractUnchecked f blocks at 3"]);
    let flaky = Verdict::Unconfirmed { clause: None };
    assert_eq!(after(flaky, Verdict::Holds), ["ContractUnchecked f warns at 3"]);

    let edited = Enforcement { contract: Some(contract("// ensures: c")), ..ends(stuck(), None) };
    let case = Case { accepted: Some(ends(stuck(), Some(edited))), ..case("f", None) };
    assert_eq!(found(&[case]), ["ContractUnchecked f blocks at 3"]);
}

#[test]
fn one_edit_is_one_finding_and_the_blocking_symptom_leads() {
    let cases = [
        Case { comparison: Some(differs()), ..case("g", None) },
        contracted("f", breaks(&["a"]), Verdict::Holds),
        contracted("h", breaks(&["a"]), Verdict::Holds),
    ];
    assert_eq!(found(&cases), ["ContractViolated f blocks at 7"]);
    let judgment = judge(&cases, &Default::default(), &policy());
    let message = &judgment.charges[0].finding.message;
    assert!(message.ends_with("the change to `edit`. It also shows in `g` and `h`."), "{message}");
    let statuses: Vec<Status> = judgment.functions.iter().map(|row| row.status).collect();
    assert_eq!(statuses, [Status::NoContract, Status::Violated, Status::Violated]);

    let strict = Policy { block: vec![FindingKind::BehaviorChanged], ..policy() };
    assert_eq!(found_under(&strict, &cases), ["BehaviorChanged g blocks at 7"]);
}

#[test]
fn a_helper_answers_only_for_inputs_that_callers_pass() {
    let private =
        |case, callers: &[usize]| Case { is_private: true, callers: callers.to_vec(), ..case };
    let helper = |callers: &[usize]| private(compared("helper", differs()), callers);
    let under = |caller| found(&[helper(&[1]), compared("caller", caller)]);
    let blamed = ["BehaviorChanged helper warns at 7"];
    assert_eq!(under(Comparison::Same(WELL_RUN)), [""; 0]);
    assert_eq!(under(differs()), ["BehaviorChanged caller warns at 7"]);
    assert_eq!(under(Comparison::Impossible(Gap::no_harness("opaque"))), blamed);
    assert_eq!(under(Comparison::Same(Reach { coverage: Some(0.1), ..WELL_RUN })), blamed);
    assert_eq!(found(&[helper(&[])]), blamed);

    let middle = |callers: &[usize]| private(compared("middle", differs()), callers);
    let outer = compared("outer", Comparison::Same(WELL_RUN));
    assert_eq!(found(&[helper(&[0, 1]), middle(&[0, 2]), outer]), [""; 0]);
    assert_eq!(found(&[helper(&[1]), middle(&[0])]), blamed);
}

#[test]
fn giving_up_a_promise_can_need_a_label() {
    let under = |label: Label, after: Option<&str>| {
        let before = contract("// requires: p\n// ensures: a\n// ensures: b");
        let revision = Some(Revision { before, after: after.map(contract), breach: None });
        found_under(&Policy { label, ..policy() }, &[Case { revision, ..case("f", None) }]).concat()
    };
    let missing = || Label::Missing("api".to_owned());
    let (blocks, warns) = ("ContractChanged f blocks at 1", "ContractChanged f warns at 1");
    assert_eq!(under(missing(), None), blocks);
    assert_eq!(under(missing(), Some("// ensures: a")), blocks);
    assert_eq!(under(missing(), Some("// requires: q\n// ensures: a\n// ensures: b")), blocks);
    assert_eq!(under(missing(), Some("// throws: q\n// ensures: a\n// ensures: b")), blocks);
    assert_eq!(under(missing(), Some("// ensures: b\n// ensures: a\n// ensures: c")), warns);
    assert_eq!(under(Label::Given, None), warns);
    assert_eq!(under(Label::NotRequired, None), warns);
}

#[test]
fn an_inferred_contract_warns_unless_the_config_says_otherwise() {
    let inferred = Some(ends(breaks(&["a"]), Some(ends(Verdict::Holds, None))));
    let cases = [Case { inferred, ..compared("f", differs()) }];
    assert_eq!(found(&cases), ["ContractViolated f warns at 7"]);
    let strict = Policy { block_inferred: true, ..policy() };
    assert_eq!(found_under(&strict, &cases), ["ContractViolated f blocks at 7"]);
}

#[test]
fn one_crash_is_one_finding_and_a_called_helper_has_none() {
    let crashing = |name: &str, line: u32| {
        let place = Some(("a.cpp".to_owned(), line));
        let crashes = vec![Witness { place, ..witness(Symptom::Crashed(Fault::Memory)) }];
        Case { inference: Some(Inference { crashes, ..Inference::default() }), ..case(name, None) }
    };
    let helper = Case { is_private: true, is_called: true, ..crashing("helper", 9) };
    let cases = [helper, crashing("f", 5), crashing("g", 5), crashing("h", 6)];
    assert_eq!(found(&cases), ["ExistingCrash f warns at 1", "ExistingCrash h warns at 1"]);
}

#[test]
fn a_function_that_did_not_run_says_so() {
    let late = compared("f", Comparison::Impossible(Gap::out_of_budget()));
    let rows = judge(&[late, case("unneeded", None)], &Default::default(), &policy()).functions;
    assert_eq!(rows.iter().map(|row| row.status).collect::<Vec<_>>(), [Status::OutOfBudget]);
    assert!(rows[0].why().contains("--budget"));
}
