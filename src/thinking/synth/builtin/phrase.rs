//! Turns a formula over the state on entry into a clause: public names, `old`, no unknown parts.

use std::cell::Cell;

use super::describe::{may_be_unordered, same_or_unordered};
use super::symbolic::Summary;
use crate::thinking::synth::candidate::{Candidate, Source};
use crate::thinking::synth::code::read::class_of;
use crate::thinking::synth::code::wording::{is_this, print};
use crate::thinking::synth::subject::{Subject, is_internal};
use crate::vocabulary::contract::{Clause, ClauseKind, LintContext, lint};
use crate::vocabulary::cpp::facts::{FunctionKind, Param};
use crate::vocabulary::cpp::lexer::has_word;
use crate::vocabulary::cpp::roles::{attribute, words};
use crate::vocabulary::cpp::types::{Class, Method, TypeKind};
use crate::vocabulary::expr::boolean::{approximate, is, truth};
use crate::vocabulary::expr::number::{constant, is_constant, mirrored, unwidened};
use crate::vocabulary::expr::sequence;
use crate::vocabulary::expr::ty::{Ty, unqualified};
use crate::vocabulary::expr::{Expr, Fold, Op, method, node};

/// Nobody would review a longer clause.
pub const LONGEST_CLAUSE: usize = 420;

pub struct Phraser<'a> {
    pub subject: &'a Subject<'a>,
    pub summary: &'a Summary,
    /// Names that a bound variable must not hide.
    taken: Vec<String>,
    lints: LintContext,
}

/// Whether the contract language can spell all of it.
pub fn is_sayable(expr: &Expr) -> bool {
    match expr.op {
        _ if sequence::is_symbolic(expr) => {
            sequence::spelled(expr).is_some_and(|it| is_sayable(&it))
        }
        Op::Over(Fold::First { .. } | Fold::Best { .. } | Fold::Extreme { .. }, _)
        | Op::Unknown(_)
        | Op::Carried(_)
        | Op::Built
        | Op::Update(_)
        | Op::Braces
        | Op::Construct
        | Op::New
        | Op::Lambda(_)
        | Op::Hazard(_) => false,
        _ => expr.args.iter().all(is_sayable),
    }
}

/// The answer to a comparison that the types settle, or that has one thing on both sides.
fn certain(formula: &Expr) -> Option<Expr> {
    let (Op::Binary(operator), [a, b]) = (&formula.op, &*formula.args) else { return None };
    if *operator == "=="
        && (a.ty.is_integer() || a.ty.is_pointer())
        && print(a, &[]).is_some_and(|it| Some(it) == print(b, &[]))
    {
        return Some(truth(true));
    }
    let (operator, value, limit) =
        if is_constant(a) { (mirrored(operator), b, a) } else { (*operator, a, b) };
    // A conversion may have been left out, and whether a `char` has a sign is the compiler's choice.
    let value = unwidened(value);
    let is_typed = matches!(
        value.op,
        Op::Name(_) | Op::Index | Op::Member(_) | Op::Method(_) | Op::Now | Op::Old
    );
    let (least, greatest) = value.ty.limits().filter(|_| is_typed && value.ty != Ty::Char)?;
    let limit = constant(limit).filter(|it| *it >= 0 || !value.ty.is_unsigned())?;
    ((operator == ">=" && limit <= least) || (operator == "<=" && limit >= greatest))
        .then(|| truth(true))
}

impl<'a> Phraser<'a> {
    pub fn new(subject: &'a Subject<'a>, summary: &'a Summary) -> Self {
        let fields =
            subject.owner().into_iter().flat_map(|class| &class.fields).map(|it| it.name.clone());
        let params = subject.function.params.iter().map(|it| it.name.clone());
        let lints =
            LintContext::new(subject.function, subject.facts, &subject.body.definition.locals, &[]);
        Phraser { subject, summary, taken: params.chain(fields).collect(), lints }
    }

    /// The strongest `ensures` that follows from the formula and can be spelled.
    pub fn ensures(&self, formula: &Expr, source: Source) -> Option<Candidate> {
        let formula = self.allowing_nan(&approximate(formula, true, &is_sayable));
        formula
            .any(&|inner| inner.op == Op::Now)
            .then(|| self.ensures_of_entry(&formula, source))?
    }

    /// The fuzzer seldom gets a NaN deep into an object, where it makes that unequal to itself.
    fn allowing_nan(&self, formula: &Expr) -> Expr {
        match (&formula.op, &*formula.args) {
            (Op::Binary("=="), [a, b]) if may_be_unordered(&a.ty, self.subject.facts) => {
                same_or_unordered(a, b)
            }
            (Op::Binary("==>"), [premise, conclusion]) => {
                formula.rebuilt(&[premise.clone(), self.allowing_nan(conclusion)])
            }
            _ => formula.clone(),
        }
    }

    /// The same, for a formula that may speak of the entry alone: the call returns only if it held.
    pub fn ensures_of_entry(&self, formula: &Expr, source: Source) -> Option<Candidate> {
        (!self.calls_a_helper(formula)).then_some(())?;
        let (clause, is_private) = self.clause(ClauseKind::Ensures, &self.on_entry(formula))?;
        (!clause.is_trivial()).then_some(Candidate { clause, source, is_private })
    }

    /// A correct change may remove one, and the contract would then block it.
    fn calls_a_helper(&self, formula: &Expr) -> bool {
        let functions = &self.subject.facts.functions;
        formula.any(&|part| match &part.op {
            Op::Call(name) => {
                functions.iter().any(|it| it.short_name == unqualified(name) && !it.is_public)
            }
            Op::Method(name) => {
                part.args.first().and_then(|it| self.class_of(it)).is_some_and(|class| {
                    class.methods.iter().filter(|it| it.name == *name).map(|it| it.is_public).max()
                        == Some(false)
                })
            }
            _ => false,
        })
    }

    /// The clause, and whether it names a private member.
    pub fn clause(&self, kind: ClauseKind, formula: &Expr) -> Option<(Clause, bool)> {
        let formula = &formula.rewrite(&certain);
        let params = self.subject.function.params.iter().zip(&self.subject.params).rev();
        let mut omitted =
            params.take_while(|(it, _)| it.has_default && self.subject.facts.is_service(&it.ty));
        if is(formula, false)
            || (is(formula, true) && kind != ClauseKind::Throws)
            || omitted.any(|(_, it)| formula.contains(it))
        {
            return None;
        }
        let is_private = Cell::new(false);
        let text = self.portable(print(&self.in_public_terms(formula, &is_private), &self.taken)?);
        let clause = Clause::parse(kind, &text).ok().filter(|_| text.len() <= LONGEST_CLAUSE)?;
        self.passes_lints(&clause).then(|| (clause, is_private.get()))
    }

    /// An `ensures` from its text, which may start with `let`s.
    pub fn law(&self, text: &str, source: Source) -> Option<Candidate> {
        let clause = Clause::parse(ClauseKind::Ensures, &self.portable(text.to_owned())).ok()?;
        let source = if clause.is_invariant { Source::Invariant } else { source };
        (self.passes_lints(&clause) && !clause.is_trivial()).then_some(Candidate {
            clause,
            source,
            is_private: false,
        })
    }

    /// Clang knows a 64-bit integer by this platform's name for it, which is narrower elsewhere.
    fn portable(&self, text: String) -> String {
        let head = &self.subject.file.text[self.subject.body.definition.span.clone()];
        let names = [
            ("std::size_t(", "size_t", "std::uint64_t("),
            ("{ unsigned long answer", "long", "{ std::uint64_t answer"),
            ("{ long answer", "long", "{ std::int64_t answer"),
        ];
        let unwritten =
            names.iter().filter(|(_, word, _)| head.contains("int64") && !has_word(head, word));
        unwritten.fold(text, |text, (ours, _, wide)| text.replace(ours, wide))
    }

    /// A name for a `let` or a variable, that hides nothing.
    pub fn unused(&self, wanted: &str) -> String {
        let methods = || self.subject.owner().into_iter().flat_map(|class| &class.methods);
        let is_taken = self.taken.iter().chain(methods().map(|it| &it.name)).any(|it| it == wanted);
        if is_taken { self.unused(&format!("{wanted}_")) } else { wanted.to_owned() }
    }

    pub fn requires(&self, formula: &Expr) -> Option<Clause> {
        Some(self.clause(ClauseKind::Requires, formula)?.0)
    }

    pub fn passes_lints(&self, clause: &Clause) -> bool {
        lint(clause, &self.lints).is_empty()
    }

    /// Whether a clause can say it in public names.
    pub fn is_public(&self, formula: &Expr) -> bool {
        let is_private = Cell::new(false);
        self.in_public_terms(formula, &is_private);
        is_sayable(formula) && !is_private.get()
    }

    /// Replaces fields by the accessors that return them.
    fn in_public_terms(&self, formula: &Expr, is_private: &Cell<bool>) -> Expr {
        let function = self.subject.function;
        let args: Vec<Expr> =
            formula.args.iter().map(|arg| self.in_public_terms(arg, is_private)).collect();
        if let Op::Call(name) = &formula.op {
            is_private.set(is_private.get() || (is_internal(name) && !is_internal(&function.name)));
        }
        let class = args.first().and_then(|object| self.class_of(object));
        if let (Op::Member(field), Some(class)) = (&formula.op, class) {
            let is_itself = |name: &str| {
                function.class.as_ref() == Some(&class.spelling) && name == function.short_name
            };
            let is_public = class.fields.iter().any(|it| it.name == *field && it.is_public);
            let others = || class.accessors().filter(|it| !is_itself(&it.name));
            let accessor = others().find(|it| it.returns_field.as_ref() == Some(field));
            let accessor =
                accessor.or_else(|| others().find(|it| self.seems_to_give(it, field, &formula.ty)));
            if let Some(accessor) = accessor.filter(|_| !is_public) {
                return self.unhidden(method(&args[0], &accessor.name, &[], formula.ty.clone()));
            }
            is_private.set(is_private.get() || !is_public);
            let is_hidden = function.params.iter().any(|it| it.name == *field);
            if is_hidden && args[0].any(&|it| it.op == Op::This) && args[0].nodes() <= 2 {
                return node(Op::Name(format!("this->{field}")), [], formula.ty.clone());
            }
        }
        self.unhidden(node(formula.op.clone(), args, formula.ty.clone()))
    }

    /// An accessor whose body is out of sight, takes a lock or converts, is known by its name.
    fn seems_to_give(&self, accessor: &Method, field: &str, ty: &Ty) -> bool {
        let mut named = words(field);
        named.retain(|word| word.len() > 1);
        let result = Ty::of(&accessor.result, self.subject.facts);
        let is_alike = result == *ty
            || (result.is_integer() && ty.is_integer())
            || (result.is_scalar() && matches!(ty, Ty::Object(_)));
        accessor.returns_field.is_none()
            && is_alike
            && !named.is_empty()
            && attribute(&accessor.name) == attribute(&named.join("_"))
    }

    /// Writes `this->size()` where a parameter is called `size`.
    fn unhidden(&self, formula: Expr) -> Expr {
        let params = &self.subject.function.params;
        match (&formula.op, &*formula.args) {
            (Op::Method(name), [object, ..])
                if is_this(object) && params.iter().any(|it| it.name == *name) =>
            {
                Expr { op: Op::Method(format!("this->{name}")), ..formula }
            }
            _ => formula,
        }
    }

    /// A look-alike of a string or a container has fields too, which only its parameter's type shows.
    fn class_of(&self, object: &Expr) -> Option<&'a Class> {
        let (facts, params) = (self.subject.facts, &self.subject.function.params);
        match &object.op {
            Op::Name(name) if self.subject.params.contains(object) => {
                let param = params.iter().find(|it| it.name == *name)?;
                facts.class_of(param.ty.pointee().unwrap_or(&param.ty))
            }
            Op::Now | Op::Old => self.class_of(&object.args[0]),
            Op::Index if object.args[0].ty.is_pointer() && object.ty.is_container() => {
                self.class_of(&object.args[0])
            }
            _ => class_of(&object.ty, facts),
        }
    }

    /// Puts `old` around whatever the call may have changed.
    fn on_entry(&self, formula: &Expr) -> Expr {
        let reads_through = matches!(formula.op, Op::Call(_))
            && formula.args.iter().any(|it| it.ty.is_pointer() && self.may_change(it, true));
        match formula.op {
            Op::Now | Op::Old => formula.clone(),
            // An iterator into the old container would not be one into the new.
            Op::Position | Op::Unary("&") => formula.clone(),
            _ if (reads_through || self.may_change(formula, false))
                && !formula.any(&|it| it.op == Op::Now) =>
            {
                node(Op::Old, [formula.clone()], formula.ty.clone())
            }
            _ => node(
                formula.op.clone(),
                formula.args.iter().map(|it| self.on_entry(it)).collect::<Vec<_>>(),
                formula.ty.clone(),
            ),
        }
    }

    /// Whether this is a variable that the call may change, or a part of one.
    fn may_change(&self, place: &Expr, is_dereferenced: bool) -> bool {
        let outputs = &self.summary.outputs;
        let writes_memory = outputs.keys().any(|key| key.starts_with('*'));
        let function = self.subject.function;
        match (&place.op, &*place.args) {
            _ if is_dereferenced && writes_memory && place.op != Op::Now => {
                !matches!(place.op, Op::Literal(_))
            }
            (Op::Name(name), _) => {
                let is_moved = |it: &Param| matches!(it.ty.kind, TypeKind::RvalueReference(_));
                outputs.contains_key(name)
                    || function.params.iter().any(|it| it.name == *name && is_moved(it))
            }
            (Op::Member(field), [object]) if object.op == Op::This => {
                outputs.contains_key(&format!("this.{field}"))
            }
            (Op::This, _) => {
                function.kind == FunctionKind::Method && !function.is_const && !outputs.is_empty()
            }
            (Op::Index | Op::Member(_) | Op::Method(_), [whole, ..]) => {
                whole.ty != Ty::Stream && self.may_change(whole, whole.ty.is_pointer())
            }
            _ => false,
        }
    }
}
