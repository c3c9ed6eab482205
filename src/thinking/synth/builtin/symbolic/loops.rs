//! Replaces a loop by its effect: what each variable holds after it, and how it may be left early.

use std::collections::{BTreeMap, BTreeSet};

use super::carried::{self, Carried, Walk};
use super::places::{Place, Step};
use super::recursion;
use super::schedule::{Induction, Schedule, advanced, schedule};
use super::{Executor, Exit, ExitKind, State, bounded};
use crate::thinking::synth::code::statement::{Declared, Statement};
use crate::vocabulary::expr::boolean::{
    all_of, and, any_of, chain, choice, implies, is, not, test, truth,
};
use crate::vocabulary::expr::number::{convert, plus, span};
use crate::vocabulary::expr::sequence::{self, at};
use crate::vocabulary::expr::ty::{LONG, Ty};
use crate::vocabulary::expr::{Expr, Fold, Hazard, Op, fresh, int, node, unknown};

/// Runs one iteration, and gives the condition under which it is entered.
type Body<'a, 'b> = &'b dyn Fn(&mut Executor<'a>) -> Expr;

/// One run of the body, from a state in which what the loop writes is symbolic.
struct Iteration {
    condition: Expr,
    next: State,
    exits: Vec<Exit>,
    hazards: Vec<Expr>,
    written: BTreeSet<String>,
}

impl<'a> Executor<'a> {
    pub fn repeat(&mut self, condition: &Expr, body: &[Statement], step: Option<&Expr>) {
        let iterate = |it: &mut Executor<'a>| {
            let entered = test(&it.evaluate(condition));
            it.body(body);
            step.map(|step| it.evaluate(step));
            entered
        };
        let written = self.iterate(&State::new(), &iterate).written;
        let symbolic = self.iterate(&self.symbols(&written), &iterate);
        let condition = self.with_fixed_sizes(&symbolic.condition, &symbolic.next);
        match schedule(&condition, &self.carried(&written, &symbolic.next)) {
            Some(schedule) => self.close(&schedule, &written, &iterate),
            None => self.give_up(&written, symbolic),
        }
    }

    pub fn for_each(&mut self, element: &Declared, of: &Expr, body: &[Statement]) {
        let place = self.place(of).filter(|_| element.is_reference && of.ty.is_indexed());
        let whole = self.evaluate(of);
        let walk = Walk { range: sequence::indices(&whole), variable: fresh(), descending: false };
        let (key, index) = (self.key(&element.name), walk.index());
        let iterate = |it: &mut Executor<'a>| {
            it.state.insert(key.clone(), convert(&at(&whole, &index), &element.ty));
            it.references.extend(
                place.clone().map(|it| (key.clone(), it.then(Step::Element(index.clone())))),
            );
            it.body(body);
            it.references.remove(&key);
            it.written.remove(&key);
            truth(true)
        };
        let written = self.iterate(&State::new(), &iterate).written;
        let schedule = Schedule {
            walk,
            filter: truth(true),
            inductions: BTreeMap::new(),
            accounted: vec![true],
        };
        self.close(&schedule, &written, &iterate);
    }

    fn body(&mut self, body: &[Statement]) {
        let first = self.summary.exits.len();
        let reaches_end = self.block(body);
        self.rejoin(first, reaches_end, ExitKind::Continue);
    }

    /// Runs the body aside, with some variables set, and leaves the executor as it was.
    fn iterate(&mut self, settings: &State, body: Body<'a, '_>) -> Iteration {
        let before = self.state.clone();
        let outer = std::mem::take(&mut self.written);
        let (exits, hazards, branches) =
            (self.summary.exits.len(), self.summary.hazards.len(), self.summary.branches.len());
        self.state.extend(settings.clone());
        self.loop_depth += 1;
        let condition = body(self);
        self.loop_depth -= 1;
        self.summary.branches.truncate(branches);
        let mut written = std::mem::replace(&mut self.written, outer);
        written.retain(|key| before.contains_key(key) || self.origins.contains_key(key));
        Iteration {
            condition,
            next: std::mem::replace(&mut self.state, before),
            exits: self.summary.exits.split_off(exits),
            hazards: self.summary.hazards.split_off(hazards),
            written,
        }
    }

    fn start(&self, key: &str) -> Expr {
        self.read(&Place::whole(key.into()))
    }

    fn symbol(&self, key: &str) -> Expr {
        node(Op::Carried(key.into()), [], self.start(key).ty)
    }

    fn symbols(&self, keys: &BTreeSet<String>) -> State {
        keys.iter().map(|key| (key.clone(), self.symbol(key))).collect()
    }

    fn carried(&self, keys: &BTreeSet<String>, next: &State) -> BTreeMap<String, Carried> {
        let carried = |key: &String| {
            let next = self.with_fixed_sizes(next.get(key)?, next);
            Some((key.clone(), Carried { symbol: self.symbol(key), start: self.start(key), next }))
        };
        keys.iter().filter_map(carried).collect()
    }

    /// A container whose elements the loop overwrites keeps its size.
    fn with_fixed_sizes(&self, value: &Expr, next: &State) -> Expr {
        value.rewrite(&|inner| {
            let (Op::Method(name), [of]) = (&inner.op, &*inner.args) else { return None };
            let Op::Carried(key) = &of.op else { return None };
            let is_fixed = name == "size" && sequence::size(next.get(key)?) == *inner;
            is_fixed.then(|| convert(&sequence::size(&self.start(key)), &inner.ty))
        })
    }

    fn give_up(&mut self, written: &BTreeSet<String>, iteration: Iteration) {
        let blur = |value: &Expr| {
            value.rewrite(&|it| matches!(it.op, Op::Carried(_)).then(|| unknown(it.ty.clone())))
        };
        let variables: Vec<Carried> =
            self.carried(written, &iteration.next).into_values().collect();
        for key in written {
            let symbol = self.symbol(key);
            let by_recursion =
                || recursion::until(&symbol, &iteration.condition, &variables, "after");
            let value = iteration.exits.is_empty().then(by_recursion).flatten();
            self.write(&Place::whole(key.clone()), value.unwrap_or_else(|| unknown(symbol.ty)));
        }
        self.hazard(Hazard::Trips, &[&int(0), &unknown(LONG)]);
        self.summary.hazards.extend(iteration.hazards.iter().map(blur));
        for exit in iteration.exits.iter().filter(|exit| exit.kind != ExitKind::Break) {
            let when = and(&blur(&exit.when), &unknown(Ty::Bool));
            self.exit_if(&when, exit.kind, exit.value.as_ref().map(blur));
        }
    }

    fn close(&mut self, schedule: &Schedule, written: &BTreeSet<String>, body: Body<'a, '_>) {
        let Schedule { walk, filter, inductions, accounted } = schedule;
        let mut settings = self.symbols(written);
        settings.extend(inductions.iter().map(|(key, it)| (key.clone(), it.value.clone())));
        let Iteration { condition, next, mut exits, hazards, .. } = self.iterate(&settings, body);
        // Whatever else the condition asks is a `break` at the top of the body.
        let others = chain(&condition, "&&")
            .into_iter()
            .zip(accounted)
            .filter(|(_, is_accounted)| !**is_accounted);
        let stops = not(&all_of(&others.map(|(part, _)| part).collect::<Vec<_>>()));
        if !is(&stops, false) {
            let state = self.state.clone().into_iter().chain(settings).collect();
            exits.insert(0, Exit { when: stops, kind: ExitKind::Break, value: None, state });
        }
        let pending = (self.carried(written, &next).into_iter())
            .filter(|(key, _)| !inductions.contains_key(key))
            .map(|(_, it)| Carried { next: choice(filter, &it.next, &it.symbol), ..it });
        let solved = carried::solve(pending.collect(), walk);
        let during = |value: &Expr| bounded(solved.during(&self.with_fixed_sizes(value, &next)));

        let mut hazards: Vec<Expr> =
            hazards.iter().map(|it| over_all(walk, &implies(filter, &during(it)))).collect();
        if !matches!(walk.range.from.ty, Ty::Iterator(_)) {
            let ends = [walk.range.from.clone(), walk.range.to.clone()];
            hazards.push(node(Op::Hazard(Hazard::Trips), ends, Ty::Bool));
        }
        for exit in &mut exits {
            exit.when = and(filter, &during(&exit.when));
        }
        let left = (0..exits.len()).map(|index| leave(&exits, index, walk, written, &during));
        let (breaks, others): (Vec<Exit>, Vec<Exit>) =
            left.partition(|it| it.kind == ExitKind::Break);
        for key in written {
            let value = match inductions.get(key) {
                Some(Induction { step: Some(step), .. }) if is(filter, true) => {
                    advanced(&self.start(key), step, &span(&walk.range))
                }
                Some(Induction { value, .. }) if !walk.descending => {
                    let trips = walk.range.sum(|i| choice(&walk.at(filter, i), &int(1), &int(0)));
                    walk.at(value, &plus(&walk.range.from, &trips))
                }
                Some(_) => unknown(self.start(key).ty),
                None => solved.after(&self.symbol(key), &self.start(key)),
            };
            self.write(&Place::whole(key.clone()), value);
        }
        self.summary.hazards.extend(hazards);
        self.summary.exits.extend(others);
        for exit in breaks.iter().rev() {
            self.state = self.merged(&exit.when, &exit.state, &self.state);
        }
    }
}

fn over_all(walk: &Walk, hazard: &Expr) -> Expr {
    let args = [walk.range.from.clone(), walk.range.to.clone(), hazard.clone()];
    node(Op::Over(Fold::All, walk.variable), args, Ty::Bool)
}

/// One of the body's exits as an exit of the whole loop: taken at the first index at which it can
/// be, unless a rival comes sooner. The order of the exits already rules out most earlier rivals.
fn leave(
    exits: &[Exit],
    index: usize,
    walk: &Walk,
    written: &BTreeSet<String>,
    during: &dyn Fn(&Expr) -> Expr,
) -> Exit {
    let exit = &exits[index];
    let is_break = |exit: &Exit| exit.kind == ExitKind::Break;
    let varies = |value: &Expr| value.uses(walk.variable) || !value.is_known();
    let is_rival = |other: &&Exit| match is_break(exit) {
        true => is_break(other),
        false => {
            other.kind != exit.kind || other.value != exit.value || exit.value.iter().any(varies)
        }
    };
    let whens =
        |exits: Vec<&Exit>| any_of(&exits.iter().map(|it| it.when.clone()).collect::<Vec<_>>());
    let earlier_breaks =
        whens(exits[..index].iter().filter(|it| is_break(it) && !is_break(exit)).collect());
    let taken = and(&not(&earlier_breaks), &exit.when);
    let rivals =
        any_of(&[earlier_breaks, whens(exits[index + 1..].iter().filter(is_rival).collect())]);
    let when = walk.range.exists(|i| {
        let none_sooner = walk.range.before(i, walk.descending).all(|j| not(&walk.at(&rivals, j)));
        and(&walk.at(&taken, i), &none_sooner)
    });
    let first = walk.first(&walk.range, &exit.when, walk.descending);
    let there = |value: &Expr| bounded(walk.at(&during(value), &first));
    let state = exit.state.iter().map(|(key, value)| {
        (key.clone(), if written.contains(key) { there(value) } else { value.clone() })
    });
    Exit {
        when: bounded(when),
        kind: exit.kind,
        value: exit.value.as_ref().map(there),
        state: state.collect(),
    }
}
