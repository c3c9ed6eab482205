//! The changed code of a check, and how much of it the runs so far have reached.

use std::cell::RefCell;
use std::rc::Rc;

use crate::reading::scan::Literal;
use crate::running::driver::Driver;
use crate::running::fuzz::aim::Aim;
use crate::services::repo::Tree;
use crate::thinking::gate::lines::{self, Coverage};
use crate::vocabulary::changed::{ChangedCode, CodeLine, Hits};
use crate::vocabulary::digest::Key;

#[derive(Default)]
pub struct Watch {
    pub changed: ChangedCode,
    pub coverage: RefCell<Coverage>,
    /// The constants on both sides of the diff.
    pub literals: Vec<Literal>,
    aim: Rc<Aim>,
    /// The key of the tree whose lines these are.
    head: Key,
}

impl Watch {
    pub fn new(changed: &ChangedCode, head: &Tree, literals: Vec<Literal>) -> Watch {
        let aim = Rc::new(Aim::new(&changed.targets));
        Watch {
            changed: changed.clone(),
            coverage: RefCell::default(),
            literals,
            aim,
            head: head.key(),
        }
    }

    /// Nothing for a driver of base alone, whose lines have other numbers.
    pub fn aim_for(&self, driver: &Driver) -> Rc<Aim> {
        if driver.tree.key() == self.head { self.aim.clone() } else { Rc::default() }
    }

    pub fn record(&self, driver: &Driver, hits: &Hits) {
        self.coverage.borrow_mut().entry(driver.name.clone()).or_default().add(hits);
    }

    /// The lines that no run has checked yet.
    pub fn open_lines(&self) -> Vec<&CodeLine> {
        let all = lines::total(&self.coverage.borrow());
        self.changed.lines.iter().filter(|line| !lines::is_checked(line, &all)).collect()
    }
}
