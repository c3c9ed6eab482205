//! Puts a symbolic value into the contract language, with no more brackets or casts than it needs.

use crate::vocabulary::expr::number::{constant, is_offset, unwidened};
use crate::vocabulary::expr::sequence;
use crate::vocabulary::expr::syntax::is_comparison;
use crate::vocabulary::expr::syntax::{PRECEDENCE, binary_operator};
use crate::vocabulary::expr::ty::Ty;
use crate::vocabulary::expr::{Expr, Fold, Op, Variable};

/// The `let`s that it needs come first. None if some part has no spelling. Bound variables get letters that are not in `taken`.
pub fn print(expr: &Expr, taken: &[String]) -> Option<String> {
    let mut printer = Printer { taken, bound: Vec::new(), in_index: false, lets: Vec::new() };
    let text = printer.operand(expr, IMPLICATION)?;
    let lets = printer.lets.iter().map(|(name, rest)| format!("let: {name}{rest}\n"));
    Some(lets.chain([text]).collect())
}

/// Rows of [`PRECEDENCE`], and two beyond it.
const IMPLICATION: usize = 1;
const CHOICE: usize = 3;
const SUM: usize = PRECEDENCE.len() - 3;
const PREFIX: usize = PRECEDENCE.len();
const POSTFIX: usize = PREFIX + 1;

struct Printer<'a> {
    taken: &'a [String],
    bound: Vec<(Variable, String)>,
    /// A valid index is the same whether it is computed signed or unsigned.
    in_index: bool,
    /// The name of each, and the rest of its line.
    lets: Vec<(String, String)>,
}

impl Printer<'_> {
    fn operand(&mut self, expr: &Expr, least: usize) -> Option<String> {
        let (text, level) = self.text(expr)?;
        Some(if level < least { format!("({text})") } else { text })
    }

    fn list(&mut self, args: &[Expr]) -> Option<String> {
        let texts: Option<Vec<String>> = args.iter().map(|arg| self.operand(arg, CHOICE)).collect();
        Some(texts?.join(", "))
    }

    fn text(&mut self, expr: &Expr) -> Option<(String, usize)> {
        let text = match (&expr.op, &*expr.args) {
            (Op::Int(value), _) if *value < 0 => return Some((value.to_string(), PREFIX)),
            (Op::Int(value), _) if i64::try_from(*value).is_err() => format!("{value}u"),
            (Op::Int(value), _) => value.to_string(),
            (Op::Literal(text) | Op::Name(text), _) => text.clone(),
            (Op::This, _) => return Some(("*this".into(), PREFIX)),
            (Op::Bound(variable), _) => self.bound.iter().rfind(|it| it.0 == *variable)?.1.clone(),
            (Op::Now, [inner]) => return self.text(inner),
            (Op::Old, [inner]) => format!("old({})", self.operand(inner, CHOICE)?),
            (Op::Unary("&"), [inner]) if is_this(inner) => "this".into(),
            (Op::Unary(operator), [inner]) => {
                return Some((format!("{operator}{}", self.operand(inner, POSTFIX)?), PREFIX));
            }
            (Op::Binary(operator), [a, b]) => return self.binary(operator, a, b),
            (Op::Choice, [test, a, b]) => {
                let (test, a) = (self.operand(test, CHOICE + 1)?, self.operand(a, CHOICE + 1)?);
                return Some((format!("{test} ? {a} : {}", self.operand(b, CHOICE)?), CHOICE));
            }
            (Op::Index, [base, index])
                if matches!(base.ty, Ty::Pointer(_) | Ty::Iterator(_))
                    && constant(index) == Some(0) =>
            {
                return Some((format!("*{}", self.operand(base, PREFIX)?), PREFIX));
            }
            (Op::Index, [base, index]) => {
                let base = self.operand(base, POSTFIX)?;
                let outer = std::mem::replace(&mut self.in_index, true);
                let index = self.operand(unwidened(index), CHOICE);
                self.in_index = outer;
                format!("{base}[{}]", index?)
            }
            (Op::Member(field), [object]) => format!("{}{field}", self.owner(object)?),
            (Op::Method(method), [object, args @ ..]) => {
                let owner = self.owner(&sequence::spelled_as_object(object))?;
                format!("{owner}{method}({})", self.list(args)?)
            }
            (Op::Call(function), args) => format!("{function}({})", self.list(args)?),
            (Op::Again(function), args) => format!("{function}({})", self.list(args)?),
            (Op::Recursive(function, params), [body, args @ ..]) => {
                self.define(function, params, body)?;
                format!("{function}({})", self.list(args)?)
            }
            (Op::Cast, [inner]) => cast(expr.ty.spelling()?, &self.operand(inner, CHOICE)?),
            (Op::CastTo(ty), [inner]) => cast(ty, &self.operand(inner, CHOICE)?),
            (Op::Over(fold, variable), [from, to, body]) => {
                self.over(*fold, *variable, from, to, body)?
            }
            (Op::Position, [container, offset]) => {
                let owner = self.owner(container)?;
                match constant(offset) {
                    Some(0) => format!("{owner}begin()"),
                    _ if *offset == sequence::size(container) => format!("{owner}end()"),
                    _ => {
                        return Some((
                            format!("{owner}begin() + {}", self.operand(offset, SUM + 1)?),
                            SUM,
                        ));
                    }
                }
            }
            _ if sequence::is_symbolic(expr) => return self.text(&sequence::spelled(expr)?),
            _ => return None,
        };
        Some((text, POSTFIX))
    }

    /// None if the body needs a variable from around its use, or the name is another's.
    fn define(&mut self, function: &str, params: &[String], body: &Expr) -> Option<()> {
        let taken = &[self.taken, params].concat();
        let mut inner = Printer { taken, bound: Vec::new(), in_index: false, lets: Vec::new() };
        let rest = format!("({}) = {}", params.join(", "), inner.operand(body, IMPLICATION)?);
        match self.lets.iter().find(|it| it.0 == function) {
            Some(known) => return (known.1 == rest).then_some(()),
            None => self.lets.push((function.to_owned(), rest)),
        }
        Some(())
    }

    /// What goes before the name of a member.
    fn owner(&mut self, object: &Expr) -> Option<String> {
        Some(match (&object.op, &*object.args) {
            _ if is_this(object) => String::new(),
            (Op::Now, [inner]) => self.owner(inner)?,
            (Op::Unary("*"), [pointer]) => format!("{}->", self.operand(pointer, POSTFIX)?),
            (Op::Index, [pointer, index])
                if pointer.ty.is_pointer() && constant(index) == Some(0) =>
            {
                format!("{}->", self.operand(pointer, POSTFIX)?)
            }
            _ => format!("{}.", self.operand(object, POSTFIX)?),
        })
    }

    fn binary(&mut self, operator: &str, a: &Expr, b: &Expr) -> Option<(String, usize)> {
        let level = binary_operator(operator)?.1;
        let is_comparison = is_comparison(operator);
        let mut side = |side: &Expr, other: &Expr, is_left: bool| {
            let least = match (operator, &side.op) {
                ("==>", _) => CHOICE + 1,
                ("||", Op::Binary("&&")) => PREFIX,
                ("&&" | "||" | "&*&", _) => level,
                ("|" | "^" | "&" | "<<" | ">>", Op::Binary(inner)) if *inner != operator => PREFIX,
                _ if is_comparison || operator == "|->" => SUM,
                _ => level + usize::from(!is_left),
            };
            let is_plain =
                is_comparison && side.ty.is_unsigned() == unwidened(side).ty.is_unsigned();
            let side = if is_plain || operator == "|->" { unwidened(side) } else { side };
            let text = self.operand(side, least)?;
            let is_signed_size = matches!(&side.op, Op::Method(_) | Op::Call(_) | Op::Old)
                && is_offset(side.args.first().filter(|_| side.op == Op::Old).unwrap_or(side))
                && side.ty.can_overflow();
            let may_be_negative = operator == "-" || !(is_offset(other) || other.ty.is_unsigned());
            let is_wide_factor = matches!((operator, &side.op), ("*" | "<<", Op::Int(0..)));
            Some(match side.ty {
                _ if is_signed_size && may_be_negative && !self.in_index => cast("int", &text),
                Ty::Int { bits: 64, signed } if is_wide_factor => {
                    format!("{text}{}", if signed { "LL" } else { "ULL" })
                }
                _ => text,
            })
        };
        let (left, right) = (side(a, b, true)?, side(b, a, false)?);
        Some((format!("{left} {operator} {right}"), level))
    }

    fn over(
        &mut self,
        fold: Fold,
        variable: Variable,
        from: &Expr,
        to: &Expr,
        body: &Expr,
    ) -> Option<String> {
        let keyword = match fold {
            Fold::All => "FORALL",
            Fold::Any => "EXISTS",
            Fold::Count => "COUNT",
            Fold::Sum => "SUM",
            Fold::Cells => "SEPFORALL",
            _ => return None,
        };
        let outer = std::mem::replace(&mut self.in_index, false);
        let range = self.list(&[unwidened(from).clone(), unwidened(to).clone()])?;
        let letters: &[&str] = match from.ty {
            Ty::Iterator(_) => &["it", "jt", "kt", "lt"],
            _ => &["i", "j", "k", "m", "p", "q", "r", "u", "w"],
        };
        let is_free = |letter: &&&str| {
            !self.taken.iter().chain(self.bound.iter().map(|it| &it.1)).any(|name| name == **letter)
        };
        let letter = letters.iter().find(is_free)?.to_string();
        self.bound.push((variable, letter.clone()));
        let body = self.operand(body, IMPLICATION);
        self.bound.pop();
        self.in_index = outer;
        Some(format!("{keyword}({range}, {letter}, {})", body?))
    }
}

pub fn is_this(object: &Expr) -> bool {
    object.op == Op::This || (object.op == Op::Now && is_this(&object.args[0]))
}

fn cast(ty: &str, operand: &str) -> String {
    match ty.contains([' ', '*', '&']) {
        true if ty.contains('*') => format!("(({ty})({operand}))"),
        true => format!("static_cast<{ty}>({operand})"),
        false => format!("{ty}({operand})"),
    }
}
