//! A driver turns the fuzzer's bytes into calls, and the calls into observations.
//!
//! Every kind is built into a module with the one entry point of `runtime/abi.hpp`, and described
//! by a [`Driver`]. Fuzzing, comparing, shrinking, replay and synthesis know no more of it.

pub mod account;

use std::collections::BTreeMap;
use std::rc::Rc;

use self::account::Account;
use super::build::Tools;
use super::build::link::Module;
use crate::services::repo::Tree;
use crate::vocabulary::contract::ClauseKind;
use crate::vocabulary::cpp::facts::Function;
use crate::vocabulary::digest::Key;
use crate::vocabulary::evidence::Symptom;
use crate::vocabulary::findings::DriverName;
use crate::writing::harness::trial::Trial;
use crate::writing::suite::frameworks::Style;

/// One that is built and ready to run.
#[derive(Clone)]
pub struct Driver {
    pub name: DriverName,
    /// Stands for all that decides what it does with an input.
    pub key: Key,
    /// Names its stored corpus, and outlasts an edit of the code.
    pub corpus: Key,
    /// Its place in the module.
    pub number: usize,
    pub head: Rc<Module>,
    pub base: Option<Rc<Module>>,
    /// The revision of `head`.
    pub tree: Tree,
    /// The one function that it calls, if there is just one.
    pub function: Option<Rc<Function>>,
    /// The C++ of the whole build that it is part of.
    pub source: Rc<str>,
    /// The clauses, terms and mutants that it was built with.
    pub trial: Rc<Trial>,
    /// The compiler's words for each clause that it refused. Such a clause is never in play.
    pub rejected_clauses: BTreeMap<usize, String>,
    pub rejected_terms: Vec<usize>,
    /// The switch of each mutant that compiled, by the mutant's position.
    pub switches: BTreeMap<usize, usize>,
    /// The checks that keep values for `old`.
    pub olds: Vec<usize>,
    /// The comparisons that one execution may make, if that is more than a function gets.
    pub steps: u64,
    /// What it cannot see of a call's effects, each with the reason.
    pub unobserved: Vec<String>,
    pub habits: Rc<Habits>,
    pub narrator: Rc<dyn Narrator>,
}

/// What one of the project's tests counts on.
#[derive(Default)]
pub struct Habits {
    /// Where its data files may be, from the repository's root.
    pub data_folders: Vec<String>,
    /// The host's words for the faults of arithmetic that it goes on after.
    pub tolerated: Vec<String>,
}

/// Puts one run of a driver in the terms of the code that the driver was made from.
pub trait Narrator {
    fn tell(&self, tools: &Tools, scene: &Scene) -> Story;
    /// Files with a test that should fail as the run did, the likeliest first.
    fn tests(&self, scene: &Scene, wish: &Wish) -> Vec<String>;
}

/// How a run is to be written as a test.
pub struct Wish<'a> {
    /// The finding's.
    pub id: &'a str,
    pub style: Style,
    /// How the project's tests would include a file of the repository.
    pub spelling: &'a dyn Fn(&str) -> String,
}

pub struct Scene<'a> {
    pub driver: &'a Driver,
    pub symptom: &'a Symptom,
    pub account: &'a Account,
    /// The file and line of each revision's crash, if it is in the repository.
    pub head_place: Option<(String, u32)>,
    pub base_place: Option<(String, u32)>,
}

/// The fields of a witness that people read.
pub struct Story {
    pub code: String,
    pub head: String,
    pub base: Option<String>,
    pub reproducer: String,
}

impl Driver {
    pub fn kind_of(&self, clause: usize) -> Option<ClauseKind> {
        let compiled = |_: &_| !self.rejected_clauses.contains_key(&clause);
        Some(self.trial.clauses.get(clause).filter(compiled)?.kind)
    }
}
