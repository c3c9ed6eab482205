//! The sentences of findings.

use std::fmt::Display;

use super::case::{Breach, Revision};
use crate::contract::{Clause, ClauseKind};
use crate::fuzz::evidence::Symptom;

pub const IN_BASE_TOO: &str = "Base has this fault too, so it does not block.";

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

/// Quoted names with commas and a last "and". A long list is cut.
pub fn listed(names: &[impl Display]) -> String {
    const LONGEST: usize = 5;
    let mut quoted: Vec<String> = names.iter().take(LONGEST).map(|it| format!("`{it}`")).collect();
    if names.len() > LONGEST {
        quoted.push(format!("{} more", names.len() - LONGEST));
    }
    match quoted.split_last() {
        Some((last, [])) => last.clone(),
        Some((last, rest)) => format!("{} and {last}", rest.join(", ")),
        None => String::new(),
    }
}

pub fn sentence(phrase: &str) -> String {
    let mut letters = phrase.trim_end_matches('.').chars();
    let first = letters.next().map(|letter| letter.to_ascii_uppercase());
    let stop = (!phrase.ends_with('?')).then_some('.');
    first.into_iter().chain(letters).chain(stop).collect()
}
