//! Index arithmetic in a normal form, so that like terms cancel.

use super::number::{constant, result_type};
use super::{Expr, Op, int, node};

/// A sum of multiples of terms, and a constant.
#[derive(Default)]
pub struct Linear {
    pub terms: Vec<(Expr, i128)>,
    pub constant: i128,
}

impl Linear {
    pub fn of(value: &Expr) -> Linear {
        let mut linear = Linear::default();
        linear.add(value, 1);
        linear
    }

    pub fn difference(a: &Expr, b: &Expr) -> Linear {
        let mut linear = Linear::of(a);
        linear.add(b, -1);
        linear
    }

    fn add(&mut self, value: &Expr, times: i128) {
        let small =
            |factor: &Expr| matches!(factor.op, Op::Int(-1024..=1024)) && times.abs() < 1 << 32;
        match (&value.op, &*value.args) {
            _ if value.ty.is_float() => self.terms.push((value.clone(), times)),
            (Op::Int(number), _) => self.constant += number * times,
            (Op::Binary(operator @ ("+" | "-")), [a, b]) => {
                self.add(a, times);
                self.add(b, if *operator == "+" { times } else { -times });
            }
            (Op::Binary("*"), [a, b]) if small(a) || small(b) => {
                let (factor, term) = if small(a) { (a, b) } else { (b, a) };
                self.add(term, times * constant(factor).unwrap_or(1));
            }
            _ => match self.terms.iter_mut().find(|(term, _)| term == value) {
                Some((_, factor)) => *factor += times,
                None => self.terms.push((value.clone(), times)),
            },
        }
        self.terms.retain(|(_, factor)| *factor != 0);
    }

    pub fn as_constant(&self) -> Option<i128> {
        self.terms.is_empty().then_some(self.constant)
    }

    /// The parts that are added (`sign` 1) or taken away (-1), each as a positive multiple.
    pub fn side(&self, sign: i128) -> Vec<Expr> {
        let multiple = |(term, factor): &(Expr, i128)| match factor * sign {
            ..=0 => None,
            1 => Some(term.clone()),
            factor => Some(plain("*", int(factor), term.clone())),
        };
        let mut parts: Vec<Expr> = self.terms.iter().filter_map(multiple).collect();
        parts.extend((self.constant * sign > 0).then(|| int(self.constant * sign)));
        parts
    }

    pub fn total(&self, sign: i128) -> Expr {
        self.side(sign).into_iter().reduce(|a, b| plain("+", a, b)).unwrap_or_else(|| int(0))
    }

    pub fn to_expr(&self) -> Expr {
        match self.as_constant() {
            Some(value) => int(value),
            None => self.side(-1).into_iter().fold(self.total(1), |a, b| plain("-", a, b)),
        }
    }
}

fn plain(operator: &'static str, a: Expr, b: Expr) -> Expr {
    let ty = result_type(operator, &a.ty, &b.ty);
    node(Op::Binary(operator), [a, b], ty)
}

pub fn normalised(value: &Expr) -> Expr {
    Linear::of(value).to_expr().typed(value.ty.clone())
}

/// Addition of indices, with like terms gathered.
pub fn plus(a: &Expr, b: &Expr) -> Expr {
    Linear::of(&plain("+", a.clone(), b.clone())).to_expr()
}

pub fn minus(a: &Expr, b: &Expr) -> Expr {
    Linear::difference(a, b).to_expr()
}
