//! Which files differ between two revisions, and which of them only moved.

use std::collections::{BTreeSet, HashMap, HashSet};

use super::Tree;
use crate::vocabulary::digest::Key;
use crate::vocabulary::source;

/// A file that was added (`old` is None), removed (`new` is None), edited or renamed.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct FileChange {
    pub old: Option<String>,
    pub new: Option<String>,
}

/// As in git, a file that keeps half its lines is the same file.
const LEAST_SIMILARITY: f64 = 0.5;
/// Past this many pairs of removed and added files, only files of the same name are compared.
const MOST_PAIRS: usize = 10_000;

pub(super) fn between(base: &Tree, head: &Tree) -> Vec<FileChange> {
    let candidates: BTreeSet<&String> = [base, head]
        .into_iter()
        .flat_map(|tree| tree.overrides().keys().chain(tree.unread().keys()))
        .collect();
    let (mut changes, mut removed, mut added) = (Vec::new(), Vec::new(), Vec::new());
    for path in candidates {
        match (base.contains(path), head.contains(path)) {
            (true, true) if differs(base, head, path) => changes.push(change(path, path)),
            (true, false) => removed.push(path.as_str()),
            (false, true) => added.push(path.as_str()),
            _ => {}
        }
    }
    let renames = renames(base, head, &removed, &added);
    let renamed: HashSet<&str> = renames.iter().flat_map(|(old, new)| [*old, *new]).collect();
    removed.retain(|path| !renamed.contains(path));
    added.retain(|path| !renamed.contains(path));
    changes.extend(renames.iter().map(|(old, new)| change(old, new)));
    changes.extend(removed.iter().map(|old| FileChange { old: Some(old.to_string()), new: None }));
    changes.extend(added.iter().map(|new| FileChange { old: None, new: Some(new.to_string()) }));
    changes.sort_by_cached_key(|change| change.new.clone().or(change.old.clone()));
    changes
}

fn change(old: &str, new: &str) -> FileChange {
    FileChange { old: Some(old.to_owned()), new: Some(new.to_owned()) }
}

fn differs(base: &Tree, head: &Tree, path: &str) -> bool {
    base.unread().get(path) != head.unread().get(path) || base.hash(path) != head.hash(path)
}

fn renames<'a>(
    base: &Tree,
    head: &Tree,
    removed: &[&'a str],
    added: &[&'a str],
) -> Vec<(&'a str, &'a str)> {
    if removed.is_empty() || added.is_empty() {
        return Vec::new();
    }
    let (old_files, new_files) = (distinct_lines(base, removed), distinct_lines(head, added));
    let compare_all = old_files.len() * new_files.len() <= MOST_PAIRS;
    let group = |path: &'a str| if compare_all { "" } else { file_name(path) };
    let mut groups: HashMap<&str, Vec<_>> = HashMap::new();
    for file in &new_files {
        groups.entry(group(file.0)).or_default().push(file);
    }
    let mut pairs = Vec::new();
    for (old, old_lines) in &old_files {
        for (new, new_lines) in groups.get(group(old)).into_iter().flatten() {
            let shared = old_lines.intersection(new_lines).count() as f64;
            let similarity = shared / old_lines.len().max(new_lines.len()).max(1) as f64;
            if similarity >= LEAST_SIMILARITY {
                pairs.push((similarity, file_name(old) == file_name(new), *old, *new));
            }
        }
    }
    pairs.sort_by(|a, b| b.0.total_cmp(&a.0).then(b.1.cmp(&a.1)));
    let mut paired = HashSet::new();
    pairs.retain(|(_, _, old, new)| {
        !paired.contains(old) && !paired.contains(new) && paired.insert(*old) && paired.insert(*new)
    });
    pairs.into_iter().map(|(_, _, old, new)| (old, new)).collect()
}

fn distinct_lines<'a>(tree: &Tree, paths: &[&'a str]) -> Vec<(&'a str, HashSet<Key>)> {
    let lines = |text: &str| {
        let lines = text.lines().map(str::trim).filter(|line| !line.is_empty());
        lines.map(|line| Key::of_bytes(line.as_bytes())).collect()
    };
    let sources = paths.iter().filter(|path| source::is_compiled(path));
    sources.filter_map(|path| Some((*path, lines(&tree.text(path).ok()?)))).collect()
}

fn file_name(path: &str) -> &str {
    path.rsplit('/').next().unwrap_or(path)
}
