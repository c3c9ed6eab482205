//! The functions through which a test might get to a change, further out than any that is checked.

use std::collections::BTreeSet;

use indexmap::IndexMap;

use super::Affected;
use super::index::Index;
use super::setters::{Setter, setters};
use super::site::Site;
use super::uses::{self, Tie};
use crate::reading::scan::ItemKind;
use crate::services::config::Config;
use crate::services::repo::Tree;

/// Each costs a search of the files that can see it.
const MOST_EXPANDED: usize = 80;
/// A name with more users than this says little about any one of them.
const MOST_USERS: usize = 24;

/// The nearest functions, whose members may have setters.
const MOST_READERS: usize = 10;

const BY_THE_FILE_ALONE: u32 = 6;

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

impl Neighbour {
    /// Whether a text that `has` these words seems to use it. One that only shares the change's file
    /// may have as common a name as `size`, so its owner must be named too.
    pub fn is_named_by(&self, has: impl Fn(&String) -> bool) -> bool {
        let mut words = self.owner.iter().chain([&self.name]);
        if self.distance == BY_THE_FILE_ALONE { words.all(has) } else { words.any(has) }
    }
}

/// `functions` and their users, and theirs in turn, nearest first. Then the setters of what the
/// nearest read, and of the `changed` names. `file` has the change, which may be in no function that
/// the scan sees, as in a macro that defines some.
pub fn neighbours(
    head: &Tree,
    config: &Config,
    file: &str,
    functions: &[&Affected],
    changed: &[String],
) -> (Vec<Neighbour>, Vec<Setter>) {
    let index = Index::new(head, config);
    let mut found: IndexMap<Site, u32> = IndexMap::new();
    for function in functions {
        let Some(place) = &function.head else { continue };
        let file = index.file(&place.file);
        let site =
            file.sites.iter().find(|it| it.kind == ItemKind::Function && it.place() == *place);
        found.extend(site.map(|site| (site.clone(), function.distance)));
        for ty in site.into_iter().flat_map(|site| types_behind(site, &file.sites)) {
            found.entry(ty.clone()).or_insert(function.distance);
        }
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
    // Where no name leads out of a file, as from a virtual method, its public functions may.
    let is_public = |site: &Site| {
        site.kind == ItemKind::Function
            && !index.anywhere(site, |it| it.is_internal || it.is_private)
    };
    let paths: BTreeSet<_> = found.keys().map(|it| it.path.clone()).collect();
    if paths.len() <= 1 {
        let path = paths.first().map_or(file, |it| it);
        for site in index.file(path).sites.iter().filter(|it| is_public(it)).take(MOST_EXPANDED) {
            found.entry(site.clone()).or_insert(BY_THE_FILE_ALONE);
        }
    }
    found.sort_by(|_, one, _, other| one.cmp(other));
    let neighbour = |(site, distance): (Site, u32)| Neighbour {
        name: site.name.clone(),
        owner: site.scope.last().cloned(),
        file: site.path.to_string(),
        is_public: is_public(&site),
        distance,
    };
    let callers =
        found.iter().filter(|(_, distance)| **distance < BY_THE_FILE_ALONE).map(|it| it.0);
    let readers = callers.filter(|it| it.kind == ItemKind::Function).take(MOST_READERS);
    let setters = setters(&index, changed, &readers.collect::<Vec<_>>());
    (found.into_iter().map(neighbour).collect(), setters)
}

/// The types of its file that choose a function which callers need not name: those that its class is
/// specialised for, or that an operator takes.
fn types_behind<'a>(function: &Site, sites: &'a [Site]) -> impl Iterator<Item = &'a Site> {
    let is_its_class =
        |it: &&Site| it.kind == ItemKind::Type && function.scope.last() == Some(&it.name);
    let class = sites[..function.position].iter().rfind(is_its_class);
    let code = &function.file.code;
    let arguments = class.map(|it| it.name_tokens.end).filter(|at| code.at(*at) == "<");
    let arguments = arguments.and_then(|at| Some(at..code.after_angles(at)?));
    let operands = function
        .parameters
        .filter(|_| function.name.starts_with("operator"))
        .map(|it| code.inside(it));
    let words: Vec<String> =
        arguments.into_iter().chain(operands).flatten().map(|at| code.at(at).to_owned()).collect();
    sites.iter().filter(move |it| it.kind == ItemKind::Type && words.contains(&it.name))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::reading::fixture::tree_of;
    use crate::reading::impact::affected;
    use crate::services::repo::FileChange;

    #[test]
    fn what_no_caller_names_is_near_its_type_and_its_file() {
        let text = |value: u32| {
            format!(
                "struct Hex {{}};\nHex to_hex() {{ return Hex(); }}\nint apart() {{ return 0; }}\n\
                 template <> struct Printer<Hex> {{ int print() {{ return {value}; }} }};\n"
            )
        };
        let [(_base_folder, base), (_head_folder, head)] =
            [1, 2].map(|it| tree_of(&[("a.h", &text(it))]));
        let (config, change) =
            (Config::default(), FileChange { old: Some("a.h".into()), new: Some("a.h".into()) });
        let impact = affected(&base, &head, &[change], &config);
        let (found, _) = neighbours(&head, &config, "a.h", &[&impact.functions[0]], &[]);
        let distance = |name: &str| found.iter().find(|it| it.name == name).map(|it| it.distance);
        assert_eq!(["print", "to_hex", "apart"].map(distance), [0, 1, BY_THE_FILE_ALONE].map(Some));
        let (found, _) = neighbours(&head, &config, "a.h", &[], &[]);
        assert!(found.iter().any(|it| it.name == "apart" && it.distance == BY_THE_FILE_ALONE));
    }

    #[test]
    fn a_mere_sibling_is_named_only_along_with_its_class() {
        let at = |distance| {
            let (name, owner) = ("size".to_owned(), Some("Till".to_owned()));
            Neighbour { name, owner, file: String::new(), is_public: true, distance }
        };
        assert!(at(3).is_named_by(|word| word == "size"));
        assert!(!at(BY_THE_FILE_ALONE).is_named_by(|word| word == "size"));
        assert!(at(BY_THE_FILE_ALONE).is_named_by(|_| true));
    }
}
