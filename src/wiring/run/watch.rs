//! The changed code of a check, and how much of it the runs so far have reached.

use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use crate::reading::scan::Literal;
use crate::running::driver::Driver;
use crate::running::fuzz::aim::Aim;
use crate::services::repo::Tree;
use crate::thinking::gate::lines::{self, Coverage};
use crate::vocabulary::changed::{ChangedCode, CodeLine, Hits, Leeway};
use crate::vocabulary::digest::Key;
use crate::vocabulary::evidence::Evidence;

/// So many mutations without a new way through the change say that there is none to find. A slow
/// test needs several runs for them.
const TELLING_MUTATIONS: u64 = 4000;
/// A run counts for this many at least, or one that never gets past its seeds would have no end.
const FEWEST_MUTATIONS: u64 = 500;

#[derive(Default)]
pub struct Watch {
    pub changed: ChangedCode,
    pub coverage: RefCell<Coverage>,
    /// The constants on both sides of the diff, and in the functions around it.
    pub literals: Vec<Literal>,
    aim: Rc<Aim>,
    /// What the runs of each driver left out.
    left_out: RefCell<Vec<(Key, String)>>,
    /// For each driver that gets to the change, the mutations of its runs since one found new ways.
    in_vain: RefCell<BTreeMap<Key, u64>>,
    /// The keys of the trees whose lines these are.
    heads: RefCell<Vec<Key>>,
}

impl Watch {
    pub fn new(
        changed: &ChangedCode,
        head: &Tree,
        literals: Vec<Literal>,
        leeway: Leeway,
    ) -> Watch {
        let aim = Rc::new(Aim::new(&changed.targets, leeway));
        Watch {
            changed: changed.clone(),
            coverage: RefCell::default(),
            literals,
            aim,
            left_out: RefCell::default(),
            in_vain: RefCell::default(),
            heads: RefCell::new(vec![head.key()]),
        }
    }

    /// Nothing for a driver of base alone, whose lines have other numbers.
    pub fn aim_for(&self, driver: &Driver) -> Rc<Aim> {
        if self.heads.borrow().contains(&driver.tree.key()) {
            self.aim.clone()
        } else {
            Rc::default()
        }
    }

    /// `tree` is head with additions that move no line.
    pub fn take_for_head(&self, tree: &Tree) {
        self.heads.borrow_mut().push(tree.key());
    }

    pub fn record(&self, driver: &Driver, hits: &Hits) {
        self.coverage.borrow_mut().entry(driver.name.clone()).or_default().add(hits);
    }

    pub fn note_promise(&self, driver: Key, evidence: &Evidence) {
        let mut in_vain = self.in_vain.borrow_mut();
        match evidence.mutations {
            None => _ = in_vain.remove(&driver),
            Some(_) if evidence.is_promising => _ = in_vain.insert(driver, 0),
            Some(more) => *in_vain.entry(driver).or_default() += more.max(FEWEST_MUTATIONS),
        }
    }

    /// Whether it was finding new ways through the change of late, or has run too little to tell.
    pub fn is_promising(&self, driver: Key) -> bool {
        self.in_vain.borrow().get(&driver).is_some_and(|it| *it < TELLING_MUTATIONS)
    }

    pub fn stops_short(&self, driver: &Driver) -> bool {
        lines::stops_short(&self.changed, &self.coverage.borrow(), &driver.name)
    }

    pub fn leave_out(&self, driver: &Driver, unobserved: &[String]) {
        self.left_out.borrow_mut().extend(unobserved.iter().map(|it| (driver.key, it.clone())));
    }

    /// What the driver cannot see, and what its runs left out.
    pub fn unobserved(&self, driver: &Driver) -> Vec<String> {
        let left_out = self.left_out.borrow();
        let in_runs = left_out.iter().filter(|(key, _)| *key == driver.key).map(|(_, it)| it);
        BTreeSet::from_iter(driver.unobserved.iter().chain(in_runs).cloned()).into_iter().collect()
    }

    /// What the harnesses have reached. How far the tests have come by now depends on their speed.
    pub fn without_tests(&self) -> Coverage {
        let mut coverage = self.coverage.borrow().clone();
        coverage.retain(|driver, _| !driver.kind.is_the_projects());
        coverage
    }

    /// The lines that no run has checked yet.
    pub fn open_lines(&self) -> Vec<&CodeLine> {
        self.open_after(&self.coverage.borrow())
    }

    pub fn open_after(&self, coverage: &Coverage) -> Vec<&CodeLine> {
        let all = lines::total(coverage);
        self.changed.lines.iter().filter(|line| !lines::is_checked(line, &all)).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_short_runs_of_a_slow_driver_add_up_until_one_finds_a_new_way() {
        let (watch, driver) = (Watch::default(), Key::of(&"driver"));
        let after = |(is_promising, mutations)| {
            watch
                .note_promise(driver, &Evidence { is_promising, mutations, ..Evidence::default() });
            watch.is_promising(driver)
        };
        let (idle, lucky) = ((false, Some(1500)), (true, Some(1500)));
        let runs = [idle, idle, lucky, idle, idle, idle];
        assert_eq!(runs.map(after), [true, true, true, true, true, false]);
        assert_eq!([lucky, (false, None)].map(after), [true, false]);
        assert_eq!([(false, Some(0)); 8].map(after)[6..], [true, false]);
    }
}
