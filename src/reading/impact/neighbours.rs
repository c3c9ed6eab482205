//! The functions through which a test might get to a change, further out than any that is checked.

use indexmap::IndexMap;

use super::Affected;
use super::index::Index;
use super::site::Site;
use super::uses::{self, Tie};
use crate::reading::scan::ItemKind;
use crate::services::config::Config;
use crate::services::repo::Tree;

/// Each costs a search of the files that can see it.
const MOST_EXPANDED: usize = 80;
/// A name with more users than this says little about any one of them.
const MOST_USERS: usize = 24;

pub struct Neighbour {
    pub name: String,
    /// The class or namespace around it.
    pub owner: Option<String>,
    pub file: String,
    /// It is a function that code in another file may call.
    pub is_public: bool,
    /// The calls between it and the change. A doubtful one counts twice.
    pub distance: u32,
}

/// `functions` and their users, and theirs in turn, nearest first.
pub fn neighbours(head: &Tree, config: &Config, functions: &[&Affected]) -> Vec<Neighbour> {
    let index = Index::new(head, config);
    let mut found: IndexMap<Site, u32> = IndexMap::new();
    for function in functions {
        let Some(place) = &function.head else { continue };
        let file = index.file(&place.file);
        let site =
            file.sites.iter().find(|it| it.kind == ItemKind::Function && it.place() == *place);
        found.extend(site.map(|site| (site.clone(), function.distance)));
    }
    for next in 0..MOST_EXPANDED {
        found.sort_by(|_, one, _, other| one.cmp(other));
        let Some((site, distance)) = found.get_index(next).map(|(it, at)| (it.clone(), *at)) else {
            break;
        };
        let users = uses::users(&index, &site).into_iter().filter(|(_, tie)| *tie != Tie::Contract);
        for (user, tie) in users.take(MOST_USERS) {
            found.entry(user).or_insert(distance + if tie == Tie::Likely { 1 } else { 2 });
        }
    }
    found.sort_by(|_, one, _, other| one.cmp(other));
    let neighbour = |(site, distance): (Site, u32)| Neighbour {
        name: site.name.clone(),
        owner: site.scope.last().cloned(),
        file: site.path.to_string(),
        is_public: site.kind == ItemKind::Function
            && !index.anywhere(&site, |it| it.is_internal || it.is_private),
        distance,
    };
    found.into_iter().map(neighbour).collect()
}
