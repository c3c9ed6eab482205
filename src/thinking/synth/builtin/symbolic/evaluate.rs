//! The value and the effects of one source expression.

use super::Executor;
use crate::vocabulary::expr::boolean::{and, choice, not, or, test, truth};
use crate::vocabulary::expr::number::{binary, constant, convert, is_constant};
use crate::vocabulary::expr::sequence::{self, at};
use crate::vocabulary::expr::ty::{Ty, unqualified};
use crate::vocabulary::expr::{Expr, Hazard, Op, call, int, literal, node, unknown};

impl Executor<'_> {
    pub fn evaluate(&mut self, source: &Expr) -> Expr {
        let value = self.place(source).map(|place| self.read(&place));
        let value = value.unwrap_or_else(|| self.compute(source));
        if value.ty == Ty::Unknown { value.typed(source.ty.clone()) } else { value }
    }

    /// Evaluates a statement, whose value nothing uses.
    pub fn perform(&mut self, source: &Expr) {
        match source.op {
            Op::Call(_) | Op::Method(_) if self.is_trusting => self.any_call(source),
            _ => self.evaluate(source),
        };
    }

    pub fn evaluate_all(&mut self, sources: &[Expr]) -> Vec<Expr> {
        sources.iter().map(|source| self.evaluate(source)).collect()
    }

    fn compute(&mut self, source: &Expr) -> Expr {
        match (&source.op, &*source.args) {
            (Op::Unknown(_), _) => unknown(source.ty.clone()),
            (Op::Lambda(_) | Op::Int(_) | Op::Literal(_) | Op::Name(_) | Op::This, _) => {
                source.clone()
            }
            (Op::Member(name), _) if name == "npos" => {
                literal("std::string::npos", source.ty.clone())
            }
            (Op::Binary("&&"), [a, b]) => {
                let a = test(&self.evaluate(a));
                and(&a, &self.evaluate_if(&a, b))
            }
            (Op::Binary("||"), [a, b]) => {
                let a = test(&self.evaluate(a));
                or(&a, &self.evaluate_if(&not(&a), b))
            }
            // What an assignment promises of another object, it keeps for itself by doing nothing.
            (Op::Binary(operator @ ("==" | "!=")), [a, b]) if self.is_self_assignment(a, b) => {
                truth(*operator == "!=")
            }
            (Op::Binary(operator), [a, b]) => {
                let (a, b) = (self.evaluate(a), self.evaluate(b));
                self.operate(operator, &a, &b)
            }
            (Op::Choice, [condition, a, b]) => {
                let condition = test(&self.evaluate(condition));
                self.summary.branches.push(condition.clone());
                let (a, b) =
                    (self.evaluate_if(&condition, a), self.evaluate_if(&not(&condition), b));
                choice(&condition, &a, &b)
            }
            (Op::Assign(operator), [target, value]) => self.assign(operator, target, value).1,
            (Op::PostStep, [target, step]) => self.assign("+", target, step).0,
            // A clause sees its parameters read-only, so this compiles only if nothing is written.
            (Op::Unary("&"), [variable]) if self.is_trusting && self.is_as_given(variable) => {
                source.clone()
            }
            // What is written through the address of a variable is not followed.
            (Op::Unary("&"), [variable]) if self.is_local(variable) => {
                self.forget(variable);
                unknown(source.ty.clone())
            }
            (Op::Index, [base, index]) => self.element(base, index),
            (Op::Cast, [value]) => {
                let value = self.evaluate(value);
                self.converted(&value, &source.ty)
            }
            (Op::Construct, args) => self.construct(args, &source.ty),
            (Op::Call(hint), [condition, ..]) if is_branch_hint(hint) => self.evaluate(condition),
            (Op::Call(_) | Op::Method(_), _) if self.is_trusting => self.call_on_trust(source),
            (Op::Call(_) | Op::Method(_), _) => self.any_call(source),
            (_, args) => {
                let value = source.rebuilt(&self.evaluate_all(args));
                if value.op == Op::Unary("-") && value.ty.can_overflow() {
                    self.may_overflow(&value);
                }
                if value.op == Op::Braces { convert(&value, &source.ty) } else { value }
            }
        }
    }

    fn is_self_assignment(&self, a: &Expr, b: &Expr) -> bool {
        let is_pair = |ours: &Expr, theirs: &Expr| match (ours.parts(), theirs.parts()) {
            ((Op::Unary("&"), [ours]), (Op::Unary("&"), [theirs])) => {
                ours.op == Op::This && self.subject.params.contains(theirs)
            }
            _ => false,
        };
        self.subject.function.short_name == "operator=" && (is_pair(a, b) || is_pair(b, a))
    }

    fn is_as_given(&self, source: &Expr) -> bool {
        let Op::Name(variable) = &source.op else { return false };
        self.subject.params.contains(source) && self.state.get(&self.key(variable)) == Some(source)
    }

    fn is_local(&self, source: &Expr) -> bool {
        let Op::Name(variable) = &source.op else { return false };
        let is_object = self.subject.params.contains(source)
            && !source.ty.is_scalar()
            && !source.ty.is_pointer();
        self.state.contains_key(&self.key(variable)) && !is_object
    }

    fn evaluate_if(&mut self, condition: &Expr, source: &Expr) -> Expr {
        let mut value = None;
        let mut evaluate = |it: &mut Self| value.replace(it.evaluate(source)).is_none();
        self.branch(condition, &mut evaluate, &mut |_| true);
        value.unwrap_or_else(|| unknown(source.ty.clone()))
    }

    /// An element of something that is not a place: a temporary, a global table or a map.
    fn element(&mut self, base: &Expr, index: &Expr) -> Expr {
        let (whole, index) = (self.evaluate(base), self.evaluate(index));
        match (&whole.op, &*whole.args) {
            _ if matches!(whole.ty, Ty::Collection(_)) => return unknown(Ty::Unknown),
            (Op::Position, [container, offset]) => {
                self.hazard(Hazard::Element, &[container, offset])
            }
            // What a search found. It is taken to have found something.
            (Op::Choice, [_, found, end]) if end.op == Op::Position => {
                self.hazard(Hazard::Element, &[&end.args[0], &int(0)]);
                return at(found, &index);
            }
            _ => self.hazard(Hazard::Element, &[&whole, &index]),
        }
        at(&whole, &index)
    }

    pub fn converted(&mut self, value: &Expr, ty: &Ty) -> Expr {
        if value.ty.is_float() && ty.is_integer() {
            self.hazard(Hazard::Overflow, &[value, &int(0).typed(ty.clone())]);
        }
        // It may be any number, and a comparison with `true` would hold only for 1.
        let is_computed =
            matches!(value.op, Op::Call(_) | Op::Method(_) | Op::Binary("&" | "|" | "^"));
        if *ty == Ty::Bool && matches!(value.ty, Ty::Unknown | Ty::Enum) && is_computed {
            return node(Op::CastTo("bool".into()), [value.clone()], Ty::Bool);
        }
        convert(value, ty)
    }

    fn operate(&mut self, operator: &'static str, a: &Expr, b: &Expr) -> Expr {
        if operator == "," {
            return b.clone();
        }
        if operator == "<<" && a.ty == Ty::Stream {
            self.print_to(a, &printed(b));
            return a.clone();
        }
        let value = binary(operator, a, b);
        if matches!(operator, "/" | "%") && !value.ty.is_float() && !is_constant(b) {
            self.hazard(Hazard::Divisor, &[b]);
        }
        if matches!(operator, "<<" | ">>") && !is_constant(b) {
            self.hazard(Hazard::Shift, &[a, b]);
        }
        if value.op == Op::Position {
            self.hazard(Hazard::Offset, &[&value.args[0], &value.args[1]]);
        }
        let may_grow = match operator {
            "+" | "-" | "*" | "<<" => true,
            "/" | "%" => constant(b).is_none(),
            _ => false,
        };
        let ty = a.ty.common(&b.ty);
        if may_grow && ty.can_overflow() {
            let operator = if operator == "%" { "/" } else { operator };
            self.may_overflow(&node(Op::Binary(operator), [a.clone(), b.clone()], ty));
        }
        value
    }

    /// Gives the target's value before and after.
    fn assign(&mut self, operator: &'static str, target: &Expr, value: &Expr) -> (Expr, Expr) {
        let value = self.evaluate(value);
        let Some(place) = self.place(target) else {
            self.forget(target);
            let after =
                if target.op == Op::This { target.clone() } else { unknown(target.ty.clone()) };
            return (unknown(target.ty.clone()), after);
        };
        let before = self.read(&place);
        let is_object = matches!(target.ty, Ty::Object(_));
        let after = match operator {
            "=" => value,
            // An atomic counter, if it compiles.
            "+" | "-" | "|" | "&" if self.is_trusting && is_object && value.ty.is_integer() => {
                binary(operator, &before, &value)
            }
            _ if is_object => unknown(target.ty.clone()),
            _ => self.operate(operator, &before, &value),
        };
        let after = self.converted(&after, &target.ty);
        self.write(&place, after.clone());
        (before, after)
    }

    /// What a lambda, or a function that is passed by name, gives for these arguments.
    pub fn apply(&mut self, callable: &Expr, args: &[Expr]) -> Expr {
        match (&callable.op, &*callable.args) {
            (Op::Lambda(params), [body]) if params.len() == args.len() => {
                let before = self.state.clone();
                let hazards = self.summary.hazards.len();
                for (param, arg) in params.iter().zip(args) {
                    self.state.insert(self.key(param), arg.clone());
                }
                let value = self.evaluate(body);
                self.summary.hazards.truncate(hazards);
                self.state = before;
                value
            }
            (Op::Name(function), _) => call(function, args, Ty::Unknown),
            _ => unknown(Ty::Unknown),
        }
    }
}

fn is_branch_hint(function: &str) -> bool {
    ["__builtin_expect", "likely", "unlikely"].contains(&function) || function.ends_with("LIKELY")
}

/// The text that `<<` writes for a value, on a stream with default flags.
fn printed(value: &Expr) -> Expr {
    match (&value.op, &*value.args, &value.ty) {
        (Op::Choice, [test, a, b], _) => choice(test, &printed(a), &printed(b)),
        (Op::Name(manipulator), ..) if unqualified(manipulator) == "endl" => {
            literal("\"\\n\"", Ty::Text)
        }
        (Op::Name(manipulator), ..) if unqualified(manipulator) == "flush" => {
            sequence::empty(&Ty::Text)
        }
        (.., Ty::Text) => value.clone(),
        (.., Ty::Char) => sequence::one(value, &Ty::Text),
        (.., Ty::Pointer(pointee)) if **pointee == Ty::Char => sequence::from_c_string(value),
        (.., Ty::Int { bits: 16.., .. }) => call("std::to_string", [value.clone()], Ty::Text),
        _ => unknown(Ty::Text),
    }
}
