//! Builds and runs the project's own tests and fuzz targets.

pub mod build;
mod narrator;
pub mod probing;

use std::rc::Rc;

use self::build::Built;
use self::narrator::TestNarrator;
use super::driver::{Driver, Habits};
use crate::reading::test_cases;
use crate::services::repo::Tree;
use crate::vocabulary::digest::Key;
use crate::vocabulary::findings::{DriverKind, DriverName};

/// The comparisons that one execution of a test may make, until its slices have been measured.
const STEPS_AS_WRITTEN: u64 = 20_000_000;

/// A driver of one of the built modules, whose revision is `tree`, alone or beside another.
pub fn driver(built: &Built, tree: &Tree, head: usize, base: Option<usize>) -> Driver {
    let Built { program, modules, identity, .. } = built;
    let (head, base) = (modules[head].clone(), base.map(|it| modules[it].clone()));
    let path = &program.recipe.path;
    let is_fuzz_target = (0..program.slices.len()).any(|slice| program.is_blind(slice));
    let kind = if is_fuzz_target { DriverKind::FuzzTarget } else { DriverKind::Test };
    let source: Rc<str> = program.texts[path].as_str().into();
    let habits = Habits {
        data_folders: test_cases::data_folders(tree, path),
        tolerated: program.recipe.tolerated.iter().cloned().collect(),
    };
    Driver {
        name: DriverName { kind, name: path.clone() },
        key: Key::of(&(head.key, base.as_ref().map(|it| it.key), identity, &habits.tolerated)),
        corpus: Key::of(&("corpus", path, &source)),
        number: 0,
        head,
        base,
        tree: tree.clone(),
        function: None,
        source,
        trial: Rc::default(),
        rejected_clauses: Default::default(),
        rejected_terms: Vec::new(),
        switches: Default::default(),
        olds: Vec::new(),
        steps: STEPS_AS_WRITTEN,
        unobserved: Vec::new(),
        habits: Rc::new(habits),
        narrator: Rc::new(TestNarrator(program.clone())),
    }
}
