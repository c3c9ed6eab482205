//! The sentences of findings.

use super::case::{Breach, Revision};
use crate::vocabulary::contract::{Clause, ClauseKind};
use crate::vocabulary::english::{listed, sentence};
use crate::vocabulary::evidence::Symptom;

pub const IN_BASE_TOO: &str = "Base has this fault too, so it does not block.";

pub const UNKNOWN_IN_BASE: &str =
    "Base cannot be run and may have this fault too, so it does not block.";

pub const UNCONFIRMED: &str = "the contract failed while fuzzing and not in a fresh process, so \
    the function may depend on global state, time or randomness";

/// A phrase to follow "it" or a name, or to stand as a reason.
pub fn breach(breach: &Breach) -> String {
    let did = &breach.witness.head;
    match (&breach.clause, &breach.witness.symptom) {
        (Some(clause), _) => format!("`{clause}` is false: the call {did}"),
        (None, Symptom::Threw) => format!("the call {did}, which no `throws` allows"),
        (None, _) => format!("the call {did} on an input that `requires` allows"),
    }
}

/// The first breach in full, and the other broken clauses by name.
pub fn breaches(all: &[&Breach]) -> String {
    let first = all.first().map(|first| sentence(&breach(first))).unwrap_or_default();
    let others: Vec<&Clause> = all.iter().skip(1).filter_map(|it| it.clause.as_ref()).collect();
    if others.is_empty() {
        return first;
    }
    format!("{first} Other inputs break {}.", listed(&others))
}

pub fn revision(revision: &Revision) -> String {
    let given_up = revision.given_up();
    let (dropped, added): (Vec<&Clause>, Vec<&Clause>) =
        given_up.iter().partition(|clause| clause.kind == ClauseKind::Ensures);
    let mut sentences = vec![match (&revision.after, given_up.is_empty()) {
        (None, _) => "The change removes the contract.".to_owned(),
        (Some(_), true) => "The change edits the contract, and gives up nothing.".to_owned(),
        (Some(_), false) => "The change edits the contract.".to_owned(),
    }];
    if !dropped.is_empty() {
        sentences.push(format!("It no longer says {}.", listed(&dropped)));
    }
    if !added.is_empty() {
        sentences.push(format!("It adds {}.", listed(&added)));
    }
    if let Some(broken) = &revision.breach {
        sentences.push(format!("The code now breaks the old one: {}.", breach(broken)));
    }
    sentences.join(" ")
}
