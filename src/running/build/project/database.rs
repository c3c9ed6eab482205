//! Finding and reading `compile_commands.json`, wherever it was made.

use std::collections::{BTreeMap, HashMap};
use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use serde::{Deserialize, Serialize};

use super::flags::{self, normal};
use super::headers;
use super::other_systems::ActionGraph;
use crate::services::repo::Tree;
use crate::vocabulary::source;

pub(super) const FILE_NAME: &str = "compile_commands.json";
const MAX_BYTES: u64 = 256 << 20;
/// Entries that are asked where the checkout was.
const SAMPLE: usize = 200;

/// The flags of each source file. Files of one target share theirs.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Commands {
    pub flag_sets: Vec<Vec<String>>,
    /// Paths from the root, or absolute ones outside it, and indexes into `flag_sets`.
    pub files: BTreeMap<String, usize>,
    #[serde(skip)]
    positions: HashMap<Vec<String>, usize>,
}

impl Commands {
    pub fn flags(&self, file: &str) -> Option<&[String]> {
        Some(self.flag_sets.get(*self.files.get(file)?)?)
    }

    /// Of a file that is compiled several times, the first counts.
    pub fn add(&mut self, file: String, flags: Vec<String>) {
        let set = *self.positions.entry(flags).or_insert_with_key(|flags| {
            self.flag_sets.push(flags.clone());
            self.flag_sets.len() - 1
        });
        self.files.entry(file).or_insert(set);
    }
}

#[derive(Deserialize)]
struct Entry {
    #[serde(default)]
    directory: String,
    file: String,
    command: Option<String>,
    arguments: Option<Vec<String>>,
    #[serde(default)]
    output: String,
}

/// `build/`, then the root, then other folders: those with `build` in their name first, and two
/// levels down in those, as presets leave them.
pub(super) fn search(root: &Path, name: &str) -> Option<PathBuf> {
    let is_build = |folder: &PathBuf| {
        let name = folder.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
        name.contains("build") || name == "out"
    };
    let (builds, others): (Vec<_>, Vec<_>) = subfolders(root).into_iter().partition(is_build);
    let inner = || builds.iter().flat_map(|folder| subfolders(folder));
    ([root.join("build"), root.to_owned()].into_iter())
        .chain(builds.iter().cloned())
        .chain(inner())
        .chain(inner().flat_map(|folder| subfolders(&folder)))
        .chain(others)
        .map(|folder| folder.join(name))
        .find(|file| file.is_file())
}

fn subfolders(folder: &Path) -> Vec<PathBuf> {
    let entries = fs::read_dir(folder).into_iter().flatten().flatten();
    let mut folders: Vec<_> = entries.map(|entry| entry.path()).filter(|p| p.is_dir()).collect();
    folders.sort();
    folders
}

/// Empty if the database has no C++ file of this repository or of its own folder.
pub(super) fn read(path: &Path, tree: &Tree) -> Result<Commands> {
    let cannot_read = || format!("cannot read the compile database {}", path.display());
    ensure!(
        path.metadata().with_context(cannot_read)?.len() <= MAX_BYTES,
        "{} is larger than the limit of {} MiB; pass a part of it with --compile-commands",
        path.display(),
        MAX_BYTES >> 20
    );
    let text = source::decode(&fs::read(path).with_context(cannot_read)?).text;
    let mut entries = entries(&text, tree.root()).map_err(|error| {
        let shown = path.display();
        anyhow::anyhow!("{shown} is not a compile database ({error}); make it again, or delete it")
    })?;
    // C files are no targets, but they are linked with them.
    entries.retain(|entry| source::is_compiled(&entry.file));
    let home = path.canonicalize()?.parent().unwrap_or(tree.root()).to_owned();
    let moves = moves(&entries, &home, tree);
    let mut commands = Commands::default();
    let mut is_ours = false;
    let headers = entries.iter().filter(|entry| source::is_header(&entry.file));
    let headers: Vec<(PathBuf, PathBuf)> = headers
        .map(|entry| {
            (
                entry.output.clone().into(),
                moved(normal(&home.join(&entry.directory).join(&entry.file)), &moves),
            )
        })
        .filter(|(_, header)| !header.to_string_lossy().contains("cmake_pch"))
        .collect();
    for entry in entries {
        let directory = home.join(&entry.directory);
        let locate = |path: &str| moved(normal(&directory.join(path)), &moves);
        let file = locate(&entry.file);
        is_ours |= file.starts_with(tree.root()) || file.starts_with(&home);
        let words = entry.arguments.or_else(|| flags::split_command(&entry.command?));
        let words = words.with_context(|| {
            format!("{} has no readable command for {}; make it again", path.display(), entry.file)
        })?;
        // Targets may each have a `pch.h`, and the outputs of one share a folder.
        let mut precompiled: Vec<_> =
            headers.iter().filter(|(_, header)| *header != file).collect();
        precompiled.sort_by_key(|(output, _)| output.parent() != Path::new(&entry.output).parent());
        let precompiled: Vec<PathBuf> = precompiled.into_iter().map(|it| it.1.clone()).collect();
        let flags = flags::meaningful(words, &locate, &precompiled);
        for file in parts_of_unity_file(&file, tree, &moves).unwrap_or_else(|| vec![file]) {
            let file = file.strip_prefix(tree.root()).unwrap_or(&file);
            commands.add(file.to_string_lossy().into_owned(), flags.clone());
        }
    }
    Ok(if is_ours { commands } else { Commands::default() })
}

/// A compile database, or Bazel's graph of actions.
fn entries(text: &str, root: &Path) -> serde_json::Result<Vec<Entry>> {
    if !text.trim_start().starts_with('{') {
        return serde_json::from_str(text);
    }
    // Bazel's commands run in a folder that has the checkout's entries, and these two.
    let outputs = root.join("bazel-out").canonicalize().unwrap_or_default();
    let external = outputs.ancestors().nth(3).map(|base| base.join("external")).unwrap_or_default();
    let located = |word: String| {
        let (flag, path) = word.split_at(if word.starts_with("-I") { 2 } else { 0 });
        let path = [("bazel-out/", &outputs), ("external/", &external)].into_iter().find_map(
            |(name, folder)| {
                Some(folder.join(path.strip_prefix(name)?)).filter(|it| it.is_absolute())
            },
        );
        path.map_or(word.clone(), |path| format!("{flag}{}", path.display()))
    };
    let entry = |(file, words): (String, Vec<String>)| Entry {
        directory: root.display().to_string(),
        file: located(file),
        command: None,
        arguments: Some(words.into_iter().map(located).collect()),
        output: String::new(),
    };
    Ok(serde_json::from_str::<ActionGraph>(text)?.commands().map(entry).collect())
}

/// The sources that CMake or Meson joined into this one. Each compiles alone with its flags.
fn parts_of_unity_file(
    file: &Path,
    tree: &Tree,
    moves: &[(PathBuf, PathBuf)],
) -> Option<Vec<PathBuf>> {
    let inner = file.strip_prefix(tree.root()).ok().and_then(Path::to_str);
    let is_made =
        file.file_name()?.to_str()?.contains("unity") && !inner.is_some_and(|it| tree.contains(it));
    let text = is_made.then(|| flags::read_text(file))??;
    let names = headers::needs(&text).includes.into_iter().map(|include| include.name);
    let parts = names.filter(|name| source::is_compiled(name) && !source::is_header(name));
    let parts: Vec<_> =
        parts.map(|name| moved(normal(&file.with_file_name("").join(name)), moves)).collect();
    (!parts.is_empty()).then_some(parts)
}

/// Folders as the database names them and as they are here, the deepest first.
fn moves(entries: &[Entry], home: &Path, tree: &Tree) -> Vec<(PathBuf, PathBuf)> {
    let mut moves = Vec::new();
    if let Some(old_root) = old_root(entries, home, tree) {
        moves.push((old_root, tree.root().to_owned()));
    }
    let directories = entries.iter().map(|entry| normal(&home.join(&entry.directory)));
    let common = directories.reduce(|common, other| {
        common.iter().zip(&other).take_while(|(a, b)| a == b).map(|(part, _)| part).collect()
    });
    // The build folder moved too if it is gone. Commands may have run in a part of it.
    if let Some(common) = common.filter(|common| !moved(common.clone(), &moves).is_dir()) {
        let is_home = |old: &&Path| common.strip_prefix(old).is_ok_and(|p| home.join(p).is_dir());
        let old_home = common.ancestors().filter(is_home).last().unwrap_or(&common);
        moves.push((old_home.to_owned(), home.to_owned()));
    }
    moves.sort_by_key(|(old, _)| std::cmp::Reverse(old.components().count()));
    moves
}

/// What most entries have in front of a path that the tree has.
fn old_root(entries: &[Entry], home: &Path, tree: &Tree) -> Option<PathBuf> {
    let mut votes: BTreeMap<PathBuf, usize> = BTreeMap::new();
    for entry in entries.iter().step_by(entries.len() / SAMPLE + 1) {
        let file = normal(&home.join(&entry.directory).join(&entry.file));
        let file =
            parts_of_unity_file(&file, tree, &[]).and_then(|mut parts| parts.pop()).unwrap_or(file);
        let is_root = |folder: &&Path| {
            file.strip_prefix(folder).ok().and_then(Path::to_str).is_some_and(|p| tree.contains(p))
        };
        let root = Some(tree.root()).filter(is_root).or(file.ancestors().filter(is_root).last());
        if let Some(root) = root {
            *votes.entry(root.to_owned()).or_default() += 1;
        }
    }
    if votes.contains_key(tree.root()) {
        return None;
    }
    votes.into_iter().max_by_key(|(_, count)| *count).map(|(root, _)| root)
}

fn moved(path: PathBuf, moves: &[(PathBuf, PathBuf)]) -> PathBuf {
    let rebased = moves.iter().find_map(|(old, new)| Some(new.join(path.strip_prefix(old).ok()?)));
    rebased.map_or(path, |path| normal(&path))
}
