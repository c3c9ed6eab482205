//! What calls of `<algorithm>`, `<numeric>`, `<cstring>` and `<cmath>` mean.

use super::Executor;
use super::containers::between;
use super::places::Place;
use crate::vocabulary::expr::boolean::{choice, not, test, truth};
use crate::vocabulary::expr::number::{binary, convert, is_inhabited, minus, plus};
use crate::vocabulary::expr::sequence::{self, at, position};
use crate::vocabulary::expr::ty::{DOUBLE, INT, LONG, SIZE, Ty, unqualified};
use crate::vocabulary::expr::{Expr, Fold, Hazard, Op, Range, call, int, node, unknown};

const REAL_FUNCTIONS: &[&str] = &[
    "ceil", "cos", "exp", "fabs", "floor", "log", "log10", "log2", "round", "sin", "sqrt", "tan",
    "trunc",
];
const INTEGER_FUNCTIONS: &[&str] = &[
    "atoi", "isalnum", "isalpha", "isdigit", "islower", "isprint", "ispunct", "isspace", "isupper",
    "isxdigit", "memcmp", "strcmp", "strncmp", "tolower", "toupper",
];
const SEARCHES: &[&str] = &[
    "accumulate",
    "all_of",
    "any_of",
    "count",
    "count_if",
    "equal",
    "find",
    "find_if",
    "max_element",
    "min_element",
    "none_of",
];
const WRITERS: &[&str] = &[
    "copy",
    "copy_n",
    "fill",
    "fill_n",
    "memcpy",
    "memmove",
    "memset",
    "reverse",
    "sort",
    "stable_sort",
    "transform",
];

impl Executor<'_> {
    /// None, with nothing evaluated, if the function is not one of the standard library's.
    pub fn library_call(&mut self, function: &str, args: &[Expr]) -> Option<Expr> {
        let name = unqualified(function.split('<').next()?);
        if let ("swap", [a, b]) = (name, args) {
            let (a, b) = (self.place(a)?, self.place(b)?);
            let (first, second) = (self.read(&a), self.read(&b));
            self.write(&a, second);
            self.write(&b, first);
            return Some(unknown(Ty::Unknown));
        }
        if WRITERS.contains(&name) {
            let values = self.evaluate_all(args);
            if self.write_range(name, args, &values).is_none() {
                self.pass(args);
            }
            return Some(unknown(Ty::Unknown));
        }
        if SEARCHES.contains(&name) && args.len() >= 2 {
            let values = self.evaluate_all(args);
            return Some(self.search(name, &values).unwrap_or_else(|| unknown(Ty::Unknown)));
        }
        let known = |it: &mut Self, ty: &dyn Fn(&Ty) -> Ty| {
            let values = it.evaluate_all(args);
            let ty = ty(values.first().map_or(&Ty::Unknown, |first| &first.ty));
            call(function, values, ty)
        };
        Some(match (name, args) {
            ("move" | "forward", [value]) => self.evaluate(value),
            ("make_pair" | "make_tuple", _) => {
                node(Op::Braces, self.evaluate_all(args), Ty::Unknown)
            }
            ("min" | "max", [a, b]) => {
                let (a, b) = (self.evaluate(a), self.evaluate(b));
                choice(&binary(if name == "max" { ">" } else { "<" }, &b, &a), &b, &a)
            }
            ("abs" | "labs" | "llabs", [value]) => {
                let value = self.evaluate(value);
                let size = call("std::abs", [value.clone()], value.ty.common(&value.ty));
                if size.ty.can_overflow() {
                    self.may_overflow(&size);
                }
                size
            }
            ("strlen", [text]) => call("std::strlen", [self.evaluate(text)], SIZE),
            ("to_string", [_]) => known(self, &|_| Ty::Text),
            ("pow" | "atof" | "fmod", _) => known(self, &|_| DOUBLE),
            _ if REAL_FUNCTIONS.contains(&name) => {
                known(self, &|ty| if ty.is_float() { ty.clone() } else { DOUBLE })
            }
            _ if INTEGER_FUNCTIONS.contains(&name) => known(self, &|_| INT),
            _ => return None,
        })
    }

    fn search(&mut self, name: &str, args: &[Expr]) -> Option<Expr> {
        let [first, last, rest @ ..] = args else { return None };
        let (of, range) = between(first, last)?;
        let is_whole = range.from == int(0) && range.to == sequence::size(&of);
        let iterator = |index: &Expr| match first.op {
            Op::Position => position(&of, index),
            _ if first.ty.is_pointer() => binary("+", first, index),
            _ => index.clone(),
        };
        let mut matches = |index: &Expr| match (name, rest) {
            ("find" | "count", [value]) => binary("==", &at(&of, index), value),
            (_, [predicate]) => test(&self.apply(predicate, &[at(&of, index)])),
            _ => unknown(Ty::Bool),
        };
        Some(match (name, rest) {
            ("any_of", _) => range.exists(matches),
            ("all_of", _) => range.all(matches),
            ("none_of", _) => not(&range.exists(matches)),
            ("count" | "count_if", _) => {
                range.sum(|index| choice(&matches(index), &int(1), &int(0)))
            }
            ("find" | "find_if", _) => {
                let is_there = match (name, rest) {
                    ("find", [value]) if is_whole => sequence::contains(&of, value),
                    _ => range.exists(&mut matches),
                };
                let index =
                    range.fold(Fold::First { descending: false }, range.from.ty.clone(), |i| {
                        vec![matches(i)]
                    });
                choice(&is_there, &iterator(&index), last)
            }
            ("max_element" | "min_element", []) => {
                let best = Fold::Best { greatest: name == "max_element", last: false };
                let index =
                    range.fold(best, range.from.ty.clone(), |i| vec![truth(true), at(&of, i)]);
                choice(&is_inhabited(&range), &iterator(&index), last)
            }
            ("accumulate", [start]) if start.ty.is_number() => {
                let total = |range: &Range| {
                    convert(&binary("+", start, &range.sum(|i| at(&of, i))), &start.ty)
                };
                if start.ty.can_overflow() {
                    self.may_overflow(&total(&range));
                }
                total(&range)
            }
            ("equal", [other]) => {
                range.all(|i| binary("==", &at(&of, i), &at(other, &minus(i, &range.from))))
            }
            _ => return None,
        })
    }

    fn write_range(&mut self, name: &str, sources: &[Expr], args: &[Expr]) -> Option<()> {
        let length =
            |first: &Expr, last: &Expr| between(first, last).map(|(_, it)| minus(&it.to, &it.from));
        match (name, args) {
            ("sort" | "stable_sort" | "reverse", [first, last]) => {
                let (of, range) = between(first, last)?;
                let (place, _) = self.destination(&sources[0], first)?;
                if name == "reverse" && first.op != Op::Position {
                    let last = minus(&range.to, &int(1));
                    return self.fill(&sources[0], first, &range.to, &mut |_, i| {
                        at(first, &minus(&last, i))
                    });
                }
                let whole = self.read(&place);
                (range.from == int(0) && range.to == sequence::size(&whole)).then_some(())?;
                let sorted = Op::Sorted { descending: of != whole };
                let value = match name {
                    "reverse" => sequence::reversed(&whole),
                    _ => node(sorted, [whole.clone()], whole.ty),
                };
                self.write(&place, value);
                Some(())
            }
            ("fill", [first, last, value]) => {
                self.fill(&sources[0], first, &length(first, last)?, &mut |_, _| value.clone())
            }
            ("fill_n", [first, count, value]) => {
                self.fill(&sources[0], first, count, &mut |_, _| value.clone())
            }
            ("memset", [first, value, count]) if first.ty.element().is_byte() => {
                self.fill(&sources[0], first, count, &mut |_, _| value.clone())
            }
            ("memcpy" | "memmove", [to, from, count])
                if to.ty.element().is_byte() && from.ty.element().is_byte() =>
            {
                self.fill(&sources[0], to, count, &mut |_, i| at(from, i))
            }
            ("copy", [first, last, to]) => {
                self.fill(&sources[2], to, &length(first, last)?, &mut |_, i| at(first, i))
            }
            ("copy_n", [first, count, to]) => {
                self.fill(&sources[2], to, count, &mut |_, i| at(first, i))
            }
            ("transform", [first, last, to, change]) => {
                let mut changed = |it: &mut Self, i: &Expr| it.apply(change, &[at(first, i)]);
                self.fill(&sources[2], to, &length(first, last)?, &mut changed)
            }
            _ => None,
        }
    }

    /// Stores `count` values from an iterator or pointer on.
    fn fill(
        &mut self,
        source: &Expr,
        first: &Expr,
        count: &Expr,
        value: &mut dyn FnMut(&mut Self, &Expr) -> Expr,
    ) -> Option<()> {
        let (place, offset) = self.destination(source, first)?;
        let before = self.read(&place);
        let range = Range::new(&int(0), count);
        let filled = range.fold(Fold::Fill, before.ty.clone(), |i| {
            let value = convert(&value(self, i), &before.ty.element());
            vec![truth(true), plus(&offset, i).typed(LONG), value, before.clone()]
        });
        let access = |i: &Expr| {
            node(Op::Hazard(Hazard::Element), [before.clone(), plus(&offset, i)], Ty::Bool)
        };
        self.summary.hazards.push(range.all(access));
        self.write(&place, filled);
        Some(())
    }

    /// The container or block that an iterator or pointer writes to, and where in it.
    fn destination(&mut self, source: &Expr, iterator: &Expr) -> Option<(Place, Expr)> {
        match (&source.op, &*source.args) {
            _ if iterator.op != Op::Position => self.cells(iterator),
            (Op::Binary(_), [start, _]) => self.destination(start, iterator),
            (Op::Method(_), [container]) => {
                Some((self.place(container)?, iterator.args[1].clone()))
            }
            _ => None,
        }
    }
}
