//! Asks the model for better clauses, judges each answer as any other proposal, and tells it why it fell.

use anyhow::Result;

use super::candidate::{Candidate, Source};
use super::model::{Answer, Attempt, Model, Request};
use super::refinement::{Progress, Refinement};
use super::{Inference, tested};
use crate::running::driver::Driver;
use crate::running::fuzz;
use crate::running::fuzz::plan::Plan;
use crate::running::harness;
use crate::running::unit::Unit;
use crate::vocabulary::contract::{Clause, ClauseKind, Contract, LintContext, lint};
use crate::vocabulary::evidence::Symptom;
use crate::vocabulary::findings::Status;

/// A contract at its target and of this strength is not worth a model's time.
const STRONG: f64 = 0.8;
const MOST_COUNTEREXAMPLES: usize = 3;

fn strength(inference: &Inference) -> Option<f64> {
    inference.contract.as_ref()?.strength
}

fn wants_more(inference: &Inference) -> bool {
    match inference.status {
        Status::Validated => strength(inference).is_some_and(|it| it < STRONG),
        Status::BelowTarget | Status::Trivial => true,
        _ => false,
    }
}

fn is_better(new: &Inference, old: &Inference) -> bool {
    let rank = |it: &Inference| {
        (it.status != Status::Trivial, strength(it).unwrap_or(0.0), it.status == Status::Validated)
    };
    new.contract.is_some() && rank(new) > rank(old)
}

fn contract_of(inference: &Inference) -> Option<Contract> {
    let report = inference.contract.as_ref()?;
    let kinds = [
        (ClauseKind::Requires, &report.requires),
        (ClauseKind::Ensures, &report.ensures),
        (ClauseKind::Throws, &report.throws),
    ];
    Some(
        kinds
            .iter()
            .flat_map(|(kind, texts)| {
                texts.iter().filter_map(|text| Clause::parse(*kind, text).ok())
            })
            .collect(),
    )
}

/// Keeps the best valid contract in `refinement`. An error means that the model stopped answering.
pub async fn improve(refinement: &mut Refinement<'_>, unit: &Unit, model: &Model) -> Result<()> {
    let mut history: Vec<Attempt> = Vec::new();
    while wants_more(&refinement.inference)
        && history.len() < refinement.tools.config.attempts as usize
    {
        let best = contract_of(&refinement.inference);
        let request = Request {
            unit,
            function: refinement.subject.index,
            target: refinement.inference.target_logic,
            best: best.as_ref(),
            history: &history,
        };
        let answer = model.propose(refinement.tools, &request).await?;
        if history.iter().filter(|it| it.answer == answer.text).count() >= 2 {
            break;
        }
        let mut feedback = answer.problems.clone();
        let mut attempt = refinement.clone();
        if admit(&mut attempt, &answer, &mut feedback) {
            feedback.extend(try_out(&mut attempt, unit, &answer).await?);
            if is_better(&attempt.inference, &refinement.inference) {
                *refinement = attempt;
            }
        }
        feedback.extend(
            refinement
                .inference
                .reason
                .as_ref()
                .map(|reason| format!("The best contract so far falls short: {reason}.")),
        );
        let survivor = refinement.inference.contract.as_ref().and_then(|it| it.survivor.as_ref());
        feedback.extend(
            survivor.map(|it| format!("It still allows a wrong version of the function: {it}")),
        );
        history.push(Attempt { answer: answer.text, feedback: feedback.join("\n") });
    }
    Ok(())
}

/// Adds the answer's clauses that pass the lints. Gives whether there is a new `ensures` among them.
fn admit(refinement: &mut Refinement, answer: &Answer, feedback: &mut Vec<String>) -> bool {
    let (subject, known) = (refinement.subject, refinement.candidates.len());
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
            // A precondition is the model's guess like any other, unless an `ensures` needs its names.
            ClauseKind::Requires => {
                refinement.add_guard(clause.clone(), binds_a_name(clause, refinement))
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
    refinement.candidates.len() > known
}

fn binds_a_name(clause: &Clause, refinement: &Refinement) -> bool {
    let text = clause.text.replace('↦', "|->");
    let mut values = text.split("|->").skip(1).filter_map(|rest| {
        rest.trim_start().split(|it: char| !it.is_alphanumeric() && it != '_').next()
    });
    values.any(|name| {
        name.starts_with(char::is_alphabetic)
            && refinement.subject.function.params.iter().all(|it| it.name != name)
    })
}

/// Builds and judges the attempt. Gives what the model should know of its clauses.
async fn try_out(
    refinement: &mut Refinement<'_>,
    unit: &Unit,
    answer: &Answer,
) -> Result<Vec<String>> {
    loop {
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
    for (clause, input) in
        refinement.refutations.iter().filter(|it| is_the_models(&it.0)).take(MOST_COUNTEREXAMPLES)
    {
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
    Ok(verdicts)
}
