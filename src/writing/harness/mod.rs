//! Writes the C++ that makes a function's inputs, calls it, and observes and checks the outcome.
//!
//! It writes generously. Each line belongs to a [`Fragment`], and a fragment that the compiler refuses is
//! left out of the next version, so that one bad constructor or clause costs only itself.

mod arguments;
mod calls;
mod case;
mod checks;
mod lookers;
mod makers;
pub mod mutants;
mod objects;
mod observations;
mod recipes;
mod refusals;
mod render;
pub mod reproducer;
mod scope;
pub mod starter;
mod stubs;
pub mod trial;

use std::collections::BTreeMap;

use indexmap::{IndexMap, IndexSet};
use minijinja::{Value, context};
use serde::{Deserialize, Serialize};

use crate::vocabulary::cpp::facts::{Facts, Function};
use crate::vocabulary::cpp::types::{ANY_CALLABLE, Type};
use recipes::Recipes;
use render::render;
use trial::Trial;

/// A part of a harness that can be left out. Numbers are positions in the list of entries, then
/// in that entry's clauses and terms, or its mutants. Strings are the spellings of types.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Fragment {
    Maker(String),
    Looker(String),
    /// One constructor, call, field, enumerator or accessor of a type.
    Member(String, String),
    Entry(usize),
    Observation(usize, String),
    Check(usize, usize),
    Mutant(usize, usize),
}

impl Fragment {
    /// Such a fragment fails in every harness of the unit.
    pub fn is_of_a_type(&self) -> bool {
        matches!(self, Fragment::Maker(_) | Fragment::Looker(_) | Fragment::Member(..))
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
}

impl Source {
    pub fn fragment_at(&self, line: usize) -> Option<&Fragment> {
        self.fragments.get(line.checked_sub(1)?)?.as_ref()
    }
}

const MARK: &str = "//@";
/// Part of the reason for `no-harness`, when the reason is an input.
pub const UNMAKEABLE: &str = "can be made for";

struct Generator<'a> {
    facts: &'a Facts,
    dropped: &'a Dropped,
    recipes: Recipes<'a>,
    side: Side,
    fragments: IndexSet<Fragment>,
    /// The types that need a `cg_make`, a `cg_step` and a `cg_look`, by spelling.
    made: IndexMap<String, Type>,
    stepped: IndexSet<String>,
    looked_at: IndexSet<String>,
    stubs: IndexMap<String, String>,
}

pub fn generate(
    facts: &Facts,
    unit: &str,
    entries: &[Entry],
    dropped: &Dropped,
    side: Side,
) -> Source {
    let mut generator = Generator {
        facts,
        dropped,
        side,
        recipes: Recipes::new(facts, dropped),
        fragments: IndexSet::new(),
        made: IndexMap::new(),
        stepped: IndexSet::new(),
        looked_at: IndexSet::new(),
        stubs: IndexMap::new(),
    };
    let (mut cases, mut layouts) = (Vec::new(), Vec::new());
    for (number, entry) in entries.iter().enumerate() {
        layouts.push(generator.case(number, entry).map(|(case, layout)| {
            cases.push(case);
            layout
        }));
    }
    let definitions = generator.definitions();
    let stubs: Vec<String> = generator.stubs.values().cloned().collect();
    let marked = render("harness.cpp", context! { unit, stubs, definitions, cases });
    let plain_stubs =
        generator.stubs.iter().map(|(name, text)| (name.clone(), generator.unmark(text).0));
    let callable = (ANY_CALLABLE.to_string(), include_str!("../runtime/callable.hpp").to_string());
    let plain_stubs: Vec<_> = plain_stubs.chain([callable]).collect();
    layouts.iter_mut().flatten().for_each(|layout| layout.stubs = plain_stubs.clone());
    let (text, fragments) = generator.unmark(&marked);
    Source { text, layouts, fragments }
}

/// The lines that include a unit, even one with a `main` of its own.
pub fn prelude(files: &[String]) -> String {
    render("prelude.hpp", context! {  files => files.to_vec() })
}

impl Generator<'_> {
    /// A comment that gives its line to the fragment.
    fn mark(&mut self, fragment: Fragment) -> String {
        format!("{MARK}{}", self.fragments.insert_full(fragment).0)
    }

    fn unmark(&self, marked: &str) -> (String, Vec<Option<Fragment>>) {
        let (mut text, mut fragments) = (String::new(), Vec::new());
        for line in marked.lines() {
            let split = line.rsplit_once(MARK).and_then(|(code, number)| {
                Some((code, self.fragments.get_index(number.parse().ok()?)?))
            });
            text += split.map_or(line, |(code, _)| code.trim_end());
            text.push('\n');
            fragments.push(split.map(|(_, fragment)| fragment.clone()));
        }
        (text, fragments)
    }

    /// Writing one may call for more.
    fn definitions(&mut self) -> Vec<Value> {
        let mut definitions = Vec::new();
        let (mut made, mut stepped, mut looked_at) = (0, 0, 0);
        loop {
            let (head, body, fragment) = if let Some((spelling, ty)) = self.made.get_index(made) {
                let (spelling, ty) = (spelling.clone(), ty.clone());
                made += 1;
                (
                    format!("{} &cg_make<{spelling}>()", declarable(&spelling)),
                    self.maker(&ty),
                    Fragment::Maker(spelling),
                )
            } else if let Some(spelling) = self.stepped.get_index(stepped).cloned() {
                stepped += 1;
                (
                    format!("void cg_step({spelling} &object, bool may_query)"),
                    self.stepper(&spelling),
                    Fragment::Maker(spelling),
                )
            } else if let Some(spelling) = self.looked_at.get_index(looked_at).cloned() {
                looked_at += 1;
                (
                    format!("void cg_look(const {spelling} &value)"),
                    self.looker(&spelling),
                    Fragment::Looker(spelling),
                )
            } else {
                return definitions;
            };
            let fragment = self.mark(fragment);
            let with_mark = |line: &str| {
                if line.contains(MARK) {
                    format!("{line}\n")
                } else {
                    format!("{line} {fragment}\n")
                }
            };
            let body: String = body.lines().map(with_mark).collect();
            definitions.push(context! { head, body, fragment });
        }
    }
}

/// A spelling that a name can follow, which `int (*)(int)` is not.
fn declarable(spelling: &str) -> String {
    match spelling.ends_with([')', ']']) || spelling.contains("(*") {
        true => format!("cg::Same<{spelling}>"),
        false => spelling.to_string(),
    }
}
