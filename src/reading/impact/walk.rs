//! Walks from each edit to the code that depends on it: its nearest users, and every contract.

use std::collections::{HashMap, HashSet, VecDeque};
use std::rc::Rc;

use indexmap::IndexMap;

use super::index::Index;
use super::site::Site;
use super::uses::{self, Tie};
use crate::reading::scan::ItemKind;
use crate::services::config::{Config, looks_like_example};
use crate::vocabulary::source;

/// A changed constant or private helper can be seen only through its users.
const MOST_USERS: usize = 8;
/// A public function is compared with its base by itself.
const MOST_CALLERS_OF_PUBLIC: usize = 3;
const MOST_CAUSES: usize = 4;
/// A change that reaches more items than this is taken to reach every contract.
const MOST_ITEMS: usize = 3000;

pub struct Walk<'a> {
    index: &'a Index<'a>,
    config: &'a Config,
    users: HashMap<Site, Rc<[(Site, Tie)]>>,
    /// The functions and macro calls to check, each with its best routes.
    pub reached: IndexMap<Site, Vec<Route>>,
    /// The first edit whose walk was cut short.
    pub overflowed_at: Option<usize>,
    /// A header that only repeats the others, so that its functions would be checked twice.
    pub joined: Option<Rc<str>>,
}

/// How an edit reaches an item. The better route is the lesser.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Route {
    /// The most doubtful on the way.
    pub tie: Tie,
    /// The functions on the way, the last included.
    pub distance: u32,
    /// A position in `Changes::edits`.
    pub edit: usize,
}

impl Route {
    pub fn own(edit: usize) -> Self {
        Self { tie: Tie::Likely, distance: 0, edit }
    }

    /// To a contract that the walk did not get to.
    pub fn untraced(edit: usize) -> Self {
        Self { tie: Tie::Contract, distance: 99, edit }
    }
}

struct Step {
    site: Site,
    route: Route,
    /// No public function and no doubtful tie lies between it and the edit.
    is_near: bool,
}

impl<'a> Walk<'a> {
    pub fn new(index: &'a Index<'a>, config: &'a Config) -> Self {
        Self {
            index,
            config,
            users: HashMap::new(),
            reached: IndexMap::new(),
            overflowed_at: None,
            joined: None,
        }
    }

    /// Without `with_users`, it looks for contracts only.
    pub fn start_from(&mut self, root: &Site, edit: usize, with_users: bool) {
        let is_public = root.kind == ItemKind::Function && !self.may_be_private(root);
        let mut room = if is_public { MOST_CALLERS_OF_PUBLIC } else { MOST_USERS };
        let mut expanded = HashSet::new();
        let first = Step { site: root.clone(), route: Route::own(edit), is_near: with_users };
        let mut pending = VecDeque::from([first]);
        while let Some(step) = pending.pop_front() {
            if !(step.is_near && room > 0) && self.index.files_with_contracts().is_empty() {
                continue;
            }
            let users = self.users_of(&step.site, edit);
            let surest = users.first().map_or(Tie::Likely, |(_, tie)| Tie::Possible.min(*tie));
            let joined = self.joined.clone();
            for (user, tie) in
                users.iter().filter(|(user, _)| user != root && Some(&user.path) != joined.as_ref())
            {
                let is_function = user.kind == ItemKind::Function;
                let distance = step.route.distance + u32::from(is_function);
                let route = Route { tie: step.route.tie.max(*tie), distance, edit };
                // It costs a build of its own, and shows nothing that the interface does not.
                let is_example = looks_like_example(&user.path) && !looks_like_example(&root.path);
                let is_near = step.is_near && *tie == surest && room > 0 && !is_example;
                let is_listed = *tie != Tie::Contract && self.reached.contains_key(user);
                let may_have_contract = || !self.index.files_with_contracts().is_empty();
                let is_wanted = (is_function || user.kind == ItemKind::Unknown)
                    && (is_near || is_listed || (may_have_contract() && self.has_contract(user)))
                    && self.config.is_target(&user.path);
                if is_wanted && self.reach(user, Route { distance: distance.max(1), ..route }) {
                    // The last places are kept for the public functions that private ones lead to.
                    let takes_room = room > MOST_CALLERS_OF_PUBLIC || !self.may_be_private(user);
                    room -= usize::from(is_near && takes_room);
                }
                if *tie != Tie::Contract && expanded.insert(user.clone()) {
                    let is_near = is_near && (!is_function || self.may_be_private(user));
                    pending.push_back(Step { site: user.clone(), route, is_near });
                }
            }
        }
    }

    /// Returns whether this edit had not reached the site before.
    pub fn reach(&mut self, site: &Site, route: Route) -> bool {
        let routes = self.reached.entry(site.clone()).or_default();
        let known = routes.iter().position(|known| known.edit == route.edit);
        match known {
            Some(position) => routes[position] = route.min(routes[position]),
            None => routes.push(route),
        }
        routes.sort_unstable();
        routes.truncate(MOST_CAUSES);
        known.is_none()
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
        // C and generated code are never run by themselves, so they too show only through callers.
        source::is_c(&site.path)
            || site.path.starts_with('/')
            || self
                .index
                .anywhere(site, |site| site.is_internal || site.is_private || site.is_detail)
    }

    /// Whether its callers may be the only way to it. A macro can open a namespace that the scan does
    /// not see, so that goes for whatever no header declares.
    fn may_be_private(&self, site: &Site) -> bool {
        self.is_private(site) || !self.index.anywhere(site, |site| source::is_header(&site.path))
    }

    pub fn users_of(&mut self, site: &Site, edit: usize) -> Rc<[(Site, Tie)]> {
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
