//! Runs a refinement's harness, tightening its precondition for as long as that explains crashes.

use super::Refinement;
use crate::reading::demands;
use crate::reading::scan::Literal;
use crate::running::driver::Driver;
use crate::running::fuzz;
use crate::running::fuzz::plan::{Effort, Plan};
use crate::thinking::synth::builtin::callees::Asserted;
use crate::thinking::synth::domain::{self, Guard, GuardKind};
use crate::vocabulary::contract::{Clause, Logic};
use crate::vocabulary::evidence::{Evidence, Fault, Symptom, Witness};
use anyhow::Result;

/// How many times the precondition may be tightened in one go.
const MOST_TIGHTENINGS: usize = 16;
/// One assertion can hide the next, such as the other end of a range.
const MOST_ROUNDS_OF_CALLEES: u32 = 2;
/// Fewer crashes than this in a short run are too few to tell guards apart.
const RARE: u64 = 10;

impl Refinement<'_> {
    pub fn may_need_guards(&self) -> bool {
        self.has_further_guards || self.guards.iter().any(|it| it.is_assumed)
    }

    pub(super) fn add_further_guards(&mut self) -> bool {
        let further = if self.has_further_guards {
            Vec::new()
        } else {
            self.proposer.further_guards(&self.samples)
        };
        self.has_further_guards = true;
        let before = self.guards.len();
        for guard in further.into_iter().filter(|it| !self.tested.too_strong.contains(&it.clause)) {
            if self.guards.iter().all(|known| known.clause != guard.clause) {
                self.guards.push(guard.judged_by(self.subject));
            }
        }
        self.guards.len() > before
    }

    /// A callee's assertion that failed, and the bounds within which it did not. Gives whether there
    /// is a new guard to try.
    pub(super) fn add_guards_of_callees(&mut self) -> bool {
        self.rounds_of_callees += 1;
        if self.rounds_of_callees > MOST_ROUNDS_OF_CALLEES {
            return false;
        }
        let function = self.subject.function;
        let condition = |crash: &Witness| {
            let (file, line) = crash.place.as_ref()?;
            let is_own =
                *file == function.file && (function.first_line..=function.last_line).contains(line);
            let text = self.tree.text(file).ok().filter(|_| !is_own)?;
            let condition =
                demands::asserted_at(&text, *line, &self.tools.config.assertion_macros)?;
            Some(Asserted::on_line(&text, *line, condition))
        };
        let conditions = self.inference.crashes.iter().filter_map(condition);
        let clauses = conditions.flat_map(|it| self.proposer.guards_from(&it));
        let mut guards: Vec<Guard> = clauses.map(|it| Guard::new(it, GuardKind::Hazard)).collect();
        let is_asserted = |it: &&Witness| {
            it.symptom == Symptom::Crashed(Fault::Assertion) && condition(it).is_some()
        };
        let asserted = self.inference.crashes.iter().filter(is_asserted);
        guards.extend(asserted.flat_map(|it| self.proposer.guards_short_of(&it.code)));
        let before = self.guards.len();
        for guard in guards {
            if self.guards.iter().all(|known| known.clause != guard.clause) {
                self.guards.push(guard.judged_by(self.subject));
            }
        }
        let has_more = self.guards.len() > before;
        // What was assumed for want of it may not be needed.
        for guard in self.guards.iter_mut().filter(|_| has_more) {
            guard.is_assumed &= !matches!(guard.kind, GuardKind::Guess | GuardKind::Rung);
        }
        has_more
    }

    /// A crash that leaves a lock held stops the calls that would show its cause. Gives whether its
    /// input has one null argument, which is then taken to be live. If that was not the cause, it recurs.
    pub(super) fn assume_a_null_argument_live(&mut self) -> bool {
        let params = &self.subject.function.params;
        let only_null = |crash: &Witness| {
            let mut null =
                params.iter().filter(|it| crash.code.contains(&format!(" {} = nullptr;", it.name)));
            let is_its = crash.symptom == Symptom::Crashed(Fault::Memory);
            null.next().filter(|_| is_its && null.next().is_none())
        };
        let Some(param) = self.inference.crashes.iter().find_map(only_null) else { return false };
        let live = format!("{} |-> _", param.name);
        let guard = self.guards.iter_mut().find(|it| it.clause.text == live && !it.is_assumed);
        guard.map(|it| it.is_assumed = true).is_some()
    }

    /// Fuzzes, and assumes more guards until no call crashes or no guard explains why one does.
    pub(super) async fn settle(
        &mut self,
        harness: &Driver,
        mut plan: Plan,
    ) -> Result<(Plan, Evidence)> {
        for (index, guard) in self.guards.iter_mut().enumerate() {
            guard.is_assumed &= !harness.rejected_clauses.contains_key(&index);
        }
        plan.watch.extend(0..self.guards.len() + self.throws.len());
        plan.samples = plan.effort == Effort::Probe;
        let mut tightenings = 0;
        loop {
            let evidence = self.fuzz(harness, &mut plan).await?;
            if !has_trouble(&evidence) {
                if !plan.samples && tightenings < MOST_TIGHTENINGS && self.lift_a_doubted_guard() {
                    continue;
                }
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
            // A crash that is rare needs a longer run, to show what its inputs have in common.
            if tightenings == before && !plan.samples && (1..RARE).contains(&probed.crashed) {
                let mut longer = Plan { effort: Effort::Normal, ..probe.clone() };
                probed = self.fuzz(harness, &mut longer).await?;
                tightenings += usize::from(tightenings < MOST_TIGHTENINGS && self.tighten(&probed));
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

    async fn fuzz(&self, harness: &Driver, plan: &mut Plan) -> Result<Evidence> {
        plan.assume =
            (0..self.guards.len()).filter(|index| self.guards[*index].is_assumed).collect();
        (plan.literals, plan.documents) = (self.literals(), self.tested.documents.clone());
        let evidence = fuzz::run(self.tools, harness, plan).await?;
        let Evidence { returned, threw, crashed, abandoned, rejected, .. } = evidence;
        let name = &self.subject.function.name;
        tracing::debug!(name, effort = ?plan.effort, returned, threw, crashed, abandoned, rejected, "fuzzed");
        Ok(evidence)
    }

    /// Gives whether there was a guard to assume.
    fn tighten(&mut self, evidence: &Evidence) -> bool {
        let explaining = domain::explain(&self.guards, evidence);
        // So few inputs have a long buffer that another cause may not have shown among them.
        if explaining.iter().any(|index| self.guards[*index].kind != GuardKind::Pointer) {
            let is_a_length = |it: &Guard| it.kind == GuardKind::Pointer && !it.bounds.is_empty();
            for guard in self.guards.iter_mut().filter(|it| is_a_length(it)) {
                guard.is_doubted |= guard.is_assumed;
            }
        }
        for index in &explaining {
            tracing::debug!(
                name = self.subject.function.name,
                "assumes {}",
                self.guards[*index].clause
            );
            self.guards[*index].assume(&evidence.clauses[*index]);
        }
        !explaining.is_empty()
    }

    /// With every other cause of crashes ruled out, one that is needed is soon assumed again.
    /// Two that were lifted together would each put the other in doubt again.
    fn lift_a_doubted_guard(&mut self) -> bool {
        let is_open = |it: &&mut Guard| it.is_assumed && it.is_doubted && !it.was_lifted;
        let Some(guard) = self.guards.iter_mut().find(is_open) else { return false };
        (guard.is_assumed, guard.was_lifted) = (false, true);
        true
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

    /// The assumed guards, with the bounds on each quantity gathered in one clause.
    pub(super) fn requires(&self) -> Vec<Clause> {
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

    /// Assumes a guard as if the author had stated it, or holds it ready in case it is needed.
    pub fn add_guard(&mut self, clause: Clause, is_stated: bool) {
        if self.guards.iter().all(|known| known.clause != clause) {
            self.guards.push(Guard::new(
                clause,
                if is_stated { GuardKind::Stated } else { GuardKind::Hazard },
            ));
        }
    }
}

/// Calls crash, or so many are given up that their inputs want bounding.
pub(super) fn has_trouble(evidence: &Evidence) -> bool {
    domain::crashes(evidence).next().is_some() || evidence.abandoned > 2
}
