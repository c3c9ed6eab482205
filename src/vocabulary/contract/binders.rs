//! Removes value binders. After `p |-> v`, the fresh name `v` is replaced by a read of the cell.
//!
//! Quantified variables are renamed apart on the way, so that no replacement is captured.

use std::collections::BTreeMap;

use super::lower::Scope;
use super::{Clause, ClauseKind};
use crate::vocabulary::expr::syntax::RESULT;
use crate::vocabulary::expr::{Expr, Op};

/// Starts the new name of a quantified variable.
pub const VARIABLE_PREFIX: &str = "cg_each";
/// Starts what stands in the place of a binder, after its `|->`.
pub const BINDER_PREFIX: &str = "cg_binds_";
/// Binders that mention binders can double the formula at each step.
pub const MAX_COPIED_NODES: usize = 20_000;

#[derive(Clone, PartialEq)]
struct Binding {
    value: Expr,
    /// It was bound in a branch that is now behind, so another branch may bind it again.
    is_tentative: bool,
}

type Bindings = BTreeMap<String, Binding>;

/// The clause's formula without binders. None if that would be too large.
pub fn eliminate(clause: &Clause, requires: &[&Clause], scope: &dyn Scope) -> Option<Expr> {
    let mut pass =
        Pass { scope, bindings: Bindings::new(), variables: 0, copied: 0, is_on_entry: true };
    let earlier = requires.iter().take_while(|other| **other != clause);
    for required in earlier.filter(|required| required.formula.has_heap_atom()) {
        pass.rewrite(&required.formula);
    }
    if clause.kind != ClauseKind::Requires {
        pass.bindings.values_mut().for_each(|binding| binding.is_tentative = false);
    }
    pass.is_on_entry = clause.kind != ClauseKind::Ensures;
    let formula = pass.rewrite(&clause.formula);
    (pass.copied <= MAX_COPIED_NODES).then_some(formula)
}

struct Pass<'a> {
    scope: &'a dyn Scope,
    bindings: Bindings,
    variables: usize,
    copied: usize,
    is_on_entry: bool,
}

impl Pass<'_> {
    fn rewrite(&mut self, expr: &Expr) -> Expr {
        match expr.parts() {
            (Op::Name(name), _) => match self.bindings.get(name).map(|it| it.value.clone()) {
                Some(value) => self.copy(&value),
                None => expr.clone(),
            },
            (Op::Binary("|->"), [address, value]) => {
                let address = self.rewrite(address);
                let value = self.bind(value, &address).unwrap_or_else(|| self.rewrite(value));
                expr.with(vec![address, value])
            }
            (Op::Quantified(quantifier, variable), [from, to, body]) => {
                let mut operands = vec![self.rewrite(from), self.rewrite(to)];
                let outer = self.bindings.clone();
                self.variables += 1;
                let renamed = format!("{VARIABLE_PREFIX}{}_{variable}", self.variables);
                let value = Expr::new(Op::Name(renamed.clone()), Vec::new(), expr.at);
                self.bindings.insert(variable.clone(), Binding { value, is_tentative: false });
                operands.push(self.rewrite(body));
                self.bindings = outer;
                Expr::new(Op::Quantified(*quantifier, renamed), operands, expr.at)
            }
            (Op::Scoped, [inner]) => {
                let outer = self.bindings.clone();
                let inner = self.rewrite(inner);
                self.bindings = outer;
                inner.inside(Op::Group)
            }
            (Op::Old, [inner]) => {
                let outer = std::mem::replace(&mut self.is_on_entry, true);
                let inner = self.rewrite(inner);
                self.is_on_entry = outer;
                expr.with(vec![inner])
            }
            (Op::Binary("||" | "==>") | Op::Choice, _) => self.branches(expr),
            (_, operands) => {
                let mut rewritten = expr.with(operands.iter().map(|it| self.rewrite(it)).collect());
                for word in rewritten.op.words_mut().iter_mut().filter(|word| word.is_free) {
                    if let Some(name) = self.bindings.get(&word.text).and_then(|it| it.value.name())
                    {
                        word.text = name.to_string();
                    }
                }
                rewritten
            }
        }
    }

    /// What stands for `value` if it is a fresh name, which is then bound.
    fn bind(&mut self, value: &Expr, address: &Expr) -> Option<Expr> {
        let name = value.name()?;
        let is_fresh = match self.bindings.get(name) {
            Some(binding) => binding.is_tentative,
            None => {
                !is_reserved(name)
                    && !name.starts_with(VARIABLE_PREFIX)
                    && !self.scope.is_known(name)
            }
        };
        if !is_fresh {
            return None;
        }
        let content = self.copy(address).inside(Op::Content);
        let binding = Binding { value: self.dated(content), is_tentative: false };
        self.bindings.insert(name.to_string(), binding);
        Some(Expr::new(Op::Name(format!("{BINDER_PREFIX}{name}")), Vec::new(), value.at))
    }

    /// The first operand decides which of the others is evaluated.
    fn branches(&mut self, expr: &Expr) -> Expr {
        let mut before = self.bindings.clone();
        let mut operands = vec![self.rewrite(&expr.args[0])];
        if expr.op != Op::Binary("||") {
            operands.push(self.rewrite(&expr.args[1]));
        }
        self.leave_branch(&before, &operands[0], true);
        if let Some(otherwise) = expr.args.get(operands.len()) {
            before.clone_from(&self.bindings);
            operands.push(self.rewrite(otherwise));
            self.leave_branch(&before, &operands[0], false);
        }
        expr.with(operands)
    }

    /// A name bound in two branches has the value from the one that was taken.
    fn leave_branch(&mut self, before: &Bindings, guard: &Expr, taken_when: bool) {
        for (name, binding) in self.bindings.clone() {
            let value = match before.get(&name) {
                Some(earlier) if *earlier == binding => continue,
                Some(earlier) if earlier.value != binding.value => {
                    let guard = self.copy(guard);
                    let mut operands =
                        vec![self.dated(guard), binding.value, earlier.value.clone()];
                    if !taken_when {
                        operands.swap(1, 2);
                    }
                    let at = operands[0].at;
                    Expr::new(Op::Choice, operands, at).inside(Op::Group)
                }
                _ => binding.value,
            };
            self.bindings.insert(name, Binding { value, is_tentative: true });
        }
    }

    /// Pins an expression to the moment at which it stands, wherever it is copied to.
    fn dated(&self, expr: Expr) -> Expr {
        expr.inside(if self.is_on_entry { Op::Old } else { Op::Now })
    }

    fn copy(&mut self, expr: &Expr) -> Expr {
        self.copied += expr.nodes();
        if expr.height() > super::parser::MAX_HEIGHT {
            self.copied += MAX_COPIED_NODES;
        }
        match self.copied <= MAX_COPIED_NODES {
            true => expr.clone(),
            false => Expr::new(Op::Literal("false".into()), Vec::new(), expr.at),
        }
    }
}

/// No scope lists macros, so a name such as `EOF` or `INT_MAX` is never taken for a binder.
pub fn is_reserved(name: &str) -> bool {
    matches!(name, "_" | "this" | RESULT) || looks_like_a_macro(name)
}

fn looks_like_a_macro(name: &str) -> bool {
    !name.contains(char::is_lowercase) && name.matches(char::is_uppercase).count() > 1
}
