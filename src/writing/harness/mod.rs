//! Writes the C++ that makes a function's inputs, calls it, and observes and checks the outcome.
//!
//! It writes generously. Each line belongs to a [`Fragment`], and a fragment that the compiler refuses is
//! left out of the next version, so that one bad constructor or clause costs only itself.

mod arguments;
mod calls;
mod case;
mod checks;
mod constants;
mod definitions;
mod domains;
mod fakes;
mod marks;
pub mod mutants;
mod objects;
mod observations;
mod refusals;
mod relations;
mod render;
pub mod reproducer;
mod scope;
pub mod starter;
mod steps;
pub mod trial;
mod variables;

use std::collections::BTreeMap;

use minijinja::context;
use serde::{Deserialize, Serialize};

use crate::vocabulary::cpp::facts::{Facts, Function};
use crate::vocabulary::cpp::model::{Models, Part};
use crate::vocabulary::cpp::types::{ALLOCATOR, ANY_CALLABLE, ELEMENT};
use definitions::Definitions;
use render::render;
use trial::Trial;

/// A part of a harness that can be left out. Numbers are positions in the list of entries, then
/// in that entry's clauses and terms, or its mutants. Strings are the spellings of types.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Fragment {
    Type(String, Part),
    Entry(usize),
    Observation(usize, String),
    Check(usize, usize),
    Mutant(usize, usize),
}

impl Fragment {
    fn member(spelling: &str, key: &str) -> Fragment {
        Fragment::Type(spelling.to_string(), Part::Member(key.to_string()))
    }

    /// Such a fragment fails in every harness of the unit.
    pub fn is_of_a_type(&self) -> bool {
        matches!(self, Fragment::Type(..))
    }
}

/// The fragments left out, each with the compiler's reason.
pub type Dropped = BTreeMap<Fragment, String>;

/// One function of a harness.
pub struct Entry<'a> {
    pub trial: &'a Trial,
    /// Its counterpart in base, in a comparison.
    pub base: Option<&'a Function>,
    /// The struct of a harness that the user wrote.
    pub fixture: Option<&'a str>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Side {
    Alone,
    Head,
    /// Makes the same inputs as head, from head's facts, and checks nothing.
    Base,
}

pub struct Source {
    pub text: String,
    /// For each entry its layout, or why it has no harness.
    pub layouts: Vec<Result<Layout, String>>,
    fragments: Vec<Option<Fragment>>,
}

/// What the runner needs to know of an entry.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Layout {
    /// The checks that keep values for `old`.
    pub olds: Vec<usize>,
    /// Statements that come just before the call.
    pub bindings: Vec<String>,
    pub call: String,
    /// The declaration that takes the call's result, such as `auto&& result = `.
    pub receiver: String,
    /// The label of the result among the observations.
    pub result_name: String,
    /// The name and the definition of each stand-in for an abstract class.
    pub stubs: Vec<(String, String)>,
    /// What is left out of the observations, each with the reason.
    #[serde(default)]
    pub unobserved: Vec<String>,
}

impl Source {
    pub fn fragment_at(&self, line: usize) -> Option<&Fragment> {
        self.fragments.get(line.checked_sub(1)?)?.as_ref()
    }
}

/// Part of the reason for `no-harness`, when the reason is an input.
pub const UNMAKEABLE: &str = "can be made for";

/// The models of a unit's types, without what the compiler has refused.
pub fn models<'a>(facts: &'a Facts, dropped: &Dropped) -> Models<'a> {
    let refusals = dropped.iter().filter_map(|(fragment, error)| match fragment {
        Fragment::Type(spelling, part) => Some(((spelling.clone(), part.clone()), error.clone())),
        _ => None,
    });
    Models::new(facts, refusals.collect(), domains::depth)
}

pub fn generate(
    facts: &Facts,
    unit: &str,
    entries: &[Entry],
    dropped: &Dropped,
    side: Side,
) -> Source {
    let models = models(facts, dropped);
    let mut out = Definitions::new(&models, dropped, side);
    let (mut cases, mut layouts, mut seen) = (Vec::new(), Vec::new(), Vec::new());
    for (number, entry) in entries.iter().enumerate() {
        layouts.push(case::write(&mut out, number, entry).map(|(case, layout)| {
            cases.push(case);
            layout
        }));
        seen.push(std::mem::take(&mut out.seen));
    }
    let definitions = out.write_all();
    let stubs: Vec<String> = out.stubs.values().cloned().collect();
    let marked = render("harness.cpp", context! { unit, stubs, definitions, cases });
    let plain = out.stubs.iter().map(|(name, text)| (name.clone(), out.marks.remove(text).0));
    let arguments = [
        (ANY_CALLABLE, include_str!("../runtime/callable.hpp")),
        (ELEMENT, include_str!("../runtime/element.hpp")),
        (ALLOCATOR, include_str!("../runtime/allocator.hpp")),
    ];
    let plain: Vec<_> =
        plain.chain(arguments.map(|(name, text)| (name.into(), text.into()))).collect();
    for (layout, seen) in layouts.iter_mut().zip(seen) {
        let Ok(layout) = layout else { continue };
        layout.stubs = plain.clone();
        layout.unobserved.extend(out.unobserved(seen));
    }
    let (text, fragments) = out.marks.remove(&marked);
    Source { text, layouts, fragments }
}

/// The lines that include a unit, even one with a `main` of its own.
pub fn prelude(files: &[String]) -> String {
    render("prelude.hpp", context! {  files => files.to_vec() })
}
