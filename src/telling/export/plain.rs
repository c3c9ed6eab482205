//! A clause as an expression of standard C++, over the few helpers of `contracts.hpp`.

use super::{Contracted, Formless};
use crate::vocabulary::contract::{Clause, ClauseKind};
use crate::vocabulary::cpp::facts::FunctionKind;
use crate::vocabulary::cpp::types::{Shape, Type};
use crate::vocabulary::expr::print::spell;
use crate::vocabulary::expr::syntax::{Quantifier, RESULT};
use crate::vocabulary::expr::{Expr, Op};

const ON_THE_HEAP: Formless = "only a sanitizer can tell whether memory is live and apart";
const UNSAFE_OLD: Formless = "its `old` could not safely be saved before the call";
/// Accessors that have a precondition, and so cannot be called ahead of the clause's own guard.
const PARTIAL: [&str; 6] = ["front", "back", "top", "value", "peek", "get"];

#[derive(Clone)]
pub struct Plain<'a> {
    of: &'a Contracted<'a>,
    /// The object that members are taken from, for code outside the class.
    pub object: Option<&'a str>,
    /// By-value parameters whose value on entry must be saved.
    pub changed: Vec<String>,
    /// What must be saved before the call, as `old_1` and so on.
    pub olds: Vec<String>,
    variables: Vec<String>,
    is_on_return: bool,
    /// It is evaluated only if something before it in the clause allows.
    is_guarded: bool,
}

impl<'a> Plain<'a> {
    pub fn new(of: &'a Contracted<'a>) -> Plain<'a> {
        let (changed, olds, variables) = Default::default();
        Plain { of, object: None, changed, olds, variables, is_on_return: false, is_guarded: false }
    }

    pub fn result(&self) -> &'static str {
        if self.param("result").is_some() { "result_" } else { "result" }
    }

    /// One that fails saves nothing.
    pub fn clause(&mut self, clause: &Clause) -> Result<String, Formless> {
        let formula = clause.formula();
        if clause.is_invariant
            && self.of.function.params.iter().any(|it| formula.mentions(&it.name))
        {
            return Err("a parameter hides a member that it names");
        }
        let mut attempt =
            Plain { is_on_return: clause.kind == ClauseKind::Ensures, ..self.clone() };
        let mut text = attempt.text(formula)?;
        if clause.is_invariant && self.of.function.kind == FunctionKind::Method {
            text = format!("!{} || ({text})", attempt.saved(formula)?);
        }
        self.olds = attempt.olds;
        Ok(text)
    }

    fn param(&self, name: &str) -> Option<&'a Type> {
        self.of.function.params.iter().find(|it| it.name == name).map(|it| &it.ty)
    }

    /// The type of a parameter, a data member or a call of an accessor.
    fn type_of(&self, expr: &Expr) -> Option<&'a Type> {
        let class = self.of.facts.owner_of(self.of.function);
        match expr.bare().parts() {
            (Op::Name(name), _) => self
                .param(name)
                .or_else(|| Some(&class?.fields.iter().find(|it| it.name == *name)?.ty)),
            (Op::Apply, [callee]) => {
                Some(&class?.accessors().find(|it| Some(&*it.name) == callee.name())?.result)
            }
            (Op::Unary("*"), [pointer]) => self.type_of(pointer)?.pointee(),
            _ => None,
        }
    }

    fn guarded(&mut self, expr: &Expr) -> Result<String, Formless> {
        let outer = std::mem::replace(&mut self.is_guarded, true);
        let text = self.text(expr);
        self.is_guarded = outer;
        text
    }

    fn text(&mut self, expr: &Expr) -> Result<String, Formless> {
        Ok(match expr.parts() {
            (Op::Name(name), _) => self.name(name)?,
            (Op::Binary("==>"), [a, b]) => {
                format!("!({}) || ({})", self.text(a)?, self.guarded(b)?)
            }
            (Op::Binary("<==>"), [a, b]) => format!("!({}) == !({})", self.text(a)?, self.text(b)?),
            (Op::Binary("&&" | "||") | Op::Choice, [first, rest @ ..]) => {
                let rest = rest.iter().map(|it| self.guarded(it)).collect::<Result<Vec<_>, _>>()?;
                spell(&expr.op, &[vec![self.text(first)?], rest].concat())
            }
            (Op::Binary("|->"), [pointer, value]) => self.points_to(pointer, value)?,
            (Op::Binary("=="), [result, other]) if self.is_identity(result, other) => {
                format!("&{} == &{}", self.text(result)?, self.text(other)?)
            }
            (Op::Binary("=="), [a, b])
                if [a, b].iter().any(|it| matches!(it.op, Op::Quantified(Quantifier::Sum, _))) =>
            {
                format!("contracts::equal({}, {})", self.text(a)?, self.text(b)?)
            }
            (Op::Quantified(quantifier, variable), [from, to, body]) => {
                self.quantified(*quantifier, variable, [from, to, body])?
            }
            (Op::Old, [inner]) if self.is_on_return => self.old(inner)?,
            (Op::Old, [inner]) => format!("({})", self.text(inner)?),
            (Op::Binary("&*&") | Op::Linked(..), _) => return Err(ON_THE_HEAP),
            (Op::Written, _) => return Err("what a stream was given cannot be read back"),
            (Op::Recursive(..), _) => {
                return Err("a `let` that calls itself needs a function of its own");
            }
            (op, operands) => {
                let mut op = op.clone();
                for word in op.words_mut().iter_mut().filter(|word| word.is_free) {
                    word.text = self.name(&word.text)?;
                }
                spell(&op, &operands.iter().map(|it| self.text(it)).collect::<Result<Vec<_>, _>>()?)
            }
        })
    }

    fn name(&mut self, name: &str) -> Result<String, Formless> {
        if name == RESULT {
            return Ok(self.result().to_owned());
        }
        if self.variables.iter().any(|it| it == name) {
            return Ok(readable(name));
        }
        if self.is_on_return && self.changed.iter().any(|it| it == name) {
            return self.saved(&Expr::new(
                Op::Name(name.to_owned()),
                Vec::new(),
                Default::default(),
            ));
        }
        let class = self.of.facts.owner_of(self.of.function).filter(|_| self.param(name).is_none());
        let (Some(object), Some(class)) = (self.object, class) else { return Ok(name.to_owned()) };
        let fields =
            class.fields.iter().filter(|it| it.name == name).map(|it| (it.is_public, false));
        let methods = class
            .methods
            .iter()
            .filter(|it| it.name == name)
            .map(|it| (it.is_public, it.is_static));
        Ok(match (fields.chain(methods).max(), class.scoped_names.iter().find(|it| it.0 == name)) {
            _ if name == "this" => format!("(&{object})"),
            (Some((false, _)), _) => return Err("a test cannot see a private member"),
            (Some((_, true)), _) => format!("{}::{name}", class.spelling),
            (Some(_), _) => format!("{object}.{name}"),
            (None, Some((_, scope))) => format!("{scope}::{name}"),
            (None, None) => name.to_owned(),
        })
    }

    fn is_identity(&self, result: &Expr, other: &Expr) -> bool {
        let (function, facts) = (self.of.function, self.of.facts);
        let is_this = other.op == Op::Unary("*") && other.args[0].name() == Some("this");
        let is_stream = facts.shape_of(&function.result).is_some_and(Shape::is_stream);
        result.name() == Some(RESULT)
            && function.result.value() != &function.result
            && (is_this || is_stream)
    }

    /// That it is not null is all that can be checked of a cell's life.
    fn points_to(&mut self, pointer: &Expr, value: &Expr) -> Result<String, Formless> {
        let is_binder = value.name().is_some_and(|name| {
            self.type_of(value).is_none()
                && !self.of.facts.globals.contains(name)
                && !matches!(name, "_" | RESULT)
                && !self.variables.iter().any(|it| it == name)
        });
        if is_binder || pointer.name().is_none() {
            return Err(ON_THE_HEAP);
        }
        let pointer = self.text(pointer)?;
        Ok(match value.name() {
            Some("_") => format!("{pointer} != nullptr"),
            _ => format!("({pointer} != nullptr && *{pointer} == ({}))", self.text(value)?),
        })
    }

    fn quantified(
        &mut self,
        quantifier: Quantifier,
        variable: &str,
        [from, to, body]: [&Expr; 3],
    ) -> Result<String, Formless> {
        let helper = match quantifier {
            Quantifier::Forall => "all",
            Quantifier::Exists => "some",
            Quantifier::Count => "count",
            Quantifier::Sum => "sum",
            _ => return Err(ON_THE_HEAP),
        };
        let to = match to.operands("-") {
            Some((a, b)) => {
                format!("contracts::exact({}) - contracts::exact({})", self.text(a)?, self.text(b)?)
            }
            None => self.text(to)?,
        };
        let from = self.text(from)?;
        self.variables.push(variable.to_owned());
        let body = self.guarded(body);
        self.variables.pop();
        Ok(format!(
            "contracts::{helper}({from}, {to}, [&](auto {}) {{ return {}; }})",
            readable(variable),
            body?
        ))
    }

    fn old(&mut self, inner: &Expr) -> Result<String, Formless> {
        let is_bound = self.variables.iter().any(|it| inner.mentions(it));
        match inner.parts() {
            _ if !is_bound && (!self.is_guarded || self.is_total(inner)) => self.saved(inner),
            // A copy of a container has its elements, and a copy of a pointer does not.
            (Op::Index, [whole, index])
                if self.owns_its_elements(whole) && self.is_total(whole) =>
            {
                Ok(format!("{}[{}]", self.saved(whole)?, self.old_index(index)?))
            }
            _ => Err(UNSAFE_OLD),
        }
    }

    fn old_index(&mut self, index: &Expr) -> Result<String, Formless> {
        match index.parts() {
            (Op::Literal(_), _) => self.text(index),
            (Op::Name(name), _) if self.variables.contains(name) => self.text(index),
            (Op::Binary("+" | "-" | "*") | Op::Group, operands) => {
                let operands =
                    operands.iter().map(|it| self.old_index(it)).collect::<Result<Vec<_>, _>>()?;
                Ok(spell(&index.op, &operands))
            }
            _ => self.old(index),
        }
    }

    fn owns_its_elements(&self, expr: &Expr) -> bool {
        let shape = self.type_of(expr).and_then(|ty| self.of.facts.shape_of(ty));
        matches!(shape, Some(Shape::String(_) | Shape::Sequence { .. } | Shape::FixedArray(_)))
    }

    /// Whether it can be evaluated in any state that meets `requires`.
    fn is_total(&self, expr: &Expr) -> bool {
        let is_live = |pointer: &Expr| {
            let says_so =
                |it: &&Expr| it.operands("|->").is_some_and(|(address, _)| address == pointer);
            self.of.contract.requires.iter().any(|it| it.formula().chain("&&").iter().any(says_so))
        };
        match expr.bare().parts() {
            (Op::Name(name), _) => !PARTIAL.contains(&name.as_str()),
            (Op::Unary("*"), [pointer]) => is_live(pointer),
            (Op::Select(words), [object]) => {
                (words[0].text == "." || is_live(object))
                    && !PARTIAL.contains(&&*words[1].text)
                    && self.is_total(object)
            }
            (Op::Apply, [callee]) => self.is_total(callee),
            _ => false,
        }
    }

    fn saved(&mut self, expr: &Expr) -> Result<String, Formless> {
        let facts = self.of.facts;
        let class = match expr.bare().parts() {
            (Op::Unary("*"), [pointer]) if pointer.name() == Some("this") => {
                facts.owner_of(self.of.function)
            }
            _ => self.type_of(expr).and_then(|ty| facts.class_of(ty)),
        };
        if class.is_some_and(|it| it.is_move_only || it.is_abstract) {
            return Err(UNSAFE_OLD);
        }
        let on_entry = Plain { is_on_return: false, ..self.clone() }.text(expr)?;
        let known = self.olds.iter().position(|it| *it == on_entry).unwrap_or(self.olds.len());
        self.olds.extend((known == self.olds.len()).then_some(on_entry));
        Ok(format!("old_{}", known + 1))
    }

    /// The declarations of what is saved.
    pub fn declarations(&self) -> Vec<String> {
        (1..)
            .zip(&self.olds)
            .map(|(number, it)| format!("const auto old_{number} = {it};"))
            .collect()
    }
}

/// A `let` numbers the variables that it puts in.
fn readable(variable: &str) -> String {
    let numbered = variable.strip_prefix("cg_each_").and_then(|it| it.split_once('_'));
    numbered.map_or(variable.to_owned(), |(number, name)| format!("{name}_{number}"))
}
