//! Whose fault it is: the change's or base's, a helper's or nobody's, and which edit's.

use super::case::{Breach, Case, Comparison, Enforcement, Revision, Root, Verdict};
use crate::vocabulary::contract::{Clause, Contract};
use crate::vocabulary::evidence::{Symptom, Witness};
use crate::vocabulary::findings::Status;

/// A caller that ran less of itself than this may pass inputs that the fuzzer did not find.
const VOUCHING_COVERAGE: f64 = 0.5;

impl Enforcement {
    /// The breaches that the change brought in. With no base, all of them.
    pub fn new_breaches(&self) -> Vec<&Breach> {
        self.breaches().iter().filter(|breach| !self.base_has(breach)).collect()
    }

    pub fn old_breaches(&self) -> Vec<&Breach> {
        self.breaches().iter().filter(|breach| self.base_has(breach)).collect()
    }

    fn base_has(&self, breach: &Breach) -> bool {
        let is_alike = |other: &Breach| match (&breach.clause, &other.clause) {
            (Some(ours), Some(theirs)) => ours == theirs,
            _ => breach.witness.symptom == other.witness.symptom,
        };
        let Some(base) = &self.base else { return false };
        self.is_unknown_in_base() || (!breach.base_is_clean && base.breaches().iter().any(is_alike))
    }

    /// Base has this very contract and cannot be run, so nothing shows that it kept it.
    pub fn is_unknown_in_base(&self) -> bool {
        let Some(base) = &self.base else { return false };
        let cannot_run =
            matches!(&base.verdict, Verdict::Unchecked(gap) if gap.status != Status::OutOfBudget);
        cannot_run
            && self
                .contract
                .as_ref()
                .zip(base.contract.as_ref())
                .is_some_and(|(ours, its)| same_contract(ours, its))
    }

    /// Whether base's contract is the same one, and is invalid or cannot be run too.
    pub fn is_stuck_in_base_too(&self) -> bool {
        let Some(base) = &self.base else { return false };
        let same_contract = match (&self.contract, &base.contract) {
            (Some(ours), Some(theirs)) => same_contract(ours, theirs),
            (ours, theirs) => ours.is_none() && theirs.is_none(),
        };
        match (&self.verdict, &base.verdict) {
            (Verdict::Invalid { message, .. }, Verdict::Invalid { message: old, .. }) => {
                same_contract && (self.contract.is_some() || message == old)
            }
            (Verdict::Unchecked(gap), Verdict::Unchecked(old)) => {
                same_contract && gap.status == old.status && gap.status != Status::OutOfBudget
            }
            _ => false,
        }
    }
}

impl Revision {
    /// The promises that are gone, and the demands and exceptions that are new.
    pub fn given_up(&self) -> Vec<&Clause> {
        let Some(after) = &self.after else { return self.before.ensures.iter().collect() };
        let dropped = self.before.ensures.iter().filter(|clause| !after.ensures.contains(clause));
        let is_new = |clause: &&Clause| self.before.clauses().all(|old| old != *clause);
        let added = after.requires.iter().chain(&after.throws).filter(is_new);
        dropped.chain(added).collect()
    }
}

pub fn has_old_fault(case: &Case) -> bool {
    case.accepted
        .as_ref()
        .is_some_and(|it| !it.old_breaches().is_empty() || it.is_stuck_in_base_too())
}

/// Equal but for spacing and the order of clauses.
pub fn same_contract(one: &Contract, other: &Contract) -> bool {
    let within = |a: &Contract, b: &Contract| a.clauses().all(|x| b.clauses().any(|y| x == y));
    within(one, other) && within(other, one)
}

/// The differences between the revisions that the case's function is to be blamed for.
pub fn regressions(cases: &[Case], index: usize) -> &[Witness] {
    if is_guarded(cases, index) { &[] } else { cases[index].differences() }
}

/// Every input that shows a fault of the change's at this function, whatever drove it.
pub fn shown(cases: &[Case], index: usize) -> Vec<&Witness> {
    let case = &cases[index];
    let breaches = case.accepted.iter().flat_map(Enforcement::new_breaches).map(|it| &it.witness);
    // A caller could not be seen to pass a private function's input, and a test still may.
    let own = regressions(cases, index).iter().filter(|_| !case.is_private);
    breaches.chain(own).chain(case.driven.iter().flat_map(|it| &it.witnesses)).collect()
}

/// Whether a private function's callers were all run, and none of them shows a difference.
pub fn is_guarded(cases: &[Case], index: usize) -> bool {
    fn walk(cases: &[Case], index: usize, path: &mut Vec<usize>) -> bool {
        let callers: Vec<usize> =
            cases[index].callers.iter().copied().filter(|caller| *caller != index).collect();
        if !cases[index].is_private || callers.is_empty() {
            return false;
        }
        path.push(index);
        callers.into_iter().all(|caller| {
            let vouches = matches!(cases[caller].comparison,
                Some(Comparison::Same(reach)) if reach.covers(VOUCHING_COVERAGE));
            vouches || path.contains(&caller) || walk(cases, caller, path)
        })
    }
    // Helpers that only call each other have nobody to vouch for them.
    let mut seen = Vec::new();
    let is_clean = |caller: &usize| matches!(cases[*caller].comparison, Some(Comparison::Same(_)));
    walk(cases, index, &mut seen) && seen.iter().any(|at| cases[*at].callers.iter().any(is_clean))
}

/// The edit most likely behind a regression of this function.
pub fn root(cases: &[Case], index: usize) -> Option<&Root> {
    let roots = &cases[index].roots;
    let misbehaves = |case: &Case| {
        let broken = case.accepted.as_ref().is_some_and(|it| !it.new_breaches().is_empty());
        broken || case.difference().is_some() || case.is_shown_by_a_test()
    };
    let is_cleared = |case: &Case| matches!(case.comparison, Some(Comparison::Same(_)));
    let case_of = |root: &Root| root.case.map(|position| &cases[position]);
    roots
        .iter()
        .find(|root| case_of(root).is_some_and(misbehaves))
        .or_else(|| roots.iter().find(|root| !case_of(root).is_some_and(is_cleared)))
        .or(roots.first())
}

pub fn is_new_crash(witness: &Witness) -> bool {
    matches!(witness.symptom, Symptom::NewCrash(_))
}
