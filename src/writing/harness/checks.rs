//! Writes a trial's clauses and terms, and the values that `old` keeps, as numbered checks.

use minijinja::{Value, context};

use super::case::self_name;
use super::definitions::Definitions;
use super::scope::CaseScope;
use super::{Entry, Fragment, Layout};
use crate::vocabulary::contract::{Clause, ClauseKind, lower};
use crate::vocabulary::cpp::facts::Param;
use crate::vocabulary::cpp::types::TypeKind;

/// The runtime has room for this many clauses, terms and kept values.
const MOST_CHECKS: usize = 2048;

pub fn write(
    out: &mut Definitions,
    number: usize,
    entry: &Entry,
    layout: &mut Layout,
) -> Vec<Value> {
    let (trial, facts) = (entry.trial, out.facts);
    let function = &facts.functions[trial.function];
    let self_name = self_name(function);
    let is_lost = |param: &&Param| param.ty.kind == TypeKind::Class && facts.is_moved(&param.ty);
    let moved = function.params.iter().filter(is_lost).map(|param| param.name.as_str()).collect();
    let mut scope = CaseScope {
        facts,
        function,
        owner: facts.owner_of(function),
        self_name: &self_name,
        moved,
        is_on_return: false,
    };
    let requires: Vec<&Clause> =
        trial.clauses.iter().filter(|clause| clause.kind == ClauseKind::Requires).collect();
    let terms = trial.terms.iter().map(|term| {
        Clause::parse(
            if term.on_return { ClauseKind::Ensures } else { ClauseKind::Requires },
            &term.expression,
        )
        .ok()
    });
    let all: Vec<Option<Clause>> = trial.clauses.iter().cloned().map(Some).chain(terms).collect();
    let (mut checks, mut olds) = (Vec::new(), Vec::new());
    for (index, clause) in all.iter().enumerate() {
        let fragment = Fragment::Check(number, index);
        let Some(clause) = clause.as_ref().filter(|_| !out.dropped.contains_key(&fragment)) else {
            continue;
        };
        scope.is_on_return = clause.kind == ClauseKind::Ensures;
        let known = olds.len();
        let code = lower::expression(clause, &requires, &scope, &mut olds);
        let fragment = out.marks.number(fragment);
        let code = if index < trial.clauses.len() {
            format!("({code}) ? true : false")
        } else {
            format!("cg::note(({code}))")
        };
        checks.push(context! { index, code, fragment });
        for (slot, old) in
            olds.iter().enumerate().skip(known).filter(|(slot, _)| all.len() + slot < MOST_CHECKS)
        {
            layout.olds.push(all.len() + slot);
            checks.push(context! { index => all.len() + slot, code => format!("cg::note(({old}))"), fragment });
        }
    }
    checks
}
