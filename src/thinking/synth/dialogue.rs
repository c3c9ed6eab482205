//! Asks the model for better clauses, judges each answer as any other proposal, and tells it why it fell.

use anyhow::Result;

use super::candidate::{Candidate, Source};
use super::model::{Answer, Attempt, Model, Request};
use super::refine::MOST_REBUILDS;
use super::refinement::{Progress, Refinement};
use super::select::{MOST_CHARACTERS, MOST_CLAUSES};
use super::subject::Subject;
use super::tested;
use crate::running::driver::Driver;
use crate::running::fuzz;
use crate::running::fuzz::plan::Plan;
use crate::running::harness;
use crate::running::unit::Unit;
use crate::vocabulary::contract::{Clause, ClauseKind, LintContext, lint};
use crate::vocabulary::evidence::Symptom;
use crate::vocabulary::findings::Status;

/// A contract that rejects this share of enough mutants is worth a model's time only if it is documented.
const STRONG: f64 = 0.8;
const ENOUGH_MUTANTS: usize = 4;
/// How often a strong contract is asked about while clauses of the answers still fail.
const MOST_ROUNDS_WHEN_STRONG: usize = 3;
const MOST_COUNTEREXAMPLES: usize = 3;
const MOST_ESCAPES: usize = 3;

/// `has_failed` is whether a clause of the last answer was wrong, and so may have left something unsaid.
fn wants_more(refinement: &Refinement, rounds: usize, has_failed: bool) -> bool {
    let Refinement { inference, fit, subject, .. } = refinement;
    let is_unsure = fit.mutants < ENOUGH_MUTANTS || !subject.docs.is_empty();
    let is_open = rounds == 0 || (has_failed && rounds < MOST_ROUNDS_WHEN_STRONG);
    match inference.status {
        Status::Validated | Status::BelowTarget => {
            fit.share.is_some_and(|it| it < STRONG) || (is_unsure && is_open)
        }
        Status::Trivial => true,
        // It runs, and what it lacks is a precondition.
        Status::NoContract => inference.executions > 0 && rounds < MOST_ROUNDS_WHEN_STRONG,
        _ => false,
    }
}

/// By the number of mutants rejected, and not their share, which a narrow `requires` would raise.
fn is_better(new: &Refinement, old: &Refinement) -> bool {
    let rank = |it: &Refinement| {
        let from_the_model = it.candidates.iter().filter(|it| it.source == Source::Model).count();
        let has_contract = it.inference.contract.is_some();
        let rejected = if has_contract { it.fit.mutants - it.fit.escaping.len() } else { 0 };
        (has_contract, it.inference.status != Status::Trivial, rejected, from_the_model)
    };
    new.inference.contract.is_some() && rank(new) > rank(old)
}

/// Where the best contract so far falls short.
fn gaps(refinement: &mut Refinement) -> String {
    let Refinement { inference, fit, told, .. } = refinement;
    let mut lines = Vec::new();
    if inference.contract.is_none() {
        lines.extend(inference.reason.iter().map(|it| format!("It has no contract yet: {it}.")));
        lines.extend(
            inference.crashes.first().map(|it| format!("This call {}:\n{}", it.head, it.code)),
        );
        lines.push("Give a `requires` only if that is the caller's mistake, and not a bug.".into());
        return lines.join("\n");
    }
    for (position, mutant) in fit.escaping.iter().take(MOST_ESCAPES) {
        told.insert(*position);
        let (line, change) = (mutant.line, &mutant.description);
        lines.push(format!(
            "It falls short: it allows a version in which, on line {line}, {change}."
        ));
    }
    if fit.mutants < ENOUGH_MUTANTS {
        lines.push(
            "Few wrong versions could be made to test it, so check that it states each effect."
                .into(),
        );
    }
    lines.join("\n")
}

/// Keeps the best valid contract in `refinement`. An error means that the model stopped answering.
pub async fn improve(refinement: &mut Refinement<'_>, unit: &Unit, model: &Model) -> Result<()> {
    let (mut history, mut has_failed) = (Vec::<Attempt>::new(), false);
    while wants_more(refinement, history.len(), has_failed)
        && history.len() < refinement.tools.config.attempts as usize
    {
        let best = refinement.inference.contract.as_ref().and_then(|it| it.parsed().ok());
        let request = Request {
            unit,
            function: refinement.subject.index,
            target: refinement.inference.target_logic,
            best: best.as_ref(),
            gaps: &gaps(refinement),
            history: &history,
        };
        let answer = model.propose(refinement.tools, &request).await?;
        if history.iter().filter(|it| it.answer == answer.text).count() >= 2 {
            break;
        }
        let (mut feedback, mut attempt) = (answer.problems.clone(), refinement.clone());
        let mut dropped = Vec::new();
        if admit(&mut attempt, &answer, &mut feedback) {
            feedback.extend(with_its_requires_if_needed(&mut attempt, unit, &answer).await?);
            dropped = passed_over(&attempt, &answer);
            if is_better(&attempt, refinement) {
                *refinement = attempt;
            }
        }
        has_failed = !feedback.is_empty();
        history.push(Attempt {
            answer: answer.text,
            feedback: [feedback, dropped].concat().join("\n"),
        });
    }
    Ok(())
}

/// Why each of the answer's true clauses is not in the contract.
fn passed_over(attempt: &Refinement, answer: &Answer) -> Vec<String> {
    let dropped = answer
        .contract
        .ensures
        .iter()
        .filter(|it| attempt.fit.passed_over.iter().any(|other| other.clause == **it));
    let kept = attempt.candidates.iter().filter(|it| it.source != Source::Invariant);
    let length: usize = kept.clone().map(|it| it.clause.text.len()).sum();
    let is_full = kept.count() >= MOST_CLAUSES;
    let why = |clause: &Clause| match is_full || length + clause.text.len() > MOST_CHARACTERS {
        true => format!(
            "`{clause}` holds, but was left out: a contract has at most {MOST_CLAUSES} `ensures` \
             of {MOST_CHARACTERS} characters in all, and the others say more."
        ),
        false => format!(
            "`{clause}` holds, but was left out: it rejects no wrong version of the function, \
             so perhaps no call met its premise."
        ),
    };
    dropped.filter(|_| attempt.inference.contract.is_some()).map(why).collect()
}

/// Adds the answer's clauses that pass the lints. Gives whether any is new.
fn admit(refinement: &mut Refinement, answer: &Answer, feedback: &mut Vec<String>) -> bool {
    let subject = refinement.subject;
    let known = refinement.candidates.len() + refinement.guards.len();
    let context = LintContext::new(
        subject.function,
        subject.facts,
        &subject.body.definition.locals,
        &answer.contract.requires,
    );
    for clause in answer.contract.clauses() {
        if let Some(problem) = lint(clause, &context).first() {
            feedback.push(format!("`{clause}` is invalid: {}", problem.message));
            continue;
        }
        match clause.kind {
            _ if subject.names_a_hidden_member(clause) => feedback.push(format!(
                "`{clause}` names a private member, and would block a change of representation."
            )),
            ClauseKind::Requires => {
                refinement.add_guard(clause.clone(), binds_a_name(clause, subject))
            }
            ClauseKind::Throws => refinement.throws.push(clause.clone()),
            ClauseKind::Ensures if clause.is_trivial() => {
                feedback.push(format!("`{clause}` is true of any function."))
            }
            ClauseKind::Ensures if refinement.candidates.iter().any(|it| it.clause == *clause) => {}
            ClauseKind::Ensures => refinement.candidates.push(Candidate {
                clause: clause.clone(),
                source: Source::Model,
                is_private: false,
            }),
        }
    }
    refinement.inference.crashes.clear();
    for guard in refinement.guards.iter_mut().filter(|it| it.is_hidden) {
        guard.is_assumed = false;
    }
    refinement.candidates.len() + refinement.guards.len() > known
}

/// An `ensures` may need the name, so such a `requires` is always assumed.
fn binds_a_name(clause: &Clause, subject: &Subject) -> bool {
    clause.formula().any(&|part| {
        let name = part.operands("|->").and_then(|(_, value)| value.name());
        name.is_some_and(|name| {
            name != "_" && subject.function.params.iter().all(|it| it.name != name)
        })
    })
}

/// The answer's `requires` are assumed if the function or the answer's own `ensures` fail without them.
async fn with_its_requires_if_needed(
    attempt: &mut Refinement<'_>,
    unit: &Unit,
    answer: &Answer,
) -> Result<Vec<String>> {
    let mut narrower = attempt.clone();
    let verdicts = try_out(attempt, unit, answer).await?;
    let is_refuted = attempt.refutations.iter().any(|it| answer.contract.ensures.contains(&it.0));
    let is_unused =
        |clause: &Clause| attempt.guards.iter().any(|it| it.clause == *clause && !it.is_assumed);
    if (attempt.inference.contract.is_some() && !is_refuted)
        || !answer.contract.requires.iter().any(is_unused)
    {
        return Ok(verdicts);
    }
    for guard in
        narrower.guards.iter_mut().filter(|it| answer.contract.requires.contains(&it.clause))
    {
        guard.is_assumed = !guard.is_hidden;
    }
    let with_requires = try_out(&mut narrower, unit, answer).await?;
    if attempt.inference.contract.is_some() && !is_better(&narrower, attempt) {
        return Ok(verdicts);
    }
    *attempt = narrower;
    Ok(with_requires)
}

/// Builds and judges the attempt. Gives what the model should know of its clauses.
async fn try_out(
    refinement: &mut Refinement<'_>,
    unit: &Unit,
    answer: &Answer,
) -> Result<Vec<String>> {
    for _ in 0..MOST_REBUILDS {
        tested::filter(refinement.tools, unit, vec![refinement]).await;
        let Some(Ok(harness)) =
            harness::build(refinement.tools, unit, &[refinement.trial()]).await.pop()
        else {
            refinement.end(Status::NoContract, "the answer does not compile");
            return Ok(vec!["The contract does not compile.".into()]);
        };
        if refinement.judge(&harness).await? == Progress::Done {
            return verdicts(refinement, &harness, answer).await;
        }
    }
    refinement.end(Status::NoContract, "no precondition was found under which it never crashes");
    Ok(vec!["The function still crashes under that `requires`.".into()])
}

async fn verdicts(
    refinement: &Refinement<'_>,
    harness: &Driver,
    answer: &Answer,
) -> Result<Vec<String>> {
    let is_the_models = |clause: &Clause| answer.contract.clauses().any(|it| it == clause);
    let refused = harness
        .rejected_clauses
        .iter()
        .map(|(index, error)| (&harness.trial.clauses[*index], error));
    let mut verdicts: Vec<String> = refused
        .filter(|it| is_the_models(it.0))
        .map(|(clause, error)| format!("`{clause}` does not compile: {error}"))
        .collect();
    let mut refuted = refinement.refutations.iter().filter(|it| is_the_models(&it.0));
    for (clause, input) in refuted.by_ref().take(MOST_COUNTEREXAMPLES) {
        let assume =
            (0..refinement.guards.len()).filter(|it| refinement.guards[*it].is_assumed).collect();
        let index = harness.trial.clauses.iter().position(|it| it == clause).unwrap_or(0);
        let symptom = Symptom::Clause(index);
        let witness = fuzz::witness(
            refinement.tools,
            harness,
            &Plan { assume, ..Plan::default() },
            &symptom,
            input,
        )
        .await?;
        verdicts.push(match witness {
            Some(it) => {
                format!("`{clause}` is false for this call, which {}:\n{}", it.head, it.code)
            }
            None => format!("`{clause}` is false for some calls."),
        });
    }
    verdicts.extend(refuted.map(|(clause, _)| format!("`{clause}` is false for some calls.")));
    Ok(verdicts)
}
