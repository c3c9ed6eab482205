//! Finds the public methods that use the same fields as a given one. They set up what it reads, and
//! show what it writes.

use std::cell::RefCell;
use std::collections::{BTreeSet, HashMap};
use std::rc::Rc;

use clang_sys::CXCursor_CXXMethod;
use indexmap::IndexMap;

use super::bodies::Summary;
use super::cursor::Cursor;
use super::index::Index;

/// Some cannot be called by a harness, so it is given more than it takes.
const MOST_RELATIVES: usize = 24;

/// The fields that the methods of each name use, through any others of their class.
type Uses = IndexMap<String, BTreeSet<String>>;

/// By [`Cursor::identity`] of each definition, since the index keeps only some.
type Summaries<'a> = HashMap<usize, Rc<Summary<'a>>>;

/// By [`Cursor::identity`] of each class.
#[derive(Default)]
pub struct Relatives(RefCell<HashMap<usize, Rc<Uses>>>);

impl Relatives {
    /// Their names, the closest first. A field that few methods use ties those closely.
    pub fn of<'a>(&self, index: &Index<'a>, definition: Cursor<'a>) -> Vec<String> {
        let Some(class) = definition.parent().filter(|it| it.is_class()) else { return Vec::new() };
        let (uses, direct) = (self.uses_in(index, class), index.summary(definition));
        let worth = |field: String| {
            let users = uses.values().filter(|it| it.contains(&field)).count().max(1);
            let weight = if direct.fields.contains(&field) { 3.0 } else { 1.0 };
            (field, weight / users as f64)
        };
        let worths: Vec<(String, f64)> =
            fields(index, definition, &mut Summaries::new()).into_iter().map(worth).collect();
        let closeness = |fields: &BTreeSet<String>| {
            worths.iter().filter(|(it, _)| fields.contains(it)).map(|(_, worth)| worth).sum()
        };
        let mut all: Vec<(&String, f64)> =
            uses.iter().map(|(name, it)| (name, closeness(it))).collect();
        all.retain(|(_, closeness)| *closeness > 0.0);
        all.sort_by(|one, other| other.1.total_cmp(&one.1));
        all.into_iter().take(MOST_RELATIVES).map(|(name, _)| name.clone()).collect()
    }

    fn uses_in<'a>(&self, index: &Index<'a>, class: Cursor<'a>) -> Rc<Uses> {
        let find = || {
            let members = class.definition().unwrap_or(class).children().into_iter();
            let methods = members.filter(|it| it.kind() == CXCursor_CXXMethod && it.is_public());
            let (mut uses, mut known) = (Uses::new(), Summaries::new());
            for method in methods.filter_map(Cursor::definition) {
                uses.entry(method.name()).or_default().extend(fields(index, method, &mut known));
            }
            Rc::new(uses)
        };
        self.0.borrow_mut().entry(class.identity()).or_insert_with(find).clone()
    }
}

fn fields<'a>(
    index: &Index<'a>,
    definition: Cursor<'a>,
    known: &mut Summaries<'a>,
) -> BTreeSet<String> {
    let owner = |it: Cursor| it.parent().map(Cursor::identity);
    let (mut pending, mut seen) = (vec![definition], BTreeSet::from([definition.identity()]));
    let mut fields = BTreeSet::new();
    while let Some(method) = pending.pop() {
        let summary = known.entry(method.identity()).or_insert_with(|| index.summary(method));
        fields.extend(summary.fields.iter().cloned());
        let own = summary.callees.iter().filter(|it| owner(**it) == owner(definition));
        pending.extend(own.filter(|it| seen.insert(it.identity())));
    }
    fields
}
