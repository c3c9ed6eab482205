//! `let`: names for expressions. Each use is replaced by what it names, so it means the same inside
//! `old` as the expression would. One that calls itself stays a call.

use std::collections::BTreeSet;

use super::binders::{MAX_COPIED_NODES, VARIABLE_PREFIX};
use super::parser::MAX_HEIGHT;
use super::{Clause, Diagnostic, rename};
use crate::vocabulary::cpp::lexer::is_word;
use crate::vocabulary::expr::{Expr, Op};

#[derive(Clone, Debug)]
pub struct Let {
    pub name: String,
    /// None for one that takes no parentheses.
    params: Option<Vec<String>>,
    /// A mistake in one that stands alone counts against the clauses that use it.
    pub(super) body: Result<Clause, Diagnostic>,
}

impl Let {
    /// The name and the parameters in the text before the `=`. None if that is prose.
    pub(super) fn head(text: &str) -> Option<(String, Option<Vec<String>>)> {
        let (name, params) = match text.trim().split_once('(') {
            Some((name, list)) => (name.trim(), Some(list.strip_suffix(')')?.trim())),
            None => (text.trim(), None),
        };
        let each = |list: &str| list.split_terminator(',').map(|it| it.trim().to_owned()).collect();
        let params: Option<Vec<String>> = params.map(each);
        let is_head = is_word(name) && params.iter().flatten().all(|param| is_word(param));
        is_head.then(|| (name.to_owned(), params))
    }

    pub(super) fn new(
        head: (String, Option<Vec<String>>),
        body: Result<Clause, Diagnostic>,
    ) -> Let {
        Let { name: head.0, params: head.1, body }
    }

    /// As written, without its keyword: `twice(x) = 2 * x`.
    pub fn text(&self) -> String {
        let params = self.params.as_ref().map(|params| format!("({})", params.join(", ")));
        let body = self.body.as_ref().map_or("", |body| &body.text);
        format!("{}{} = {body}", self.name, params.unwrap_or_default())
    }

    pub(super) fn renamed(&self, names: &[(&str, &str)]) -> Let {
        let is_param = |name: &str| self.params.iter().flatten().any(|param| param == name);
        let mut names: Vec<_> = names.iter().copied().filter(|it| !is_param(it.0)).collect();
        // A parameter of its own must not capture a new name.
        let apart = |param: &String| match names.iter().any(|(_, to)| to == param) {
            true => format!("{param}_"),
            false => param.clone(),
        };
        let params: Option<Vec<String>> =
            self.params.as_ref().map(|it| it.iter().map(apart).collect());
        let own = self.params.iter().flatten().zip(params.iter().flatten());
        names.extend(own.map(|(from, to)| (from.as_str(), to.as_str())));
        let body = self.body.clone().map(|body| rename::clause(&body, &names));
        Let { name: self.name.clone(), params, body }
    }
}

/// The clause with the `let`s that it uses put in.
pub fn expand(clause: &Clause, lets: &[Let]) -> Result<Clause, Diagnostic> {
    if !lets.iter().any(|it| clause.written.mentions(&it.name)) {
        return Ok(Clause { formula: clause.written.clone(), lets: Vec::new(), ..clause.clone() });
    }
    let mut pass = Pass { lets, used: BTreeSet::new(), variables: 0, nodes: 0 };
    let formula =
        pass.rewrite(&clause.written, &Names { visible: lets.len(), ..Names::default() })?;
    let lets = pass.used.iter().map(|index| lets[*index].clone()).collect();
    Ok(Clause { formula, lets, ..clause.clone() })
}

/// What names mean at some place.
#[derive(Clone, Default)]
struct Names {
    /// How many of the `let`s come before it.
    visible: usize,
    /// It is in the body of the next one, which may call itself.
    may_recur: bool,
    is_in_old: bool,
    /// Parameters and quantified variables, innermost last.
    values: Vec<(String, Expr)>,
}

impl Names {
    fn value(&self, name: &str) -> Option<&Expr> {
        self.values.iter().rfind(|it| it.0 == name).map(|it| &it.1)
    }
}

struct Pass<'a> {
    lets: &'a [Let],
    used: BTreeSet<usize>,
    variables: usize,
    nodes: usize,
}

impl Pass<'_> {
    fn rewrite(&mut self, expr: &Expr, names: &Names) -> Result<Expr, Diagnostic> {
        let rewritten = match expr.parts() {
            (Op::Name(name), _) => match (names.value(name), self.find(expr, names)) {
                (Some(value), _) => {
                    self.nodes += value.nodes();
                    value.clone()
                }
                (None, Some(index)) => self.call(index, None, expr, names)?,
                (None, None) => expr.clone(),
            },
            (Op::Apply, [callee, arguments @ ..])
                if let Some(index) =
                    self.find(callee, names).filter(|it| self.lets[*it].params.is_some()) =>
            {
                let arguments = self.all(arguments, names)?;
                self.call(index, Some(arguments), expr, names)?
            }
            (Op::Quantified(quantifier, variable), [from, to, body]) => {
                let mut inner = names.clone();
                let fresh = self.variable(variable, expr, &mut inner);
                let (from, to) = (self.rewrite(from, names)?, self.rewrite(to, names)?);
                let body = self.rewrite(body, &inner)?;
                Expr::new(Op::Quantified(*quantifier, fresh), vec![from, to, body], expr.at)
            }
            (Op::Old, inner) => {
                expr.with(self.all(inner, &Names { is_in_old: true, ..names.clone() })?)
            }
            (_, operands) => {
                let mut rewritten = expr.with(self.all(operands, names)?);
                for word in rewritten.op.words_mut().iter_mut().filter(|word| word.is_free) {
                    let value = names.value(&word.text);
                    word.text = value.map_or(word.text.clone(), Expr::to_string);
                }
                rewritten
            }
        };
        self.nodes += 1;
        if self.nodes > MAX_COPIED_NODES || rewritten.height() > MAX_HEIGHT {
            let message = "the clause is too large once its `let`s are put in; split it";
            return Err(Diagnostic::new(expr.at, message));
        }
        Ok(rewritten)
    }

    fn all(&mut self, operands: &[Expr], names: &Names) -> Result<Vec<Expr>, Diagnostic> {
        operands.iter().map(|operand| self.rewrite(operand, names)).collect()
    }

    fn find(&self, name: &Expr, names: &Names) -> Option<usize> {
        let name = name.name().filter(|name| names.value(name).is_none())?;
        let visible = &self.lets[..names.visible + usize::from(names.may_recur)];
        visible.iter().rposition(|it| it.name == name)
    }

    /// Gives a variable a name that nothing else has, so that it captures nothing.
    fn variable(&mut self, name: &str, place: &Expr, names: &mut Names) -> String {
        self.variables += 1;
        let fresh = format!("{VARIABLE_PREFIX}_{}_{name}", self.variables);
        let value = Expr::new(Op::Name(fresh.clone()), Vec::new(), place.at);
        names.values.push((name.to_owned(), value));
        fresh
    }

    fn call(
        &mut self,
        index: usize,
        arguments: Option<Vec<Expr>>,
        place: &Expr,
        names: &Names,
    ) -> Result<Expr, Diagnostic> {
        let Let { name, params, body } = &self.lets[index];
        let refuse = |message: String| Err(Diagnostic::new(place.at, message));
        let body = &body.as_ref().map_err(Diagnostic::clone)?.written;
        if params.as_ref().map(Vec::len) != arguments.as_ref().map(Vec::len) {
            return refuse(format!(
                "write `{name}({})`, as its `let` does",
                params.clone().unwrap_or_default().join(", ")
            ));
        }
        let is_recursive = params.is_some() && body.mentions(name);
        let (params, arguments) = (params.iter().flatten(), arguments.unwrap_or_default());
        if index == names.visible {
            return match names.is_in_old {
                true => refuse(format!(
                    "`{name}` cannot call itself inside `old`; put the `old` around its use"
                )),
                false => Ok(Expr::new(Op::Again(name.clone()), arguments, place.at)),
            };
        }
        self.used.insert(index);
        let mut inner = Names { visible: index, may_recur: is_recursive, ..Names::default() };
        if !is_recursive {
            inner.values = params.cloned().zip(arguments.into_iter().map(enclosed)).collect();
            return Ok(enclosed(self.rewrite(body, &inner)?));
        }
        let params = params.map(|param| self.variable(param, place, &mut inner)).collect();
        let body = self.rewrite(body, &inner)?.inside(Op::Scoped);
        Ok(Expr::new(
            Op::Recursive(name.clone(), params),
            [vec![body], arguments].concat(),
            place.at,
        ))
    }
}

/// In parentheses, if an operator beside it could bind more tightly.
fn enclosed(expr: Expr) -> Expr {
    match expr.op {
        _ if expr.has_heap_atom() => expr.inside(Op::Scoped),
        Op::Binary(_) | Op::Unary(_) | Op::Choice | Op::CastAs(_) => expr.inside(Op::Group),
        _ => expr,
    }
}
