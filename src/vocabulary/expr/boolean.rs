//! Builds conditions, simplifying as it goes, and weakens those that have unknown parts.

use super::number::{self, binary, constant};
use super::sequence;
use super::ty::Ty;
use super::{Expr, Fold, Op, Range, Variable, int, literal, node};

/// Simplifying takes more than linear time, and a larger condition makes no clause anyway.
const LARGEST_SIMPLIFIED: usize = 200;

pub fn truth(value: bool) -> Expr {
    literal(if value { "true" } else { "false" }, Ty::Bool)
}

pub fn is(condition: &Expr, value: bool) -> bool {
    matches!(&condition.op, Op::Literal(text) if text == if value { "true" } else { "false" })
}

pub fn null() -> Expr {
    literal("nullptr", Ty::Pointer(Default::default()))
}

/// What a value means as a condition.
pub fn test(value: &Expr) -> Expr {
    match value.ty {
        Ty::Pointer(_) => binary("!=", value, &null()),
        Ty::Char | Ty::Int { .. } | Ty::Float { .. } => binary("!=", value, &int(0)),
        _ => value.clone(),
    }
}

pub fn not(condition: &Expr) -> Expr {
    let condition = &test(condition);
    let opposite = |operator: &str, a: &Expr, b: &Expr| match operator {
        "==" => Some("!="),
        "!=" => Some("=="),
        // With a NaN, a comparison and its opposite are both false.
        _ if a.ty.is_float() || b.ty.is_float() => None,
        "<" => Some(">="),
        "<=" => Some(">"),
        ">" => Some("<="),
        ">=" => Some("<"),
        _ => None,
    };
    let kept = || node(Op::Unary("!"), [condition.clone()], Ty::Bool);
    match (&condition.op, &*condition.args) {
        _ if is(condition, true) || is(condition, false) => truth(is(condition, false)),
        (Op::Unary("!"), [inner]) if inner.ty == Ty::Bool => inner.clone(),
        (Op::Binary("&&"), [a, b]) => node(Op::Binary("||"), [not(a), not(b)], Ty::Bool),
        (Op::Binary("||"), [a, b]) => node(Op::Binary("&&"), [not(a), not(b)], Ty::Bool),
        (Op::Binary("==>"), [a, b]) => and(a, &not(b)),
        (Op::Binary(operator), [a, b]) => opposite(operator, a, b)
            .map_or_else(kept, |op| node(Op::Binary(op), condition.args.clone(), Ty::Bool)),
        (Op::Over(Fold::All, v), [from, to, body]) => {
            quantified(Fold::Any, *v, from, to, &not(body))
        }
        (Op::Over(Fold::Any, v), [from, to, body]) => {
            quantified(Fold::All, *v, from, to, &not(body))
        }
        _ => kept(),
    }
}

/// The operands of a chain of `&&` or of `||`.
pub fn chain(condition: &Expr, operator: &str) -> Vec<Expr> {
    match condition.operands(operator) {
        Some((a, b)) => [chain(a, operator), chain(b, operator)].concat(),
        None => vec![condition.clone()],
    }
}

pub fn and(a: &Expr, b: &Expr) -> Expr {
    join("&&", true, a, b)
}

pub fn or(a: &Expr, b: &Expr) -> Expr {
    join("||", false, a, b)
}

pub fn all_of(parts: &[Expr]) -> Expr {
    parts.iter().fold(truth(true), |all, part| and(&all, part))
}

pub fn any_of(parts: &[Expr]) -> Expr {
    parts.iter().fold(truth(false), |any, part| or(&any, part))
}

/// `neutral` is the value of an operand that changes nothing, and under which the next one is reached.
fn join(operator: &'static str, neutral: bool, a: &Expr, b: &Expr) -> Expr {
    if a == b {
        return test(a);
    }
    let (mut parts, mut facts): (Vec<Expr>, Vec<Expr>) = (Vec::new(), Vec::new());
    let is_small = a.nodes() + b.nodes() <= LARGEST_SIMPLIFIED;
    let settled = chain(&test(a), operator).into_iter().map(|part| (part, false));
    for (part, is_new) in
        settled.chain(chain(&test(b), operator).into_iter().map(|part| (part, is_small)))
    {
        let known = facts.iter().filter(|_| is_new);
        let part = known.fold(part, |part, fact| given(&assuming(&part, fact), fact));
        if is(&part, !neutral) {
            return part;
        }
        if is(&part, neutral) {
            continue;
        }
        if let Some((index, both)) = parts
            .iter()
            .enumerate()
            .find_map(|(index, it)| Some((index, merged(neutral, it, &part)?)))
        {
            match constant(&both) {
                Some(_) if is(&both, neutral) => {}
                Some(_) => return both,
                None => parts[index] = both,
            }
            continue;
        }
        if neutral && is_new && part.operands("==").is_some() {
            parts.retain(|earlier| !is(&given(earlier, &part), true));
        }
        facts.extend(is_small.then(|| if neutral { part.clone() } else { not(&part) }));
        parts.push(part);
    }
    (parts.into_iter().reduce(|a, b| node(Op::Binary(operator), [a, b], Ty::Bool)))
        .unwrap_or_else(|| truth(neutral))
}

/// Two comparisons of the same integers as one: `a <= b && a >= b` is `a == b`.
fn merged(is_both: bool, first: &Expr, second: &Expr) -> Option<Expr> {
    // By the orderings that each allows: less is 1, equal is 2, and greater is 4.
    const COMPARISONS: [&str; 6] = ["<", "==", "<=", ">", "!=", ">="];
    let (Op::Binary(one), [a, b], Op::Binary(other), [c, d]) =
        (&first.op, &*first.args, &second.op, &*second.args)
    else {
        return None;
    };
    // The type of a look-alike's member may be unknown.
    let is_whole =
        |it: &Expr| it.ty.is_integer() || matches!(it.op, Op::Member(_)) && it.ty == Ty::Unknown;
    (is_whole(a) && is_whole(b)).then_some(())?;
    let other = if (a, b) == (c, d) {
        other
    } else {
        ((a, b) == (d, c)).then(|| number::mirrored(other))?
    };
    let allows = |operator: &str| Some(COMPARISONS.iter().position(|it| *it == operator)? + 1);
    let (one, other) = (allows(one)?, allows(other)?);
    Some(match if is_both { one & other } else { one | other } {
        allowed @ (0 | 7) => truth(allowed == 7),
        allowed => node(Op::Binary(COMPARISONS[allowed - 1]), first.args.clone(), Ty::Bool),
    })
}

/// The condition, where `fact` is known to hold.
fn given(condition: &Expr, fact: &Expr) -> Expr {
    if condition == fact {
        return truth(true);
    }
    if let (Op::Binary("&&" | "||"), [_, _]) = (&condition.op, &*condition.args) {
        return condition.map(&|part| given(part, fact));
    }
    if let Some((a, b)) = fact.operands("&&") {
        return given(&given(condition, a), b);
    }
    if condition.args.first() == fact.args.first()
        || condition.op == Op::Unary("!")
        || fact.op == Op::Unary("!")
    {
        if let (Some((subject, value)), Op::Binary(operator), [other, limit]) =
            (fact.operands("=="), &condition.op, &*condition.args)
            && subject == other
            && let Some(answer) = number::compare_constants(operator, value, limit)
        {
            return truth(answer);
        }
        if condition.nodes() < 40 && fact.nodes() < 40 && not(condition) == *fact {
            return truth(false);
        }
    }
    condition.clone()
}

/// The value, with each choice in it made that `fact` decides.
fn assuming(value: &Expr, fact: &Expr) -> Expr {
    if !value.any(&|inner| inner.op == Op::Choice)
        || value.nodes() + fact.nodes() > LARGEST_SIMPLIFIED
    {
        return value.clone();
    }
    value.rewrite(&|inner| {
        let (Op::Choice, [condition, a, b]) = (&inner.op, &*inner.args) else { return None };
        let decided = number::constant(&given(condition, fact))?;
        Some(assuming(if decided == 0 { b } else { a }, fact))
    })
}

pub fn implies(premise: &Expr, conclusion: &Expr) -> Expr {
    if is(premise, false) || is(conclusion, true) || premise == conclusion {
        return truth(true);
    }
    if is(premise, true) {
        return conclusion.clone();
    }
    if is(conclusion, false) {
        return not(premise);
    }
    match conclusion.operands("==>") {
        Some((second, last)) => implies(&and(premise, second), last),
        None => node(Op::Binary("==>"), [test(premise), assuming(conclusion, premise)], Ty::Bool),
    }
}

pub fn choice(condition: &Expr, a: &Expr, b: &Expr) -> Expr {
    let condition = &test(condition);
    if is(condition, true) || a == b {
        return a.clone();
    }
    if is(condition, false) {
        return b.clone();
    }
    let (a, b) = (&assuming(a, condition), &assuming(b, &not(condition)));
    if a.ty == Ty::Bool && b.ty == Ty::Bool {
        match (constant(a), constant(b)) {
            (Some(1), _) => return or(condition, b),
            (Some(_), _) => return and(&not(condition), b),
            (_, Some(1)) => return or(&not(condition), a),
            (_, Some(_)) => return and(condition, a),
            _ => {}
        }
    }
    if let Some(shared) = sequence::factored(condition, a, b) {
        return shared;
    }
    match (&a.op, &*a.args, &b.op, &*b.args) {
        (Op::Choice, [inner, x, y], ..) if y == b => choice(&and(condition, inner), x, b),
        (.., Op::Choice, [inner, x, y]) if x == a => choice(&or(condition, inner), a, y),
        (.., Op::Choice, [inner, x, y]) if y == a && matches!(a.op, Op::Carried(_)) => {
            choice(&and(&not(condition), inner), x, a)
        }
        _ if a == b => a.clone(),
        _ => {
            let mixed = a.ty != b.ty && a.ty.is_number() && b.ty.is_number();
            let ty = match &a.ty {
                _ if mixed => a.ty.common(&b.ty),
                Ty::Unknown => b.ty.clone(),
                ty => ty.clone(),
            };
            node(Op::Choice, [condition.clone(), a.clone(), b.clone()], ty)
        }
    }
}

/// `FORALL` or `EXISTS`. One whose variable is unused only asks whether the range is empty.
pub fn quantified(fold: Fold, variable: Variable, from: &Expr, to: &Expr, body: &Expr) -> Expr {
    let is_all = fold == Fold::All;
    if from == to || is(body, is_all) {
        return truth(is_all);
    }
    if number::Linear::difference(to, from).as_constant() == Some(1) && from.ty.is_integer() {
        return test(&body.at(variable, from));
    }
    if !body.uses(variable) && body.is_known() {
        let has_any = number::is_inhabited(&Range::new(from, to));
        return if is_all { or(&not(&has_any), body) } else { and(&has_any, body) };
    }
    let body = match body.operands("||") {
        Some((a, b)) if is_all && a.operands("||").is_none() => implies(&not(a), b),
        _ => test(body),
    };
    node(Op::Over(fold, variable), [from.clone(), to.clone(), body], Ty::Bool)
}

/// The value's alternatives, each with the condition under which it is chosen. Equal ones are joined.
pub fn cases(value: &Expr) -> Vec<(Expr, Expr)> {
    let (Op::Choice, [condition, a, b]) = (&value.op, &*value.args) else {
        return vec![(truth(true), value.clone())];
    };
    let mut found: Vec<(Expr, Expr)> = Vec::new();
    for (side, arm) in [(condition.clone(), a), (not(condition), b)] {
        for (guard, leaf) in cases(arm) {
            let guard = and(&side, &guard);
            match found.iter_mut().find(|(_, known)| *known == leaf) {
                Some((earlier, _)) => *earlier = or(earlier, &guard),
                None if is(&guard, false) => {}
                None => found.push((guard, leaf)),
            }
        }
    }
    found
}

/// The condition without the parts that `keep` refuses: one that it implies if `weaker`, else one
/// that implies it.
pub fn approximate(condition: &Expr, weaker: bool, keep: &dyn Fn(&Expr) -> bool) -> Expr {
    if keep(condition) {
        return condition.clone();
    }
    let same = |part: &Expr| approximate(part, weaker, keep);
    match (&condition.op, &*condition.args) {
        (Op::Binary("&&"), [a, b]) => and(&same(a), &same(b)),
        (Op::Binary("||"), [a, b]) => or(&same(a), &same(b)),
        (Op::Binary("==>"), [a, b]) => implies(&approximate(a, !weaker, keep), &same(b)),
        (Op::Choice, [test, a, b]) => same(&or(&and(test, a), &and(&not(test), b))),
        (Op::Over(fold @ (Fold::All | Fold::Any), variable), [from, to, body])
            if keep(from) && keep(to) =>
        {
            quantified(*fold, *variable, from, to, &same(body))
        }
        _ => truth(weaker),
    }
}
