//! Interval analysis: whether given bounds on the input keep a hazard from overflowing or looping for long.

use super::guards::Site;
use super::ranges::{Bound, Quantity};
use crate::vocabulary::expr::number::constant;
use crate::vocabulary::expr::ty::{Ty, unqualified};
use crate::vocabulary::expr::{Expr, Fold, Hazard, Op, Variable};

const MOST_TRIPS: f64 = 2000.0;
/// Sizes are taken to fit an `int`, with room for one more.
const LARGEST_SIZE: f64 = 2_147_483_000.0;

type Interval = (f64, f64);

pub fn quantity_of(value: &Expr) -> Option<Quantity> {
    let is_input = |it: &Expr| {
        !it.any(&|part| {
            !matches!(
                part.op,
                Op::Name(_) | Op::This | Op::Member(_) | Op::Method(_) | Op::Index | Op::Int(_)
            )
        })
    };
    fn root(value: &Expr) -> &Expr {
        if value.op == Op::Index { root(&value.args[0]) } else { value }
    }
    let is_wide = matches!(value.ty, Ty::Int { bits: 16.., .. } | Ty::Float { .. });
    match (&value.op, &*value.args) {
        (Op::Method(name), [of]) if name == "size" && of.ty.is_container() => {
            is_input(root(of)).then(|| Quantity::Size(of.clone()))
        }
        (Op::Index, [base, index])
            if base.ty.is_pointer() && constant(index) == Some(0) && is_wide && is_input(base) =>
        {
            Some(Quantity::Number(value.clone()))
        }
        (Op::Index, _) if is_wide && is_input(root(value)) => {
            Some(Quantity::Elements(root(value).clone()))
        }
        (Op::Name(_) | Op::Member(_) | Op::Method(_), _) if is_wide && is_input(value) => {
            Some(Quantity::Number(value.clone()))
        }
        _ => None,
    }
}

/// Sizes of inner containers are bounded together with those of the outer one.
pub fn canonical(quantity: Quantity) -> Quantity {
    match quantity {
        Quantity::Size(of) if of.op == Op::Index => canonical(Quantity::Size(of.args[0].clone())),
        other => other,
    }
}

struct Analysis<'a> {
    bounds: &'a [Bound],
    loops: Vec<(Variable, Interval)>,
}

fn hull(values: &[f64]) -> Interval {
    values
        .iter()
        .fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), it| (low.min(*it), high.max(*it)))
}

fn of_type(ty: &Ty) -> Option<Interval> {
    match ty {
        Ty::Float { .. } => Some((-1e38, 1e38)),
        _ => ty.limits().map(|(low, high)| (low as f64, high as f64)),
    }
}

impl Analysis<'_> {
    /// None for a value that the analysis cannot follow.
    fn interval(&mut self, value: &Expr) -> Option<Interval> {
        if let Some(quantity) = quantity_of(value).map(canonical) {
            let whole = if let Quantity::Size(_) = quantity {
                (0.0, LARGEST_SIZE)
            } else {
                of_type(&value.ty)?
            };
            let bound = self.bounds.iter().find(|it| it.quantity == quantity);
            let side = |side: Option<i128>, otherwise: f64| side.map_or(otherwise, |it| it as f64);
            return Some(bound.map_or(whole, |it| {
                (side(it.low, whole.0).max(whole.0), side(it.high, whole.1).min(whole.1))
            }));
        }
        let point = |number: f64| Some((number, number));
        match (&value.op, &*value.args) {
            _ if constant(value).is_some() => point(constant(value)? as f64),
            (Op::Literal(text), _) => point(text.trim_end_matches('f').parse().ok()?),
            (Op::Bound(variable), _) => {
                self.loops.iter().rfind(|it| it.0 == *variable).map(|it| it.1)
            }
            (Op::Unary("-"), [inner]) => self.interval(inner).map(|(low, high)| (-high, -low)),
            (Op::Binary(operator), [a, b]) if value.ty != Ty::Bool => {
                let (a, b) = (self.interval(a)?, self.interval(b)?);
                arithmetic(operator, a, b).map(|it| wrapped(it, &value.ty)).or(of_type(&value.ty))
            }
            (Op::Choice, [_, a, b]) => {
                let (a, b) = (self.interval(a)?, self.interval(b)?);
                Some(hull(&[a.0, a.1, b.0, b.1]))
            }
            (Op::Cast, [inner]) => {
                let (inner, whole) = (self.interval(inner)?, of_type(&value.ty)?);
                Some(if whole.0 <= inner.0 && inner.1 <= whole.1 { inner } else { whole })
            }
            (Op::Call(function), [inner, ..]) => match unqualified(function) {
                "strlen" => Some((0.0, LARGEST_SIZE)),
                "abs" | "fabs" => self.interval(inner).map(|(low, high)| (0.0, high.max(-low))),
                "sqrt" => self.interval(inner).map(|(_, high)| (0.0, high.max(0.0).sqrt())),
                "ceil" | "floor" | "round" | "trunc" => {
                    self.interval(inner).map(|(low, high)| (low.floor(), high.ceil()))
                }
                "pow" if constant(inner).is_some() => Some((1.0, f64::from(i32::MAX))),
                _ => None,
            },
            (Op::Over(fold, variable), [from, to, body, rest @ ..]) => {
                let (from, to) = (self.interval(from)?, self.interval(to)?);
                let trips = (to.1 - from.0).max(0.0);
                self.loops.push((*variable, (from.0, to.1 - 1.0)));
                let whole = match (fold, rest) {
                    (Fold::Count, _) => Some((0.0, trips)),
                    (Fold::Sum, _) => self
                        .interval(body)
                        .map(|(low, high)| hull(&[0.0, low * trips, high * trips])),
                    (Fold::Extreme { .. }, [key, start]) => self
                        .interval(key)
                        .zip(self.interval(start))
                        .map(|(a, b)| hull(&[a.0, a.1, b.0, b.1])),
                    _ => Some((from.0, to.1)),
                };
                self.loops.pop();
                whole
            }
            _ if value.ty.is_byte() || value.ty == Ty::Bool => of_type(&value.ty),
            _ => None,
        }
    }

    /// None if the site is beyond the analysis.
    fn is_safe(&mut self, site: &Site) -> Option<bool> {
        self.loops.clear();
        for (variable, range) in &site.loops {
            let (from, to) = (self.interval(&range.from)?, self.interval(&range.to)?);
            self.loops.push((*variable, (from.0, (to.1 - 1.0).max(from.0))));
        }
        let [first, second] = &*site.args else { return None };
        if site.kind == Hazard::Trips {
            // A loop over a container takes as long as its caller chose.
            let is_counted = |it: &Expr| {
                it.any(&|part| {
                    matches!(quantity_of(part), Some(Quantity::Number(_) | Quantity::Elements(_)))
                })
            };
            let is_counted = (is_counted(first) || is_counted(second))
                && !second.any(&|it| it.op == Op::Method("size".into()));
            return Some(
                !is_counted || self.interval(second)?.1 - self.interval(first)?.0 <= MOST_TRIPS,
            );
        }
        let ((low, high), whole) = (self.interval(first)?, of_type(&second.ty)?);
        // Near 2^63, a float cannot tell the limit from one beyond it.
        let margin =
            if whole.1 > 1e15 && matches!(first.op, Op::Binary(_) | Op::Unary(_) | Op::Call(_)) {
                0.999
            } else {
                1.0
            };
        Some(whole.0 * margin <= low && high <= whole.1 * margin)
    }
}

fn arithmetic(operator: &str, a: Interval, b: Interval) -> Option<Interval> {
    let corners = |apply: &dyn Fn(f64, f64) -> f64| {
        hull(&[apply(a.0, b.0), apply(a.0, b.1), apply(a.1, b.0), apply(a.1, b.1)])
    };
    let magnitude = |(low, high): Interval| high.max(-low);
    Some(match operator {
        "+" => (a.0 + b.0, a.1 + b.1),
        "-" => (a.0 - b.1, a.1 - b.0),
        "*" => corners(&|x, y| x * y),
        "/" if b.0 > 0.0 || b.1 < 0.0 => corners(&|x, y| x / y),
        "/" if b.0 >= 0.0 => hull(&[a.0, a.1, 0.0]),
        "/" => (-magnitude(a), magnitude(a)),
        "%" => {
            let most = magnitude(a).min(magnitude(b) - 1.0);
            (if a.0 < 0.0 { -most } else { 0.0 }, most)
        }
        "<<" => corners(&|x, y| x * y.clamp(0.0, 63.0).exp2()),
        ">>" => corners(&|x, y| x / y.clamp(0.0, 63.0).exp2()),
        "&" if a.0 >= 0.0 || b.0 >= 0.0 => (0.0, if b.0 >= 0.0 { b.1 } else { a.1 }),
        "|" | "^" if a.0 >= 0.0 && b.0 >= 0.0 => (0.0, a.1 + b.1),
        _ => return None,
    })
}

/// Unsigned arithmetic that leaves its type comes back in anywhere.
fn wrapped(interval: Interval, ty: &Ty) -> Interval {
    match of_type(ty) {
        Some(whole) if ty.is_unsigned() && interval.1 > whole.1 => whole,
        _ => interval,
    }
}

/// Sites that are beyond the analysis count as safe: the fuzzer has to find their bounds.
pub fn is_safe(sites: &[&Site], bounds: &[Bound]) -> bool {
    sites.iter().all(|site| Analysis { bounds, loops: Vec::new() }.is_safe(site) != Some(false))
}
