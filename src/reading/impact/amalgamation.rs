//! Finds the single headers that are made by joining others, and so only repeat their edits.

use std::collections::{BTreeSet, HashSet};
use std::rc::Rc;

use super::change::Edit;
use super::may_change_behaviour;
use super::site::Site;
use crate::reading::scan::ItemKind;
use crate::vocabulary::source::is_header;

/// The share of a part's names that the whole must have. A generator may drop a few.
const LEAST_SHARE: f64 = 0.9;

/// An edit of a joined header, and the position among the other edits of the one that it repeats.
pub struct Repeat {
    pub edit: Edit,
    pub original: usize,
}

/// Takes out the edits of each header that has no others than those of its parts.
pub fn take_repeats(edits: &mut Vec<Edit>) -> Vec<Repeat> {
    let paths: BTreeSet<Rc<str>> = edits.iter().map(|it| it.site().path.clone()).collect();
    let is_joined = |path: &&Rc<str>| {
        let own = edits.iter().filter(|it| it.site().path == **path && counts(it));
        let mut own = own.peekable();
        is_header(path) && own.peek().is_some() && own.all(|it| original_of(it, edits).is_some())
    };
    // A part is smaller than its whole, so no edit that is repeated is in the largest of them.
    let size = |path: &&Rc<str>| {
        edits.iter().find(|it| it.site().path == **path).map(|it| it.site().file.items.len())
    };
    let Some(joined) = paths.iter().filter(is_joined).max_by_key(size) else { return Vec::new() };
    let taken: Vec<Edit> = edits.extract_if(.., |it| it.site().path == *joined).collect();
    let repeat = |edit: Edit| Some(Repeat { original: original_of(&edit, edits)?, edit });
    taken.into_iter().filter(counts).filter_map(repeat).collect()
}

fn counts(edit: &Edit) -> bool {
    edit.changes_contract || (may_change_behaviour(edit) && edit.site().kind != ItemKind::Directive)
}

fn original_of(edit: &Edit, all: &[Edit]) -> Option<usize> {
    let text = |site: &Option<Site>| {
        site.as_ref().map(|it| it.file.code.texts(it.tokens.clone()).join(" "))
    };
    all.iter().position(|other| {
        other.site().name == edit.site().name
            && other.site().path != edit.site().path
            && (text(&other.base), text(&other.head)) == (text(&edit.base), text(&edit.head))
            && is_part_of(other.site(), edit.site())
    })
}

fn is_part_of(part: &Site, whole: &Site) -> bool {
    let (items, all) = (&part.file.items, &whole.file.items);
    if items.len() >= all.len() {
        return false;
    }
    let names: HashSet<&String> = all.iter().map(|it| &it.name).collect();
    let code = items.iter().filter(|it| !matches!(it.kind, ItemKind::Directive | ItemKind::Macro));
    let (shared, own): (Vec<_>, Vec<_>) = code.partition(|it| names.contains(&it.name));
    shared.len() as f64 >= LEAST_SHARE * (shared.len() + own.len()) as f64
}
