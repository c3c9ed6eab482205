//! Finds, for each item of base, the item of head that it became.

use std::collections::{HashMap, VecDeque};
use std::hash::Hash;

use super::site::Site;
use crate::reading::scan::ItemKind;
use crate::vocabulary::digest::Key;

/// An item of a changed file, and the position of that file among the changes.
pub struct Entry {
    pub site: Site,
    pub change: usize,
    pub fingerprint: Key,
}

/// Beyond this many comparisons, functions that were both renamed and edited count as new.
const MOST_COMPARISONS: usize = 1_000_000;

impl Entry {
    pub fn new(site: Site, change: usize) -> Self {
        let mut texts = site.condition_texts();
        texts.extend(site.file.code.texts(site.tokens.clone()));
        if site.kind == ItemKind::Type {
            // The order of data members decides layout and initialization.
            let inner = site.file.items[site.position + 1..].iter();
            let members = inner.take_while(|item| item.scope.len() > site.scope.len());
            let fields = members.filter(|item| item.kind == ItemKind::Variable && item.is_in_class);
            texts.extend(fields.map(|field| field.name.as_str()));
        }
        let fingerprint =
            Key::of_bytes(format!("{} {}", site.ordinal, texts.join("\0")).as_bytes());
        Self { site, change, fingerprint }
    }

    fn name(&self) -> (ItemKind, String) {
        (self.site.kind, self.site.qualified_name())
    }

    fn body(&self) -> Vec<&str> {
        let open = self.site.body.unwrap_or(self.site.tokens.start);
        let mut texts = self.site.file.code.texts(open..self.site.tokens.end);
        texts.retain(|&text| text != self.site.name);
        texts.sort_unstable();
        texts
    }
}

/// For each entry of head, the position of its counterpart in base.
pub fn pair(base: &[Entry], head: &[Entry]) -> Vec<Option<usize>> {
    let mut pairing =
        Pairing { base, head, taken: vec![false; base.len()], partners: vec![None; head.len()] };
    let is_named = |entry: &Entry| !entry.site.name.is_empty();
    pairing.by(|entry| Some((entry.change, entry.name(), entry.fingerprint)));
    pairing
        .by(|entry| is_named(entry).then(|| (entry.change, entry.name(), entry.site.overload())));
    pairing.by(|entry| is_named(entry).then(|| (entry.name(), entry.fingerprint)));
    pairing.by(|entry| {
        (is_named(entry) && !entry.site.is_internal).then(|| (entry.name(), entry.site.overload()))
    });
    pairing.by_likeness();
    pairing.partners
}

struct Pairing<'a> {
    base: &'a [Entry],
    head: &'a [Entry],
    taken: Vec<bool>,
    partners: Vec<Option<usize>>,
}

/// A function that no name or signature has paired.
struct Loose<'a> {
    position: usize,
    entry: &'a Entry,
    body: Vec<&'a str>,
    types: Vec<String>,
    contract: Option<String>,
}

impl<'a> Pairing<'a> {
    fn by<K: Eq + Hash>(&mut self, key: impl Fn(&Entry) -> Option<K>) {
        let mut waiting: HashMap<K, VecDeque<usize>> = HashMap::new();
        for position in (0..self.base.len()).filter(|&position| !self.taken[position]) {
            if let Some(key) = key(&self.base[position]) {
                waiting.entry(key).or_default().push_back(position);
            }
        }
        for (entry, partner) in self.head.iter().zip(&mut self.partners) {
            if partner.is_none()
                && let Some(found) = key(entry).and_then(|key| waiting.get_mut(&key)?.pop_front())
            {
                (*partner, self.taken[found]) = (Some(found), true);
            }
        }
    }

    fn by_likeness(&mut self) {
        let removed = Self::loose(self.base, |position| !self.taken[position]);
        let added = Self::loose(self.head, |position| self.partners[position].is_none());
        let is_affordable = removed.len() * added.len() <= MOST_COMPARISONS;
        let mut offers = Vec::new();
        for old in &removed {
            let rivals =
                added.iter().filter(|new| is_affordable || new.entry.change == old.entry.change);
            offers.extend(
                rivals.filter_map(|new| Some((likeness(old, new)?, old.position, new.position))),
            );
        }
        offers.sort_by(|one, other| other.0.total_cmp(&one.0));
        for (_, old, new) in offers {
            if !self.taken[old] && self.partners[new].is_none() {
                (self.partners[new], self.taken[old]) = (Some(old), true);
            }
        }
    }

    fn loose(entries: &'a [Entry], is_free: impl Fn(usize) -> bool) -> Vec<Loose<'a>> {
        let functions = entries.iter().enumerate().filter(|(position, entry)| {
            is_free(*position) && entry.site.kind == ItemKind::Function
        });
        let describe = |(position, entry): (usize, &'a Entry)| Loose {
            position,
            entry,
            body: entry.body(),
            types: entry.site.overload().0,
            contract: entry.site.contract(),
        };
        functions.map(describe).collect()
    }
}

/// How likely `new` is `old` under another name, scope or signature. None if it is not.
///
/// A wrong pair is reported as a change of behaviour, so a new name needs a body much alike.
fn likeness(old: &Loose, new: &Loose) -> Option<f64> {
    const SHORTEST_TELLING_BODY: usize = 12;
    let (was, is) = (&old.entry.site, &new.entry.site);
    let is_same_file = old.entry.change == new.entry.change;
    let (needed, bonus) = match was.name == is.name {
        true if was.scope == is.scope && is_same_file => (0.0, 2.0),
        true if was.scope == is.scope => (0.5, 1.0),
        _ if old.types != new.types => return None,
        _ if old.contract.is_some() && old.contract == new.contract => (0.5, 1.0),
        _ if old.body.len() < SHORTEST_TELLING_BODY => (1.0, 0.0),
        true => (0.75, 0.5),
        false => (if is_same_file { 0.75 } else { 0.9 }, 0.0),
    };
    let share = shared_share(&old.body, &new.body);
    (share >= needed).then_some(share + bonus)
}

/// The share of tokens that two sorted lists have in common.
fn shared_share(one: &[&str], other: &[&str]) -> f64 {
    let (mut rest, mut shared) = (other.iter().peekable(), 0);
    for token in one {
        while rest.next_if(|other| *other < token).is_some() {}
        shared += usize::from(rest.next_if_eq(&token).is_some());
    }
    (2 * shared) as f64 / (one.len() + other.len()) as f64
}
