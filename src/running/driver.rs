//! A driver turns the fuzzer's bytes into calls, and the calls into observations. This is one that
//! is built and ready to run.

use std::collections::BTreeMap;
use std::rc::Rc;

use super::build::link::Module;
use super::unit::Unit;
use crate::vocabulary::contract::ClauseKind;
use crate::vocabulary::cpp::facts::Function;
use crate::vocabulary::digest::Key;
use crate::writing::harness::Layout;
use crate::writing::harness::trial::Trial;

#[derive(Clone)]
pub struct Driver {
    /// The compiler's words for each clause that it refused. Such a clause is never in play.
    pub rejected_clauses: BTreeMap<usize, String>,
    /// The C++ of the whole build that it is part of.
    pub source: Rc<str>,
    pub key: Key,
    pub unit: Unit,
    pub trial: Rc<Trial>,
    /// Its place in the module.
    pub number: usize,
    pub layout: Layout,
    pub rejected_terms: Vec<usize>,
    /// The switch of each mutant that compiled, by the mutant's position.
    pub switches: BTreeMap<usize, usize>,
    pub head: Rc<Module>,
    pub base: Option<Rc<Module>>,
}

impl Driver {
    pub fn function(&self) -> &Function {
        &self.unit.facts.functions[self.trial.function]
    }

    pub fn kind_of(&self, clause: usize) -> Option<ClauseKind> {
        Some(
            self.trial
                .clauses
                .get(clause)
                .filter(|_| !self.rejected_clauses.contains_key(&clause))?
                .kind,
        )
    }
}
