//! Random formulas and heaps, and an evaluator for them that shares nothing with the product.

use std::collections::BTreeSet;
use std::fmt;

use fastrand::Rng;

/// `driver.cpp` lays out blocks of these sizes, then a freed block, then null.
const LIVE_BLOCKS: [i64; 2] = [4, 2];

/// A block, and an index into it.
type Address = (usize, i64);
type Footprint = BTreeSet<Address>;

#[derive(Debug)]
pub struct State {
    cells: [[i64; 4]; 2],
    pointers: [Address; 2],
    signed: i64,
    unsigned: i64,
}

impl State {
    pub fn random(rng: &mut Rng) -> State {
        let cells = [(); 2].map(|()| [(); 4].map(|()| rng.i64(0..2)));
        let pointers =
            [(); 2].map(|()| match rng.choice([0, 0, 0, 0, 0, 1, 1, 1, 2, 3]).unwrap() {
                block @ (0 | 1) => (block, rng.i64(0..LIVE_BLOCKS[block] / 2 + 1)),
                block => (block, 0),
            });
        State { cells, pointers, signed: rng.i64(-2..4), unsigned: rng.i64(0..4) }
    }

    /// The numbers that the driver reads.
    pub fn line(&self) -> String {
        let cells = self.cells[0].iter().chain(&self.cells[1][..2]).copied();
        let pointers = self.pointers.iter().flat_map(|(block, index)| [*block as i64, *index]);
        let numbers = cells.chain(pointers).chain([self.signed, self.unsigned]);
        numbers.map(|number| format!("{number} ")).chain(["\n".to_string()]).collect()
    }
}

pub enum Term {
    Number(i64),
    Signed,
    /// Only as a bound, since comparing it follows C++ and not arithmetic.
    Unsigned {
        less: i64,
    },
    /// By its depth.
    Variable(usize),
    Count(Box<Range<Formula>>),
    Sum(Box<Range<Term>>),
}

pub struct Range<Body> {
    from: Term,
    to: Term,
    variable: usize,
    body: Body,
}

pub enum Formula {
    Compare(&'static str, Term, Term),
    PointsTo(usize, Term, Option<Term>),
    /// `pointer + offset |-> variable && body`
    Binds(usize, Term, usize, Box<Formula>),
    Not(Box<Formula>),
    Join(&'static str, Box<[Formula; 2]>),
    Choose(Box<[Formula; 3]>),
    Quantify(&'static str, Box<Range<Formula>>),
}

impl Term {
    fn random(rng: &mut Rng, depth: u32, variables: usize) -> Term {
        match rng.u32(..10) {
            0 if depth > 0 => Term::Count(Range::random(rng, variables, |rng| {
                Formula::random(rng, depth - 1, variables + 1)
            })),
            1 if depth > 0 => Term::Sum(Range::random(rng, variables, |rng| {
                Term::random(rng, depth - 1, variables + 1)
            })),
            2 => Term::Signed,
            3..8 if variables > 0 => Term::Variable(rng.usize(..variables)),
            _ => Term::Number(rng.choice([-1, 0, 0, 0, 1, 1, 2]).unwrap()),
        }
    }

    fn value(&self, state: &State, variables: &[i64]) -> i64 {
        match self {
            Term::Number(number) => *number,
            Term::Signed => state.signed,
            Term::Unsigned { less } => state.unsigned - less,
            Term::Variable(depth) => variables[*depth],
            Term::Count(range) => {
                range.each(state, variables, Formula::holds).into_iter().flatten().count() as i64
            }
            Term::Sum(range) => range.each(state, variables, Term::value).into_iter().sum(),
        }
    }
}

impl<Body> Range<Body> {
    fn random(rng: &mut Rng, variable: usize, body: impl Fn(&mut Rng) -> Body) -> Box<Self> {
        let from = Term::random(rng, 0, variable);
        let to = match rng.u32(..4) {
            0 => Term::random(rng, 0, variable),
            1 => Term::Signed,
            _ => Term::Unsigned { less: rng.i64(0..2) },
        };
        Box::new(Range { from, to, variable, body: body(rng) })
    }

    fn each<T>(&self, state: &State, outer: &[i64], of: fn(&Body, &State, &[i64]) -> T) -> Vec<T> {
        let values = self.from.value(state, outer)..self.to.value(state, outer);
        values.map(|value| of(&self.body, state, &[outer, &[value]].concat())).collect()
    }
}

impl Formula {
    pub fn random(rng: &mut Rng, depth: u32, variables: usize) -> Formula {
        let term = |rng: &mut Rng| Term::random(rng, 0, variables);
        let part = |rng: &mut Rng| Formula::random(rng, depth - 1, variables);
        let body = |rng: &mut Rng| Formula::random(rng, depth - 1, variables + 1);
        match rng.u32(..if depth == 0 { 3 } else { 16 }) {
            0 => {
                let operator = rng.choice(["==", "<"]).unwrap();
                Formula::Compare(operator, Term::random(rng, depth, variables), term(rng))
            }
            1 | 2 => {
                Formula::PointsTo(rng.usize(..2), term(rng), (rng.u32(..4) == 0).then(|| term(rng)))
            }
            3 => Formula::Binds(rng.usize(..2), term(rng), variables, Box::new(body(rng))),
            4 => Formula::Not(Box::new(part(rng))),
            5 => Formula::Choose(Box::new([part(rng), part(rng), part(rng)])),
            6..9 => {
                let keyword = rng.choice(["FORALL", "EXISTS", "SEPFORALL", "SEPEXISTS"]).unwrap();
                Formula::Quantify(keyword, Range::random(rng, variables, body))
            }
            _ => {
                let operator = rng.choice(["&&", "||", "||", "==>", "<==>", "&*&", "&*&"]).unwrap();
                Formula::Join(operator, Box::new([part(rng), part(rng)]))
            }
        }
    }

    /// Its footprint, if it holds.
    pub fn holds(&self, state: &State, variables: &[i64]) -> Option<Footprint> {
        let holds = |formula: &Formula| formula.holds(state, variables);
        let pure = |truth: bool| truth.then(Footprint::new);
        let read = |pointer: &usize, offset: &Term| {
            let (block, index) = state.pointers[*pointer];
            let index = index + offset.value(state, variables);
            let is_live = (0..*LIVE_BLOCKS.get(block)?).contains(&index);
            is_live.then(|| (Footprint::from([(block, index)]), state.cells[block][index as usize]))
        };
        match self {
            Formula::Compare(operator, left, right) => {
                let (left, right) = (left.value(state, variables), right.value(state, variables));
                pure(if *operator == "<" { left < right } else { left == right })
            }
            Formula::PointsTo(pointer, offset, value) => {
                let (cell, held) = read(pointer, offset)?;
                value.as_ref().is_none_or(|it| it.value(state, variables) == held).then_some(cell)
            }
            Formula::Binds(pointer, offset, _, body) => {
                let (cell, held) = read(pointer, offset)?;
                union([Some(cell), body.holds(state, &[variables, &[held]].concat())])
            }
            Formula::Not(inner) => pure(holds(inner).is_none()),
            Formula::Choose(parts) => match holds(&parts[0]) {
                None => holds(&parts[2]),
                guard => union([guard, holds(&parts[1])]),
            },
            Formula::Join(operator, sides) => match (*operator, holds(&sides[0]), holds(&sides[1]))
            {
                ("||", left, right) => left.or(right),
                ("==>", None, _) | ("<==>", None, None) => pure(true),
                ("&*&", left, right) => disjoint_union(vec![left, right]),
                (_, left, right) => union([left, right]),
            },
            Formula::Quantify(keyword, range) => {
                let each = range.each(state, variables, Formula::holds);
                match *keyword {
                    "FORALL" => union(each),
                    "SEPFORALL" => disjoint_union(each),
                    _ => each.into_iter().flatten().next(),
                }
            }
        }
    }
}

fn union(parts: impl IntoIterator<Item = Option<Footprint>>) -> Option<Footprint> {
    parts.into_iter().try_fold(Footprint::new(), |whole, part| Some(&whole | &part?))
}

fn disjoint_union(parts: Vec<Option<Footprint>>) -> Option<Footprint> {
    let cells: usize = parts.iter().flatten().map(Footprint::len).sum();
    union(parts).filter(|whole| whole.len() == cells)
}

impl fmt::Display for Term {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Term::Number(number) => write!(out, "{number}"),
            Term::Signed => write!(out, "n"),
            Term::Unsigned { less: 0 } => write!(out, "u"),
            Term::Unsigned { less } => write!(out, "u - {less}"),
            Term::Variable(depth) => write!(out, "x{depth}"),
            Term::Count(range) => write!(out, "COUNT({range})"),
            Term::Sum(range) => write!(out, "SUM({range})"),
        }
    }
}

impl<Body: fmt::Display> fmt::Display for Range<Body> {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "{}, {}, x{}, {}", self.from, self.to, self.variable, self.body)
    }
}

impl fmt::Display for Formula {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let address =
            |pointer: &usize, offset: &Term| format!("{} + {offset}", ["p", "q"][*pointer]);
        match self {
            Formula::Compare(operator, left, right) => write!(out, "{left} {operator} {right}"),
            Formula::PointsTo(pointer, offset, value) => {
                let value = value.as_ref().map_or("_".to_string(), Term::to_string);
                write!(out, "{} |-> {value}", address(pointer, offset))
            }
            // A binder stays in scope to its right, so it is closed off by a range of one.
            Formula::Binds(pointer, offset, variable, body) => {
                let address = address(pointer, offset);
                write!(out, "FORALL(0, 1, once, {address} |-> x{variable} && {body})")
            }
            Formula::Not(inner) => write!(out, "!({inner})"),
            Formula::Join(operator, sides) => write!(out, "({} {operator} {})", sides[0], sides[1]),
            Formula::Choose(parts) => write!(out, "({} ? {} : {})", parts[0], parts[1], parts[2]),
            Formula::Quantify(keyword, range) => write!(out, "{keyword}({range})"),
        }
    }
}
