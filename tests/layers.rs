//! Imports go one way: a layer uses only those before it, and no modules form a circle.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Path, PathBuf};

use regex::Regex;

const LAYERS: [&str; 8] =
    ["vocabulary", "services", "reading", "writing", "running", "thinking", "telling", "wiring"];

/// A layer, and a module directly inside it.
type Module = (String, String);
type Imports = BTreeMap<Module, BTreeSet<Module>>;

fn sources(folder: &Path) -> Vec<PathBuf> {
    let entries = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let below = entries.flat_map(|path| if path.is_dir() { sources(&path) } else { vec![path] });
    below.filter(|path| path.extension().is_some_and(|it| it == "rs")).collect()
}

/// The modules that a file names. `own` is its path from the crate's root.
fn imports_of(own: &[&str], text: &str) -> BTreeSet<Module> {
    // A test may use any layer to set its scene.
    let text = text.split("#[cfg(test)]\nmod tests {").next().unwrap();
    let paths = Regex::new(r"\b(crate::|(?:super::)+)((?:\w+::)*)(\w+|\{[^}]*\})").unwrap();
    let mut found = BTreeSet::new();
    for path in paths.captures_iter(text) {
        let kept = if &path[1] == "crate::" { 0 } else { own.len() - path[1].len() / 7 };
        for last in path[3].trim_matches(['{', '}']).split(',').map(str::trim) {
            let words = own[..kept].iter().copied().chain(path[2].split("::"));
            let mut words = words.chain(last.split("::")).filter(|word| !word.is_empty());
            found.extend(words.next().zip(words.next()).map(|(a, b)| (a.into(), b.into())));
        }
    }
    found
}

fn imports() -> Imports {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let mut imports = Imports::new();
    for path in sources(&root) {
        let name = path.strip_prefix(&root).unwrap().with_extension("");
        let own: Vec<&str> = name.to_str().unwrap().split('/').filter(|it| *it != "mod").collect();
        let is_test = own.iter().any(|word| ["tests", "fixture"].contains(word));
        if let [layer, module, ..] = own[..]
            && !is_test
        {
            let found = imports_of(&own, &fs::read_to_string(&path).unwrap());
            imports.entry((layer.into(), module.into())).or_default().extend(found);
        }
    }
    imports
}

fn wrong_way(imports: &Imports) -> Vec<(&Module, &Module)> {
    let rank = |(layer, _): &Module| {
        LAYERS.iter().position(|it| it == layer).unwrap_or_else(|| panic!("{layer} is no layer"))
    };
    let edges = imports.iter().flat_map(|(from, all)| all.iter().map(move |to| (from, to)));
    edges.filter(|(from, to)| rank(to) > rank(from)).collect()
}

fn in_circles(imports: &Imports) -> Vec<&Module> {
    let reaches_itself = |start: &&Module| {
        let mut seen = BTreeSet::new();
        let mut pending: Vec<&Module> = imports[*start].iter().filter(|to| to != start).collect();
        while let Some(next) = pending.pop() {
            pending.extend(imports.get(next).filter(|_| seen.insert(next)).into_iter().flatten());
        }
        seen.contains(start)
    };
    imports.keys().filter(reaches_itself).collect()
}

#[test]
fn imports_go_one_way() {
    let imports = imports();
    assert!(LAYERS.iter().all(|layer| imports.keys().any(|(known, _)| known == layer)));
    assert_eq!(wrong_way(&imports), [], "an import of a later layer");
    assert_eq!(in_circles(&imports), [] as [&Module; 0], "modules that import each other");
}

#[test]
fn a_wrong_import_is_noticed() {
    let module = |layer: &str, name: &str| (layer.to_owned(), name.to_owned());
    let (repo, store) = (module("services", "repo"), module("services", "store"));
    let imports = Imports::from([
        (repo.clone(), imports_of(&["services", "repo", "tree"], "use super::super::store::Key;")),
        (
            store.clone(),
            imports_of(&["services", "store"], "use crate::{telling::report, services::repo};"),
        ),
    ]);
    assert_eq!(wrong_way(&imports), [(&store, &module("telling", "report"))]);
    assert_eq!(in_circles(&imports), [&repo, &store]);
}
