//! The changed code of a check, and how much of it the runs so far have reached.

use std::cell::RefCell;
use std::collections::BTreeSet;
use std::rc::Rc;

use crate::reading::scan::Literal;
use crate::running::driver::Driver;
use crate::running::fuzz::aim::Aim;
use crate::services::repo::Tree;
use crate::thinking::gate::lines::{self, Coverage};
use crate::vocabulary::changed::{ChangedCode, CodeLine, Hits, Leeway};
use crate::vocabulary::digest::Key;

#[derive(Default)]
pub struct Watch {
    pub changed: ChangedCode,
    pub coverage: RefCell<Coverage>,
    /// The constants on both sides of the diff, and in the functions around it.
    pub literals: Vec<Literal>,
    aim: Rc<Aim>,
    /// What the runs of each driver left out.
    left_out: RefCell<Vec<(Key, String)>>,
    /// The drivers whose last runs were still finding new ways through the change when they ended.
    promising: RefCell<BTreeSet<Key>>,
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
            promising: RefCell::default(),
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

    pub fn note_promise(&self, driver: &Driver, is_promising: bool) {
        let mut promising = self.promising.borrow_mut();
        _ = if is_promising { promising.insert(driver.key) } else { promising.remove(&driver.key) };
    }

    pub fn is_promising(&self, driver: &Driver) -> bool {
        self.promising.borrow().contains(&driver.key)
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
