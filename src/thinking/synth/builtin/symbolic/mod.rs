//! Runs a function on symbols, to say what it returns and changes in terms of its state on entry.
//!
//! It aims to be right, and need not be: every clause that comes of it is fuzzed. What it cannot
//! follow becomes an unknown value, which spoils only the clauses that depend on it.

mod algorithms;
mod calls;
mod carried;
mod containers;
mod evaluate;
mod loops;
mod places;
mod recursion;
mod schedule;
mod sequences;

use std::collections::{BTreeMap, BTreeSet};

use crate::thinking::synth::code::statement::{Declared, Statement};
use crate::thinking::synth::subject::Subject;
use crate::vocabulary::cpp::facts::FunctionKind;
use crate::vocabulary::expr::boolean::{and, choice, implies, is, not, test, truth};
use crate::vocabulary::expr::sequence;
use crate::vocabulary::expr::ty::Ty;
use crate::vocabulary::expr::{Expr, Hazard, Op, int, name, node, nodes_made, unknown};
pub use calls::acts;
use places::Place;

/// How much work is done, in nodes made, before the rest of a body counts as unknown.
const FUEL: u64 = 40_000;
/// A value with more nodes than this would make no readable clause.
const LARGEST_VALUE: usize = 300;

const MOST_HAZARDS: usize = 100;

/// The values that have been written, by the name of their variable, field, buffer or stream.
pub type State = BTreeMap<String, Expr>;

#[derive(Default)]
pub struct Summary {
    /// The first whose condition holds is the one taken.
    pub exits: Vec<Exit>,
    /// What the caller can see and the function may write, and the value of each on entry.
    pub outputs: BTreeMap<String, Expr>,
    /// Each is an [`Op::Hazard`], under the implications and quantifiers that lead to it.
    pub hazards: Vec<Expr>,
    /// What the author asserts of the state on entry.
    pub assertions: Vec<Expr>,
    pub branches: Vec<Expr>,
}

#[derive(Clone)]
pub struct Exit {
    pub when: Expr,
    pub kind: ExitKind,
    /// The result, if it returns one.
    pub value: Option<Expr>,
    pub state: State,
}

#[derive(Clone, Copy, PartialEq)]
pub enum ExitKind {
    Return,
    Throw,
    Break,
    Continue,
}

struct Executor<'a> {
    subject: &'a Subject<'a>,
    state: State,
    /// The value on entry of everything that outlives the call.
    origins: BTreeMap<String, Expr>,
    references: BTreeMap<String, Place>,
    written: BTreeSet<String>,
    /// The function being run, last, and those that called it.
    frames: Vec<usize>,
    summary: Summary,
    loop_depth: u32,
    last_node: u64,
    is_trusting: bool,
}

pub fn summarise(subject: &Subject) -> Summary {
    run(subject, false)
}

/// Takes each call whose value is used to change nothing, so that a clause can repeat it. One that
/// does change something will not compile there, where all names are read-only.
pub fn summarise_on_trust(subject: &Subject) -> Summary {
    run(subject, true)
}

fn run(subject: &Subject, is_trusting: bool) -> Summary {
    let mut executor = Executor {
        subject,
        state: State::new(),
        origins: BTreeMap::new(),
        references: BTreeMap::new(),
        written: BTreeSet::new(),
        frames: vec![subject.index],
        summary: Summary::default(),
        loop_depth: 0,
        last_node: nodes_made() + FUEL,
        is_trusting,
    };
    for (param, value) in subject.function.params.iter().zip(&subject.params) {
        match param.ty.is_mutable_reference() {
            true => executor.origins.insert(param.name.clone(), value.clone()),
            false => executor.state.insert(param.name.clone(), value.clone()),
        };
        if value.ty == Ty::Stream {
            executor.origins.insert(format!("<<{}", param.name), sequence::empty(&Ty::Text));
        }
    }
    if subject.function.kind == FunctionKind::Constructor {
        executor.forget_fields();
    }
    if executor.run(&subject.body.statements) && subject.function.result.is_void() {
        executor.exit(ExitKind::Return, None);
    }
    let Executor { mut summary, mut origins, written, .. } = executor;
    origins.retain(|key, _| written.contains(key));
    summary.outputs = origins;
    summary
}

impl Executor<'_> {
    /// Whether control can reach the end of the statements.
    fn run(&mut self, statements: &[Statement]) -> bool {
        statements.iter().all(|statement| self.step(statement))
    }

    fn step(&mut self, statement: &Statement) -> bool {
        let has_fuel = nodes_made() < self.last_node;
        match if has_fuel { statement } else { &Statement::Opaque } {
            Statement::Declare(declared) => self.declare(declared),
            Statement::Do(expression) => self.perform(expression),
            Statement::Assert(condition) => return self.assert(condition),
            Statement::Suspect(condition) => {
                let hazards = self.summary.hazards.len();
                let condition = test(&self.evaluate(condition));
                self.summary.hazards.truncate(hazards);
                self.hazard(Hazard::Assertion, &[&condition]);
            }
            // Each summary takes one side, and the fuzzer shows which was right.
            Statement::Either(first, second) => {
                let stated = self.summary.assertions.len();
                let reaches_end = self.run(if self.is_trusting { second } else { first });
                for condition in self.summary.assertions.split_off(stated) {
                    self.hazard(Hazard::Assertion, &[&condition]);
                }
                return reaches_end;
            }
            Statement::If(condition, yes, no) => {
                let condition = bounded(test(&self.evaluate(condition)));
                self.summary.branches.push(condition.clone());
                return self.branch(&condition, &mut |it| it.block(yes), &mut |it| it.block(no));
            }
            Statement::Loop { condition, body, step } => {
                self.repeat(condition, body, step.as_ref())
            }
            Statement::ForEach { element, of, body } => self.for_each(element, of, body),
            Statement::Block(inner) => return self.block(inner),
            Statement::Breakable(inner) => {
                let first = self.summary.exits.len();
                let reaches_end = self.block(inner);
                return self.rejoin(first, reaches_end, ExitKind::Break).0;
            }
            Statement::Return(value) => {
                let value = value.as_ref().map(|value| self.result(value));
                return self.exit(ExitKind::Return, value);
            }
            Statement::Throw => return self.exit(ExitKind::Throw, None),
            Statement::Break => return self.exit(ExitKind::Break, None),
            Statement::Continue => return self.exit(ExitKind::Continue, None),
            Statement::Opaque => {
                self.forget_everything();
                self.exit_if(&unknown(Ty::Bool), ExitKind::Return, Some(unknown(Ty::Unknown)));
                return has_fuel;
            }
        }
        true
    }

    fn result(&mut self, value: &Expr) -> Expr {
        let function = &self.subject.facts.functions[self.frames[self.frames.len() - 1]];
        let value = self.evaluate(value);
        bounded(self.converted(&value, &Ty::of(&function.result, self.subject.facts)))
    }

    /// Runs the statements, then gives back the variables that their declarations hid.
    fn block(&mut self, statements: &[Statement]) -> bool {
        let declared = statements.iter().filter_map(|statement| match statement {
            Statement::Declare(declared) => Some(self.key(&declared.name)),
            _ => None,
        });
        let hidden: Vec<(String, Option<Expr>, bool)> = declared
            .map(|key| (key.clone(), self.state.get(&key).cloned(), self.written.contains(&key)))
            .collect();
        let first = self.summary.exits.len();
        let reaches_end = self.run(statements);
        for (key, value, was_written) in hidden {
            let exits = self.summary.exits[first..].iter_mut().map(|exit| &mut exit.state);
            for state in exits.chain([&mut self.state]) {
                match &value {
                    Some(value) => state.insert(key.clone(), value.clone()),
                    None => state.remove(&key),
                };
            }
            if !was_written {
                self.written.remove(&key);
            }
            self.references.remove(&key);
        }
        reaches_end
    }

    fn declare(&mut self, declared: &Declared) {
        let key = self.key(&declared.name);
        if let Some(value) = declared.value.as_ref().filter(|_| declared.is_reference)
            && let Some(place) = self.place(value)
        {
            self.references.insert(key, place);
            return;
        }
        let value = match (&declared.value, &declared.ty) {
            (_, Ty::Stream) => {
                self.state.insert(format!("<<{key}"), sequence::empty(&Ty::Text));
                name(&key, Ty::Stream)
            }
            (Some(value), ty) => {
                let value = self.evaluate(value);
                self.converted(&value, ty)
            }
            (None, ty) if ty.is_container() => sequence::empty(ty),
            (None, ty) => unknown(ty.clone()),
        };
        self.state.insert(key, bounded(value));
    }

    /// An assertion states a precondition unless it is about what the function itself computed.
    fn assert(&mut self, condition: &Expr) -> bool {
        let is_own = |inner: &Expr| match &inner.op {
            Op::Name(local) => {
                self.subject.body.definition.locals.contains(local) || self.written.contains(local)
            }
            Op::Member(field) => self.written.contains(&format!("this.{field}")),
            _ => false,
        };
        let is_leading = self.written.is_empty() && self.summary.exits.is_empty();
        let is_stated = self.loop_depth == 0
            && (is_leading || self.frames.len() > 1 || !condition.any(&is_own));
        let hazards = self.summary.hazards.len();
        // An assertion changes nothing, since a release build leaves it out.
        let was_trusting = std::mem::replace(&mut self.is_trusting, true);
        let condition = test(&self.evaluate(condition));
        self.is_trusting = was_trusting;
        self.summary.hazards.truncate(hazards);
        if is_stated && self.frames.len() == 1 {
            let reached =
                self.summary.exits.iter().fold(truth(true), |all, it| and(&all, &not(&it.when)));
            self.summary.assertions.push(implies(&reached, &condition));
        } else if is_stated {
            self.hazard(Hazard::Assertion, &[&condition]);
        }
        !is(&condition, false)
    }

    fn exit(&mut self, kind: ExitKind, value: Option<Expr>) -> bool {
        self.exit_if(&truth(true), kind, value);
        false
    }

    fn exit_if(&mut self, when: &Expr, kind: ExitKind, value: Option<Expr>) {
        self.summary.exits.push(Exit {
            when: when.clone(),
            kind,
            value,
            state: self.state.clone(),
        });
    }

    fn hazard(&mut self, kind: Hazard, args: &[&Expr]) {
        let hazard =
            node(Op::Hazard(kind), args.iter().copied().cloned().collect::<Vec<_>>(), Ty::Bool);
        if self.summary.hazards.len() < MOST_HAZARDS && !self.summary.hazards.contains(&hazard) {
            self.summary.hazards.push(hazard);
        }
    }

    fn may_overflow(&mut self, value: &Expr) {
        self.hazard(Hazard::Overflow, &[value, &int(0).typed(value.ty.clone())]);
    }

    /// Runs both sides of a condition, and joins the states of those that reach their end.
    fn branch(
        &mut self,
        condition: &Expr,
        yes: &mut dyn FnMut(&mut Self) -> bool,
        no: &mut dyn FnMut(&mut Self) -> bool,
    ) -> bool {
        let before = self.state.clone();
        let yes_ends = self.under(condition, yes) && !is(condition, false);
        let after_yes = std::mem::replace(&mut self.state, before);
        let no_ends = self.under(&not(condition), no) && !is(condition, true);
        match (yes_ends, no_ends) {
            (true, true) => self.state = self.merged(condition, &after_yes, &self.state),
            (true, false) => self.state = after_yes,
            (false, _) => {}
        }
        yes_ends || no_ends
    }

    fn under(&mut self, condition: &Expr, work: &mut dyn FnMut(&mut Self) -> bool) -> bool {
        let Summary { exits, hazards, assertions, .. } = &self.summary;
        let firsts = (exits.len(), hazards.len(), assertions.len());
        let reaches_end = work(self);
        let Summary { exits, hazards, assertions, .. } = &mut self.summary;
        for exit in &mut exits[firsts.0..] {
            exit.when = bounded(and(condition, &exit.when));
        }
        for hazard in &mut hazards[firsts.1..] {
            *hazard = node(Op::Binary("==>"), [condition.clone(), hazard.clone()], Ty::Bool);
        }
        for assertion in &mut assertions[firsts.2..] {
            *assertion = implies(condition, assertion);
        }
        reaches_end
    }

    fn merged(&self, condition: &Expr, a: &State, b: &State) -> State {
        let value =
            |state: &'_ State, key: &String| state.get(key).or(self.origins.get(key)).cloned();
        let merge = |key: &String| {
            Some((key.clone(), bounded(choice(condition, &value(a, key)?, &value(b, key)?))))
        };
        a.keys().chain(b.keys().filter(|key| !a.contains_key(*key))).filter_map(merge).collect()
    }

    /// Ends what `break`, `continue` or a callee's `return` leaves: from exit number `first` on,
    /// those of that kind flow back in. Gives whether anything flows on, and the value returned.
    fn rejoin(&mut self, first: usize, reaches_end: bool, kind: ExitKind) -> (bool, Option<Expr>) {
        let mut joining: Vec<Exit> = Vec::new();
        for mut exit in self.summary.exits.split_off(first) {
            if exit.kind == kind {
                joining.push(exit);
                continue;
            }
            exit.when = joining.iter().rfold(exit.when, |when, it| and(&not(&it.when), &when));
            self.summary.exits.push(exit);
        }
        let mut value = None;
        if !reaches_end {
            let Some(last) = joining.pop() else { return (false, None) };
            (self.state, value) = (last.state, last.value);
        }
        for exit in joining.into_iter().rev() {
            self.state = self.merged(&exit.when, &exit.state, &self.state);
            value = match (exit.value, value) {
                (Some(early), Some(late)) => Some(bounded(choice(&exit.when, &early, &late))),
                (early, _) => early,
            };
        }
        (true, value)
    }
}

fn bounded(value: Expr) -> Expr {
    if value.nodes() > LARGEST_VALUE { unknown(value.ty) } else { value }
}
