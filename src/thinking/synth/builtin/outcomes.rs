//! Clauses from the symbolic summary: the result, each effect, and when the function throws.

use super::describe::{Describer, anything, block, may_be_unordered, same, same_or_unordered};
use super::phrase::{LONGEST_CLAUSE, Phraser, is_sayable};
use super::searches::without_searches;
use super::symbolic::{Exit, ExitKind};
use crate::thinking::synth::candidate::{Candidate, Source};
use crate::thinking::synth::code::read::class_of;
use crate::vocabulary::contract::{Clause, ClauseKind};
use crate::vocabulary::cpp::types::{Field, TypeKind};
use crate::vocabulary::expr::boolean::{all_of, and, approximate, choice, implies, is, not, truth};
use crate::vocabulary::expr::number::binary;
use crate::vocabulary::expr::ty::Ty;
use crate::vocabulary::expr::{Expr, Op, Range, call, int, member, name, node, now};

/// With more facts than this about one thing, short ones share a line.
const FACTS_APART: usize = 4;
const MOST_RETURNS: usize = 64;
const MOST_FIELDS: usize = 4;

/// Each thing that the caller can see, and its value on return.
pub fn outcomes(phraser: &Phraser) -> Vec<(Expr, Expr)> {
    let returns: Vec<&Exit> =
        phraser.summary.exits.iter().filter(|it| it.kind == ExitKind::Return).collect();
    let on_return = |value: &dyn Fn(&Exit) -> Option<Expr>| {
        let (last, earlier) = returns.split_last().filter(|_| returns.len() <= MOST_RETURNS)?;
        earlier
            .iter()
            .try_rfold(value(last)?, |rest, exit| Some(choice(&exit.when, &value(exit)?, &rest)))
    };
    let result = phraser
        .subject
        .result()
        .and_then(|out| Some((now(&out), on_return(&|exit| exit.value.clone())?)));
    let effect = |(key, origin): (&String, &Expr)| {
        let target = match (key.strip_prefix("<<"), &origin.op, &*origin.args) {
            (Some(stream), ..) => now(&call("written", [name(stream, Ty::Stream)], Ty::Text)),
            (_, Op::Member(field), [object]) if object.op == Op::This => {
                member(&now(object), field, origin.ty.clone())
            }
            _ => now(origin),
        };
        Some((target, on_return(&|exit| Some(exit.state.get(key).unwrap_or(origin).clone()))?))
    };
    result.into_iter().chain(phraser.summary.outputs.iter().filter_map(effect)).collect()
}

/// Then what is said of the object need not be said of the result again.
pub fn returns_its_object(phraser: &Phraser) -> bool {
    let is_object = |(target, value): &(Expr, Expr)| {
        value.op == Op::This && same_address(phraser, target, value).is_some()
    };
    outcomes(phraser).first().is_some_and(is_object)
}

/// `constants` gives the value of each named constant, so that a clause pins it and survives a rename.
pub fn ensures(phraser: &Phraser, constants: &[(Expr, Expr)]) -> Vec<Candidate> {
    let describer = Describer { facts: phraser.subject.facts };
    let pinned = |formula: &Expr| {
        constants.iter().fold(formula.clone(), |it, (name, value)| it.replace(name, value))
    };
    let mut candidates = Vec::new();
    let mut topics = 0usize..;
    for (target, value) in outcomes(phraser) {
        let place = same_place(phraser, &target, &value);
        let place = place.and_then(|it| phraser.ensures(&it, Source::Code { topic: topics.start }));
        let others = in_other_words(phraser, &target, &value);
        let others = [others, in_public_part(phraser, &target, &value)].concat();
        let first = Source::Code { topic: topics.start };
        let others: Vec<_> = others.iter().filter_map(|it| phraser.ensures(it, first)).collect();
        let facts = identity(phraser, &target, &value).map(|it| vec![it]);
        let facts = facts.unwrap_or_else(|| describer.facts(&target, &value));
        let facts = facts
            .iter()
            .map(|fact| approximate(&without_searches(&pinned(fact)), true, &is_sayable));
        for fact in in_lines(facts.filter(|fact| !is(fact, true)).collect()) {
            let source = Source::Code { topic: topics.next().unwrap_or(0) };
            let if_apart = apart(phraser, &fact).map(|apart| implies(&now(&apart), &fact));
            // Of several paths to one result, some may be told by public names alone.
            let in_public = approximate(&fact, true, &|it| phraser.is_public(it));
            let in_public = Some(in_public).filter(|it| *it != fact && target.ty != Ty::Bool);
            let wordings = [Some(fact), if_apart, in_public].into_iter().flatten();
            candidates.extend(wordings.filter_map(|it| phraser.ensures(&it, source)));
        }
        candidates.extend(place.into_iter().chain(others));
    }
    // Returning at all says that the call did not throw.
    let throws = approximate(&throw_condition(phraser), false, &is_sayable);
    let source = Source::Code { topic: topics.next().unwrap_or(0) };
    candidates.extend(
        phraser
            .ensures_of_entry(&pinned(&not(&throws)), source)
            .filter(|_| !phraser.subject.mentions("substr")),
    );
    candidates
}

pub fn throws(phraser: &Phraser) -> Option<Clause> {
    let condition = approximate(&throw_condition(phraser), true, &is_sayable);
    Some(phraser.clause(ClauseKind::Throws, &condition)?.0)
}

fn throw_condition(phraser: &Phraser) -> Expr {
    let throws = |exit: &Exit| truth(exit.kind == ExitKind::Throw);
    phraser
        .summary
        .exits
        .iter()
        .rfold(truth(false), |rest, exit| choice(&exit.when, &throws(exit), &rest))
}

/// That an object is what a call gives, for a class with no `==` or with values like NaN.
fn in_other_words(phraser: &Phraser, target: &Expr, value: &Expr) -> Vec<Expr> {
    let facts = phraser.subject.facts;
    let is_call = matches!(value.op, Op::Call(_) | Op::Method(_)) && is_sayable(value);
    let Some(class) = class_of(&target.ty, facts).filter(|_| is_call) else { return Vec::new() };
    let alike = |field: &Field| {
        let ty = Some(Ty::of(&field.ty, facts)).filter(Ty::is_scalar)?;
        Some(same(&member(target, &field.name, ty.clone()), &member(value, &field.name, ty)))
    };
    let fields: Option<Vec<Expr>> = class.fields.iter().map(alike).collect();
    let by_fields = fields.filter(|it| (1..=MOST_FIELDS).contains(&it.len())).map(|it| all_of(&it));
    by_fields.into_iter().chain([same_or_unordered(target, value)]).collect()
}

/// What a caller can see of a condition that also reads private members.
fn in_public_part(phraser: &Phraser, target: &Expr, value: &Expr) -> Vec<Expr> {
    if target.ty != Ty::Bool || phraser.is_public(value) || !is_sayable(value) {
        return Vec::new();
    }
    let part = |weaker| approximate(value, weaker, &|it| phraser.is_public(it));
    vec![implies(target, &part(true)), implies(&part(false), target)]
}

/// A returned reference to the object itself, or to a stream, is described by its address.
fn identity(phraser: &Phraser, target: &Expr, value: &Expr) -> Option<Expr> {
    let is_whole = value.op == Op::This || (value.ty == Ty::Stream && value.is_known());
    is_whole.then(|| same_address(phraser, target, value))?
}

/// A returned reference to an element, which holds where its value is not equal even to itself.
fn same_place(phraser: &Phraser, target: &Expr, value: &Expr) -> Option<Expr> {
    let is_held = value.op == Op::Index
        || (matches!(value.op, Op::Method(_))
            && may_be_unordered(&value.ty, phraser.subject.facts));
    is_held.then(|| same_address(phraser, target, value))?
}

fn same_address(phraser: &Phraser, target: &Expr, value: &Expr) -> Option<Expr> {
    let is_reference = matches!(phraser.subject.function.result.kind, TypeKind::Reference(_));
    let is_result = phraser.subject.result().is_some_and(|out| *target == now(&out));
    let address = |of: &Expr| node(Op::Unary("&"), [of.clone()], Ty::Pointer(of.ty.clone().into()));
    (is_reference && is_result).then(|| binary("==", &address(target), &address(value)))
}

/// That the pointers which a fact speaks of do not overlap, if it reads one and the call writes another.
fn apart(phraser: &Phraser, fact: &Expr) -> Option<Expr> {
    let subject = phraser.subject;
    let is_written = |pointer: &Expr| phraser.summary.outputs.values().any(|it| it == pointer);
    let involved = subject
        .params
        .iter()
        .filter(|it| it.ty.is_pointer() && (fact.contains(it) || is_written(it)));
    let involved: Vec<&Expr> = involved.filter(|it| !subject.is_end(it)).collect();
    let may_alias = |a: &Expr, b: &Expr| {
        a != b && (a.ty == b.ty || a.ty.element().is_byte() && b.ty.element().is_byte())
    };
    involved
        .iter()
        .any(|a| is_written(a) && involved.iter().any(|b| may_alias(a, b)))
        .then_some(())?;
    let cells = |pointer: &&Expr| match subject.extent(pointer) {
        Some(length) => block(pointer, &Range::new(&int(0), &length)),
        None => binary("|->", pointer, &anything()),
    };
    involved.iter().map(cells).reduce(|a, b| binary("&*&", &a, &b))
}

/// Joins short facts when there are many, so that a table of cases fits a contract.
fn in_lines(facts: Vec<Expr>) -> Vec<Expr> {
    if facts.len() <= FACTS_APART {
        return facts;
    }
    let room = (facts.iter().map(Expr::width).sum::<usize>().div_ceil(FACTS_APART - 1))
        .min(LONGEST_CLAUSE / 2);
    let mut lines: Vec<Expr> = Vec::new();
    for fact in facts {
        match lines.last_mut().filter(|line| line.width() + fact.width() <= room) {
            Some(line) => *line = and(line, &fact),
            None => lines.push(fact),
        }
    }
    lines
}

/// Whether every fact about every outcome makes a clause.
pub fn is_complete(phraser: &Phraser) -> bool {
    let describer = Describer { facts: phraser.subject.facts };
    let is_said = |fact: &Expr| {
        let fact = without_searches(fact);
        is(&fact, true) || (is_sayable(&fact) && phraser.ensures(&fact, Source::Observed).is_some())
    };
    let outcomes = outcomes(phraser);
    let is_described = |(target, value): &(Expr, Expr)| {
        identity(phraser, target, value).is_some()
            || (value.is_known()
                && !value.is_recursive()
                && describer.facts(target, value).iter().all(is_said))
    };
    !outcomes.is_empty() && outcomes.iter().all(is_described)
}
