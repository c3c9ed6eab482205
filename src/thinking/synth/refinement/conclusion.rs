//! Writes up the clauses that a refinement confirmed as a contract, with its status and strength.

use super::{Fit, Progress, Refinement};
use crate::running::driver::Driver;
use crate::running::fuzz;
use crate::running::fuzz::plan::Plan;
use crate::thinking::synth::candidate::{Candidate, Source};
use crate::thinking::synth::domain::Guard;
use crate::thinking::synth::select;
use crate::thinking::synth::{wording, worth};
use crate::vocabulary::contract::Contract;
use crate::vocabulary::evidence::MutantEvidence;
use crate::vocabulary::findings::{ContractReport, Origin, Status};
use anyhow::Result;

impl Refinement<'_> {
    pub(super) async fn conclude(
        &mut self,
        harness: &Driver,
        plan: &Plan,
        throws: Option<usize>,
        [standing, confirmed]: [&[usize]; 2],
        mutants: &[MutantEvidence],
    ) -> Result<Progress> {
        if let Some(guard) = self.guards.iter().find(|it| it.is_assumed && it.is_hidden) {
            let reason = format!(
                "it needs `{}`, which names a private member; write its `requires` by hand",
                guard.clause.text
            );
            return Ok(self.end(Status::NoContract, reason));
        }
        let first = self.guards.len() + self.throws.len();
        let candidate = |position: &usize| &self.candidates[position - first];
        let (upheld, chosen): (Vec<usize>, Vec<usize>) =
            confirmed.iter().partition(|it| candidate(it).source == Source::Invariant);
        let chosen = &chosen;
        let survivors: Vec<_> = standing.iter().map(|it| (*it, candidate(it))).collect();
        let strength = select::held_out_strength(&survivors, mutants, chosen, &self.told);
        let text = |position: &usize| candidate(position).clause.text.clone();
        let is_telling =
            |it: &&usize| mutants.iter().any(|mutant| mutant.rejected_by.contains_key(it));
        let invariants = upheld.iter().filter(is_telling).map(text).collect();
        let upheld = upheld.iter().map(text).collect();
        let escaping = select::escaping(mutants, chosen);
        self.fit = Fit {
            share: select::strength(mutants, chosen),
            mutants: select::counted(mutants).len(),
            escaping: escaping.iter().map(|it| (*it, harness.trial.mutants[*it].clone())).collect(),
            passed_over: survivors
                .iter()
                .filter(|it| !confirmed.contains(&it.0))
                .map(|it| it.1.clone())
                .collect(),
        };
        let shortcoming = self.shortcoming(&chosen.iter().map(candidate).collect::<Vec<_>>());
        let ensures =
            wording::joined(chosen.iter().map(|it| candidate(it).clause.clone()).collect());
        self.candidates = confirmed.iter().map(|it| candidate(it).clone()).collect();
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
        let is_the_models = self.candidates.iter().any(|it| it.source == Source::Model);
        let origin = if is_the_models { Origin::Model } else { Origin::Builtin };
        let mut report = ContractReport::of(&contract, origin, strength);
        report.ensures.extend(contract.ensures.is_empty().then(|| "true".into()));
        let survivor = self.survivor(harness, plan, mutants, chosen).await?;
        self.inference.contract =
            Some(ContractReport { survivor, invariants, upheld, shortcoming, ..report });
        Ok(Progress::Done)
    }

    fn shortcoming(&self, ensures: &[&Candidate]) -> Option<String> {
        let (function, facts) = (self.subject.function, self.subject.facts);
        let arguments = function.params.iter().filter(|it| !facts.is_service(&it.ty));
        let arguments: Vec<&str> = arguments.map(|it| it.name.as_str()).collect();
        let assumed = || self.guards.iter().filter(|it| it.is_assumed);
        let mut clauses = assumed().map(|it| &it.clause).chain(ensures.iter().map(|it| &it.clause));
        let of_its_words = if assumed().any(Guard::is_made_up) {
            Some("its `requires` has a round bound that callers may rightly pass")
        } else if clauses.any(|it| self.subject.names_an_internal(it)) {
            Some(worth::NAMES_INTERNALS)
        } else {
            None
        };
        worth::shortcoming(ensures, &arguments).or(of_its_words).map(String::from)
    }

    async fn survivor(
        &self,
        harness: &Driver,
        plan: &Plan,
        mutants: &[MutantEvidence],
        chosen: &[usize],
    ) -> Result<Option<String>> {
        let Some(index) = select::escaping(mutants, chosen).first().copied() else {
            return Ok(None);
        };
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
