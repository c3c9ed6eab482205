//! Revisions in which some functions assert their `requires`, whoever calls them.

use std::collections::BTreeMap;

use super::Context;
use super::subject::{self, Subject};
use crate::services::repo::Tree;
use crate::vocabulary::contract::{Clause, Contract};
use crate::writing::suite::probes;

pub struct Guard {
    pub subject: Subject,
    /// In the subject's own parameter names.
    pub clauses: Vec<Clause>,
}

impl Guard {
    /// `clauses` are in the parameter names of `named`, which may be another revision's version.
    pub fn like(subject: &Subject, named: &Subject, clauses: &[Clause]) -> Guard {
        let contract: Contract = clauses.iter().cloned().collect();
        let clauses =
            subject::renamed(&contract, &named.param_names(), &subject.param_names()).requires;
        Guard { subject: subject.clone(), clauses }
    }
}

/// Head, which the check goes on watching, and base.
pub fn both(context: &Context, head: (&Tree, &[Guard]), base: (&Tree, &[Guard])) -> [Tree; 2] {
    let trees = [head, base].map(|(tree, guards)| with(tree, guards));
    context.watch.take_for_head(&trees[0]);
    trees
}

pub fn with(tree: &Tree, guards: &[Guard]) -> Tree {
    let mut by_file: BTreeMap<&str, Vec<_>> = BTreeMap::new();
    for Guard { subject, clauses } in guards {
        let function = subject.function();
        by_file.entry(&function.file).or_default().push((
            &*subject.unit.facts,
            function,
            &clauses[..],
        ));
    }
    let guarded = |tree: Tree, (file, wanted): (&str, Vec<_>)| {
        let text = tree.text(file).ok().and_then(|text| probes::asserting(&text, &wanted));
        text.map_or(tree.clone(), |text| tree.with(file, &text))
    };
    by_file.into_iter().fold(tree.clone(), guarded)
}
