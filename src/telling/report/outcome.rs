//! What became of each function, in the reader's terms. Every rendering groups by this, so that
//! none of them can show a weak contract as strong, or code that never ran as passed.

use serde::Serialize;

use crate::vocabulary::findings::{
    ChangedLine, ContractReport, Finding, FindingKind, FunctionReport, Origin, Report, Status,
    Verdict,
};

/// A contract that rejects a smaller share of mutants than this is weak.
pub const WEAK_BELOW: f64 = 0.5;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Outcome {
    /// Fuzzing refuted its contract.
    Broken,
    /// Its accepted contract survived fuzzing.
    Holds,
    /// It has an inferred contract that is worth accepting.
    Proposed,
    /// It has an inferred contract that says little.
    Weak,
    /// It ran, and has no contract.
    NoContract,
    /// It did not run, or not to the end.
    NotChecked,
}

impl FunctionReport {
    pub fn outcome(&self) -> Outcome {
        if self.status == Status::Violated {
            return Outcome::Broken;
        }
        if self.executions == 0 || matches!(self.status, Status::NoHarness | Status::OutOfBudget) {
            return Outcome::NotChecked;
        }
        match &self.contract {
            Some(_) if self.status == Status::NoContract => Outcome::NoContract,
            Some(contract) if contract.origin == Origin::Accepted => Outcome::Holds,
            Some(_) if self.is_weak() => Outcome::Weak,
            Some(_) => Outcome::Proposed,
            None => Outcome::NoContract,
        }
    }

    pub fn is_weak(&self) -> bool {
        self.status == Status::Trivial
            || self.shortcoming().is_some()
            || self.strength().is_some_and(|share| share < WEAK_BELOW)
    }

    pub fn shortcoming(&self) -> Option<&str> {
        self.contract.as_ref()?.shortcoming.as_deref()
    }

    pub fn strength(&self) -> Option<f64> {
        self.contract.as_ref()?.strength
    }

    /// The contract, a clause a line, each with its keyword.
    pub fn clauses(&self) -> Vec<String> {
        self.contract.as_ref().map(ContractReport::clauses).unwrap_or_default()
    }
}

impl ContractReport {
    fn clauses(&self) -> Vec<String> {
        // A proposed invariant belongs above the class, and `accept` puts it there.
        let invariants =
            if self.origin == Origin::Accepted { &self.invariants } else { &Vec::new() };
        [
            ("let", &self.lets),
            ("requires", &self.requires),
            ("ensures", &self.ensures),
            ("throws", &self.throws),
            ("invariant", invariants),
        ]
        .into_iter()
        .flat_map(|(keyword, texts)| texts.iter().map(move |text| format!("{keyword}: {text}")))
        .collect()
    }
}

impl Report {
    /// It is "passed" only if there is no finding, and every function and changed line ran.
    pub fn conclusion(&self) -> Verdict {
        let is_unsure = !self.functions_with(Outcome::NotChecked).is_empty()
            || self.unchecked_lines().next().is_some()
            || !self.unchecked_files.is_empty();
        match () {
            () if self.blocks() => Verdict::Blocked,
            () if !self.run.missing_shards.is_empty() => Verdict::Incomplete,
            () if !self.ranked_findings().is_empty() => Verdict::Warned,
            () if is_unsure => Verdict::Unsure,
            () if self.functions.is_empty() => Verdict::NothingToCheck,
            () => Verdict::Passed,
        }
    }

    pub fn unchecked_lines(&self) -> impl Iterator<Item = &ChangedLine> {
        self.changed_lines.iter().filter(|line| line.reason.is_some())
    }

    pub fn functions_with(&self, outcome: Outcome) -> Vec<&FunctionReport> {
        self.functions.iter().filter(|function| function.outcome() == outcome).collect()
    }

    /// The contracts worth accepting, strongest first.
    pub fn proposals(&self) -> Vec<&FunctionReport> {
        let mut proposals = self.functions_with(Outcome::Proposed);
        let strength = |function: &FunctionReport| function.strength().unwrap_or(0.0);
        proposals.sort_by(|a, b| strength(b).total_cmp(&strength(a)));
        proposals
    }

    /// Those that block first, then the gravest kinds. What the change means to do is not among them.
    pub fn ranked_findings(&self) -> Vec<&Finding> {
        let mut findings: Vec<_> =
            self.findings.iter().filter(|it| it.intended != Some(true)).collect();
        findings.sort_by_key(|finding| (!finding.blocking, finding.kind.rank()));
        findings
    }

    /// Such a function's contract would fail the check as soon as it was accepted.
    pub fn has_crash_in(&self, function: &FunctionReport) -> bool {
        self.findings.iter().any(|finding| {
            matches!(finding.kind, FindingKind::NewCrash | FindingKind::ExistingCrash)
                && finding.function == function.name
        })
    }

    /// What the change means to do, as its own tests show.
    pub fn intended(&self) -> impl Iterator<Item = &Finding> {
        self.findings.iter().filter(|it| it.intended == Some(true))
    }

    pub fn blocking_count(&self) -> usize {
        self.findings.iter().filter(|finding| finding.blocking).count()
    }
}
