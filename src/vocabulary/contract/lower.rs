//! Translates a clause into one C++ expression over `harness/runtime/logic.hpp`.
//!
//! Loops are GNU statement expressions: a lambda for each would take clang several times as long.

use super::binders::{self, BINDER_PREFIX, VARIABLE_PREFIX};
use super::{Clause, ClauseKind};
use crate::vocabulary::expr::print::spell;
use crate::vocabulary::expr::syntax::{Quantifier, RESULT};
use crate::vocabulary::expr::{Expr, Op};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum When {
    /// At the point where the code is evaluated.
    Now,
    /// In the untouched twin of the inputs.
    Entry,
}

/// The names that a clause may use, and the code that stands for them.
pub trait Scope {
    /// None leaves the name as it is.
    fn resolve(&self, name: &str, when: When) -> Option<String>;
    /// A name that is not known is a binder after `|->`.
    fn is_known(&self, name: &str) -> bool;
    /// A variable or enumerator at namespace scope, of which the twin has no copy.
    fn is_global(&self, name: &str) -> bool;
    /// Only then may `__out == x` mean identity.
    fn returns_reference(&self) -> bool;
}

/// One line of C++17. A clause that is a plain C++ expression keeps its type.
///
/// `requires` may bind names. `olds` gains the code to evaluate on entry for each new `CG_OLD` slot.
pub fn expression(
    clause: &Clause,
    requires: &[&Clause],
    scope: &dyn Scope,
    olds: &mut Vec<String>,
) -> String {
    let Some(formula) = binders::eliminate(clause, requires, scope) else {
        return "CG_TOO_MANY_BINDERS".to_string();
    };
    let moment = if clause.kind == ClauseKind::Ensures { Moment::Return } else { Moment::Entry };
    Lowering { scope, olds, variables: Vec::new(), moment, copies_globals: false }.value(&formula)
}

#[derive(Clone, Copy, PartialEq)]
enum Moment {
    Entry,
    Return,
    /// On return, but over the twin. This many quantifiers are outside the `old`.
    Twin(usize),
}

struct Lowering<'a> {
    scope: &'a dyn Scope,
    olds: &'a mut Vec<String>,
    /// Of the enclosing quantifiers, outermost first.
    variables: Vec<String>,
    moment: Moment,
    /// Whether the `old` being lowered may be read from the twin, and not from its slot.
    copies_globals: bool,
}

impl Lowering<'_> {
    /// Code that leaves no footprint behind.
    fn value(&mut self, expr: &Expr) -> String {
        self.lower(expr, false)
    }

    /// With `claims`, an enclosing `&*&` needs the footprint. Code that turns out false may leave
    /// part of one, so whatever carries on after a false operand wraps it in [`Self::attempt`].
    fn lower(&mut self, expr: &Expr, claims: bool) -> String {
        let claims = claims && expr.has_heap_atom();
        match expr.parts() {
            (Op::Name(name), _) => self.global_on_entry(name).unwrap_or_else(|| self.name(name)),
            (Op::Group, [inner]) => format!("({})", self.lower(inner, claims)),
            (Op::Binary("&&"), [left, right]) => {
                format!("{} && {}", self.lower(left, claims), self.lower(right, claims))
            }
            (Op::Binary("||"), _) => {
                let branches = expr.chain("||").into_iter();
                branches.map(|it| self.attempt(it, claims)).collect::<Vec<_>>().join(" || ")
            }
            (Op::Binary("==>"), [left, right]) => {
                format!("(!({}) || ({}))", self.attempt(left, claims), self.lower(right, claims))
            }
            (Op::Binary("<==>"), [left, right]) => {
                format!("(!({}) == !({}))", self.attempt(left, claims), self.attempt(right, claims))
            }
            (Op::Choice, [guard, chosen, otherwise]) => {
                let guard = self.attempt(guard, claims);
                spell(&expr.op, &[guard, self.lower(chosen, claims), self.lower(otherwise, claims)])
            }
            (Op::Binary("&*&"), _) => self.separated(expr, claims),
            (Op::Binary("|->"), [address, value]) => self.points_to(address, value, claims),
            (Op::Quantified(quantifier, variable), [from, to, body]) => {
                self.quantified(*quantifier, variable, [from, to, body], claims)
            }
            (Op::Binary(operator @ ("==" | "!=")), [left, right])
                if self.may_be_identity(left, right) =>
            {
                let negation = if *operator == "!=" { "!" } else { "" };
                format!("{negation}cg::equal_or_same({}, {})", self.value(left), self.value(right))
            }
            (Op::Binary(operator @ ("==" | "!=")), [sum, other] | [other, sum])
                if matches!(sum.bare().op, Op::Quantified(Quantifier::Sum, _))
                    && !other.may_end_in_a_cast() =>
            {
                let negation = if *operator == "!=" { "!" } else { "" };
                format!("{negation}cg::sum_equals({}, {})", self.value(sum), self.value(other))
            }
            (Op::Old, [inner]) => self.old(inner),
            (Op::Now, [inner]) if matches!(self.moment, Moment::Twin(_)) => {
                format!("cg::at_entry({})", self.at(Moment::Return, inner))
            }
            (Op::Written, [stream]) => format!("cg::written({})", self.value(stream)),
            (Op::Content, [address]) => format!("cg::content({})", self.cell(address)),
            (form, operands) => {
                let mut form = form.clone();
                for word in form.words_mut().iter_mut().filter(|word| word.is_free) {
                    word.text = self.name(&word.text);
                }
                spell(&form, &operands.iter().map(|it| self.value(it)).collect::<Vec<_>>())
            }
        }
    }

    /// Code that takes its footprint back if it is false.
    fn attempt(&mut self, expr: &Expr, claims: bool) -> String {
        let code = self.lower(expr, claims);
        match claims && expr.has_heap_atom() {
            true => format!("(cg::open_footprint(), cg::keep_if(!!({code})))"),
            false => code,
        }
    }

    fn name(&self, name: &str) -> String {
        let resolved = match self.moment {
            Moment::Twin(outside) if self.variables[..outside].iter().any(|it| it == name) => {
                Some(format!("cg::at_entry({name})"))
            }
            _ if name.starts_with(VARIABLE_PREFIX) => None,
            Moment::Twin(_) => self.scope.resolve(name, When::Entry),
            _ => self.scope.resolve(name, When::Now),
        };
        resolved.unwrap_or_else(|| name.to_string())
    }

    fn at(&mut self, moment: Moment, expr: &Expr) -> String {
        let outer = std::mem::replace(&mut self.moment, moment);
        let code = self.value(expr);
        self.moment = outer;
        code
    }

    fn old(&mut self, inner: &Expr) -> String {
        if self.moment != Moment::Return {
            return format!("({})", self.value(inner));
        }
        let is_bound = self.variables.iter().any(|variable| inner.mentions(variable))
            || inner.any(&|part| part.op == Op::Now);
        // The result of a call or an operator is seldom an object, and a large global is slow to copy.
        let may_be_object = matches!(inner.bare().op, Op::Name(_) | Op::Select(_) | Op::Index);
        let outer = std::mem::replace(&mut self.copies_globals, is_bound || may_be_object);
        let in_twin = self.at(Moment::Twin(self.variables.len()), inner);
        self.copies_globals = outer;
        if is_bound {
            return format!("CG_OLD_BOUND(({in_twin}))");
        }
        let on_entry = self.at(Moment::Entry, inner);
        format!("CG_OLD({}, ({in_twin}))", self.slot_for(on_entry))
    }

    fn slot_for(&mut self, on_entry: String) -> usize {
        self.olds.iter().position(|known| *known == on_entry).unwrap_or_else(|| {
            self.olds.push(on_entry);
            self.olds.len() - 1
        })
    }

    /// Inside `old`, a global is read from a copy, whose address a slot keeps.
    fn global_on_entry(&mut self, name: &str) -> Option<String> {
        let is_needed = self.copies_globals
            && matches!(self.moment, Moment::Twin(_))
            && self.scope.is_global(name)
            && self.scope.resolve(name, When::Entry).is_none();
        is_needed.then(|| {
            let copy = format!("CG_COPY_OF({name})");
            format!("(*CG_OLD({}, ({copy})))", self.slot_for(copy.clone()))
        })
    }

    fn may_be_identity(&self, left: &Expr, right: &Expr) -> bool {
        let is_object = |side: &Expr| match &side.bare().op {
            Op::Name(name) => !binders::is_reserved(name) && !side.may_end_in_a_cast(),
            Op::Unary("*") | Op::Select(_) | Op::Index | Op::Apply => true,
            Op::Words(_) | Op::Choice => !side.may_end_in_a_cast(),
            _ => false,
        };
        let is_result = |side: &Expr| side.bare().name() == Some(RESULT);
        ((is_result(left) && is_object(right)) || (is_result(right) && is_object(left)))
            && self.scope.returns_reference()
    }

    fn separated(&mut self, expr: &Expr, claims: bool) -> String {
        let chain = expr.chain("&*&").into_iter();
        let parts: Vec<String> =
            chain.map(|part| format!("{} && cg::end_part()", self.lower(part, true))).collect();
        format!("(cg::open_footprint(), cg::keep_if_apart({}, {claims}))", parts.join(" && "))
    }

    fn points_to(&mut self, address: &Expr, value: &Expr, claims: bool) -> String {
        let cell = self.cell(address);
        let is_live = if claims { "cg::claim" } else { "cg::is_live" };
        if value.name() == Some("_") {
            return format!("{is_live}({cell})");
        }
        if let Some(binder) = value.name().and_then(|name| name.strip_prefix(BINDER_PREFIX)) {
            return format!("({{ CG_BINDER({binder}); {is_live}({cell}); }})");
        }
        // The value is evaluated only for a live cell, since it often reads that cell.
        let value = self.value(value);
        format!(
            "({{ auto cg_cell = {cell}; {is_live}(cg_cell) && cg::holds(cg_cell, ({value})); }})"
        )
    }

    fn cell(&mut self, address: &Expr) -> String {
        format!("cg::cell({})", self.with_origin(address))
    }

    /// Marks the `p` of `p + i - 1`, which may be a stream, a `void*` or null.
    fn with_origin(&mut self, address: &Expr) -> String {
        match address.bare().parts() {
            (Op::Binary(operator @ ("+" | "-")), [left, right]) if !left.may_end_in_a_cast() => {
                format!("({} {operator} {})", self.with_origin(left), self.value(right))
            }
            _ => format!("cg::origin({})", self.value(address)),
        }
    }

    fn quantified(
        &mut self,
        quantifier: Quantifier,
        variable: &str,
        [from, to, body]: [&Expr; 3],
        claims: bool,
    ) -> String {
        let (from, to) = (self.value(from), self.upper_bound(to));
        let (end, result) = (format!("{variable}_end"), format!("{variable}_result"));
        let start = format!("auto {end} = ({to}); auto {variable} = cg::start(({from}), {end});");
        let each = format!("for (; cg::is_before({variable}, {end}); ++{variable})");
        let until = |found: &str, test: String| {
            format!("bool {result} = !{found}; {each} if ({test}) {{ {result} = {found}; break; }}")
        };
        self.variables.push(variable.to_string());
        let walk = match quantifier {
            Quantifier::SepForall if body.has_heap_atom() => {
                let walk =
                    until("false", format!("!(({}) && cg::end_part())", self.lower(body, true)));
                format!(
                    "cg::open_footprint(); {walk} {result} = cg::keep_if_apart({result}, {claims});"
                )
            }
            Quantifier::Forall | Quantifier::SepForall => {
                until("false", format!("!({})", self.lower(body, claims)))
            }
            Quantifier::Exists | Quantifier::SepExists => until("true", self.attempt(body, claims)),
            Quantifier::Count => {
                format!("long {result} = 0; {each} if ({}) ++{result};", self.value(body))
            }
            Quantifier::Sum => {
                let term = self.value(body);
                format!(
                    "decltype(cg::summand(({term}))) {result}{{}}; {each} {result} += ({term});"
                )
            }
        };
        self.variables.pop();
        format!("({{ {start} {walk} {result}; }})")
    }

    /// Sums and differences are exact here, so that `size() - 1` ends an empty range.
    fn upper_bound(&mut self, bound: &Expr) -> String {
        let subtracts = bound.any(&|part| part.op == Op::Binary("-"));
        match bound.bare().parts() {
            (Op::Binary("+" | "-"), _) if subtracts => self.exact(bound),
            _ => self.value(bound),
        }
    }

    fn exact(&mut self, term: &Expr) -> String {
        match term.bare().parts() {
            (Op::Binary(operator @ ("+" | "-")), [left, right]) if !left.may_end_in_a_cast() => {
                format!("({} {operator} {})", self.exact(left), self.exact(right))
            }
            _ => format!("cg::exact({})", self.value(term)),
        }
    }
}
