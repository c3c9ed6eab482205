//! Fuzzes functions against given contracts.

use futures_util::future::join_all;

use super::Context;
use super::search::{self, Found, Rig};
use super::subject::{Subject, Written};
use crate::running::driver::Driver;
use crate::running::fuzz::plan::{Effort, Plan};
use crate::running::harness;
use crate::thinking::gate::case::{Breach, Enforcement, Gap, Reach, Verdict};
use crate::thinking::synth;
use crate::vocabulary::contract::{self, Clause, Contract, LintContext};
use crate::vocabulary::evidence::{Evidence, Fault, Input, Symptom};
use crate::writing::harness::trial::Trial;

/// A precondition is too rare if fewer calls than this met it, and it turned away a hundred
/// inputs for each of them.
const FEW_CALLS: u64 = 50;
const REJECTED_FOR_EACH: u64 = 100;

#[derive(Clone)]
pub struct Request {
    pub subject: Subject,
    pub written: Written,
    /// Inputs to run before the fuzzer's own.
    pub first: Vec<Input>,
    /// Mixed with `--seed`.
    pub seed: u64,
    /// A short run will do, if the contract holds in it.
    pub is_brief: bool,
}

pub struct Enforced {
    pub enforcement: Enforcement,
    /// None if it could not be built.
    pub rig: Option<Rig>,
}

impl Request {
    pub fn new(subject: Subject, written: Written) -> Request {
        Request { subject, written, first: Vec::new(), seed: 0, is_brief: false }
    }

    fn ends(&self, verdict: Verdict) -> Enforcement {
        let Written { contract, place } = self.written.clone();
        Enforcement::new(contract.ok(), place, verdict)
    }

    /// The clauses, if the contract parses and passes the lints.
    fn clauses(&self, context: &Context) -> Result<Vec<Clause>, Box<Verdict>> {
        let contract: &Contract = self.written.contract.as_ref().map_err(|error| {
            let message = format!("{} (column {})", error.message, error.column);
            Verdict::Invalid { line: error.line, clause: None, message }
        })?;
        // Without its types, a lint would blame the contract.
        if let Some(reason) = &self.subject.function().obstacle {
            return Err(Verdict::Unchecked(Gap::no_harness(reason)).into());
        }
        let locals = self.subject.definition().map(|it| it.locals).unwrap_or_default();
        let facts = &self.subject.unit.facts;
        let names = LintContext::new(self.subject.function(), facts, &locals, &contract.requires);
        for clause in contract.clauses() {
            if let Some(mistake) = contract::lint(clause, &names).into_iter().next() {
                return Err(invalid(clause, mistake.message).into());
            }
        }
        let mut clauses: Vec<Clause> = contract.clauses().cloned().collect();
        if contract::are_only_invariants(&clauses) {
            let Subject { unit, index, .. } = &self.subject;
            clauses.extend(synth::stated_requires(&context.tools, unit, *index));
        }
        Ok(clauses)
    }
}

fn invalid(clause: &Clause, message: String) -> Verdict {
    Verdict::Invalid { line: clause.line, clause: Some(clause.clone()), message }
}

/// A result for each request, in the same order.
pub async fn enforce(context: &Context, requests: Vec<Request>) -> Vec<Enforced> {
    let file = |request: &Request| request.subject.unit.file.clone();
    let failed = |request: &Request, gap| Enforced {
        enforcement: request.ends(Verdict::Unchecked(gap)),
        rig: None,
    };
    context.batched(requests, file, async |batch| in_one_build(context, batch).await, failed).await
}

async fn in_one_build(context: &Context, requests: Vec<Request>) -> Vec<Enforced> {
    let clauses: Vec<_> = requests.iter().map(|it| it.clauses(context)).collect();
    let trial = |(request, clauses): (&Request, &Result<Vec<Clause>, _>)| {
        let clauses = clauses.as_ref().ok()?.clone();
        Some(Trial { function: request.subject.index, clauses, ..Trial::default() })
    };
    let trials: Vec<Trial> = requests.iter().zip(&clauses).filter_map(trial).collect();
    let mut harnesses = match trials.is_empty() {
        true => Vec::new().into_iter(),
        false => {
            harness::build(&context.tools, &requests[0].subject.unit, &trials).await.into_iter()
        }
    };
    let runs = requests.iter().zip(clauses).map(|(request, clauses)| {
        let built = clauses.and_then(|clauses| {
            let harness = harnesses.next().unwrap_or(Err(String::new()));
            Ok((harness.map_err(|reason| Verdict::Unchecked(context.gap(reason)))?, clauses))
        });
        async move {
            let enforced = match built {
                Ok((harness, clauses)) => run(context, request, harness, clauses).await,
                Err(verdict) => Enforced { enforcement: request.ends(*verdict), rig: None },
            };
            context.progress.done(&request.subject.function().name, 1);
            enforced
        }
    });
    join_all(runs).await
}

async fn run(
    context: &Context,
    request: &Request,
    harness: Driver,
    clauses: Vec<Clause>,
) -> Enforced {
    let written = request.written.contract.as_ref().map_or(0, |it| it.clauses().count());
    if let Some((position, words)) = harness.rejected_clauses.range(..written).next() {
        let verdict = invalid(&clauses[*position], format!("the clause does not compile: {words}"));
        return Enforced { enforcement: request.ends(verdict), rig: None };
    }
    let mut rig = Rig::new(context, harness, clauses);
    rig.plan.literals = request.subject.literals(context);
    rig.plan.seed = request.seed;
    rig.plan.first = request.first.clone();
    let found = search_enough(context, &mut rig, request.is_brief).await;
    let enforcement = match found {
        Err(error) => request.ends(Verdict::Unchecked(context.gap(error))),
        Ok(found) => Enforcement {
            reach: Reach::of(&found.evidence),
            target_logic: synth::target_logic(
                &request.subject.unit,
                request.subject.index,
                &found.evidence,
            ),
            ..request.ends(verdict(&rig, found))
        },
    };
    Enforced { enforcement, rig: Some(rig) }
}

/// Leaves in the rig the effort that it took.
async fn search_enough(context: &Context, rig: &mut Rig, is_brief: bool) -> anyhow::Result<Found> {
    if is_brief {
        let brief = Rig { plan: Plan { effort: Effort::Probe, ..rig.plan.clone() }, ..rig.clone() };
        let found = search::search(context, &brief, |it| is_breach(rig, it)).await?;
        if !found.witnesses.is_empty() || matches!(without_a_witness(rig, &found), Verdict::Holds) {
            return Ok(found);
        }
    }
    let found = search::search(context, rig, |it| is_breach(rig, it)).await?;
    if !found.witnesses.is_empty() || !is_rarely_met(&found.evidence) {
        return Ok(found);
    }
    rig.plan.effort = Effort::Thorough;
    search::search(context, rig, |it| is_breach(rig, it)).await
}

pub fn is_breach(rig: &Rig, symptom: &Symptom) -> bool {
    matches!(symptom, Symptom::Clause(_)) || !contract::are_only_invariants(&rig.clauses)
}

fn is_rarely_met(evidence: &Evidence) -> bool {
    evidence.executions < FEW_CALLS && evidence.rejected > evidence.executions * REJECTED_FOR_EACH
}

fn verdict(rig: &Rig, found: Found) -> Verdict {
    if found.witnesses.is_empty() {
        return without_a_witness(rig, &found);
    }
    let breaches = found.witnesses.into_iter().map(|witness| Breach {
        clause: rig.clause(&witness.symptom),
        witness,
        base_is_clean: false,
    });
    Verdict::Violated(breaches.collect())
}

fn without_a_witness(rig: &Rig, Found { evidence, unconfirmed, .. }: &Found) -> Verdict {
    if let Some(gap) = search::gap(evidence) {
        return Verdict::Unchecked(gap);
    }
    if is_rarely_met(evidence) {
        let (met, tried) = (evidence.executions, evidence.executions + evidence.rejected);
        return Verdict::Unchecked(Gap::no_harness(format!(
            "only {met} of {tried} inputs met `requires`, too few to trust; state it more simply, \
             or give the type a generator"
        )));
    }
    if evidence.returned + evidence.threw == 0 {
        return Verdict::Unchecked(Gap::no_harness("no call of it came to an end"));
    }
    let was_never_decided = |position: &&usize| {
        let clause = evidence.clauses.get(**position);
        clause.is_some_and(|it| it.when_true.returned == 0 && it.counterexample.is_none())
    };
    if let Some(position) =
        rig.plan.watch.iter().find(was_never_decided).filter(|_| evidence.returned > 0)
    {
        let clause = &rig.clauses[*position];
        return Verdict::Unchecked(Gap::no_harness(format!(
            "`{clause}` could not be evaluated on any input, as when its range is too long"
        )));
    }
    // A slow call or a cache that fills looks like a hang or a leak until it is run alone.
    let is_false_alarm = |it: &&Symptom| matches!(it, Symptom::Crashed(Fault::Hang | Fault::Leak));
    match unconfirmed.iter().find(|symptom| !is_false_alarm(symptom)) {
        Some(symptom) => Verdict::Unconfirmed { clause: rig.clause(symptom) },
        None => Verdict::Holds,
    }
}
