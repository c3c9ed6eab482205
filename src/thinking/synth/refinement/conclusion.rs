//! Writes up the clauses that a refinement confirmed as a contract, with its status and strength.

use super::{Progress, Refinement};
use crate::running::driver::Driver;
use crate::running::fuzz;
use crate::running::fuzz::plan::Plan;
use crate::thinking::synth::candidate::Source;
use crate::thinking::synth::select;
use crate::thinking::synth::wording;
use crate::vocabulary::contract::{Clause, Contract};
use crate::vocabulary::evidence::MutantEvidence;
use crate::vocabulary::findings::{ContractReport, Origin, Status};
use anyhow::Result;

impl Refinement<'_> {
    pub(super) async fn conclude(
        &mut self,
        harness: &Driver,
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
        harness: &Driver,
        plan: &Plan,
        mutants: &[MutantEvidence],
        chosen: &[usize],
    ) -> Result<Option<String>> {
        let Some(index) = select::survivor(mutants, chosen) else { return Ok(None) };
        let mutant = &harness.trial.mutants[index];
        let what = format!("on line {}, {}", mutant.line, mutant.description);
        let Some(input) = &mutants[index].input else { return Ok(Some(what)) };
        let replay = fuzz::replay(
            self.tools,
            harness,
            &Plan { assume: plan.assume.clone(), ..Plan::default() },
            input,
        )
        .await?;
        Ok(Some(format!(
            "{what}; that changes the outcome of: {}",
            replay.code.split_whitespace().collect::<Vec<_>>().join(" ")
        )))
    }
}
