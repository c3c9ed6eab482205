//! Where values live: variables, fields of `this`, and what pointers point to.

use super::{Executor, bounded};
use crate::thinking::synth::code::read::this;
use crate::thinking::synth::code::wording::print;
use crate::vocabulary::expr::number::{minus, plus};
use crate::vocabulary::expr::sequence::{self, at};
use crate::vocabulary::expr::ty::Ty;
use crate::vocabulary::expr::{Expr, Hazard, Op, int, member, node, unknown};

#[derive(Clone)]
pub struct Place {
    /// A key of the state.
    pub root: String,
    pub path: Vec<Step>,
}

#[derive(Clone)]
pub enum Step {
    Element(Expr),
    Field(String, Ty),
}

impl Place {
    pub fn whole(root: String) -> Place {
        Place { root, path: Vec::new() }
    }

    pub fn then(mut self, step: Step) -> Place {
        self.path.push(step);
        self
    }
}

impl Executor<'_> {
    /// The key of a variable of the function being run.
    pub fn key(&self, variable: &str) -> String {
        match self.frames.len() {
            1 => variable.into(),
            depth => format!("{depth}:{variable}"),
        }
    }

    /// The place that an expression names. If there is none, nothing has been evaluated.
    pub fn place(&mut self, source: &Expr) -> Option<Place> {
        match (&source.op, &*source.args) {
            (Op::Name(variable), _) => {
                let key = self.key(variable);
                let is_known = self.state.contains_key(&key) || self.origins.contains_key(&key);
                self.references.get(&key).cloned().or(is_known.then(|| Place::whole(key)))
            }
            (Op::Member(field), [object]) if object.op == Op::This => {
                let key = format!("this.{field}");
                self.origins.insert(key.clone(), source.clone());
                Some(Place::whole(key))
            }
            (Op::Member(field), [object]) if field != "npos" => {
                Some(self.place(object)?.then(Step::Field(field.clone(), source.ty.clone())))
            }
            (Op::Index, [base, index]) if base.ty.is_pointer() => {
                let (pointer, index) = (self.evaluate(base), self.evaluate(index));
                let Some((cells, offset)) = self.cells(&pointer) else {
                    // No clause can name it, so it is read like a temporary and writes to it are lost.
                    self.state.insert(String::new(), at(&pointer, &index));
                    return Some(Place::whole(String::new()));
                };
                let index = plus(&offset, &index);
                self.hazard(Hazard::Element, &[&self.origins.get(&cells.root)?.clone(), &index]);
                Some(cells.then(Step::Element(index)))
            }
            (Op::Index, [base, index])
                if base.ty.is_indexed() || matches!(base.ty, Ty::Array(..)) =>
            {
                let (whole, index) = (self.place(base)?, self.evaluate(index));
                self.hazard(Hazard::Element, &[&self.read(&whole), &index]);
                Some(whole.then(Step::Element(index)))
            }
            (Op::Method(end), [base])
                if base.ty.is_indexed() && matches!(&**end, "front" | "back") =>
            {
                let whole = self.place(base)?;
                let elements = self.read(&whole);
                let index = if end == "front" {
                    int(0)
                } else {
                    minus(&sequence::size(&elements), &int(1))
                };
                self.hazard(Hazard::Element, &[&elements, &index]);
                Some(whole.then(Step::Element(index)))
            }
            _ => None,
        }
    }

    /// The block that a pointer points into, and how far into it.
    pub fn cells(&mut self, pointer: &Expr) -> Option<(Place, Expr)> {
        match (&pointer.op, &*pointer.args) {
            (Op::Binary(sign @ ("+" | "-")), [base, step]) if base.ty.is_pointer() => {
                let (cells, offset) = self.cells(base)?;
                Some((cells, if *sign == "+" { plus(&offset, step) } else { minus(&offset, step) }))
            }
            _ if pointer.ty.is_pointer() => {
                let key = format!("*{}", print(pointer, &[])?);
                self.origins.insert(key.clone(), pointer.clone());
                Some((Place::whole(key), int(0)))
            }
            _ => None,
        }
    }

    pub fn read(&self, place: &Place) -> Expr {
        let root = self.state.get(&place.root).or(self.origins.get(&place.root));
        let root = root.cloned().unwrap_or_else(|| unknown(Ty::Unknown));
        place.path.iter().fold(root, |it, step| part(&it, step))
    }

    pub fn write(&mut self, place: &Place, value: Expr) {
        if place.root.is_empty() {
            return;
        }
        let whole = self.read(&Place::whole(place.root.clone()));
        self.written.insert(place.root.clone());
        self.state.insert(place.root.clone(), bounded(updated(&whole, &place.path, value)));
    }

    /// Notes that something unknown was written to an expression, or to what it is part of.
    pub fn forget(&mut self, source: &Expr) {
        if source.op == Op::This {
            return self.forget_fields();
        }
        match (self.place(source), source.args.first()) {
            (Some(place), _) => self.forget_place(&place),
            (None, Some(whole)) if !matches!(source.op, Op::Assign(_) | Op::PostStep) => {
                self.forget(whole)
            }
            (None, _) => {}
        }
    }

    pub fn forget_place(&mut self, place: &Place) {
        let function = self.subject.function;
        let is_read_only = function.params.iter().any(|param| {
            let pointee =
                param.ty.pointee().filter(|_| place.root.strip_prefix('*') == Some(&param.name));
            pointee.is_some_and(|it| it.is_const)
                || (param.name == place.root && param.ty.value().is_const)
        });
        let value = self.read(place);
        if value.ty == Ty::Stream {
            self.print_to(&value, &unknown(Ty::Text));
        } else if !(is_read_only || (function.is_const && place.root.starts_with("this."))) {
            self.write(place, unknown(value.ty));
        }
    }

    pub fn forget_fields(&mut self) {
        let Some(owner) = self.subject.owner() else { return };
        for field in &owner.fields {
            let ty = Ty::of(&field.ty, self.subject.facts);
            self.forget(&member(&this(owner), &field.name, ty));
        }
    }

    pub fn forget_everything(&mut self) {
        self.forget_fields();
        for pointer in self.subject.params.iter().filter(|param| param.ty.is_pointer()) {
            self.cells(pointer);
        }
        let keys: Vec<String> = self.state.keys().chain(self.origins.keys()).cloned().collect();
        for key in keys {
            self.forget_place(&Place::whole(key));
        }
    }

    /// Appends text to what the call has written to a stream.
    pub fn print_to(&mut self, stream: &Expr, text: &Expr) {
        let Op::Name(stream) = &stream.op else { return };
        let place = Place::whole(format!("<<{stream}"));
        let joined = sequence::concat(&[self.read(&place), text.clone()], &Ty::Text);
        self.write(&place, joined);
    }
}

fn part(whole: &Expr, step: &Step) -> Expr {
    match step {
        Step::Element(index) => at(whole, index),
        Step::Field(field, ty) => member(whole, field, ty.clone()),
    }
}

fn updated(whole: &Expr, path: &[Step], value: Expr) -> Expr {
    let [step, rest @ ..] = path else { return value };
    let value = updated(&part(whole, step), rest, value);
    let ty = whole.ty.clone();
    match step {
        Step::Element(index) => {
            let is_overwritten = whole.op == Op::Store && whole.args[1] == *index;
            let before = if is_overwritten { &whole.args[0] } else { whole };
            node(Op::Store, [before.clone(), index.clone(), value], ty)
        }
        Step::Field(field, _) => node(Op::Update(field.clone()), [whole.clone(), value], ty),
    }
}
