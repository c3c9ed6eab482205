//! Which untracked folders hold others' code, unpacked into the workspace.
//!
//! Such a folder is the same in every revision and holds no target, so it is no part of a change.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use crate::vocabulary::source;

/// Where FetchContent, CPM, vcpkg and Conan put packages.
const NAMES: &[&str] =
    &["_deps", ".cpm", "vcpkg", "vcpkg_installed", ".conan", ".conan2", "full_deploy"];
/// How the names of files begin that a package has at its top, and new work does not.
const MARKERS: &[&str] = &["LICENSE", "LICENCE", "COPYING", "conaninfo.txt", ".vcpkg-root"];
/// Nobody writes this many C++ files before the first `git add`.
const MANY_FILES: usize = 200;

/// The outermost folders that have no tracked file, and that look like a package.
pub(super) fn among<'a>(
    tracked: impl Iterator<Item = &'a String>,
    untracked: &BTreeSet<String>,
) -> Vec<String> {
    let tracked: Vec<&String> = tracked.collect();
    // Before the project's own code is added, all of it is untracked.
    if !tracked.iter().any(|path| source::is_cpp(path)) {
        return Vec::new();
    }
    let known: BTreeSet<&Path> =
        tracked.iter().flat_map(|path| Path::new(path).ancestors().skip(1)).collect();
    let mut weights: BTreeMap<&Path, usize> = BTreeMap::new();
    for path in untracked {
        let folders =
            Path::new(path).ancestors().skip(1).take_while(|folder| !known.contains(folder));
        let Some(top) = folders.last() else { continue };
        let name = path.rsplit('/').next().unwrap_or(path);
        let is_marked = MARKERS.iter().any(|marker| name.starts_with(marker))
            || path.split('/').any(|part| NAMES.contains(&part));
        *weights.entry(top).or_default() +=
            if is_marked { MANY_FILES } else { source::is_cpp(path).into() };
    }
    weights.retain(|_, weight| *weight >= MANY_FILES);
    weights.into_keys().map(|folder| folder.display().to_string()).collect()
}
