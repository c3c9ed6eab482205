//! What the methods and constructors of standard containers, strings and streams do.

use super::places::Place;
use super::{Executor, ExitKind};
use crate::vocabulary::expr::boolean::{choice, is, not, truth};
use crate::vocabulary::expr::number::{binary, convert, minus};
use crate::vocabulary::expr::sequence::{
    self, at, concat, each, empty, one, position, size, slice,
};
use crate::vocabulary::expr::ty::{SIZE, Ty};
use crate::vocabulary::expr::{Expr, Fold, Hazard, Op, Range, int, method, node, unknown};

/// Methods that change nothing, on whichever standard type has them.
const OBSERVERS: &[&str] = &[
    "at",
    "back",
    "begin",
    "c_str",
    "compare",
    "contains",
    "count",
    "data",
    "empty",
    "end",
    "ends_with",
    "find",
    "find_first_not_of",
    "find_first_of",
    "find_last_not_of",
    "find_last_of",
    "front",
    "get",
    "has_value",
    "length",
    "rfind",
    "size",
    "starts_with",
    "substr",
    "top",
    "value",
    "value_or",
];

impl Executor<'_> {
    pub fn library_method(&mut self, object: &Expr, name: &str, args: &[Expr], ty: &Ty) -> Expr {
        let place = self.place(object);
        let whole =
            place.as_ref().map(|place| self.read(place)).unwrap_or_else(|| self.evaluate(object));
        let args = self.evaluate_all(args);
        if whole.ty == Ty::Stream {
            return self.stream_method(&whole, name, &args);
        }
        if let Some(value) = self.observe(&whole, name, &args) {
            return value;
        }
        if OBSERVERS.contains(&name) {
            return method(&whole, name, &args, ty.clone());
        }
        match (place, self.modified(&whole, name, &args)) {
            (Some(place), Some(value)) => self.write(&place, value),
            (Some(place), None) => self.forget_place(&place),
            (None, _) => self.forget(object),
        }
        unknown(ty.clone())
    }

    fn observe(&mut self, whole: &Expr, name: &str, args: &[Expr]) -> Option<Expr> {
        let is_indexed = whole.ty.is_indexed();
        let is_own_set = matches!(&whole.ty, Ty::Collection(element) if !matches!(**element, Ty::Tuple(_)))
            && (sequence::is_symbolic(whole) || !whole.is_known());
        Some(match (name, args) {
            _ if !whole.ty.is_container() => return None,
            ("size" | "length", []) => size(whole).typed(SIZE),
            ("empty", []) => sequence::is_empty(whole),
            ("reserve" | "shrink_to_fit", _) => unknown(Ty::Unknown),
            ("begin" | "cbegin", []) if is_indexed => position(whole, &int(0)),
            ("end" | "cend", []) if is_indexed => position(whole, &size(whole)),
            ("rbegin" | "crbegin", []) if is_indexed => {
                position(&sequence::reversed(whole), &int(0))
            }
            ("rend" | "crend", []) if is_indexed => {
                position(&sequence::reversed(whole), &size(whole))
            }
            ("count", [value]) if is_own_set => {
                choice(&sequence::contains(whole, value), &int(1), &int(0))
            }
            ("find", [value]) if is_own_set => {
                let all = sequence::indices(whole);
                let is_it = |it: &Expr| vec![binary("==", &at(whole, it), value)];
                let found = all.fold(Fold::First { descending: false }, all.to.ty.clone(), is_it);
                choice(&sequence::contains(whole, value), &found, &all.to)
            }
            ("at", [index]) if is_indexed => {
                self.throw_if(&binary(">=", &convert(index, &SIZE), &size(whole)));
                at(whole, index)
            }
            ("substr", [start, ..]) => {
                if *start != int(0) {
                    self.throw_if(&binary(">", &convert(start, &SIZE), &size(whole)));
                }
                method(whole, name, args, Ty::Text)
            }
            _ => return None,
        })
    }

    fn throw_if(&mut self, condition: &Expr) {
        if !is(condition, false) && self.loop_depth == 0 {
            self.exit_if(condition, ExitKind::Throw, None);
        }
    }

    fn modified(&mut self, whole: &Expr, name: &str, args: &[Expr]) -> Option<Expr> {
        let ty = &whole.ty;
        let inserted = |at: &Expr, part: Expr| {
            let offset = at.args.get(1).filter(|_| at.op == Op::Position)?;
            let piece = |from: &Expr, to: &Expr| {
                if from == to { empty(ty) } else { slice(whole, &Range::new(from, to), ty) }
            };
            Some(concat(&[piece(&int(0), offset), part, piece(offset, &size(whole))], ty))
        };
        match (name, args) {
            _ if !ty.is_container() => None,
            ("clear", []) => Some(empty(ty)),
            ("insert", [value]) if !ty.is_indexed() && !matches!(ty.element(), Ty::Tuple(_)) => {
                let grown = concat(&[whole.clone(), one(value, ty)], ty);
                Some(choice(&not(&sequence::contains(whole, value)), &grown, whole))
            }
            _ if !ty.is_indexed() => None,
            ("push_back" | "emplace_back", [value]) => {
                Some(concat(&[whole.clone(), one(value, ty)], ty))
            }
            ("emplace_back", []) => {
                Some(concat(&[whole.clone(), one(&blank(&ty.element()), ty)], ty))
            }
            ("push_front", [value]) => Some(concat(&[one(value, ty), whole.clone()], ty)),
            ("append", _) => Some(concat(&[whole.clone(), constructed(args, ty)?], ty)),
            ("assign", _) => constructed(args, ty),
            ("insert", [at, value]) => inserted(at, one(value, ty)),
            ("insert", [at, rest @ ..]) => inserted(at, constructed(rest, ty)?),
            ("pop_back", []) => {
                let last = minus(&size(whole), &int(1));
                self.hazard(Hazard::Element, &[whole, &last]);
                Some(slice(whole, &Range::new(&int(0), &last), ty))
            }
            _ => None,
        }
    }

    fn stream_method(&mut self, stream: &Expr, name: &str, args: &[Expr]) -> Expr {
        let text = match (name, args, &stream.op) {
            ("str", [], Op::Name(key)) => return self.read(&Place::whole(format!("<<{key}"))),
            ("good" | "bad" | "fail", [], _) => return truth(name == "good"),
            ("flush", [], _) => empty(&Ty::Text),
            ("put", [letter], _) => one(letter, &Ty::Text),
            ("write", _, _) => constructed(args, &Ty::Text).unwrap_or_else(|| unknown(Ty::Text)),
            _ => unknown(Ty::Text),
        };
        self.print_to(stream, &text);
        stream.clone()
    }

    pub fn construct(&mut self, args: &[Expr], ty: &Ty) -> Expr {
        let args = match args {
            [rest @ .., last] if is_an_allocator(last) && !ty.is_pointer() && last.ty != *ty => {
                rest
            }
            _ => args,
        };
        let args = self.evaluate_all(args);
        if let ([count] | [count, _], true) = (&*args, ty.is_indexed())
            && count.ty.is_integer()
        {
            self.hazard(Hazard::Trips, &[&int(0), count]);
        }
        match (ty, &*args) {
            (Ty::Tuple(_), _) => convert(&node(Op::Braces, args, Ty::Unknown), ty),
            (_, [only]) if ty.is_scalar() || ty.is_pointer() || only.ty == *ty => convert(only, ty),
            (_, []) if ty.is_scalar() || ty.is_pointer() => convert(&int(0), ty),
            (Ty::Collection(_), []) => empty(ty),
            _ if ty.is_indexed() => constructed(&args, ty).unwrap_or_else(|| unknown(ty.clone())),
            (_, [only]) if self.is_trusting => only.clone(),
            _ => unknown(ty.clone()),
        }
    }
}

/// Where an object's memory comes from is no part of its value.
fn is_an_allocator(argument: &Expr) -> bool {
    let class = if argument.ty.is_pointer() { argument.ty.element() } else { argument.ty.clone() };
    matches!(class, Ty::Object(spelling) if spelling.split('<').next().is_some_and(|name| name.to_lowercase().ends_with("allocator")))
}

/// A value that is made of nothing.
fn blank(ty: &Ty) -> Expr {
    match ty {
        _ if ty.is_scalar() => int(0),
        _ if ty.is_container() => empty(ty),
        _ => unknown(ty.clone()),
    }
}

/// The sequence that a constructor makes of these arguments.
fn constructed(args: &[Expr], ty: &Ty) -> Option<Expr> {
    let copies = |count: &Expr, value: &Expr| {
        each(&Range::new(&int(0), count), false, ty, |_| one(value, ty))
    };
    Some(match args {
        [] => empty(ty),
        [count] if count.ty.is_integer() => copies(count, &blank(&ty.element())),
        [whole] if !whole.ty.is_integer() && whole.ty != Ty::Unknown => convert(whole, ty),
        [count, value] if count.ty.is_integer() => copies(count, value),
        [start, count] if start.ty.is_pointer() && count.ty.is_integer() => {
            each(&Range::new(&int(0), count), false, ty, |index| one(&at(start, index), ty))
        }
        [first, last] => {
            let (of, range) = between(first, last)?;
            slice(&of, &range, ty)
        }
        _ => return None,
    })
}

/// What two iterators or pointers delimit: a sequence, and a range of its indices.
pub fn between(first: &Expr, last: &Expr) -> Option<(Expr, Range)> {
    match (&first.op, &last.op) {
        (Op::Position, Op::Position) => {
            Some((first.args[0].clone(), Range::new(&first.args[1], &last.args[1])))
        }
        _ if first.ty.is_pointer() && last.ty.is_pointer() => {
            Some((first.clone(), Range::new(&int(0), &minus(last, first))))
        }
        _ if matches!(first.ty, Ty::Iterator(_)) => Some((first.clone(), Range::new(first, last))),
        _ => None,
    }
}
