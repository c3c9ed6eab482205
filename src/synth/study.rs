//! One function's way to a contract: survey it, try the candidates, select, and confirm.
//!
//! A trial's clauses are always the guards, then the `throws`, then the candidates.

use anyhow::Result;

use super::builtin::Proposer;
use super::candidate::{Candidate, Source};
use super::domain::{self, Guard, GuardKind};
use super::select::{self, Survivor};
use super::subject::Subject;
use super::tested::Tested;
use super::{Inference, mutants, target, wording};
use crate::contract::{Clause, ClauseKind, Contract, Logic};
use crate::fuzz::evidence::{Evidence, Fault, MutantEvidence, Sample, Symptom, Witness};
use crate::harness::trial::Trial;
use crate::lab::{Effort, Harness, Lab, Plan};
use crate::mine::scan::Literal;
use crate::report::{ContractReport, Origin, Status};

/// How many times the precondition may be tightened in one go.
const MOST_TIGHTENINGS: usize = 16;
const MOST_RUNS: u64 = 9;
/// Fewer returns than this are too few to believe a clause.
const FEWEST_RETURNS: u64 = 30;
/// A summary that rejects less than this share of the mutants was not as complete as it seemed.
const DOUBTFUL: f64 = 0.7;

#[derive(Clone)]
pub struct Study<'a> {
    pub lab: &'a Lab,
    pub subject: &'a Subject<'a>,
    pub proposer: &'a Proposer<'a>,
    pub guards: Vec<Guard>,
    pub tested: Tested,
    pub throws: Vec<Clause>,
    pub candidates: Vec<Candidate>,
    /// What the last trial showed of each candidate that fell, and of the mutant that got through.
    pub refutations: Vec<(Clause, crate::fuzz::evidence::Input)>,
    samples: Vec<Sample>,
    /// Calls have failed that the first guards do not explain, so the further ones are in the trial.
    has_further_guards: bool,
    doubts_summary: bool,
    /// What is known so far.
    pub inference: Inference,
}

#[derive(PartialEq)]
pub enum Progress {
    /// The trial has changed, and must be built and judged.
    Rebuild,
    Done,
}

impl<'a> Study<'a> {
    pub fn new(
        lab: &'a Lab,
        subject: &'a Subject<'a>,
        proposer: &'a Proposer<'a>,
        tested: Tested,
    ) -> Self {
        Study {
            lab,
            subject,
            proposer,
            guards: proposer.guards(),
            tested,
            throws: Vec::new(),
            candidates: Vec::new(),
            refutations: Vec::new(),
            samples: Vec::new(),
            has_further_guards: false,
            doubts_summary: false,
            inference: Inference {
                target_logic: target::of(subject, &Evidence::default()),
                ..Inference::default()
            },
        }
    }

    /// The guards and the terms. It has no mutants, whose switches would count as uncovered code.
    pub fn first_trial(&self) -> Trial {
        let clauses = self.guards.iter().map(|it| it.clause.clone()).collect();
        Trial {
            function: self.subject.index,
            clauses,
            terms: self.proposer.terms(),
            mutants: Vec::new(),
        }
    }

    pub fn trial(&self) -> Trial {
        let guards = self.guards.iter().map(|it| &it.clause);
        let clauses = guards
            .chain(&self.throws)
            .chain(self.candidates.iter().map(|it| &it.clause))
            .cloned()
            .collect();
        Trial {
            function: self.subject.index,
            clauses,
            terms: Vec::new(),
            mutants: mutants::mutants(self.subject),
        }
    }

    pub fn end(&mut self, status: Status, reason: impl Into<String>) -> Progress {
        let status = if self.lab.out_of_time() { Status::OutOfBudget } else { status };
        (self.inference.status, self.inference.reason, self.inference.contract) =
            (status, Some(reason.into()), None);
        Progress::Done
    }

    /// Learns a first precondition, and proposes clauses from the calls that met it.
    pub async fn survey(&mut self, harness: &Harness) -> Result<Progress> {
        let (_, evidence) =
            self.settle(harness, Plan { effort: Effort::Probe, ..Plan::default() }).await?;
        self.inference.coverage = evidence.coverage;
        self.inference.executions = evidence.executions;
        self.inference.target_logic = target::of(self.subject, &evidence);
        if evidence.executions == 0 && evidence.abandoned == 0 {
            let status = if evidence.rejected > 0 { Status::NoContract } else { Status::NoHarness };
            return Ok(self.end(
                status,
                evidence.obstacle.unwrap_or_else(|| "no valid input was found".into()),
            ));
        }
        self.propose_throws(&evidence);
        let mut refused = (0..).map(|index| harness.rejected_clauses.contains_key(&index));
        self.guards.retain(|_| refused.next() != Some(true));
        self.samples = evidence.samples.clone();
        if has_trouble(&evidence) {
            self.add_further_guards();
        }
        self.candidates = self.proposer.ensures(&self.samples, false);
        Ok(Progress::Rebuild)
    }

    fn propose_throws(&mut self, evidence: &Evidence) {
        self.throws.extend(self.proposer.throws());
        let explains = |(guard, seen): (&Guard, &crate::fuzz::evidence::ClauseEvidence)| {
            let is_exact =
                seen.when_true.threw == 0 && seen.when_false.threw > seen.when_false.returned;
            guard.negation.clone().filter(|_| is_exact && !guard.is_assumed)
        };
        self.throws.extend(self.guards.iter().zip(&evidence.clauses).filter_map(explains).take(3));
        self.throws.extend(Clause::parse(ClauseKind::Throws, "true"));
        self.throws.dedup();
    }

    pub fn may_need_guards(&self) -> bool {
        self.has_further_guards || self.guards.iter().any(|it| it.is_assumed)
    }

    fn add_further_guards(&mut self) -> bool {
        let further = if self.has_further_guards {
            Vec::new()
        } else {
            self.proposer.further_guards(&self.samples)
        };
        self.has_further_guards = true;
        let before = self.guards.len();
        for guard in further.into_iter().filter(|it| !self.tested.too_strong.contains(&it.clause)) {
            if self.guards.iter().all(|known| known.clause != guard.clause) {
                self.guards.push(guard);
            }
        }
        self.guards.len() > before
    }

    /// Fuzzes, and assumes more guards until no call crashes or no guard explains why one does.
    async fn settle(&mut self, harness: &Harness, mut plan: Plan) -> Result<(Plan, Evidence)> {
        for (index, guard) in self.guards.iter_mut().enumerate() {
            guard.is_assumed &= !harness.rejected_clauses.contains_key(&index);
        }
        plan.watch.extend(0..self.guards.len() + self.throws.len());
        plan.samples = plan.effort == Effort::Probe;
        let mut tightenings = 0;
        loop {
            let evidence = self.fuzz(harness, &mut plan).await?;
            if !has_trouble(&evidence) {
                return Ok((plan, evidence));
            }
            // Short runs find the next crash as well as long ones do, and record samples cheaply.
            plan.first.splice(0..0, domain::crashes(&evidence).map(|it| it.input.clone()));
            let mut probe = Plan { effort: Effort::Probe, samples: true, ..plan.clone() };
            let mut probed = if plan.samples {
                evidence.clone()
            } else {
                self.fuzz(harness, &mut probe).await?
            };
            if !has_trouble(&probed)
                && self.guards.iter().any(|it| !it.is_assumed && !it.bounds.is_empty())
            {
                // A short run may spend all its work before it comes to a call that is given up.
                probed = self
                    .fuzz(harness, &mut Plan { effort: Effort::Normal, ..probe.clone() })
                    .await?;
            }
            let before = tightenings;
            while tightenings < MOST_TIGHTENINGS && self.tighten(&probed) {
                tightenings += 1;
                probed = self.fuzz(harness, &mut probe).await?;
            }
            if tightenings == before {
                return Ok((plan, evidence));
            }
            if plan.samples {
                return Ok((probe, probed));
            }
            plan.first.splice(0..0, domain::crashes(&probed).map(|it| it.input.clone()));
        }
    }

    async fn fuzz(&self, harness: &Harness, plan: &mut Plan) -> Result<Evidence> {
        plan.assume =
            (0..self.guards.len()).filter(|index| self.guards[*index].is_assumed).collect();
        plan.literals = self.literals();
        let evidence = self.lab.fuzz(harness, plan).await?;
        let Evidence { returned, threw, crashed, abandoned, rejected, .. } = evidence;
        let name = &self.subject.function.name;
        tracing::debug!(name, effort = ?plan.effort, returned, threw, crashed, abandoned, rejected, "fuzzed");
        Ok(evidence)
    }

    /// Gives whether there was a guard to assume.
    fn tighten(&mut self, evidence: &Evidence) -> bool {
        let explaining = domain::explain(&self.guards, evidence);
        for index in &explaining {
            tracing::debug!(
                name = self.subject.function.name,
                "assumes {}",
                self.guards[*index].clause
            );
            self.guards[*index].is_assumed = true;
        }
        !explaining.is_empty()
    }

    /// The function's own literals, and the ends of the assumed ranges, where overflow is likeliest.
    fn literals(&self) -> Vec<Literal> {
        let bounds = self.guards.iter().filter(|it| it.is_assumed).flat_map(|it| &it.bounds);
        let ends = bounds.flat_map(|it| [it.low, it.high]).flatten().map(Literal::Int);
        ends.chain(
            self.subject.body.definition.literals.iter().chain(&self.tested.literals).cloned(),
        )
        .collect()
    }

    /// Fuzzes the candidates, ranks those that stand by the mutants, and confirms the chosen few.
    pub async fn judge(&mut self, harness: &Harness) -> Result<Progress> {
        let first = self.guards.len() + self.throws.len();
        let mut standing: Vec<usize> = (first..first + self.candidates.len())
            .filter(|it| !harness.rejected_clauses.contains_key(it))
            .collect();
        let mut throws: Vec<usize> = (self.guards.len()..first)
            .filter(|it| !harness.rejected_clauses.contains_key(it))
            .collect();
        let (mut chosen, mut mutants) = (standing.clone(), None::<Vec<MutantEvidence>>);
        let (mut has_thrown, mut confirmations) = (false, 0);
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
            let effort = if confirmations > 0 && self.leans_on_a_rung() {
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
            if let (Some(mutants), true) = (mutants.as_ref(), fallen.is_empty()) {
                confirmations += 1;
                // What was not derived from the code rests on fuzzing alone, and gets more of it.
                let is_guessed = |it: &usize| {
                    !matches!(self.candidates[*it - first].source, Source::Code { .. })
                };
                if confirmations == 1 && (self.leans_on_a_rung() || chosen.iter().any(is_guessed)) {
                    continue;
                }
                return self.conclude(harness, &plan, allowing, &chosen, mutants).await;
            }
            confirmations = 0;
            plan.assume.extend(allowing);
            if mutants.is_none() {
                mutants = Some(
                    self.lab.mutants(harness, &Plan { watch: standing.clone(), ..plan }).await?,
                );
            }
            let survivors: Vec<Survivor> =
                standing.iter().map(|it| (*it, &self.candidates[*it - first])).collect();
            let reached =
                self.requires().iter().fold(Logic::Prop, |logic, it| logic.join(it.logic()));
            let mutants = mutants.as_deref().unwrap_or_default();
            chosen = select::select(&survivors, mutants, reached, self.inference.target_logic);
            if self.should_doubt_summary(select::strength(mutants, &chosen)) {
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
        let more = self.proposer.ensures(&self.samples, true);
        let is_more = more.len() > self.candidates.len();
        if is_more {
            self.candidates = more;
        }
        is_more
    }

    /// What keeps this run from supporting a contract, if anything does.
    async fn obstacle(
        &mut self,
        harness: &Harness,
        plan: &Plan,
        evidence: &Evidence,
    ) -> Result<Option<Progress>> {
        if evidence.out_of_budget {
            return Ok(Some(self.end(Status::OutOfBudget, "the run's time ended")));
        }
        if has_trouble(evidence) && self.add_further_guards() {
            return Ok(Some(Progress::Rebuild));
        }
        let mut is_elusive = false;
        for incident in domain::crashes(evidence).take(3) {
            let witness =
                self.lab.witness(harness, plan, &incident.symptom, &incident.input).await?;
            is_elusive |= witness.is_none()
                && !matches!(incident.symptom, Symptom::Crashed(Fault::Hang | Fault::Leak));
            self.inference.crashes.extend(witness);
        }
        self.inference.executions = self
            .inference
            .executions
            .max(evidence.executions * u64::from(is_elusive || !self.inference.crashes.is_empty()));
        let excused = self.withhold_doubtful_crash(evidence);
        let reason = match self.inference.crashes.first() {
            Some(crash) => {
                format!("it {} on an input that no natural precondition rules out", crash.head)
            }
            None if excused.is_some() => excused.unwrap_or_default(),
            None if is_elusive => {
                "it crashes now and then, on inputs that do not crash it in a fresh process".into()
            }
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

    /// Takes back the crashes that are likelier a precondition that could not be named than a bug.
    fn withhold_doubtful_crash(&mut self, evidence: &Evidence) -> Option<String> {
        let is_unsized = evidence.returned > 0 && self.proposer.has_unsized_buffer();
        let doubt = |crash: &Witness| match crash.symptom {
            Symptom::Crashed(Fault::Memory) if is_unsized => {
                Some("no parameter says how long its buffer must be")
            }
            Symptom::Crashed(Fault::Undefined) if self.tested.refutes_a_range => {
                Some("the bounds that would prevent it turn away calls that its tests make")
            }
            _ => None,
        };
        let crash = self.inference.crashes.extract_if(.., |it| doubt(it).is_some()).last()?;
        Some(format!("it {}, and {}; write its `requires` by hand", crash.head, doubt(&crash)?))
    }

    /// The watched candidates that this run refuted. Those that the documentation states are reported.
    async fn note_refutations(
        &mut self,
        harness: &Harness,
        plan: &Plan,
        evidence: &Evidence,
        watched: &[usize],
    ) -> Result<Vec<usize>> {
        let first = self.guards.len() + self.throws.len();
        let mut fallen = Vec::new();
        for index in watched.iter().copied() {
            let seen = &evidence.clauses[index];
            if seen.when_false.returned == 0 && seen.counterexample.is_none() {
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
                    self.lab.witness(harness, plan, &Symptom::Clause(index), input).await?;
                self.inference.refuted_docs.extend(witness.map(|it| (text, it)));
            }
        }
        Ok(fallen)
    }

    /// The assumed guards, with the bounds on each quantity gathered in one clause.
    fn requires(&self) -> Vec<Clause> {
        let assumed = || self.guards.iter().filter(|it| it.is_assumed);
        let bounds: Vec<_> = assumed().flat_map(|it| it.bounds.clone()).collect();
        let Some(ranges) = self.proposer.bounds_in_short(&bounds) else {
            return assumed().map(|it| it.clause.clone()).collect();
        };
        let others = assumed().filter(|it| it.bounds.is_empty()).map(|it| it.clause.clone());
        let mut requires: Vec<Clause> = others.chain(ranges).collect();
        // What the author states comes first, then what must be live before anything is read.
        let is_stated = |clause: &Clause| {
            assumed().any(|it| it.kind == GuardKind::Stated && it.clause == *clause)
        };
        requires.sort_by_key(|it| (!is_stated(it), !it.logic().reaches(Logic::PropSl)));
        requires
    }

    async fn conclude(
        &mut self,
        harness: &Harness,
        plan: &Plan,
        throws: Option<usize>,
        chosen: &[usize],
        mutants: &[MutantEvidence],
    ) -> Result<Progress> {
        let first = self.guards.len() + self.throws.len();
        self.candidates = chosen.iter().map(|it| self.candidates[*it - first].clone()).collect();
        let ensures = wording::joined(self.candidates.iter().map(|it| it.clause.clone()).collect());
        let throws = throws.map(|it| self.throws[it - self.guards.len()].clone());
        let contract =
            Contract { requires: self.requires(), ensures, throws: throws.into_iter().collect() };
        let target = self.inference.target_logic;
        (self.inference.status, self.inference.reason) = match contract.logic() {
            _ if contract.is_trivial() => (
                Status::Trivial,
                Some("no clause that says something of its effect survived fuzzing".into()),
            ),
            logic if logic.reaches(target) => (Status::Validated, None),
            logic => (
                Status::BelowTarget,
                Some(format!("its contract is in {logic}, and its code calls for {target}")),
            ),
        };
        let texts =
            |clauses: &[Clause]| clauses.iter().map(|it| it.text.clone()).collect::<Vec<_>>();
        let is_the_models = self.candidates.iter().any(|it| it.source == Source::Model);
        self.inference.contract = Some(ContractReport {
            requires: texts(&contract.requires),
            ensures: if contract.ensures.is_empty() {
                vec!["true".into()]
            } else {
                texts(&contract.ensures)
            },
            throws: texts(&contract.throws),
            logic: contract.logic(),
            origin: if is_the_models { Origin::Model } else { Origin::Builtin },
            strength: select::strength(mutants, chosen),
            survivor: self.survivor(harness, plan, mutants, chosen).await?,
            atoms: contract.atoms(),
        });
        Ok(Progress::Done)
    }

    async fn survivor(
        &self,
        harness: &Harness,
        plan: &Plan,
        mutants: &[MutantEvidence],
        chosen: &[usize],
    ) -> Result<Option<String>> {
        let Some(index) = select::survivor(mutants, chosen) else { return Ok(None) };
        let mutant = &harness.trial.mutants[index];
        let what = format!("on line {}, {}", mutant.line, mutant.description);
        let Some(input) = &mutants[index].input else { return Ok(Some(what)) };
        let replay = self
            .lab
            .replay(harness, &Plan { assume: plan.assume.clone(), ..Plan::default() }, input)
            .await?;
        Ok(Some(format!(
            "{what}; that changes the outcome of: {}",
            replay.code.split_whitespace().collect::<Vec<_>>().join(" ")
        )))
    }

    /// Assumes a guard as if the author had stated it, or holds it ready in case it is needed.
    pub fn add_guard(&mut self, clause: Clause, is_stated: bool) {
        if self.guards.iter().all(|known| known.clause != clause) {
            self.guards.push(Guard::new(
                clause,
                if is_stated { GuardKind::Stated } else { GuardKind::Guess },
            ));
        }
    }
}

/// Calls crash, or so many are given up that their inputs want bounding.
fn has_trouble(evidence: &Evidence) -> bool {
    domain::crashes(evidence).next().is_some() || evidence.abandoned > 2
}
