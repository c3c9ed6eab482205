//! One function's way to a contract: survey it, try the candidates, select, and confirm.
//!
//! A trial's clauses are always the guards, then the `throws`, then the candidates.

mod conclusion;
mod doubts;
mod judgement;
mod precondition;

use std::collections::BTreeSet;

use anyhow::Result;

use precondition::has_trouble;

use super::builtin::Proposer;
use super::candidate::{Candidate, Source};
use super::domain::Guard;
use super::subject::Subject;
use super::tested::Tested;
use super::{Inference, mutants, target};
use crate::running::build::Tools;
use crate::running::driver::Driver;
use crate::running::fuzz::plan::{Effort, Plan};
use crate::services::repo::Tree;
use crate::vocabulary::contract::{Clause, ClauseKind};
use crate::vocabulary::cpp::facts::{FunctionKind, Param};
use crate::vocabulary::evidence::{ClauseEvidence, Evidence, Input, Sample};
use crate::vocabulary::expr::Op;
use crate::vocabulary::findings::Status;
use crate::writing::harness::trial::{Mutant, Trial};

/// The share of a function's blocks that must have run, for what its calls showed to be believed.
/// Some blocks never can, as the test for null in a `delete`.
const COVERED: f64 = 0.75;
/// The same for an outcome that no input seemed to bear on.
const WELL_COVERED: f64 = 0.9;

#[derive(Clone)]
pub struct Refinement<'a> {
    pub tools: &'a Tools,
    tree: Tree,
    pub subject: &'a Subject<'a>,
    pub proposer: &'a Proposer<'a>,
    pub guards: Vec<Guard>,
    pub tested: Tested,
    pub throws: Vec<Clause>,
    pub candidates: Vec<Candidate>,
    /// The candidates that fell in the last trial, each with an input on which it is false.
    pub refutations: Vec<(Clause, Input)>,
    /// What the search showed, until the survey takes it.
    searched: Option<Evidence>,
    samples: Vec<Sample>,
    /// Calls have failed that the first guards do not explain, so the further ones are in the trial.
    has_further_guards: bool,
    rounds_of_callees: u32,
    doubts_summary: bool,
    pub fit: Fit,
    /// The positions of the mutants that a model has been told of.
    pub told: BTreeSet<usize>,
    /// What is known so far.
    pub inference: Inference,
}

/// How the contract does on the mutants that chose its clauses.
#[derive(Clone, Default)]
pub struct Fit {
    pub share: Option<f64>,
    pub mutants: usize,
    /// Those that it lets through, each with its position.
    pub escaping: Vec<(usize, Mutant)>,
    /// Candidates that held, and were not chosen.
    pub passed_over: Vec<Candidate>,
}

#[derive(PartialEq)]
pub enum Progress {
    /// The trial has changed, and must be built and judged.
    Rebuild,
    Done,
}

impl<'a> Refinement<'a> {
    pub fn new(
        tools: &'a Tools,
        tree: Tree,
        subject: &'a Subject<'a>,
        proposer: &'a Proposer<'a>,
        tested: Tested,
    ) -> Self {
        Refinement {
            tools,
            tree,
            subject,
            proposer,
            guards: proposer.guards(),
            tested,
            throws: Vec::new(),
            candidates: Vec::new(),
            refutations: Vec::new(),
            searched: None,
            samples: Vec::new(),
            has_further_guards: false,
            rounds_of_callees: 0,
            doubts_summary: false,
            fit: Fit::default(),
            told: BTreeSet::new(),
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
        let status = if self.tools.out_of_time() { Status::OutOfBudget } else { status };
        (self.inference.status, self.inference.reason, self.inference.contract) =
            (status, Some(reason.into()), None);
        Progress::Done
    }

    /// Leaves as candidates those that stood, but for some that have been refuted since.
    pub fn choose_again(&mut self, is_refuted: impl Fn(&Candidate) -> bool) {
        self.candidates.append(&mut self.fit.passed_over);
        self.candidates.retain(|it| !is_refuted(it));
        // New candidates would not have met the tests.
        self.doubts_summary = true;
    }

    /// Learns a first precondition, and records calls that meet it.
    async fn search(&mut self, harness: &Driver) -> Result<Evidence> {
        let probe = Plan { effort: Effort::Probe, ..Plan::default() };
        let (_, evidence) = self.settle(harness, probe.clone()).await?;
        if !is_shallow(&evidence) {
            return Ok(evidence);
        }
        // A longer search may get further, and leaves its inputs in the corpus.
        self.settle(harness, Plan::default()).await?;
        Ok(self.settle(harness, Plan { seed: 1, ..probe }).await?.1)
    }

    /// Gives whether the function takes a text, and much of it did not run on those that the fuzzer made.
    pub async fn wants_real_inputs(&mut self, harness: &Driver) -> bool {
        self.searched = self.search(harness).await.ok();
        self.searched.as_ref().is_some_and(is_shallow) && doubts::takes_text(self.subject)
    }

    pub fn search_again(&mut self) {
        self.searched = None;
    }

    /// Proposes clauses from the calls that the search recorded.
    pub async fn survey(&mut self, harness: &Driver) -> Result<Progress> {
        let evidence = match self.searched.take() {
            Some(evidence) => evidence,
            None => self.search(harness).await?,
        };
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
        let untried = self.proposer.untried_pointers(&self.samples);
        for guard in self.guards.iter_mut().filter(|it| untried.contains(&it.clause)) {
            (guard.is_assumed, guard.is_doubted) = (true, false);
        }
        if has_trouble(&evidence) {
            self.add_further_guards();
        }
        self.candidates = self.propose(false);
        Ok(Progress::Rebuild)
    }

    /// Calls that left much of the function unrun say nothing of what it does there.
    fn propose(&self, doubts_summary: bool) -> Vec<Candidate> {
        let mut candidates = self.proposer.ensures(&self.samples, doubts_summary);
        let function = self.subject.function;
        let params = &function.params;
        candidates.retain(|it| {
            let formula = it.clause.formula();
            let has_an_input = formula.any(&|part| part.op == Op::Old)
                || params.iter().any(|param| formula.mentions(&param.name));
            let least = if has_an_input { COVERED } else { WELL_COVERED };
            // The test for assignment to itself is never true.
            let least = if function.short_name == "operator=" { 0.5 } else { least };
            it.source != Source::Observed || self.inference.coverage.is_none_or(|it| it >= least)
        });
        candidates.retain(|it| it.source != Source::Observed || !self.may_be_an_accident(it));
        candidates
    }

    /// An interface that the harness stubs does nothing, and an object has parts that no set-up changes.
    fn may_be_an_accident(&self, candidate: &Candidate) -> bool {
        let (function, facts) = (self.subject.function, self.subject.facts);
        let is_stubbed = |it: &Param| {
            let class = facts.class_of(it.ty.pointee().unwrap_or(&it.ty));
            class.is_some_and(|it| it.is_abstract && !it.spelling.to_lowercase().contains("alloc"))
        };
        let is_asked = function.kind != FunctionKind::Constructor;
        let formula = candidate.clause.as_written();
        let is_of_an_argument = |it: &Param| it.ty.is_scalar() && formula.mentions(&it.name);
        let is_flat =
            formula.operands("==>").is_none() && !function.params.iter().any(is_of_an_argument);
        (function.is_const && candidate.gives_a_constant())
            || (is_asked && is_flat && function.params.iter().any(is_stubbed))
    }

    fn propose_throws(&mut self, evidence: &Evidence) {
        self.throws.extend(self.proposer.throws());
        let explains = |(guard, seen): (&Guard, &ClauseEvidence)| {
            let is_exact =
                seen.when_true.threw == 0 && seen.when_false.threw > seen.when_false.returned;
            guard.negation.clone().filter(|_| is_exact && !guard.is_assumed)
        };
        self.throws.extend(self.guards.iter().zip(&evidence.clauses).filter_map(explains).take(3));
        self.throws.extend(Clause::parse(ClauseKind::Throws, "true"));
        self.throws.dedup();
    }
}

fn is_shallow(evidence: &Evidence) -> bool {
    evidence.coverage.is_some_and(|it| it < WELL_COVERED)
        || (evidence.executions == 0 && evidence.rejected > 0)
}
