//! Builds arithmetic, comparisons and conversions, simplifying as it goes.

use super::boolean::{self, and, choice, implies, not, or, truth};
use super::linear::normalised;
pub use super::linear::{Linear, minus, plus};
use super::sequence;
use super::syntax::is_comparison;
use super::ty::{LONG, Ty};
use super::{Expr, Fold, Op, Range, Variable, call, int, literal, node};

/// The value of an integer, character or `bool` literal.
pub fn constant(value: &Expr) -> Option<i128> {
    let text = match &value.op {
        Op::Int(value) => return Some(*value),
        Op::Literal(text) => text.to_lowercase(),
        _ => return None,
    };
    match (&value.ty, &value.op) {
        (Ty::Bool, _) => Some(i128::from(text == "true")),
        (_, Op::Literal(written)) if written.starts_with('\'') => match written.as_bytes() {
            [_, letter, _] => Some(i128::from(*letter)),
            b"'\\0'" => Some(0),
            _ => None,
        },
        (Ty::Int { .. }, _) => {
            let digits = text.trim_end_matches(['u', 'l', 'z']).replace('\'', "");
            let (digits, radix) = match digits.as_bytes() {
                [b'0', b'x', ..] => (&digits[2..], 16),
                [b'0', b'b', ..] => (&digits[2..], 2),
                [b'0', ..] => (&digits[..], 8),
                _ => (&digits[..], 10),
            };
            i128::from_str_radix(digits, radix).ok()
        }
        _ => None,
    }
}

/// A literal or an enumerator.
pub fn is_constant(value: &Expr) -> bool {
    matches!(value.op, Op::Int(_) | Op::Literal(_))
}

pub fn compare_constants(operator: &str, a: &Expr, b: &Expr) -> Option<bool> {
    let (Some(a), Some(b)) = (constant(a), constant(b)) else {
        let are_named =
            [a, b].iter().all(|it| is_constant(it) && matches!(it.ty, Ty::Enum | Ty::Char));
        return (are_named && matches!(operator, "==" | "!="))
            .then(|| (a == b) == (operator == "=="));
    };
    Some(match operator {
        "==" => a == b,
        "!=" => a != b,
        "<" => a < b,
        "<=" => a <= b,
        ">" => a > b,
        ">=" => a >= b,
        _ => return None,
    })
}

/// The comparison that means the same with its operands exchanged.
pub fn mirrored(operator: &'static str) -> &'static str {
    match operator {
        "<" => ">",
        "<=" => ">=",
        ">" => "<",
        ">=" => "<=",
        other => other,
    }
}

pub fn result_type(operator: &str, a: &Ty, b: &Ty) -> Ty {
    match (operator, a, b) {
        ("&&" | "||" | "==>" | "|->" | "&*&", ..) => Ty::Bool,
        _ if is_comparison(operator) => Ty::Bool,
        (",", ..) => b.clone(),
        ("<<", Ty::Stream, _) => Ty::Stream,
        ("<<" | ">>", ..) => a.common(a),
        ("+", Ty::Text, _) | ("+", _, Ty::Text) => Ty::Text,
        ("-", Ty::Pointer(_) | Ty::Iterator(_), Ty::Pointer(_) | Ty::Iterator(_)) => LONG,
        ("+" | "-", Ty::Pointer(_) | Ty::Iterator(_), _) => a.clone(),
        ("+" | "-", Ty::Array(element, _), _) => Ty::Pointer(element.clone()),
        _ => a.common(b),
    }
}

pub fn binary(operator: &'static str, a: &Expr, b: &Expr) -> Expr {
    let ty = result_type(operator, &a.ty, &b.ty);
    let is_exact = ty.is_integer() || ty.is_pointer();
    let simpler = match (operator, constant(a), constant(b)) {
        ("&&", ..) => Some(and(a, b)),
        ("||", ..) => Some(or(a, b)),
        ("==>", ..) => Some(implies(a, b)),
        _ if is_comparison(operator) => comparison(operator, a, b),
        ("+", ..) if ty == Ty::Text => Some(sequence::concat(&[a.clone(), b.clone()], &ty)),
        ("+" | "-", ..) if a.op == Op::Position => Some(moved(operator, a, b)),
        ("+" | "-", _, Some(0)) | ("*" | "/", _, Some(1)) if is_exact => Some(a.clone()),
        ("/", Some(dividend), Some(divisor @ 1..)) if is_offset(a) && is_offset(b) => {
            Some(int(dividend / divisor))
        }
        ("+", Some(0), _) | ("*", Some(1), _) if is_exact && b.ty == ty => Some(b.clone()),
        ("+" | "-", ..) if is_exact && (ty.can_overflow() || ty.is_pointer() || is_offset(a)) => {
            let whole = node(Op::Binary(operator), [a.clone(), b.clone()], ty.clone());
            Some(normalised(&whole)).filter(|simpler| simpler.nodes() < whole.nodes())
        }
        _ => None,
    };
    simpler.unwrap_or_else(|| node(Op::Binary(operator), [a.clone(), b.clone()], ty))
}

fn moved(operator: &'static str, position: &Expr, by: &Expr) -> Expr {
    let (container, offset) = (&position.args[0], &position.args[1]);
    match (operator, &by.op) {
        ("-", Op::Position) => minus(offset, &by.args[1]).typed(LONG),
        ("-", _) => sequence::position(container, &minus(offset, by)),
        _ => sequence::position(container, &plus(offset, by)),
    }
}

fn comparison(operator: &'static str, a: &Expr, b: &Expr) -> Option<Expr> {
    if let Some(answer) = compare_constants(operator, a, b) {
        return Some(truth(answer));
    }
    let is_equality = matches!(operator, "==" | "!=");
    let as_asked = |equal: Expr| if operator == "==" { equal } else { not(&equal) };
    match (&a.op, &*a.args) {
        _ if a == b && !a.ty.is_float() => Some(truth(matches!(operator, "==" | "<=" | ">="))),
        (Op::Position, [_, offset]) if b.op == Op::Position => {
            Some(binary(operator, offset, &b.args[1]))
        }
        _ if is_equality && a.ty == Ty::Bool && is_constant(b) => constant(b)
            .filter(|value| matches!(value, 0 | 1))
            .map(|value| as_asked(if value == 1 { a.clone() } else { not(a) })),
        _ if is_equality && (sequence::is_symbolic(a) || sequence::is_symbolic(b)) => {
            sequence::equal(a, b).map(as_asked)
        }
        (Op::Choice, [test, x, y]) if folds_away(x, b) || folds_away(y, b) => {
            Some(choice(test, &binary(operator, x, b), &binary(operator, y, b)))
        }
        // An index that was found lies inside its range.
        (Op::Over(Fold::First { .. }, _), [_, to, _]) if is_equality => {
            (to == b || constant(b).is_some_and(|value| value < 0)).then(|| as_asked(truth(false)))
        }
        (Op::Over(Fold::Extreme { .. }, _), _) if !is_equality => beats(mirrored(operator), b, a),
        _ if matches!(b.op, Op::Over(Fold::Extreme { .. }, _)) && !is_equality => {
            beats(operator, a, b)
        }
        _ => None,
    }
}

fn folds_away(arm: &Expr, other: &Expr) -> bool {
    arm == other || (is_constant(arm) && is_constant(other))
}

/// Compares a value with a running maximum or minimum, by comparing it with every candidate.
fn beats(operator: &'static str, value: &Expr, extreme: &Expr) -> Option<Expr> {
    let (Op::Over(Fold::Extreme { greatest }, variable), [from, to, filter, key, start]) =
        (&extreme.op, &*extreme.args)
    else {
        return None;
    };
    let range = Range::new(from, to);
    let versus = |i: &Expr| binary(operator, value, &key.at(*variable, i));
    let first = binary(operator, value, start);
    Some(match operator.starts_with('>') == *greatest {
        true => and(&first, &range.all(|i| implies(&filter.at(*variable, i), &versus(i)))),
        false => or(&first, &range.exists(|i| and(&filter.at(*variable, i), &versus(i)))),
    })
}

/// A size, a count or an index: small, whatever its type.
pub fn is_offset(value: &Expr) -> bool {
    match (&value.op, &*value.args) {
        (Op::Bound(_), _) => !matches!(value.ty, Ty::Iterator(_)),
        (Op::Over(Fold::Count | Fold::First { .. } | Fold::Best { .. }, _), _) => true,
        (Op::Int(value), _) => value.abs() < 1 << 16,
        (Op::Method(name), [of]) => name == "size" && of.ty.is_container(),
        (Op::Call(name), _) => name == "std::strlen",
        (Op::Binary("+" | "-" | "/"), [a, b]) | (Op::Choice, [_, a, b]) => {
            is_offset(a) && is_offset(b)
        }
        _ => false,
    }
}

/// The value as a variable of type `ty` holds it. A conversion that changes nothing is left out.
pub fn convert(value: &Expr, ty: &Ty) -> Expr {
    if value.op == Op::Braces {
        return braced(value, if *ty == Ty::Unknown { &value.ty } else { ty });
    }
    if value.ty == *ty || *ty == Ty::Unknown {
        return value.clone();
    }
    if !ty.is_scalar() || *ty == Ty::Enum {
        return match (&value.op, &*value.args) {
            (Op::Int(0), _) if ty.is_pointer() => boolean::null(),
            (Op::Choice, [test, a, b]) => choice(test, &convert(a, ty), &convert(b, ty)),
            _ if *ty == Ty::Text && value.ty.is_pointer() => sequence::from_c_string(value),
            _ if value.ty == Ty::Unknown => value.typed(ty.clone()),
            _ => value.clone(),
        };
    }
    if *ty == Ty::Bool && (value.ty.is_number() || value.ty.is_pointer()) {
        return boolean::test(value);
    }
    let fits = |number: i128| ty.limits().is_some_and(|(low, high)| (low..=high).contains(&number));
    let is_wide = matches!(ty, Ty::Int { bits: 32.., .. });
    match (&value.op, &*value.args) {
        (Op::Int(number), _) if ty.is_float() => literal(&format!("{number}.0"), ty.clone()),
        (Op::Unknown(_), _) => value.typed(ty.clone()),
        _ if constant(value).is_some_and(fits) && value.ty != Ty::Bool => value.typed(ty.clone()),
        (Op::Choice, [test, a, b]) => choice(test, &convert(a, ty), &convert(b, ty)),
        (Op::Binary(_), [a, b]) if is_wide && is_offset(value) => {
            node(value.op.clone(), [convert(a, ty), convert(b, ty)], ty.clone())
        }
        _ if is_wide && is_offset(value) => value.typed(ty.clone()),
        // The sum did not overflow, or the function would have crashed.
        (Op::Over(Fold::Sum, _), [.., term])
            if ty.can_overflow() && value.ty.is_integer() && !term.ty.is_unsigned() =>
        {
            value.typed(ty.clone())
        }
        (Op::Cast, [inner])
            if value.ty.holds(&inner.ty) && inner.ty.is_integer() == value.ty.is_integer() =>
        {
            convert(inner, ty)
        }
        _ if value.ty == Ty::Unknown && (ty.can_overflow() || *ty == Ty::Bool) => {
            value.typed(ty.clone())
        }
        _ => node(Op::Cast, [value.clone()], ty.clone()),
    }
}

fn braced(list: &Expr, ty: &Ty) -> Expr {
    match (ty, &*list.args) {
        (Ty::Text, [only]) if !only.ty.is_integer() => convert(only, ty),
        (Ty::Text | Ty::Sequence(_), elements) => sequence::concat(
            &elements.iter().map(|it| sequence::one(it, ty)).collect::<Vec<_>>(),
            ty,
        ),
        (Ty::Collection(_), []) => sequence::empty(ty),
        (Ty::Tuple(types), parts) if types.len() == parts.len() => {
            let parts: Vec<Expr> =
                parts.iter().zip(types).map(|(part, ty)| convert(part, ty)).collect();
            node(Op::Braces, parts, ty.clone())
        }
        (_, []) if ty.is_number() || ty.is_pointer() || *ty == Ty::Bool => convert(&int(0), ty),
        (_, [only]) if ty.is_scalar() || ty.is_pointer() => convert(only, ty),
        _ => list.typed(ty.clone()),
    }
}

/// The value without conversions that keep it as it is.
pub fn unwidened(value: &Expr) -> &Expr {
    match (&value.op, &*value.args) {
        (Op::Cast, [inner]) if value.ty.holds(&inner.ty) => unwidened(inner),
        _ => value,
    }
}

pub fn is_natural(value: &Expr) -> bool {
    match (&value.op, &*value.args) {
        (Op::Int(number), _) => *number >= 0,
        (Op::Binary("+" | "*" | "/"), [a, b]) => is_natural(a) && is_natural(b),
        (Op::Binary("-"), _) => false,
        (Op::Bound(_), _) => true,
        (Op::Choice, [_, a, b]) => is_natural(a) && is_natural(b),
        _ => value.ty.is_unsigned() || is_offset(value),
    }
}

/// `a <= b`, with no subtraction that could wrap.
pub fn at_most(a: &Expr, b: &Expr) -> Expr {
    let mut slack = Linear::difference(b, a);
    if let Some(slack) = slack.as_constant() {
        return truth(slack >= 0);
    }
    if slack.side(-1).is_empty() && is_natural(&slack.total(1)) {
        return truth(true);
    }
    if let ([(size, 1)], ..0) = (&*slack.terms, slack.constant) {
        return match (&size.op, slack.constant) {
            (Op::Method(name), -1) if name == "size" => not(&sequence::is_empty(&size.args[0])),
            _ => binary(">=", size, &int(-slack.constant)),
        };
    }
    let is_strict = slack.constant == -1;
    slack.constant += i128::from(is_strict);
    binary(if is_strict { "<" } else { "<=" }, &slack.total(-1), &slack.total(1))
}

pub fn is_inhabited(range: &Range) -> Expr {
    match range.from.ty {
        Ty::Iterator(_) => binary("!=", &range.from, &range.to),
        _ => at_most(&plus(&range.from, &int(1)), &range.to),
    }
}

/// How many indices a range has.
pub fn span(range: &Range) -> Expr {
    if let Ty::Iterator(_) = range.from.ty {
        return match (&range.from.op, &range.to.op) {
            (Op::Method(_), Op::Method(_)) => sequence::size(&range.from.args[0]),
            _ => call("std::distance", [range.from.clone(), range.to.clone()], LONG),
        };
    }
    let length = minus(&range.to, &range.from);
    // A loop's own variable is never outside its range.
    if !length.is_closed() || is_natural(&length) {
        return length;
    }
    choice(&is_inhabited(range), &length, &int(0))
}

/// The sum of `term` over the range, as a product or a count where it is one.
pub fn sum(variable: Variable, range: &Range, term: &Expr) -> Expr {
    let over = |fold, body: &Expr, ty| {
        node(Op::Over(fold, variable), [range.from.clone(), range.to.clone(), body.clone()], ty)
    };
    let times = |factor: &Expr, count: &Expr| match constant(factor) {
        Some(0) => int(0),
        Some(1) => count.clone(),
        _ => binary("*", factor, count),
    };
    match (&term.op, &*term.args) {
        _ if range.from == range.to => int(0),
        _ if !term.uses(variable) && term.ty.is_integer() && term.is_known() => {
            times(term, &span(range))
        }
        (Op::Choice, [test, a, b]) if constant(b) == Some(0) && constant(a).is_some() => {
            times(a, &over(Fold::Count, test, LONG))
        }
        (Op::Choice, [test, a, b]) if constant(a) == Some(0) && constant(b).is_some() => {
            times(b, &over(Fold::Count, &not(test), LONG))
        }
        (Op::Choice, _)
            if let [first, second] = &boolean::cases(term)[..]
                && let Some((_, (when, gain))) = [(first, second), (second, first)]
                    .into_iter()
                    .find(|it| constant(&it.0.1) == Some(0))
                && constant(gain).is_some() =>
        {
            times(gain, &over(Fold::Count, when, LONG))
        }
        _ => over(Fold::Sum, term, if term.ty.is_float() { term.ty.clone() } else { LONG }),
    }
}
