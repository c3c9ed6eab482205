//! Fuzzes a refinement's candidates, selects among those that stand, and confirms the choice.

use super::precondition::has_trouble;
use super::{Progress, Refinement};
use crate::running::driver::Driver;
use crate::running::fuzz;
use crate::running::fuzz::plan::{Effort, Plan};
use crate::thinking::synth::candidate::Source;
use crate::thinking::synth::domain::{self, GuardKind};
use crate::thinking::synth::select::{self, Survivor};
use crate::vocabulary::evidence::{Evidence, Fault, MutantEvidence, Symptom};
use crate::vocabulary::findings::Status;
use anyhow::Result;

const MOST_RUNS: u64 = 9;
/// Fewer returns than this are too few to believe a clause.
const FEWEST_RETURNS: u64 = 30;
const FEWEST_RETURNS_FOR_A_GUESS: u64 = 300;
/// A summary that rejects less than this share of the mutants was not as complete as it seemed.
const DOUBTFUL: f64 = 0.7;

impl Refinement<'_> {
    /// Fuzzes the candidates, ranks those that stand by the mutants, and confirms the chosen few.
    pub async fn judge(&mut self, harness: &Driver) -> Result<Progress> {
        let first = self.guards.len() + self.throws.len();
        let mut standing: Vec<usize> = (first..first + self.candidates.len())
            .filter(|it| !harness.rejected_clauses.contains_key(it))
            .collect();
        let mut throws: Vec<usize> = (self.guards.len()..first)
            .filter(|it| !harness.rejected_clauses.contains_key(it))
            .collect();
        let (mut chosen, mut mutants) = (standing.clone(), None::<Vec<MutantEvidence>>);
        let (mut has_thrown, mut confirmations) = (false, 0);
        // Few calls then get past its checks, to where a crash may wait.
        let mut mostly_throws = false;
        for (index, error) in &harness.rejected_clauses {
            tracing::debug!(
                name = self.subject.function.name,
                "{} does not compile: {error}",
                harness.trial.clauses[*index]
            );
        }
        self.refutations.clear();
        self.inference.executions = 0;
        // The first run has every candidate. Each later one has only the chosen, on a fresh seed.
        for seed in 1..=MOST_RUNS {
            let is_law =
                |it: &usize| matches!(self.candidates[*it - first].source, Source::Law { .. });
            let is_unsure = mostly_throws || self.leans_on_a_rung();
            let effort = if confirmations > 0 && (is_unsure || chosen.iter().any(is_law)) {
                Effort::Thorough
            } else {
                Effort::Normal
            };
            let larger = seed > 1 && confirmations == 0;
            let asked = Plan { watch: chosen.clone(), seed, larger, effort, ..Plan::default() };
            let (mut plan, evidence) = self.settle(harness, asked).await?;
            if let Some(progress) = self.obstacle(harness, &plan, &evidence).await? {
                return Ok(progress);
            }
            self.inference.executions += evidence.executions;
            has_thrown |= evidence.threw > 0;
            mostly_throws |= evidence.threw > evidence.returned;
            throws.retain(|it| evidence.clauses[*it].when_false.threw == 0);
            let allowing =
                throws.iter().copied().min_by_key(|it| evidence.clauses[*it].when_true.returned);
            // A `throw` that the fuzzer did not reach is still allowed, if its condition is known.
            let allowing = allowing.filter(|it| {
                has_thrown
                    || (*it == self.guards.len()
                        && self.subject.mentions("throw ")
                        && self.proposer.throws().is_some())
            });
            let fallen = self.note_refutations(harness, &plan, &evidence, &chosen).await?;
            standing.retain(|it| !fallen.contains(it));
            if seed == 1 && evidence.returned < FEWEST_RETURNS_FOR_A_GUESS {
                standing.retain(|it| !self.candidates[*it - first].is_a_guess());
            }
            if let (Some(mutants), true) = (mutants.as_ref(), fallen.is_empty()) {
                confirmations += 1;
                // What was not derived from the code rests on fuzzing alone, and gets more of it.
                let is_guessed = |it: &usize| {
                    !matches!(self.candidates[*it - first].source, Source::Code { .. })
                };
                if confirmations == 1 && (is_unsure || chosen.iter().any(is_guessed)) {
                    continue;
                }
                return self
                    .conclude(harness, &plan, allowing, [&standing, &chosen], mutants)
                    .await;
            }
            confirmations = 0;
            plan.assume.extend(allowing);
            if mutants.is_none() {
                mutants = Some(
                    fuzz::mutants(self.tools, harness, &Plan { watch: standing.clone(), ..plan })
                        .await?,
                );
            }
            let survivors: Vec<Survivor> =
                standing.iter().map(|it| (*it, &self.candidates[*it - first])).collect();
            let mutants = mutants.as_deref().unwrap_or_default();
            chosen = select::select(&survivors, mutants);
            // Its clauses may not compile, as for a class with no `==`.
            let strength =
                if chosen.is_empty() { Some(0.0) } else { select::strength(mutants, &chosen) };
            let invariants = survivors.iter().filter(|it| it.1.source == Source::Invariant);
            chosen.extend(invariants.map(|it| it.0));
            if self.should_doubt_summary(strength) {
                return Ok(Progress::Rebuild);
            }
        }
        Ok(self.end(Status::NoContract, "each choice of clauses fell to a fresh seed"))
    }

    fn leans_on_a_rung(&self) -> bool {
        self.guards.iter().any(|it| it.is_assumed && it.kind == GuardKind::Rung)
    }

    fn should_doubt_summary(&mut self, strength: Option<f64>) -> bool {
        if self.doubts_summary
            || !self.proposer.is_fully_summarised()
            || strength.is_none_or(|it| it >= DOUBTFUL)
        {
            return false;
        }
        self.doubts_summary = true;
        let more = self.propose(true);
        let is_more = more.len() > self.candidates.len();
        if is_more {
            self.candidates = more;
        }
        is_more
    }

    /// What keeps this run from supporting a contract, if anything does.
    async fn obstacle(
        &mut self,
        harness: &Driver,
        plan: &Plan,
        evidence: &Evidence,
    ) -> Result<Option<Progress>> {
        if evidence.out_of_budget {
            return Ok(Some(self.end(Status::OutOfBudget, "the run's time ended")));
        }
        if has_trouble(evidence) && self.add_further_guards() {
            return Ok(Some(Progress::Rebuild));
        }
        let mut elusive = None;
        for incident in domain::crashes(evidence).take(3) {
            let witness =
                fuzz::witness(self.tools, harness, plan, &incident.symptom, &incident.input)
                    .await?;
            let is_elusive = witness.is_none()
                && !matches!(incident.symptom, Symptom::Crashed(Fault::Hang | Fault::Leak));
            elusive = elusive.or(is_elusive.then_some(incident.trouble.as_str()));
            self.inference.crashes.extend(witness);
        }
        if self.add_guards_of_callees() || self.assume_a_null_argument_live() {
            self.inference.crashes.clear();
            return Ok(Some(Progress::Rebuild));
        }
        if elusive.is_some() || !self.inference.crashes.is_empty() {
            self.inference.executions = self.inference.executions.max(evidence.executions);
        }
        let excused = self.withhold_doubtful_crashes(evidence);
        let reason = match self.inference.crashes.first() {
            Some(crash) => {
                format!("it {} on an input that no natural precondition rules out", crash.head)
            }
            None if excused.is_some() => excused.unwrap_or_default(),
            None if elusive.is_some() => format!(
                "now and then it {}, on inputs that do not crash it in a fresh process",
                elusive.unwrap_or_default()
            ),
            None if evidence.executions == 0 => {
                evidence.obstacle.clone().unwrap_or_else(|| "no call finished".into())
            }
            None if evidence.abandoned > evidence.executions => {
                "most of its calls do not finish".into()
            }
            None if evidence.returned < FEWEST_RETURNS && evidence.threw > evidence.returned => {
                "nearly every call throws".into()
            }
            None if evidence.returned < FEWEST_RETURNS => {
                "too few inputs met its precondition and finished".into()
            }
            None => return Ok(None),
        };
        Ok(Some(self.end(Status::NoContract, reason)))
    }

    /// The watched candidates that this run refuted. Those that the documentation states are reported.
    async fn note_refutations(
        &mut self,
        harness: &Driver,
        plan: &Plan,
        evidence: &Evidence,
        watched: &[usize],
    ) -> Result<Vec<usize>> {
        let first = self.guards.len() + self.throws.len();
        let mut fallen = Vec::new();
        for index in watched.iter().copied() {
            let seen = &evidence.clauses[index];
            // One that was never decided, as when it calls what nothing defines, has shown nothing.
            let was_decided = seen.when_true.returned > 0;
            if was_decided && seen.when_false.returned == 0 && seen.counterexample.is_none() {
                continue;
            }
            tracing::debug!(
                name = self.subject.function.name,
                "refuted {}",
                self.candidates[index - first].clause
            );
            fallen.push(index);
            let (candidate, Some(input)) = (&self.candidates[index - first], &seen.counterexample)
            else {
                continue;
            };
            self.refutations.push((candidate.clause.clone(), input.clone()));
            let text = candidate.clause.to_string();
            if candidate.source == Source::Documented
                && self.inference.refuted_docs.iter().all(|it| it.0 != text)
            {
                let witness =
                    fuzz::witness(self.tools, harness, plan, &Symptom::Clause(index), input)
                        .await?;
                self.inference.refuted_docs.extend(witness.map(|it| (text, it)));
            }
        }
        Ok(fallen)
    }
}
