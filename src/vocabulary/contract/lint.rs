//! Finds the mistakes that make a clause invalid although it parses.

use std::collections::BTreeSet;
use std::ops::RangeInclusive;

use super::{Clause, ClauseKind, Diagnostic};
use crate::vocabulary::cpp::facts::{Facts, Function, FunctionKind};
use crate::vocabulary::cpp::types::Type;
use crate::vocabulary::expr::syntax::{ASSIGNMENTS, ORDERINGS, RESULT, is_comparison};
use crate::vocabulary::expr::{Expr, Op};

/// What the lints know of the function that a clause is about.
#[derive(Clone, Debug)]
pub struct LintContext {
    /// Qualified.
    name: String,
    short_name: String,
    params: Vec<String>,
    /// How many arguments a call may have.
    arity: RangeInclusive<usize>,
    /// A call with the function's name and arity may be to another.
    is_overloaded: bool,
    returns_nothing: bool,
    /// The names of objects of the function's own class.
    peers: Vec<String>,
    /// The locals whose names mean nothing outside the body.
    locals: BTreeSet<String>,
}

impl LintContext {
    /// `requires` are the contract's, since they may bind names.
    pub fn new(
        function: &Function,
        facts: &Facts,
        locals: &[String],
        requires: &[Clause],
    ) -> LintContext {
        let params: Vec<String> = function.params.iter().map(|param| param.name.clone()).collect();
        let owner = facts.owner_of(function);
        let is_in_scope = |name: &String| {
            params.contains(name)
                || facts.globals.contains(name)
                || requires.iter().any(|clause| may_bind(&clause.formula, name))
                || owner.is_some_and(|class| {
                    class.fields.iter().any(|field| field.name == *name)
                        || class.scoped_names.iter().any(|(scoped, _)| scoped == name)
                })
        };
        let is_peer = |ty: &Type| {
            function.kind == FunctionKind::Method
                && function.class.as_ref() == Some(&ty.pointee().unwrap_or(ty.value()).spelling)
        };
        let named_types = function.params.iter().map(|param| (param.name.as_str(), &param.ty));
        let objects = named_types.chain([(RESULT, &function.result)]);
        let members =
            owner.iter().flat_map(|class| class.methods.iter().chain(&class.constructors));
        let required = function.params.iter().filter(|param| !param.has_default).count();
        LintContext {
            name: function.name.clone(),
            short_name: function.short_name.clone(),
            arity: required..=params.len(),
            is_overloaded: members.filter(|member| member.name == function.short_name).count() > 1
                || facts.functions.iter().any(|other| {
                    other.name == function.name && other.first_line != function.first_line
                }),
            returns_nothing: function.result.is_void()
                && function.kind != FunctionKind::Constructor,
            peers: objects.filter(|(_, ty)| is_peer(ty)).map(|(name, _)| name.into()).collect(),
            locals: locals.iter().filter(|name| !is_in_scope(name)).cloned().collect(),
            params,
        }
    }

    fn is_self_call(&self, expr: &Expr) -> bool {
        let (callee, arguments) = match expr.parts() {
            (Op::Apply, [callee, arguments @ ..]) if self.is_named_by(callee) => {
                (callee, arguments)
            }
            (Op::Apply, [callee, rest @ ..]) => return self.is_own_operator("()", callee, rest),
            (Op::Index, [object, rest @ ..]) => return self.is_own_operator("[]", object, rest),
            (Op::Binary(symbol) | Op::Unary(symbol), [first, rest @ ..]) => {
                return self.is_own_operator(symbol, first, rest);
            }
            _ => return false,
        };
        let is_shadowed = callee.name().is_some_and(|name| self.params.iter().any(|it| it == name));
        // `f(__out)` and `f(b, a)` state a law, where `f(a, b)` would restate the call.
        let mut names: Vec<_> = arguments.iter().map(|it| it.bare().name()).collect();
        let mut params: Vec<_> = self.params.iter().map(|it| Some(it.as_str())).collect();
        let is_reordered = names != params && {
            names.sort();
            params.sort();
            names == params
        };
        !is_shadowed
            && !is_reordered
            && !arguments.iter().any(|argument| argument.mentions(RESULT))
            && self.arity.contains(&arguments.len())
            && (!self.is_overloaded || self.are_the_params(arguments.iter()))
    }

    fn is_named_by(&self, callee: &Expr) -> bool {
        let words = callee.op.words().iter().map(|word| word.text.as_str());
        let is_operator = self.short_name.starts_with("operator");
        let path: String = words.take_while(|text| is_operator || *text != "<").collect();
        match callee.parts() {
            (Op::Name(name), _) => *name == self.short_name,
            (Op::Words(_), _) => match path.strip_prefix("::") {
                Some(absolute) => absolute == self.name,
                None => format!("::{}", self.name).ends_with(&format!("::{path}")),
            },
            (Op::Select(_), [object]) => {
                path.trim_start_matches(['.', '-', '>']) == self.short_name
                    && (is_this(object) || self.peers.iter().any(|it| Some(&**it) == object.name()))
            }
            _ => false,
        }
    }

    fn is_own_operator(&self, symbol: &str, first: &Expr, rest: &[Expr]) -> bool {
        let is_member_call = first.name().is_none() && is_this(first);
        self.short_name.strip_prefix("operator").map(str::trim) == Some(symbol)
            && match is_member_call {
                true => self.are_the_params(rest.iter()),
                false => self.are_the_free_operands(first, rest),
            }
    }

    /// A member's one parameter is not the whole of its operands: `a - b` is not `-b`.
    fn are_the_free_operands(&self, first: &Expr, rest: &[Expr]) -> bool {
        !rest.is_empty() && self.are_the_params(std::iter::once(first).chain(rest))
    }

    fn are_the_params<'a>(&self, arguments: impl Iterator<Item = &'a Expr>) -> bool {
        let params = self.params.iter().map(|param| Some(param.as_str()));
        arguments.map(|argument| argument.bare().name()).eq(params)
    }
}

fn is_this(object: &Expr) -> bool {
    match object.bare().parts() {
        (Op::Unary("*"), [pointer]) => pointer.bare().name() == Some("this"),
        _ => object.bare().name() == Some("this"),
    }
}

fn may_bind(formula: &Expr, name: &str) -> bool {
    formula.any(&|part| {
        matches!(part.parts(), (Op::Binary("|->"), [_, value]) if value.name() == Some(name))
    })
}

fn occurrences(expr: &Expr, name: &str) -> usize {
    let inside: usize = expr.args.iter().map(|operand| occurrences(operand, name)).sum();
    inside + usize::from(expr.name() == Some(name))
}

/// Each mistake in the clause, once, in the order of the text.
pub fn lint(clause: &Clause, context: &LintContext) -> Vec<Diagnostic> {
    let mut linter = Linter { clause, context, bound: Vec::new(), found: Vec::new() };
    linter.visit(&clause.formula);
    linter.found.sort_by_key(|diagnostic| (diagnostic.line, diagnostic.column));
    linter.found
}

struct Linter<'a> {
    clause: &'a Clause,
    context: &'a LintContext,
    bound: Vec<&'a str>,
    found: Vec<Diagnostic>,
}

impl<'a> Linter<'a> {
    fn visit(&mut self, expr: &'a Expr) {
        if let Some(message) = self.mistake_in(expr)
            && self.found.iter().all(|earlier| earlier.message != message)
        {
            self.found.push(Diagnostic::new(expr.at, message));
        }
        match expr.parts() {
            (Op::Quantified(_, variable), [from, to, body]) => {
                self.visit(from);
                self.visit(to);
                self.bound.push(variable);
                self.visit(body);
                self.bound.pop();
            }
            // A local called `size` does not hide the function `size` from a contract.
            (Op::Apply, [callee, arguments @ ..])
                if callee.name().is_some_and(|name| name != RESULT) =>
            {
                arguments.iter().for_each(|argument| self.visit(argument));
            }
            (_, operands) => operands.iter().for_each(|operand| self.visit(operand)),
        }
    }

    fn mistake_in(&self, expr: &Expr) -> Option<String> {
        if self.clause.is_invariant && (expr.op == Op::Old || expr.name() == Some(RESULT)) {
            return Some(format!("an invariant speaks of one state, so it cannot hold `{expr}`"));
        }
        if !self.clause.is_invariant && self.context.is_self_call(expr) {
            return Some(format!("`{expr}` calls the function itself; say what it computes"));
        }
        match expr.parts() {
            (Op::Name(name), _) if name == RESULT => self.misplaced_result(),
            (Op::Name(name), _) if self.is_local(name) => Some(format!(
                "`{name}` is a local variable; use parameters, members and `{RESULT}`"
            )),
            (Op::Old, [inner]) if inner.mentions(RESULT) => {
                Some(format!("`{RESULT}` has no value on entry; move it out of `old`"))
            }
            (Op::Binary("="), _) => Some("`=` assigns; to compare, write `==`".into()),
            (Op::Binary(operator), _) if ASSIGNMENTS.contains(operator) => {
                Some(format!("`{operator}` assigns, and a clause only observes"))
            }
            (Op::Unary(operator @ ("++" | "--")) | Op::Postfix(operator), _) => Some(format!(
                "`{operator}` changes its operand; write `{} 1` instead",
                &operator[..1]
            )),
            (Op::Binary(operator), [left, right]) => precedence_trap(operator, left, right),
            _ => None,
        }
    }

    fn misplaced_result(&self) -> Option<String> {
        match self.clause.kind {
            ClauseKind::Ensures => self
                .context
                .returns_nothing
                .then(|| format!("the function returns nothing, so there is no `{RESULT}`")),
            kind => Some(format!(
                "`{RESULT}` has no value yet in `{}`; move the condition to `ensures`",
                kind.keyword()
            )),
        }
    }

    /// `p |-> kept` with a local `kept` would bind a name that nothing reads, and say nothing.
    fn is_local(&self, name: &str) -> bool {
        let formula = &self.clause.formula;
        let is_bound = self.bound.contains(&name)
            || (may_bind(formula, name) && occurrences(formula, name) > 1);
        self.context.locals.contains(name) && !self.clause.is_invariant && !is_bound
    }
}

fn precedence_trap(operator: &str, left: &Expr, right: &Expr) -> Option<String> {
    let is_bare = |side: &Expr, wanted: &dyn Fn(&str) -> bool| matches!(side.op, Op::Binary(inner) if wanted(inner));
    if ORDERINGS.contains(&operator) && is_bare(left, &|inner| ORDERINGS.contains(&inner)) {
        return Some(format!("comparisons do not chain; join `{left}` to the next with `&&`"));
    }
    if !matches!(operator, "|" | "&" | "^") || is_address_cast(operator, left, right) {
        return None;
    }
    let comparison = [left, right].into_iter().find(|side| is_bare(side, &is_comparison))?;
    Some(format!(
        "`{comparison}` is compared before `{operator}` applies; \
         put the `{operator}` and its operands in parentheses"
    ))
}

/// `(uintptr_t)&x != 0` parses as an `&`. No number has an address.
fn is_address_cast(operator: &str, left: &Expr, right: &Expr) -> bool {
    let starts_with_a_number = || right.to_string().starts_with(|it: char| it.is_ascii_digit());
    operator == "&" && left.may_end_in_a_cast() && !starts_with_a_number()
}
