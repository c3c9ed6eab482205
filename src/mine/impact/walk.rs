//! Walks from each edit to the code that depends on it: its nearest users, and every contract.

use std::collections::{HashMap, HashSet, VecDeque};
use std::rc::Rc;

use indexmap::IndexMap;

use super::index::Index;
use super::site::Site;
use super::uses::{self, Tie};
use crate::config::Config;
use crate::mine::scan::ItemKind;

/// A changed constant or private helper can be seen only through its users.
const MOST_USERS: usize = 8;
/// A public function is compared with its base by itself.
const MOST_CALLERS_OF_PUBLIC: usize = 3;
pub const MOST_CAUSES: usize = 4;
/// A change that reaches more items than this is taken to reach every contract.
const MOST_ITEMS: usize = 3000;

pub struct Walk<'a> {
    index: &'a Index<'a>,
    config: &'a Config,
    users: HashMap<Site, Rc<[(Site, Tie)]>>,
    /// The functions and macro calls to check, each with its distances from edits, by position.
    pub reached: IndexMap<Site, Vec<(u32, usize)>>,
    /// The first edit whose walk was cut short.
    pub overflowed_at: Option<usize>,
}

struct Step {
    site: Site,
    /// The functions on the way, this one included.
    distance: u32,
    /// No public function and no doubtful tie lies between it and the edit.
    is_near: bool,
}

impl<'a> Walk<'a> {
    pub fn new(index: &'a Index<'a>, config: &'a Config) -> Self {
        Self { index, config, users: HashMap::new(), reached: IndexMap::new(), overflowed_at: None }
    }

    pub fn start_from(&mut self, root: &Site, edit: usize) {
        let is_public = root.kind == ItemKind::Function && !self.is_private(root);
        let mut room = if is_public { MOST_CALLERS_OF_PUBLIC } else { MOST_USERS };
        let mut expanded = HashSet::new();
        let mut pending = VecDeque::from([Step { site: root.clone(), distance: 0, is_near: true }]);
        while let Some(step) = pending.pop_front() {
            let is_near = step.is_near && room > 0;
            if !is_near && self.index.files_with_contracts().is_empty() {
                continue;
            }
            let users = self.users_of(&step.site, edit);
            let surest = users.first().map_or(Tie::Likely, |(_, tie)| Tie::Possible.min(*tie));
            for (user, tie) in users.iter().filter(|(user, _)| user != root) {
                let is_function = user.kind == ItemKind::Function;
                let distance = step.distance + u32::from(is_function);
                let is_near = is_near && *tie == surest && room > 0;
                let is_checkable = is_function || user.kind == ItemKind::Unknown;
                if is_checkable && self.config.is_target(&user.path) {
                    let is_wanted =
                        is_near || self.reached.contains_key(user) || self.has_contract(user);
                    if is_wanted && self.reach(user, distance.max(1), edit) && is_near {
                        // A private function is only a step on the way to a public one.
                        room -=
                            usize::from(!self.is_private(user) || room > MOST_CALLERS_OF_PUBLIC);
                    }
                }
                if *tie != Tie::Contract && expanded.insert(user.clone()) {
                    let is_near = is_near && (!is_function || self.is_private(user));
                    pending.push_back(Step { site: user.clone(), distance, is_near });
                }
            }
        }
    }

    /// Returns whether this edit had not reached the site before.
    pub fn reach(&mut self, site: &Site, distance: u32, edit: usize) -> bool {
        let causes = self.reached.entry(site.clone()).or_default();
        let is_new = causes.iter().all(|&(_, known)| known != edit);
        if is_new {
            causes.push((distance, edit));
            causes.sort_unstable();
            causes.truncate(MOST_CAUSES);
        }
        is_new
    }

    /// The users that the walk came upon whose code names the function.
    pub fn callers_of(&self, function: &Site) -> impl Iterator<Item = &Site> {
        let users = self.users.get(function).into_iter().flat_map(|users| users.iter());
        users.filter(|(_, tie)| *tie != Tie::Contract).map(|(user, _)| user)
    }

    pub fn has_contract(&self, site: &Site) -> bool {
        site.kind == ItemKind::Function
            && self.index.anywhere(site, |site| site.contract().is_some())
    }

    pub fn is_private(&self, site: &Site) -> bool {
        self.index.anywhere(site, |site| site.is_internal || site.is_private)
    }

    fn users_of(&mut self, site: &Site, edit: usize) -> Rc<[(Site, Tie)]> {
        if self.users.len() >= MOST_ITEMS && !self.users.contains_key(site) {
            self.overflowed_at.get_or_insert(edit);
            return Rc::default();
        }
        self.users
            .entry(site.clone())
            .or_insert_with(|| uses::users(self.index, site).into())
            .clone()
    }
}
