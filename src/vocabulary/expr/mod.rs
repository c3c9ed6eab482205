//! The one expression tree: for clauses as they are written, for source, and for symbolic values.
//!
//! [`Expr::new`] keeps what it is given. The functions of `boolean`, `number` and `sequence`
//! simplify, so that what a proposer builds reads as a person would write it.

pub mod boolean;
mod linear;
pub mod number;
pub mod print;
pub mod sequence;
pub mod syntax;
pub mod ty;

use std::cell::Cell;
use std::rc::Rc;
use std::sync::atomic::{AtomicU32, Ordering};

use syntax::{Linked, Position, Quantifier, Word};
use ty::{INT, LONG, Ty};

#[derive(Clone, Debug)]
pub struct Expr {
    pub op: Op,
    pub args: Rc<[Expr]>,
    pub ty: Ty,
    /// Where a clause has its operator or name.
    pub at: Position,
}

/// A bound variable. Each is made once, and gets its letter when it is printed.
pub type Variable = u32;

#[derive(Clone, Debug, PartialEq)]
pub enum Op {
    Int(i128),
    /// Any other literal, or a constant expression, as written.
    Literal(String),
    Name(String),
    /// The object that a method is called on.
    This,
    Bound(Variable),
    Unary(&'static str),
    Binary(&'static str),
    /// `?:`
    Choice,
    /// `a[i]`, and `*p` as `p[0]`.
    Index,
    Member(String),
    Method(String),
    Call(String),
    /// A conversion to the node's own type.
    Cast,
    /// A conversion to a type that is known only by this spelling.
    CastTo(String),
    /// The first two arguments are the range. The variable is bound in the others.
    Over(Fold, Variable),
    Old,
    /// Marks the state on return. In a symbolic value, all else is the state on entry.
    Now,

    // Only in clauses as they are written, where no name has been looked up.
    /// A qualified name, a template with its arguments, a type or a lambda.
    Words(Vec<Word>),
    /// Parentheses. Several operands are joined by the comma operator.
    Group,
    Postfix(&'static str),
    /// `.` or `->` and the member's name, after the one operand.
    Select(Vec<Word>),
    /// The callee, then the arguments.
    Apply,
    /// A type, if any, and the elements in braces.
    Listed(Vec<Word>),
    CastAs(Vec<Word>),
    Written,
    /// The variable, over the operands `from`, `to` and `body`.
    Quantified(Quantifier, String),
    /// The value in the cell at an address. It replaces a binder, and has no syntax.
    Content,
    /// `LIST`, `TREE` or `ITEMS` of the one operand, through these members.
    Linked(Linked, Vec<String>),
    /// A call of a `let` that calls itself: its name and parameters, over its body and the arguments.
    Recursive(String, Vec<String>),
    /// In that body, its call of itself.
    Again(String),
    /// The body of a `let`, whose binders end with it.
    Scoped,
    /// Passes over the input unless its operand was true on entry. It has no syntax.
    Held,

    // Only in source.
    /// The operator of a compound assignment, or `=`.
    Assign(&'static str),
    /// `x++` or `x--`: the second argument is added, and the old value is the result.
    PostStep,
    Braces,
    /// A constructor call of the node's own type.
    Construct,
    New,
    /// A lambda with these parameters, and the one expression that it returns.
    Lambda(Vec<String>),

    // Only in symbolic values.
    /// A value that the proposer cannot describe. The number tells one from another.
    Unknown(u32),
    /// What this variable holds at the start of an iteration.
    Carried(String),
    /// The finished sequence, where its later elements are computed from earlier ones.
    Built,
    /// An iterator: a container and an offset.
    Position,
    /// A sequence, an index, and the element that is there now.
    Store,
    /// An object, and the value that this field has now.
    Update(String),
    /// Sequences, one after another.
    Concat,
    /// The sequence of one element.
    One,
    Sorted {
        descending: bool,
    },
    /// Something that the code does, and that is an error for some values.
    Hazard(Hazard),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Fold {
    All,
    Any,
    Count,
    Sum,
    /// `SEPFORALL`
    Cells,
    /// The sequences that the body gives, joined.
    Each {
        descending: bool,
    },
    /// The index at which the body is first true.
    First {
        descending: bool,
    },
    /// The index with the best key. Arguments: the range, a filter, the key.
    Best {
        greatest: bool,
        last: bool,
    },
    /// The best key itself. Arguments: the range, a filter, the key, the value to beat.
    Extreme {
        greatest: bool,
    },
    /// Stores into a sequence. Arguments: the range, a filter, the index, the value, the sequence.
    Fill,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Hazard {
    /// A sequence or pointer, and the index of an element.
    Element,
    /// A sequence, and an offset that may be its end.
    Offset,
    Divisor,
    /// A value that is shifted, and by how much.
    Shift,
    /// A value, and a zero of the type that it must fit.
    Overflow,
    /// The two ends of a loop's range.
    Trips,
    /// A condition that a callee asserts.
    Assertion,
    /// A call whose body is out of sight, and which may assert anything.
    Call,
}

/// Places and types are left out, since a value is the same whichever variable it went through. So is the
/// choice of bound variables.
impl PartialEq for Expr {
    fn eq(&self, other: &Expr) -> bool {
        are_equal(self, other, &mut Vec::new())
    }
}

fn are_equal(a: &Expr, b: &Expr, renamed: &mut Vec<(Variable, Variable)>) -> bool {
    let depth = renamed.len();
    match (&a.op, &b.op) {
        (Op::Bound(x), Op::Bound(y)) => {
            return renamed
                .iter()
                .rfind(|it| it.0 == *x || it.1 == *y)
                .map_or(x == y, |it| *it == (*x, *y));
        }
        (Op::Over(f, x), Op::Over(g, y)) if f == g => renamed.extend((x != y).then_some((*x, *y))),
        (x, y) if x != y || (*x == Op::Cast && a.ty != b.ty) => return false,
        _ => {}
    }
    let is_shared = renamed.is_empty() && Rc::ptr_eq(&a.args, &b.args);
    let mut pairs = a.args.iter().zip(b.args.iter());
    let is_equal =
        is_shared || (a.args.len() == b.args.len() && pairs.all(|(x, y)| are_equal(x, y, renamed)));
    renamed.truncate(depth);
    is_equal
}

pub fn fresh() -> Variable {
    static NEXT: AtomicU32 = AtomicU32::new(0);
    NEXT.fetch_add(1, Ordering::Relaxed)
}

thread_local!(static NODES_MADE: Cell<u64> = const { Cell::new(0) });

/// A measure of the work done so far that, unlike time, is the same on every machine.
pub fn nodes_made() -> u64 {
    NODES_MADE.get()
}

pub fn node(op: Op, args: impl Into<Rc<[Expr]>>, ty: Ty) -> Expr {
    NODES_MADE.set(NODES_MADE.get() + 1);
    Expr { op, args: args.into(), ty, at: Position::default() }
}

pub fn int(value: i128) -> Expr {
    node(Op::Int(value), [], if i32::try_from(value).is_ok() { INT } else { LONG })
}

pub fn literal(text: &str, ty: Ty) -> Expr {
    node(Op::Literal(text.into()), [], ty)
}

pub fn name(text: &str, ty: Ty) -> Expr {
    node(Op::Name(text.into()), [], ty)
}

pub fn bound(variable: Variable) -> Expr {
    node(Op::Bound(variable), [], LONG)
}

pub fn unknown(ty: Ty) -> Expr {
    node(Op::Unknown(fresh()), [], ty)
}

pub fn call(function: &str, args: impl Into<Rc<[Expr]>>, ty: Ty) -> Expr {
    node(Op::Call(function.into()), args, ty)
}

pub fn method(object: &Expr, method: &str, args: &[Expr], ty: Ty) -> Expr {
    node(Op::Method(method.into()), [std::slice::from_ref(object), args].concat(), ty)
}

pub fn now(place: &Expr) -> Expr {
    node(Op::Now, [place.clone()], place.ty.clone())
}

/// A field of an object, seen through the updates made to it.
pub fn member(object: &Expr, field: &str, ty: Ty) -> Expr {
    match (&object.op, &*object.args, &object.ty) {
        (Op::Update(updated), [_, value], _) if updated == field => value.clone(),
        (Op::Update(_), [before, _], _) => member(before, field, ty),
        (Op::Braces, [first, _], Ty::Tuple(_)) if field == "first" => first.clone(),
        (Op::Braces, [_, second], Ty::Tuple(_)) if field == "second" => second.clone(),
        (Op::Choice, [test, a, b], _) => {
            boolean::choice(test, &member(a, field, ty.clone()), &member(b, field, ty))
        }
        _ => node(Op::Member(field.into()), [object.clone()], ty),
    }
}

impl Expr {
    pub fn typed(&self, ty: Ty) -> Expr {
        Expr { ty, ..self.clone() }
    }

    pub fn any(&self, test: &dyn Fn(&Expr) -> bool) -> bool {
        test(self) || self.args.iter().any(|arg| arg.any(test))
    }

    pub fn visit(&self, visitor: &mut dyn FnMut(&Expr)) {
        visitor(self);
        self.args.iter().for_each(|arg| arg.visit(visitor));
    }

    pub fn contains(&self, part: &Expr) -> bool {
        self.any(&|inner| inner == part)
    }

    pub fn uses(&self, variable: Variable) -> bool {
        self.any(&|inner| inner.op == Op::Bound(variable))
    }

    /// Whether every bound variable in it is bound in it.
    pub fn is_closed(&self) -> bool {
        !self.any(&|inner| match inner.op {
            Op::Bound(variable) => {
                !self.any(&|it| matches!(it.op, Op::Over(_, v) if v == variable))
            }
            _ => false,
        })
    }

    /// Whether nothing in it is beyond the proposer.
    pub fn is_known(&self) -> bool {
        !self.any(&|inner| matches!(inner.op, Op::Unknown(_) | Op::Carried(_)))
    }

    pub fn is_recursive(&self) -> bool {
        self.any(&|inner| matches!(inner.op, Op::Recursive(..)))
    }

    pub fn nodes(&self) -> usize {
        1 + self.args.iter().map(Expr::nodes).sum::<usize>()
    }

    /// About how many characters it takes to print.
    pub fn width(&self) -> usize {
        let own = match &self.op {
            Op::Name(text) | Op::Literal(text) => text.len(),
            Op::Member(text) | Op::Method(text) | Op::Call(text) => text.len() + 3,
            Op::Over(..) => 15,
            Op::Int(_) | Op::Bound(_) | Op::Index => 2,
            _ => 4,
        };
        own + self.args.iter().map(Expr::width).sum::<usize>()
    }

    /// The operands, if this is the given binary operator.
    pub fn operands(&self, operator: &str) -> Option<(&Expr, &Expr)> {
        match (&self.op, &*self.args) {
            (Op::Binary(found), [left, right]) if *found == operator => Some((left, right)),
            _ => None,
        }
    }

    /// Replaces, from the top down, each node for which `rule` has an answer.
    pub fn rewrite(&self, rule: &dyn Fn(&Expr) -> Option<Expr>) -> Expr {
        rule(self).unwrap_or_else(|| self.map(&|arg| arg.rewrite(rule)))
    }

    pub fn map(&self, change: &dyn Fn(&Expr) -> Expr) -> Expr {
        let args: Vec<Expr> = self.args.iter().map(change).collect();
        if *args == *self.args { self.clone() } else { self.rebuilt(&args) }
    }

    pub fn replace(&self, part: &Expr, with: &Expr) -> Expr {
        self.rewrite(&|inner| match inner.op {
            // A counter keeps the type that its loop gave it.
            Op::Bound(_) if inner == part && inner.ty.is_integer() && number::is_offset(with) => {
                Some(with.typed(inner.ty.clone()))
            }
            _ if inner == part => Some(with.clone()),
            Op::Over(fold, variable) if with.uses(variable) || part.uses(variable) => {
                let renamed = fresh();
                let args: Vec<Expr> = (inner.args.iter().enumerate())
                    .map(|(index, arg)| match index {
                        0 | 1 => arg.replace(part, with),
                        _ => arg.at(variable, &bound(renamed)).replace(part, with),
                    })
                    .collect();
                Some(node(Op::Over(fold, renamed), [], inner.ty.clone()).rebuilt(&args))
            }
            _ => None,
        })
    }

    /// Its value when the variable has the given one.
    pub fn at(&self, variable: Variable, value: &Expr) -> Expr {
        self.replace(&bound(variable), value)
    }

    /// The same operation on other arguments, simplified.
    pub fn rebuilt(&self, args: &[Expr]) -> Expr {
        let built = match (&self.op, args) {
            (Op::Unary("!"), [operand]) => boolean::not(operand),
            (Op::Unary("*"), [iterator]) => sequence::at(iterator, &int(0)),
            (Op::Binary(operator), [left, right]) => number::binary(operator, left, right),
            (Op::Choice, [test, a, b]) => boolean::choice(test, a, b),
            (Op::Index, [base, index]) => sequence::at(base, index),
            (Op::Member(field), [object]) => member(object, field, self.ty.clone()),
            (Op::Method(method), [of]) if method == "size" => {
                return number::convert(&sequence::size(of), &self.ty);
            }
            (Op::Method(method), [of]) if method == "empty" => sequence::is_empty(of),
            (Op::Cast, [value]) => number::convert(value, &self.ty),
            (Op::Concat, _) => sequence::concat(args, &self.ty),
            (Op::Over(fold @ (Fold::All | Fold::Any), variable), [from, to, body]) => {
                boolean::quantified(*fold, *variable, from, to, body)
            }
            _ => node(self.op.clone(), args, self.ty.clone()),
        };
        if built.ty == Ty::Unknown { built.typed(self.ty.clone()) } else { built }
    }
}

/// The integers, or iterators, from `from` up to but not including `to`.
#[derive(Clone, Debug)]
pub struct Range {
    pub from: Expr,
    pub to: Expr,
}

impl Range {
    pub fn new(from: &Expr, to: &Expr) -> Range {
        Range { from: from.clone(), to: to.clone() }
    }

    fn variable(&self) -> (Variable, Expr) {
        let variable = fresh();
        let is_iterator = matches!(self.from.ty, Ty::Iterator(_));
        let ty = if is_iterator { self.from.ty.clone() } else { LONG };
        (variable, bound(variable).typed(ty))
    }

    pub fn fold(&self, fold: Fold, ty: Ty, body: impl FnOnce(&Expr) -> Vec<Expr>) -> Expr {
        let (variable, index) = self.variable();
        let args = [vec![self.from.clone(), self.to.clone()], body(&index)].concat();
        node(Op::Over(fold, variable), args, ty)
    }

    pub fn all(&self, body: impl FnOnce(&Expr) -> Expr) -> Expr {
        let (variable, index) = self.variable();
        boolean::quantified(Fold::All, variable, &self.from, &self.to, &body(&index))
    }

    pub fn exists(&self, body: impl FnOnce(&Expr) -> Expr) -> Expr {
        let (variable, index) = self.variable();
        boolean::quantified(Fold::Any, variable, &self.from, &self.to, &body(&index))
    }

    pub fn sum(&self, body: impl FnOnce(&Expr) -> Expr) -> Expr {
        let (variable, index) = self.variable();
        number::sum(variable, self, &body(&index))
    }

    /// The part that a walk in the given direction passes before it reaches `index`.
    pub fn before(&self, index: &Expr, descending: bool) -> Range {
        match descending {
            true => Range::new(&number::plus(index, &int(1)), &self.to),
            false => Range::new(&self.from, index),
        }
    }
}
