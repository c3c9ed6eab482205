//! Translates a clause into one C++ expression over `harness/runtime/logic.hpp`.
//!
//! Loops are GNU statement expressions: a lambda for each would take clang several times as long.

use super::binders::{self, BINDER_PREFIX, VARIABLE_PREFIX};
use super::{Clause, ClauseKind};
use crate::vocabulary::expr::print::spell;
use crate::vocabulary::expr::syntax::Linked;
use crate::vocabulary::expr::syntax::{Quantifier, RESULT};
use crate::vocabulary::expr::{Expr, Op};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum When {
    /// At the point where the code is evaluated.
    Now,
    /// In the untouched twin of the inputs.
    Entry,
}

#[derive(Clone, Copy)]
pub enum Cursor {
    /// The parameter is a reference, and the call moves it.
    Moved,
    Returned,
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
    /// As [`Self::resolve`], where no parameter hides a member.
    fn resolve_in_class(&self, name: &str, when: When) -> Option<String> {
        self.resolve(name, when)
    }
    /// A name that the function's class declares, and that no object holds.
    fn is_static(&self, _name: &str) -> bool {
        false
    }
    /// Where the call leaves a pointer or an iterator that it writes through, if that can be told.
    fn cursor(&self, _name: &str) -> Option<Cursor> {
        None
    }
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
    let mut lowering = Lowering {
        scope,
        olds,
        variables: Vec::new(),
        moment,
        copies_globals: false,
        is_invariant: clause.is_invariant,
        lambdas: Vec::new(),
        is_in_spatial_let: false,
    };
    if clause.is_invariant && scope.resolve_in_class("this", When::Entry).is_some() {
        let held = formula.clone().inside(Op::Held);
        return lowering
            .whole(moment, &Expr::new(Op::Group, vec![held, formula], Default::default()));
    }
    lowering.whole(moment, &formula)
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
    is_invariant: bool,
    /// Those of recursive `let`s. They come first, since C++17 allows none inside `decltype`.
    lambdas: Vec<String>,
    is_in_spatial_let: bool,
}

impl Lowering<'_> {
    /// Code that stands on its own.
    fn whole(&mut self, moment: Moment, expr: &Expr) -> String {
        let outer = std::mem::take(&mut self.lambdas);
        let code = self.at(moment, expr);
        match std::mem::replace(&mut self.lambdas, outer).concat() {
            none if none.is_empty() => code,
            lambdas => format!("({{ {lambdas}{code}; }})"),
        }
    }

    /// Code that leaves no footprint behind.
    fn value(&mut self, expr: &Expr) -> String {
        self.lower(expr, false)
    }

    /// With `claims`, an enclosing `&*&` needs the footprint. Code that turns out false may leave
    /// part of one, so whatever carries on after a false operand wraps it in [`Self::attempt`].
    fn lower(&mut self, expr: &Expr, claims: bool) -> String {
        let claims = claims && expr.has_heap_atom();
        match expr.parts() {
            (Op::Name(name), _) => {
                self.global_on_entry(name, false).unwrap_or_else(|| self.name(name))
            }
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
            (Op::Old, [inner]) => self.old(inner, "CG_OLD"),
            (Op::Held, [inner]) => {
                let on_entry = format!("({}) ? true : false", self.whole(Moment::Entry, inner));
                format!("CG_HELD({})", self.slot_for(on_entry))
            }
            (Op::Linked(form, members), [first]) => self.linked(*form, members, first, claims),
            (Op::Recursive(_, params), [body, arguments @ ..]) => {
                let is_spatial = body.any(&Expr::is_heap_atom);
                let name = self.lambda(params, body, is_spatial);
                self.call(&name, arguments, is_spatial && !claims)
            }
            (Op::Again(_), arguments) => {
                self.call("cg_again", arguments, self.is_in_spatial_let && !claims)
            }
            (Op::Now, [inner]) if matches!(self.moment, Moment::Twin(_)) => {
                format!("cg::at_entry({})", self.at(Moment::Return, inner))
            }
            (Op::Written, [output]) => self.written(output),
            (Op::Content, [address]) => format!("cg::content({})", self.cell(address)),
            (form, operands) => {
                let mut form = form.clone();
                for word in form.words_mut().iter_mut().filter(|word| word.is_free) {
                    word.text = self.name(&word.text);
                }
                let each = operands
                    .iter()
                    .enumerate()
                    .map(|(index, it)| self.operand(&expr.op, index, it));
                spell(&form, &each.collect::<Vec<_>>())
            }
        }
    }

    fn operand(&mut self, parent: &Op, index: usize, operand: &Expr) -> String {
        let is_read_through =
            index == 0 && matches!(parent, Op::Unary("*") | Op::Index | Op::Select(_));
        // Elsewhere a name of the class's may be a type's.
        let is_data = !matches!(parent, Op::Apply | Op::Group);
        match operand.parts() {
            (Op::Old, [inner]) if is_read_through => self.old(inner, "CG_OLD_TARGET"),
            (Op::Name(name), _) if is_data => {
                let with_cells = is_read_through && *parent == Op::Index;
                let copy = self
                    .global_on_entry(name, with_cells)
                    .or_else(|| self.static_on_entry(name, with_cells));
                copy.unwrap_or_else(|| self.name(name))
            }
            _ => self.value(operand),
        }
    }

    fn written(&mut self, output: &Expr) -> String {
        let now = self.value(output);
        match output.name().and_then(|name| self.scope.cursor(name)) {
            Some(Cursor::Moved) => format!("cg::written({}, {now})", self.old(output, "CG_OLD")),
            Some(Cursor::Returned) => format!("cg::written({now}, {})", self.name(RESULT)),
            None => format!("cg::written({now})"),
        }
    }

    fn linked(&mut self, form: Linked, members: &[String], first: &Expr, claims: bool) -> String {
        let pointer = |member: &String| format!("&cg::Node<decltype(cg_first)>::{member}");
        let members = members.iter().map(pointer).collect::<Vec<_>>().join(", ");
        let walk = match form {
            Linked::Items => format!("cg::items(cg_first, {members})"),
            _ => format!("cg::is_linked(cg_first, {claims}, {members})"),
        };
        format!("({{ auto cg_first = cg::node({}); {walk}; }})", self.value(first))
    }

    /// Defines a recursive `let`, and gives its name. Its type is that of one step from a base case.
    fn lambda(&mut self, params: &[String], body: &Expr, is_spatial: bool) -> String {
        let variables = std::mem::replace(&mut self.variables, params.to_vec());
        let (moment, was_spatial) =
            (self.moment, std::mem::replace(&mut self.is_in_spatial_let, is_spatial));
        if let Moment::Twin(_) = moment {
            self.moment = Moment::Twin(0);
        }
        let otherwise = Expr::new(Op::Literal("false".into()), Vec::new(), body.at);
        let base = base_case(body).unwrap_or(&otherwise).clone().inside(Op::Group);
        let (step, body) = (self.value(&one_step(body, &base)), self.lower(body, is_spatial));
        (self.variables, self.moment, self.is_in_spatial_let) = (variables, moment, was_spatial);
        let name = format!("cg_let{}", self.lambdas.len());
        let declared: Vec<String> = params.iter().map(|it| format!("const auto &{it}")).collect();
        let (declared, passed) = (declared.join(", "), params.join(", "));
        let comma = if params.is_empty() { "" } else { ", " };
        self.lambdas.push(format!(
            "auto {name}_step = [&]({declared}) {{ return {step}; }}; \
             auto {name} = [&](const auto &cg_again{comma}{declared}) \
             -> decltype({name}_step({passed})) {{ return {body}; }}; "
        ));
        name
    }

    fn call(&mut self, lambda: &str, arguments: &[Expr], drops_footprint: bool) -> String {
        let each = arguments.iter().map(|it| format!(", cg::given({})", self.value(it)));
        let call = format!("{lambda}({lambda}{})", each.collect::<String>());
        if drops_footprint { format!("CG_WITHOUT_FOOTPRINT({call})") } else { call }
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
            Moment::Twin(_) => self.resolve(name, When::Entry),
            _ => self.resolve(name, When::Now),
        };
        resolved.unwrap_or_else(|| name.to_string())
    }

    fn resolve(&self, name: &str, when: When) -> Option<String> {
        match self.is_invariant {
            true => self.scope.resolve_in_class(name, when),
            false => self.scope.resolve(name, when),
        }
    }

    fn at(&mut self, moment: Moment, expr: &Expr) -> String {
        let outer = std::mem::replace(&mut self.moment, moment);
        let code = self.value(expr);
        self.moment = outer;
        code
    }

    /// `reader` is the macro that chooses between the slot and the twin.
    fn old(&mut self, inner: &Expr, reader: &str) -> String {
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
        let on_entry = self.whole(Moment::Entry, inner);
        format!("{reader}({}, ({in_twin}))", self.slot_for(on_entry))
    }

    fn slot_for(&mut self, on_entry: String) -> usize {
        self.olds.iter().position(|known| *known == on_entry).unwrap_or_else(|| {
            self.olds.push(on_entry);
            self.olds.len() - 1
        })
    }

    /// Inside `old`, a global is read from a copy, whose address a slot keeps.
    fn global_on_entry(&mut self, name: &str, with_cells: bool) -> Option<String> {
        let is_needed = self.copies_globals
            && matches!(self.moment, Moment::Twin(_))
            && self.scope.is_global(name)
            && self.scope.resolve(name, When::Entry).is_none();
        is_needed.then(|| {
            let copy = format!("CG_COPY_OF({with_cells}, {name})");
            format!("(*CG_OLD({}, ({copy})))", self.slot_for(copy.clone()))
        })
    }

    fn static_on_entry(&mut self, name: &str, with_cells: bool) -> Option<String> {
        let is_needed = self.copies_globals && matches!(self.moment, Moment::Twin(_));
        (is_needed && self.scope.is_static(name)).then(|| {
            let member = self.name(name);
            let slot = self.slot_for(format!("CG_COPY_OF_STATIC({with_cells}, {member})"));
            format!("CG_OLD_STATIC({slot}, {member})")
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

fn recurs(expr: &Expr) -> bool {
    match expr.parts() {
        (Op::Recursive(..), [_, arguments @ ..]) => arguments.iter().any(recurs),
        (op, operands) => matches!(op, Op::Again(_)) || operands.iter().any(recurs),
    }
}

/// The first alternative of a `let`'s body that does not call it again.
fn base_case(body: &Expr) -> Option<&Expr> {
    match body.bare().parts() {
        _ if !recurs(body) => Some(body),
        (Op::Choice, [_, chosen, otherwise]) => base_case(chosen).or_else(|| base_case(otherwise)),
        _ => None,
    }
}

fn one_step(body: &Expr, base: &Expr) -> Expr {
    match body.op {
        Op::Again(_) => base.clone(),
        _ if !recurs(body) => body.clone(),
        _ => {
            // The body of another `let` has calls of its own.
            let kept = usize::from(matches!(body.op, Op::Recursive(..)));
            let rest = body.args[kept..].iter().map(|it| one_step(it, base));
            body.with(body.args[..kept].iter().cloned().chain(rest).collect())
        }
    }
}
