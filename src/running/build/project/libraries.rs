//! The installed libraries that a configured project links. Its own are built from source instead.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};

use super::flags;

/// Runtimes that clang adds itself, allocators that fight the sanitizer's, and others' `main`s.
const NEVER: &[&str] = &[
    "c", "m", "dl", "rt", "pthread", "stdc++", "c++", "c++abi", "gcc", "gcc_s", "asan", "ubsan",
    "tsan", "gcov",
];
const NEVER_CONTAINING: &[&str] = &["malloc", "_main", "clang_rt"];

/// Absolute paths, in the order of the build's own link lines.
pub(super) fn of_build(build: &Path, root: &Path) -> Vec<String> {
    let words: Vec<String> =
        link_lines(build).iter().filter_map(|line| flags::split_command(line)).flatten().collect();
    let named = words.iter().filter_map(|word| word.strip_prefix("-L")).map(PathBuf::from);
    let multiarch = format!("/usr/lib/{}-linux-gnu", std::env::consts::ARCH);
    let system = ["/usr/local/lib", &multiarch, "/usr/lib64", "/usr/lib"].map(PathBuf::from);
    let mut folders: Vec<PathBuf> = named.collect::<BTreeSet<_>>().into_iter().collect();
    folders.extend(system);
    let mut seen = BTreeSet::new();
    let paths = words.iter().filter(|word| seen.insert(*word)).filter_map(|word| {
        let Some(name) = word.strip_prefix("-l") else { return Some(PathBuf::from(word)) };
        let files = [format!("lib{name}.so"), format!("lib{name}.a")];
        let candidates = folders.iter().flat_map(|folder| files.iter().map(|f| folder.join(f)));
        candidates.into_iter().find(|path| path.is_file())
    });
    let mut libraries = Vec::new();
    for path in paths.filter(|path| is_installed_library(path, build, root)) {
        let path = path.display().to_string();
        if !libraries.contains(&path) {
            libraries.push(path);
        }
    }
    libraries
}

fn is_installed_library(path: &Path, build: &Path, root: &Path) -> bool {
    let file = path.file_name().unwrap_or_default().to_string_lossy();
    let name = file.strip_suffix(".a").or_else(|| Some(file.split_once(".so")?.0));
    let Some(name) = name.and_then(|name| name.strip_prefix("lib")) else { return false };
    // Package managers install into the build folder.
    let is_packaged = path.iter().any(|part| part == "vcpkg_installed");
    path.is_absolute()
        && (is_packaged || !(path.starts_with(build) || path.starts_with(root)))
        && !NEVER.contains(&name)
        && !NEVER_CONTAINING.iter().any(|part| name.contains(part))
        && path.is_file()
}

fn link_lines(build: &Path) -> Vec<String> {
    let mut lines = Vec::new();
    let ninja = fs::read_to_string(build.join("build.ninja")).unwrap_or_default();
    for (name, value) in ninja.lines().filter_map(|line| line.trim_start().split_once(" = ")) {
        if matches!(name, "LINK_PATH" | "LINK_LIBRARIES" | "LINK_ARGS") {
            lines.push(value.to_owned());
        }
    }
    // The Makefile generator lists its targets' folders, and each has its link line.
    let targets = flags::read_text(&build.join("CMakeFiles/TargetDirectories.txt"));
    for folder in targets.iter().filter(|_| ninja.is_empty()).flat_map(|text| text.lines()) {
        lines.extend(flags::read_text(&Path::new(folder).join("link.txt")));
    }
    // A static library has no link line, but CMake remembers what it found and what each needs.
    let cache = flags::read_text(&build.join("CMakeCache.txt")).unwrap_or_default();
    for (name, value) in cache.lines().filter_map(|line| line.split_once('=')) {
        if name.ends_with(":FILEPATH") || name.ends_with("_LIB_DEPENDS:STATIC") {
            let paths = value.split(';').filter(|word| word.starts_with(['/', '-']));
            lines.extend(paths.filter_map(|path| Some(shlex::try_quote(path).ok()?.into_owned())));
        }
    }
    lines
}
