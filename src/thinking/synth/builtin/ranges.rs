//! Bounds that keep arithmetic from overflowing and loops from running for minutes.
//!
//! Interval analysis gives the widest round bounds that are safe for what the summary describes.
//! For the rest there is a ladder of bounds, and the fuzzer says how far down to go.

use super::describe::{anything, block};
use super::guards::{Site, sites};
use super::intervals::{canonical, is_safe, quantity_of};
use super::phrase::Phraser;
use crate::thinking::synth::code::read::class_of;
use crate::thinking::synth::domain::{Guard, GuardKind};
use crate::thinking::synth::subject::Subject;
use crate::vocabulary::contract::Clause;
use crate::vocabulary::cpp::facts::Param;
use crate::vocabulary::cpp::roles::Role;
use crate::vocabulary::expr::boolean::{all_of, truth};
use crate::vocabulary::expr::number::{binary, constant, mirrored};
use crate::vocabulary::expr::sequence::{at, every, size};
use crate::vocabulary::expr::ty::Ty;
use crate::vocabulary::expr::{Expr, Fold, Hazard, Op, Range, int, method};

const LADDER: [i128; 7] = [1_000_000_000, 1_000_000, 10_000, 1000, 100, 30, 10];
const LOWEST_RUNG: i128 = 5;
/// The size that a container is held to, when sums over it could overflow.
const BOUNDED_SIZE: i128 = 1000;

/// Something about the input that can be bounded.
#[derive(Clone, Debug, PartialEq)]
pub enum Quantity {
    Number(Expr),
    /// Each number in a container, however deep, or behind a pointer.
    Elements(Expr),
    Size(Expr),
    /// How many live cells a pointer points to.
    Cells(Expr),
}

#[derive(Clone, Debug)]
pub struct Bound {
    pub quantity: Quantity,
    pub low: Option<i128>,
    pub high: Option<i128>,
}

impl Bound {
    /// The bound that a simple guard on a parameter amounts to, so that the tightest can stand for all.
    pub fn said_by(formula: &Expr) -> Option<Bound> {
        let cells = |pointer: &Expr, count| Bound {
            quantity: Quantity::Cells(pointer.clone()),
            low: Some(count),
            high: None,
        };
        match (&formula.op, &*formula.args) {
            (Op::Binary("|->"), [pointer, _]) => return Some(cells(pointer, 1)),
            (Op::Over(Fold::Cells, _), [_, to, cell]) => {
                return Some(cells(cell.args.first()?.args.first()?, constant(to)?));
            }
            _ => {}
        }
        let (Op::Binary(operator), [value, limit]) = (&formula.op, &*formula.args) else {
            return None;
        };
        let (operator, value, limit) = match constant(value) {
            Some(limit_first) => (mirrored(operator), limit, limit_first),
            None => (*operator, value, constant(limit)?),
        };
        let (low, high) = match operator {
            ">=" => (Some(limit), None),
            "<=" => (None, Some(limit)),
            _ => return None,
        };
        let is_parameter = matches!(value.op, Op::Name(_)) && value.ty.is_integer();
        is_parameter.then(|| Bound { quantity: Quantity::Number(value.clone()), low, high })
    }
}

pub fn is_a_low_rung(end: i128) -> bool {
    LADDER[2..].contains(&end.abs()) || end == LOWEST_RUNG
}

fn quantities(sites: &[&Site]) -> Vec<Quantity> {
    let mut found = Vec::new();
    for site in sites {
        let ends = site.loops.iter().flat_map(|(_, range)| [&range.from, &range.to]);
        for value in site.args.iter().chain(ends) {
            value.visit(&mut |inner| {
                found.extend(quantity_of(inner).map(canonical).filter(|it| !found.contains(it)));
            });
        }
    }
    found
}

/// The widest bounds under which nothing that the summary describes overflows or loops for long.
pub fn derived(phraser: &Phraser) -> Option<Guard> {
    let sites = sites(&phraser.summary.hazards);
    let at_risk = |site: &&Site| {
        matches!(site.kind, Hazard::Overflow | Hazard::Trips) && !is_safe(&[site], &[])
    };
    let mut sites: Vec<&Site> = sites.iter().filter(at_risk).take(60).collect();
    let is_nameable = |it: &Quantity| {
        clause(phraser, &[Bound { quantity: it.clone(), low: None, high: Some(1) }]).is_some()
    };
    let quantities: Vec<Quantity> =
        quantities(&sites).into_iter().filter(is_nameable).take(8).collect();
    let within = |limit: i128| -> Vec<Bound> {
        let bound = |quantity: &Quantity| match quantity {
            Quantity::Size(_) => {
                Bound { quantity: quantity.clone(), low: None, high: Some(BOUNDED_SIZE) }
            }
            _ => Bound { quantity: quantity.clone(), low: Some(-limit), high: Some(limit) },
        };
        quantities.iter().map(bound).collect()
    };
    sites.retain(|site| is_safe(&[site], &within(10)));
    let mut bounds = LADDER.into_iter().map(within).find(|bounds| is_safe(&sites, bounds))?;
    for (index, is_high) in (0..bounds.len()).flat_map(|index| [(index, false), (index, true)]) {
        let with = |limit: Option<i128>| {
            let mut wider = bounds.clone();
            *if is_high { &mut wider[index].high } else { &mut wider[index].low } =
                limit.map(|it| if is_high { it } else { -it });
            wider
        };
        bounds =
            [None].into_iter().chain(LADDER.map(Some)).map(with).find(|it| is_safe(&sites, it))?;
    }
    bounds.retain(|it| it.low.is_some() || it.high.is_some());
    Some(Guard {
        bounds: bounds.clone(),
        ..Guard::new(clause(phraser, &bounds)?, GuardKind::Derived)
    })
}

/// Single bounds on the function's numbers, from wide to narrow. `edges` are bounds that samples suggest.
pub fn ladder(phraser: &Phraser, edges: &[Bound]) -> Vec<Guard> {
    let subject = phraser.subject;
    let sites = sites(&phraser.summary.hazards);
    let mut quantities =
        quantities(&sites.iter().filter(|it| it.kind == Hazard::Overflow).collect::<Vec<_>>());
    quantities
        .retain(|it| matches!(it, Quantity::Number(value) if !subject.params.contains(value)));
    for param in subject.params.iter().rev() {
        let innermost = std::iter::successors(Some(param.ty.clone()), |ty| {
            ty.is_container().then(|| ty.element())
        })
        .last();
        let is_wide = |ty: &Ty| matches!(ty, Ty::Int { bits: 16.., .. } | Ty::Float { .. });
        if is_wide(&param.ty) && !matches!(subject.role(param), Some(Role::Length { .. })) {
            quantities.insert(0, Quantity::Number(param.clone()));
        } else if innermost.as_ref().is_some_and(is_wide)
            || (subject.extent(param).is_some() && is_wide(&param.ty.element()))
        {
            quantities.insert(0, Quantity::Elements(param.clone()));
        }
    }
    for number in held_numbers(subject).into_iter().map(Quantity::Number) {
        quantities.extend((!quantities.contains(&number)).then_some(number));
    }
    // A product of many elements overflows under any of the usual bounds, but too rarely to be seen.
    let has_running_product =
        sites.iter().filter(|it| it.kind == Hazard::Overflow && !it.loops.is_empty()).any(|site| {
            let is_element = |it: &Expr| matches!(quantity_of(it), Some(Quantity::Elements(_)));
            site.args[0]
                .operands("*")
                .is_some_and(|(a, b)| matches!(a.op, Op::Unknown(_)) && is_element(b))
        });
    let mut rungs: Vec<Vec<Bound>> = edges.iter().map(|edge| vec![edge.clone()]).collect();
    for quantity in quantities.into_iter().take(4) {
        let bound = |low, high| Bound { quantity: quantity.clone(), low, high };
        rungs.extend([0, 1].map(|low| vec![bound(Some(low), None)]));
        match &quantity {
            Quantity::Elements(of) => {
                // Elements are summed or multiplied, so their number matters as much as their size.
                let count = |most| Bound {
                    quantity: Quantity::Size(of.clone()),
                    low: None,
                    high: Some(most),
                };
                let sums =
                    LADDER.map(|limit| vec![bound(Some(-limit), Some(limit)), count(BOUNDED_SIZE)]);
                rungs.extend(sums.into_iter().filter(|_| !has_running_product));
                rungs.push(vec![bound(Some(-10), Some(10)), count(9)]);
            }
            _ => {
                rungs.extend(
                    LADDER
                        .into_iter()
                        .chain([LOWEST_RUNG])
                        .map(|high| vec![bound(None, Some(high))]),
                );
                rungs.extend(
                    [LADDER[0], LADDER[2], LADDER[4]].map(|limit| vec![bound(Some(-limit), None)]),
                );
            }
        }
    }
    rungs.into_iter().filter_map(|bounds| rung(phraser, bounds)).collect()
}

/// The signed numbers that the arguments hold, where the summary may have lost sight of them.
/// Those that the function speaks of come first.
fn held_numbers(subject: &Subject) -> Vec<Expr> {
    let mut numbers = Vec::new();
    for param in &subject.params {
        let object = if param.ty.is_pointer() { at(param, &int(0)) } else { param.clone() };
        let accessors =
            class_of(&object.ty, subject.facts).into_iter().flat_map(|it| it.accessors());
        let reads = accessors.filter(|it| it.returns_field.is_some()).map(|it| {
            (
                !subject.mentions(&it.name),
                method(&object, &it.name, &[], Ty::of(&it.result, subject.facts)),
            )
        });
        numbers.extend(reads.filter(|it| matches!(it.1.ty, Ty::Int { bits: 32.., signed: true })));
    }
    numbers.sort_by_key(|it| it.0);
    numbers.into_iter().map(|it| it.1).collect()
}

fn rung(phraser: &Phraser, bounds: Vec<Bound>) -> Option<Guard> {
    let clause = clause(phraser, &bounds)?;
    Some(Guard { bounds, ..Guard::new(clause, GuardKind::Rung) })
}

/// `input` declares each argument on a line, as in `long hours = 51539607552L;`.
pub fn short_of(phraser: &Phraser, input: &str) -> Vec<Guard> {
    let subject = phraser.subject;
    let bounds = |(param, value): (&Param, &Expr)| {
        let (_, rest) = input.split_once(&format!(" {} = ", param.name))?;
        let number: i128 =
            rest.split(|it: char| it != '-' && !it.is_ascii_digit()).next()?.parse().ok()?;
        let most = Some(number.abs() - 1).filter(|it| *it > LADDER[2] && value.ty.is_integer())?;
        let bound =
            |low, high| vec![Bound { quantity: Quantity::Number(value.clone()), low, high }];
        // One assertion may draw both lines.
        Some([bound(None, Some(most)), bound(Some(-most), None)])
    };
    let all = subject.function.params.iter().zip(&subject.params).filter_map(bounds);
    all.flatten().filter_map(|bounds| rung(phraser, bounds)).collect()
}

/// One clause for each quantity, with the tightest of its bounds.
pub fn clauses(phraser: &Phraser, bounds: &[Bound]) -> Option<Vec<Clause>> {
    let mut tightest: Vec<Bound> = Vec::new();
    for bound in bounds {
        match tightest.iter_mut().find(|it| it.quantity == bound.quantity) {
            Some(known) => {
                known.low = known.low.max(bound.low);
                known.high = known.high.into_iter().chain(bound.high).min();
            }
            None => tightest.push(bound.clone()),
        }
    }
    let formulas = tightest.iter().map(|it| formula(phraser, it)).collect::<Option<Vec<Expr>>>()?;
    formulas.iter().filter(|it| constant(it).is_none()).map(|it| phraser.requires(it)).collect()
}

fn clause(phraser: &Phraser, bounds: &[Bound]) -> Option<Clause> {
    phraser.requires(&all_of(
        &bounds.iter().map(|it| formula(phraser, it)).collect::<Option<Vec<_>>>()?,
    ))
}

fn formula(phraser: &Phraser, bound: &Bound) -> Option<Expr> {
    let within = |value: &Expr| {
        let (least, greatest) = value.ty.limits().unwrap_or((i128::MIN, i128::MAX));
        let low = bound.low.filter(|low| *low > least).map(|low| binary("<=", &int(low), value));
        let high =
            bound.high.filter(|high| *high < greatest).map(|high| binary("<=", value, &int(high)));
        all_of(&low.into_iter().chain(high).collect::<Vec<_>>())
    };
    fn deep(of: &Expr, at_each_level: &dyn Fn(&Expr) -> Expr) -> Expr {
        let inner = if of.ty.is_container() {
            every(of, &|element| deep(element, at_each_level))
        } else {
            truth(true)
        };
        all_of(&[at_each_level(of), inner])
    }
    Some(match &bound.quantity {
        Quantity::Number(value) => within(value),
        Quantity::Cells(pointer) if bound.low == Some(1) => binary("|->", pointer, &anything()),
        Quantity::Cells(pointer) => block(pointer, &Range::new(&int(0), &int(bound.low?))),
        Quantity::Size(of) if of.ty.is_pointer() => within(&phraser.subject.extent(of)?),
        Quantity::Size(of) => {
            deep(of, &|it| if it.ty.is_container() { within(&size(it)) } else { truth(true) })
        }
        Quantity::Elements(of) if of.ty.is_pointer() => {
            let range = Range::new(&int(0), &phraser.subject.extent(of)?);
            range.all(|i| within(&at(of, i)))
        }
        Quantity::Elements(of) if matches!(of.ty, Ty::Array(..)) => every(of, &within),
        Quantity::Elements(of) => {
            deep(of, &|it| if it.ty.is_container() { truth(true) } else { within(it) })
        }
    })
}
