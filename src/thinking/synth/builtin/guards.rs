//! Natural preconditions: live pointers, long enough buffers, good indices, divisors that are not zero.
//!
//! What is not offered here cannot excuse a crash. So nothing here speaks of the value of a byte,
//! limits a size from above, or keeps a function from reading past what it has just looked at.

use super::describe::{anything, block};
use super::measures::{Measures, number};
use super::phrase::{Phraser, is_sayable};
use super::ranges::Bound;
use crate::thinking::synth::code::read::{class_of, this};
use crate::thinking::synth::domain::{Guard, GuardKind};
use crate::thinking::synth::subject::Subject;
use crate::vocabulary::contract::{Clause, ClauseKind};
use crate::vocabulary::cpp::facts::{FunctionKind, Param};
use crate::vocabulary::cpp::roles::{Role, own_positions, words};
use crate::vocabulary::cpp::types::Method;
use crate::vocabulary::evidence::Sample;
use crate::vocabulary::expr::boolean::{all_of, and, chain, implies, not, null, or, truth};
use crate::vocabulary::expr::now;
use crate::vocabulary::expr::number::{
    Linear, at_most, binary, constant, is_natural, minus, plus, unwidened,
};
use crate::vocabulary::expr::sequence::at;
use crate::vocabulary::expr::sequence::{every, size};
use crate::vocabulary::expr::ty::Ty;
use crate::vocabulary::expr::{Expr, Fold, Hazard, Op, Range, Variable, call, int, method, node};

const MOST_GUARDS: usize = 28;

/// A hazard, with the loops and the conditions around it.
pub struct Site {
    pub kind: Hazard,
    pub args: Vec<Expr>,
    pub loops: Vec<(Variable, Range)>,
    pub conditions: Vec<Expr>,
}

pub fn sites(hazards: &[Expr]) -> Vec<Site> {
    let site = |mut hazard: &Expr| {
        let (mut loops, mut conditions) = (Vec::new(), Vec::new());
        loop {
            match (&hazard.op, &*hazard.args) {
                (Op::Hazard(kind), args) => {
                    return Some(Site { kind: *kind, args: args.to_vec(), loops, conditions });
                }
                (Op::Over(Fold::All, variable), [from, to, _]) => {
                    loops.push((*variable, Range::new(from, to)))
                }
                (Op::Binary("==>"), [condition, _]) => conditions.extend(chain(condition, "&&")),
                _ => return None,
            }
            hazard = hazard.args.last()?;
        }
    };
    hazards.iter().filter_map(site).collect()
}

pub fn guards(phraser: &Phraser) -> Vec<Guard> {
    let sites = sites(&phraser.summary.hazards);
    let of_kind = |kind: GuardKind, formulas: Vec<Expr>| {
        formulas.into_iter().map(move |formula| (kind, formula))
    };
    let formulas = of_kind(GuardKind::Pointer, pointers(phraser, &sites))
        .chain(sites.iter().flat_map(|site| of_kind(kind_for(site, phraser), avoiding(site))))
        .chain(of_kind(GuardKind::Guess, guesses(phraser)));
    let mut guards: Vec<Guard> = Vec::new();
    for (kind, formula) in
        formulas.filter(|(kind, it)| is_plain(it, *kind) && phraser.subject.is_input_in(it))
    {
        let Some(clause) = phraser.requires(&formula).filter(|it| !it.is_trivial()) else {
            continue;
        };
        if guards.len() < MOST_GUARDS && guards.iter().all(|known| known.clause != clause) {
            let negation = phraser.clause(ClauseKind::Throws, &not(&formula)).map(|it| it.0);
            guards.push(Guard {
                negation,
                bounds: Bound::said_by(&formula).into_iter().collect(),
                ..Guard::new(clause, kind)
            });
        }
    }
    guards
}

/// An index that comes from a parameter, and that the function never compares with the size, is the
/// caller's to get right.
fn kind_for(site: &Site, phraser: &Phraser) -> GuardKind {
    let (Hazard::Element, [whole, index]) = (site.kind, &*site.args) else {
        return GuardKind::Hazard;
    };
    let ends = site.loops.iter().filter(|it| index.uses(it.0)).map(|it| &it.1.to);
    let is_number = |it: &Expr| it.ty.is_integer() && phraser.subject.params.contains(it);
    let length = size(whole);
    let is_the_callers = ends.chain([index]).any(|it| it.any(&is_number) && !it.contains(&length));
    let is_checked =
        phraser.summary.branches.iter().chain(&site.conditions).any(|it| it.contains(&length));
    if whole.ty.is_indexed() && is_the_callers && !is_checked {
        GuardKind::Index
    } else {
        GuardKind::Hazard
    }
}

/// A guard that could itself overflow would turn inputs away for a reason that it does not state.
fn is_plain(formula: &Expr, kind: GuardKind) -> bool {
    let is_risky = |it: &Expr| match &it.op {
        Op::Recursive(..) => true,
        Op::Call(function) => {
            kind != GuardKind::Pointer
                && ["abs", "to_string"].iter().any(|name| function.ends_with(name))
        }
        Op::Binary("*") => {
            it.ty.can_overflow() && it.args.iter().all(|factor| constant(factor).is_none())
        }
        _ => false,
    };
    is_sayable(formula) && formula.nodes() < 60 && !formula.any(&is_risky)
}

/// For a pointer that is used further than its function shows: the sizes that such buffers have.
pub fn longer_buffers(phraser: &Phraser) -> Vec<Guard> {
    let subject = phraser.subject;
    let guard = |pointer: &Expr, cells: Expr| {
        let kind = match subject.role(pointer)? {
            Role::Value => GuardKind::Pointer,
            // Reading past the end of a string is a bug, unless it is no string at all.
            Role::CString => GuardKind::Guess,
            _ => return None,
        };
        let formula = block(pointer, &Range::new(&int(0), &cells));
        let bounds = Bound::said_by(&formula).into_iter().collect();
        Some(Guard { bounds, ..Guard::new(phraser.requires(&formula)?, kind) })
    };
    let pointers =
        subject.params.iter().filter(|it| it.ty.is_pointer() && it.ty.element().is_scalar());
    // Serialised elements take several bytes each.
    let count =
        subject.params.iter().find(|it| matches!(subject.role(it), Some(Role::Length { .. })));
    let sizes = |pointer: &Expr| {
        let count = count.filter(|_| pointer.ty.element().is_byte());
        let multiples = (2..=8).filter_map(|bytes| Some(binary("*", &int(bytes), count?)));
        [2, 3, 4, 5, 6, 7, 8, 10, 16].map(int).into_iter().chain(multiples).collect::<Vec<_>>()
    };
    let unsized_pointers = pointers.filter(|it| subject.extent(it).is_none()).take(2);
    unsized_pointers
        .flat_map(|it| sizes(it).into_iter().filter_map(|cells| guard(it, cells)))
        .collect()
}

pub fn untried_pointers(phraser: &Phraser, measures: &Measures, samples: &[Sample]) -> Vec<Clause> {
    const CALLS_FOR_EACH_WRITE: usize = 50;
    let (subject, summary) = (phraser.subject, phraser.summary);
    let may_be_optional =
        words(&subject.docs).iter().any(|it| ["null", "nullptr", "optional"].contains(&&**it));
    let is_untried = |(param, pointer): &(&Param, &Expr)| {
        let cell = now(&at(pointer, &int(0)));
        let Some(after) = measures.outputs.iter().find(|it| it.formula == cell) else {
            return false;
        };
        let Some(before) = after.before.map(|it| measures.inputs[it].column) else { return false };
        let values =
            samples.iter().filter_map(|it| number(it, before).zip(number(it, after.column)));
        !may_be_optional
            && !param.has_default
            && summary.outputs.values().any(|it| it == *pointer)
            && !summary.branches.iter().any(|it| it.contains(pointer) && it.contains(&null()))
            && values.filter(|it| it.0 != it.1).count() * CALLS_FOR_EACH_WRITE < samples.len()
    };
    let untried = subject.function.params.iter().zip(&subject.params).filter(is_untried);
    untried
        .filter_map(|(_, pointer)| phraser.requires(&binary("|->", pointer, &anything())))
        .collect()
}

/// Whether a pointer parameter is to several cells, and nothing in the signature says how many.
pub fn has_unsized_buffer(phraser: &Phraser) -> bool {
    let (subject, sites) = (phraser.subject, sites(&phraser.summary.hazards));
    let is_indexed = |pointer: &Expr| {
        sites
            .iter()
            .any(|it| it.kind == Hazard::Element && it.args[0] == *pointer && it.args[1] != int(0))
    };
    let is_raw = |pointer: &Expr| {
        matches!(pointer.ty.element(), Ty::Unknown | Ty::Pointer(_))
            || pointer.ty.element().is_byte()
    };
    let pointers = subject
        .params
        .iter()
        .filter(|it| it.ty.is_pointer() && subject.role(it) == Some(Role::Value));
    pointers.into_iter().any(|it| is_raw(it) || is_indexed(it))
}

fn pointers(phraser: &Phraser, sites: &[Site]) -> Vec<Expr> {
    let subject = phraser.subject;
    let mut formulas = Vec::new();
    let mut blocks: Vec<(Expr, bool)> = Vec::new();
    for (param, pointer) in subject.function.params.iter().zip(&subject.params) {
        let Some(pointee) = param.ty.pointee().filter(|_| !subject.is_end(pointer)) else {
            continue;
        };
        let cells = match (subject.extent(pointer), subject.role(pointer)) {
            (Some(length), role) => {
                let is_sized = match role {
                    Some(Role::Begin { end }) => binary("<=", pointer, &subject.params[end]),
                    _ => at_most(&int(0), &length),
                };
                formulas.push(is_sized);
                block(pointer, &Range::new(&int(0), &length))
            }
            _ if pointee.is_void() || pointer.ty.element() == Ty::Unknown => {
                binary("!=", pointer, &null())
            }
            _ => binary("|->", pointer, &anything()),
        };
        let may_be_null =
            phraser.summary.branches.iter().any(|it| it.contains(&null()) && it.contains(pointer));
        formulas.extend(may_be_null.then(|| or(&binary("==", pointer, &null()), &cells)));
        formulas.push(cells.clone());
        if subject.extent(pointer).is_none() {
            formulas.extend(reach(pointer, sites));
        } else {
            formulas.push(binary("!=", pointer, &null()));
            blocks.push((cells, pointee.is_const));
        }
    }
    if let [(a, a_is_const), (b, b_is_const)] = &*blocks
        && !(*a_is_const && *b_is_const)
    {
        formulas.push(binary("&*&", a, b));
    }
    formulas
}

/// The cells that the body visits through a pointer whose length no parameter gives.
fn reach(pointer: &Expr, sites: &[Site]) -> Vec<Expr> {
    let is_blind = |site: &&Site| site.conditions.iter().all(|it| !reads(it, pointer));
    let visits = sites
        .iter()
        .filter(|it| it.kind == Hazard::Element && it.args[0] == *pointer)
        .filter(is_blind);
    let ends: Vec<Expr> =
        visits.filter_map(|site| Some(plus(&extremes(&site.args[1], site)?.1, &int(1)))).collect();
    let furthest = ends.iter().filter_map(constant).max().filter(|cells| *cells > 1).map(int);
    let others = ends.iter().filter(|end| {
        constant(end).is_none()
            && !end.any(&|it| matches!(it.op, Op::Call(_)))
            && !reads(end, pointer)
    });
    furthest.iter().chain(others).map(|end| block(pointer, &Range::new(&int(0), end))).collect()
}

fn reads(formula: &Expr, whole: &Expr) -> bool {
    formula.any(&|it| it.op == Op::Index && it.args[0] == *whole)
}

fn depends_on_bytes(formula: &Expr) -> bool {
    formula.any(&|it| it.ty.is_byte() && constant(it).is_none())
}

/// The least and the greatest value of an index, if it moves steadily with the loops around it.
fn extremes(index: &Expr, site: &Site) -> Option<(Expr, Expr)> {
    let extreme = |greatest: bool| {
        site.loops.iter().try_rfold(unwidened(index).clone(), |value, (variable, range)| {
            let terms = Linear::of(&value).terms;
            let mut moving = terms.iter().filter(|(term, _)| term.uses(*variable));
            let Some((term, factor)) = moving.next() else { return Some(value) };
            (matches!(term.op, Op::Bound(_)) && moving.next().is_none()).then_some(())?;
            let end = if (*factor > 0) == greatest {
                minus(&range.to, &int(1))
            } else {
                range.from.clone()
            };
            Some(Linear::of(&value.at(*variable, &end)).to_expr())
        })
    };
    Some((extreme(false)?, extreme(true)?))
}

/// The conditions under which a hazard does no harm.
pub fn avoiding(site: &Site) -> Vec<Expr> {
    let zero = int(0);
    let safe = match (site.kind, &*site.args) {
        (_, [.., last]) if depends_on_bytes(last) && site.kind != Hazard::Assertion => {
            return Vec::new();
        }
        (Hazard::Element | Hazard::Offset, [whole, index])
            if whole.ty.is_indexed() || matches!(whole.ty, Ty::Array(..)) =>
        {
            if site.conditions.iter().any(|it| reads(it, whole) && whole.ty.element().is_byte()) {
                return Vec::new();
            }
            let length = size(whole);
            let inner = Site {
                loops: site.loops.iter().filter(|it| !length.uses(it.0)).cloned().collect(),
                args: Vec::new(),
                conditions: Vec::new(),
                ..*site
            };
            let (least, greatest) =
                extremes(index, &inner).unwrap_or((index.clone(), index.clone()));
            let end = plus(&greatest, &int(i128::from(site.kind == Hazard::Element)));
            let is_signed = !is_natural(&least) || Linear::of(&least).constant < 0;
            let lower = if is_signed { at_most(&zero, &least) } else { truth(true) };
            let upper = at_most(&end, &length);
            // A buffer of the function's own that some input overruns is the function's fault.
            if matches!(whole.ty, Ty::Array(..))
                && upper.any(&|it| matches!(it.op, Op::Method(_) | Op::Call(_)))
            {
                return Vec::new();
            }
            // One row of a table that is too short suggests that all rows must be long enough.
            let table = whole.args.first().filter(|it| {
                whole.op == Op::Index && it.ty.is_indexed() && constant(&end).is_some()
            });
            let rows = table.map(|table| every(table, &|row| at_most(&end, &size(row))));
            rows.into_iter().chain([lower, upper]).collect()
        }
        (Hazard::Divisor, [divisor])
            if extremes(divisor, site).is_some_and(|it| constant(&it.0) > Some(0)) =>
        {
            Vec::new()
        }
        (Hazard::Divisor, [divisor]) => vec![match &unwidened(divisor).op {
            Op::Method(name) if name == "size" => at_most(&int(1), unwidened(divisor)),
            _ => binary("!=", divisor, &zero),
        }],
        (Hazard::Shift, [value, by]) => {
            let Ty::Int { bits, signed } = value.ty.common(&value.ty) else { return Vec::new() };
            vec![and(
                &at_most(&zero, by),
                &binary("<", by, &int((bits - u32::from(signed)).into())),
            )]
        }
        (Hazard::Assertion, [condition]) if site.loops.is_empty() => chain(condition, "&&"),
        _ => Vec::new(),
    };
    let is_apart = |it: &&Expr| {
        it.is_closed()
            && !it.any(&|inner| site.args.iter().any(|arg| arg == inner && constant(arg).is_none()))
    };
    let premise = all_of(&site.conditions.iter().filter(is_apart).cloned().collect::<Vec<_>>());
    let in_loops = |formula: Expr| {
        site.loops.iter().rfold(formula, |formula, (variable, range)| {
            match formula.uses(*variable) {
                true => range.all(|i| formula.at(*variable, i)),
                false => formula,
            }
        })
    };
    safe.into_iter()
        .map(in_loops)
        .flat_map(|it| [implies(&premise, &it), it])
        .filter(|it| constant(it).is_none())
        .collect()
}

/// Simple conditions that callees often need. One is taken only if it turns away no good input.
fn guesses(phraser: &Phraser) -> Vec<Expr> {
    let subject = phraser.subject;
    let object =
        subject.owner().filter(|_| subject.function.kind == FunctionKind::Method).map(this);
    let is_number = |it: &&Expr| it.ty.is_integer() && !it.ty.is_byte();
    let numbers: Vec<&Expr> = subject.params.iter().filter(is_number).collect();
    let (mut formulas, mut sizes) = (validations(subject), Vec::new());
    for value in object.iter().chain(&subject.params) {
        sizes.extend(value.ty.is_container().then(|| size(value)));
        let accessors =
            class_of(&value.ty, subject.facts).into_iter().flat_map(|class| class.accessors());
        for accessor in accessors.filter(|it| it.name != subject.function.short_name).take(12) {
            let read = method(value, &accessor.name, &[], Ty::of(&accessor.result, subject.facts));
            match &read.ty {
                Ty::Bool => formulas.extend([not(&read), read]),
                Ty::Pointer(_) => formulas.push(binary("!=", &read, &null())),
                Ty::Int { .. } if is_a_size(&accessor.name) => sizes.push(read),
                Ty::Int { signed: true, bits: 16.. } if value.op != Op::This => {
                    formulas.push(at_most(&int(0), &read))
                }
                _ => {}
            }
        }
    }
    if let (Some(object), Some(owner)) = (&object, subject.owner())
        && own_positions(owner, &subject.function.short_name, &subject.function.params) == 1
    {
        let position = &subject.params[0];
        formulas.push(binary("!=", position, &method(object, "end", &[], position.ty.clone())));
    }
    for (index, size) in sizes.iter().enumerate() {
        let is_standard = matches!(&size.op, Op::Method(_)) && size.args[0].ty.is_container();
        formulas.push(if is_standard {
            at_most(&int(1), size)
        } else {
            binary(">", size, &int(0))
        });
        formulas.extend(is_standard.then(|| binary(">=", size, &int(2))));
        formulas.extend(
            sizes[..index].last().map(|other| binary(">", &binary("+", other, size), &int(0))),
        );
        formulas.extend(
            numbers
                .iter()
                .flat_map(|number| [binary("<", number, size), binary("<=", number, size)]),
        );
        formulas.extend(
            sizes[..index]
                .iter()
                .map(|other| node(Op::Binary("=="), [other.clone(), size.clone()], Ty::Bool)),
        );
    }
    for (index, number) in numbers.iter().enumerate() {
        formulas.extend([
            at_most(&int(0), number),
            binary("!=", number, &int(0)),
            at_most(&int(1), number),
        ]);
        formulas.extend(numbers[..index].last().map(|earlier| binary("<=", earlier, number)));
    }
    formulas
}

/// The class's own static `is_valid` functions, on the parameters that fit them.
fn validations(subject: &Subject) -> Vec<Expr> {
    let function = subject.function;
    let applied = |check: &Method| {
        let mut given = function.params.iter().zip(&subject.params);
        let fitting = |wanted: &Param| {
            let found = given.find(|it| it.0.ty.value().spelling == wanted.ty.value().spelling);
            Some(found?.1.clone())
        };
        let args: Vec<Expr> = check.params.iter().map(fitting).collect::<Option<_>>()?;
        (!args.is_empty()).then(|| call(&check.name, args, Ty::Bool))
    };
    let methods = subject.facts.owner_of(function).into_iter().flat_map(|class| &class.methods);
    let checks = methods.filter(|it| {
        it.is_static
            && it.name != function.short_name
            && words(&it.name).starts_with(&["is", "valid"].map(String::from))
    });
    checks.filter_map(applied).take(3).collect()
}

pub fn is_a_size(name: &str) -> bool {
    words(name).iter().any(|word| ["size", "length", "count", "num"].contains(&word.as_str()))
}
