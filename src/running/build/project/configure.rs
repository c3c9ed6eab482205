//! Configuring a project that has no compile database, once for each state of its build files.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::os::unix::fs::{PermissionsExt, symlink};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use serde::{Deserialize, Serialize};

use super::database::{self, Commands};
use super::tools::{PACKAGE_VARIABLES, Tools};
use super::{flags, inputs, libraries};
use crate::running::build::processor;
use crate::services::repo::Tree;
use crate::services::store::{Store, Table};
use crate::vocabulary::digest::Key;
use crate::vocabulary::source;

/// In the store these stand for folders that differ from run to run.
const ROOT_MARK: &str = "\u{1}root";
const SCRATCH_MARK: &str = "\u{1}scratch";
/// The folders in scratch space: the build, and a writable likeness of the checkout.
pub(super) const BUILD: &str = "build";
pub(super) const LIKENESS: &str = "source";
const MOST_GENERATED_BYTES: usize = 64 << 20;

#[derive(Default, Serialize, Deserialize)]
pub(super) struct Configured {
    pub commands: Commands,
    pub libraries: Vec<String>,
    /// The text of generated C++ files, by their paths in scratch space. See [`unmarked`].
    pub generated: BTreeMap<String, String>,
    /// Why the tool failed. It may have got far enough to leave commands or headers all the same.
    pub complaint: Option<String>,
    /// The repository's files that the tool says it read.
    pub inputs: BTreeMap<String, Option<Key>>,
    /// Set if the flags name instruction sets, which the build may have chosen by trying them.
    processor: Option<Key>,
}

/// Where the build system finds the sources.
#[derive(Clone, Copy, PartialEq, Serialize)]
pub(super) enum Place {
    /// The checkout, unless the build writes there.
    Checkout,
    /// A copy, which can hold any revision.
    Copy,
}

/// Leaves the generated files in the tools' scratch folder. `top` is the top build file's folder.
pub(super) async fn configure(
    tools: &Tools<'_>,
    top: &str,
    tree: &Tree,
    place: Place,
    store: &Store,
) -> Result<Configured> {
    let key = key(tools, top, tree, place);
    let (root, scratch) = (tree.root().to_string_lossy(), tools.scratch.to_string_lossy());
    let stored = store.get::<Configured>(Table::Builds, &key);
    if let Some(mut stored) = stored.filter(|stored| stored.is_current(tree)) {
        stored.rewrite(|flag| flag.replace(ROOT_MARK, &root).replace(SCRATCH_MARK, &scratch));
        stored.write_generated(tools)?;
        return Ok(stored);
    }
    tracing::info!("configuring with {}", tools.system.program_name());
    let mut configured = run(tools, top, tree, place).await?;
    let commands = configured.commands.clone();
    configured.rewrite(|flag| marked(&marked(flag, &scratch, SCRATCH_MARK), &root, ROOT_MARK));
    store.put(Table::Builds, &key, &configured);
    Ok(Configured { commands, ..configured })
}

/// Replaces the folder where it starts a path, and not in the middle of a longer one.
fn marked(flag: &str, folder: &str, mark: &str) -> String {
    let Some((before, after)) = flag.split_at_checked(flag.find('/').unwrap_or(0)) else {
        return flag.to_owned();
    };
    match after.strip_prefix(folder) {
        Some(rest) if rest.is_empty() || rest.starts_with(['/', '"']) => {
            format!("{before}{mark}{rest}")
        }
        _ => flag.to_owned(),
    }
}

/// The text of a generated file, with the folders of this run in it.
pub(super) fn unmarked(text: &str, root: &Path, scratch: &Path) -> String {
    text.replace(ROOT_MARK, &root.to_string_lossy())
        .replace(SCRATCH_MARK, &scratch.to_string_lossy())
}

impl Configured {
    fn write_generated(&self, tools: &Tools) -> Result<()> {
        self.generated.iter().try_for_each(|(path, text)| {
            write(&tools.scratch.join(path), &unmarked(text, tools.root, tools.scratch))
        })
    }

    fn is_current(&self, tree: &Tree) -> bool {
        self.inputs.iter().all(|(path, hash)| tree.hash(path) == *hash)
            && self.processor.is_none_or(|it| it == processor::identity())
            && self.libraries.iter().all(|library| Path::new(library).is_file())
    }

    fn rewrite(&mut self, change: impl Fn(&str) -> String) {
        self.commands.flag_sets.iter_mut().flatten().for_each(|flag| *flag = change(flag));
        let files = std::mem::take(&mut self.commands.files).into_iter();
        self.commands.files = files.map(|(file, set)| (change(&file), set)).collect();
    }
}

fn key(tools: &Tools, top: &str, tree: &Tree, place: Place) -> Key {
    let build_files = inputs::among(tree, tree.paths().iter().map(String::as_str));
    let build_files: Vec<_> = build_files.into_iter().map(|path| (path, tree.hash(path))).collect();
    let options = tools.options.join("\n").replace(&*tree.root().to_string_lossy(), ROOT_MARK);
    // Installing a development package changes what the project finds, and mends failures.
    let mut installed: Vec<_> = ["/usr/include", "/usr/local/include"]
        .iter()
        .flat_map(|folder| fs::read_dir(folder).into_iter().flatten().flatten())
        .map(|entry| entry.file_name().to_string_lossy().into_owned())
        .collect();
    installed.sort();
    let program_size = tools.system.program().and_then(|path| Some(path.metadata().ok()?.len()));
    let variables = PACKAGE_VARIABLES.map(|name| std::env::var(name).ok());
    let machine = (&tools.toolchain.identity, program_size, installed, variables);
    // Builds glob for their sources, so the names of the C++ files count too.
    let project = (tools.system, top, build_files, tree.files(), &tools.config.configure);
    Key::of(&("configured", env!("SOURCE_DIGEST"), project, place, options, machine))
}

async fn run(tools: &Tools<'_>, top: &str, tree: &Tree, place: Place) -> Result<Configured> {
    let build = tools.scratch.join(BUILD);
    let mut source = tree.root().to_owned();
    let (mut complaint, mut targets) = (None, Vec::new());
    if place == Place::Checkout {
        complaint = tools.configure(&source.join(top), &build).await?;
        targets = tools.generated_targets(&build).await?;
    }
    let is_among_sources = |target: &String| {
        let path = flags::normal(&build.join(target));
        path.starts_with(tree.root()) && !path.starts_with(tools.scratch)
    };
    if place == Place::Copy
        || complaint.as_deref().is_some_and(is_about_writing)
        || targets.iter().any(is_among_sources)
    {
        source = tools.scratch.join(LIKENESS);
        make_likeness(tree, &source)?;
        fs::remove_dir_all(&build).ok();
        complaint = tools.configure(&source.join(top), &build).await?;
        targets = tools.generated_targets(&build).await?;
    }
    let inputs = tools.generate(&build, &source, targets).await?;
    let inputs = inputs.iter().filter_map(|path| {
        let path = flags::normal(path).strip_prefix(&source).ok()?.to_str()?.to_owned();
        tree.contains(&path).then(|| (path.clone(), tree.hash(&path)))
    });
    let mut configured = Configured {
        commands: database::read(&build.join(database::FILE_NAME), tree).unwrap_or_default(),
        libraries: libraries::of_build(&build, tree.root()),
        generated: BTreeMap::new(),
        complaint: complaint.map(|text| text.replace(&format!("{}/", source.display()), "")),
        inputs: inputs.collect(),
        processor: None,
    };
    let names_a_set =
        configured.commands.flag_sets.iter().flatten().any(|flag| flag.starts_with("-m"));
    configured.processor = names_a_set.then(processor::identity);
    let (copy, root) = (tools.scratch.join(LIKENESS), tree.root().to_string_lossy());
    let copy = copy.to_string_lossy();
    // Scratch space can lie inside the checkout, and its files are still none of the tree's.
    configured.rewrite(|word| match tree.root().join(word) {
        path if !word.starts_with('-') && path.starts_with(tools.scratch) => {
            path.display().to_string()
        }
        _ => word.replace(&*copy, &root),
    });
    configured.generated = generated_files(tools.scratch, tree);
    for text in configured.generated.values_mut() {
        *text = text
            .replace(&*copy, ROOT_MARK)
            .replace(&*tools.scratch.to_string_lossy(), SCRATCH_MARK);
        *text = text.replace(&format!("{root}/"), &format!("{ROOT_MARK}/"));
    }
    if source != tree.root() {
        // Sources that were written there are not in the checkout, to which the commands point.
        let written: BTreeSet<String> = configured.generated.keys().cloned().collect();
        configured.rewrite(|word| match format!("{LIKENESS}/{word}") {
            path if written.contains(&path) => tools.scratch.join(path).display().to_string(),
            _ => word.to_owned(),
        });
        add_likeness_folders(&mut configured, tools.scratch);
    }
    // A first run must see just what a later one gets from the store.
    fs::remove_dir_all(tools.scratch)?;
    fs::create_dir(tools.scratch)?;
    configured.write_generated(tools)?;
    Ok(configured)
}

fn is_about_writing(complaint: &str) -> bool {
    let signs = ["ermission denied", "for write", "for writing", "configure_file", "Read-only"];
    signs.iter().any(|sign| complaint.contains(sign))
}

/// For another revision, and for builds that write among their sources, which the sandbox forbids
/// in the checkout.
fn make_likeness(tree: &Tree, likeness: &Path) -> Result<()> {
    for path in tree.paths() {
        let (original, copy) = (tree.root().join(path), likeness.join(path));
        fs::create_dir_all(copy.parent().unwrap_or(likeness))?;
        // C++ files may be written over. Data can be large, and is only read.
        if let Some(Some(bytes)) = tree.overrides().get(path) {
            fs::write(&copy, bytes)?;
            // It may be a script that the build runs.
            fs::set_permissions(copy, PermissionsExt::from_mode(0o755))?;
        } else if source::is_cpp(path) && !tree.dependencies().iter().any(|it| path.starts_with(it))
        {
            fs::copy(original, copy)?;
        } else {
            symlink(original, copy)?;
        }
    }
    // The build may also need links, and folders at the top that git ignores, such as packages.
    let folders: BTreeSet<&Path> =
        tree.paths().iter().flat_map(|path| Path::new(path).ancestors().skip(1)).collect();
    for folder in folders {
        for entry in fs::read_dir(tree.root().join(folder)).into_iter().flatten().flatten() {
            let path = folder.join(entry.file_name());
            let is_ignored = || {
                !path.ends_with(".git")
                    && !tree.overrides().keys().any(|it| Path::new(it).starts_with(&path))
            };
            let is_wanted = entry.file_type().is_ok_and(|kind| {
                kind.is_symlink() || (kind.is_dir() && folder == Path::new("") && is_ignored())
            });
            if is_wanted && !likeness.join(&path).exists() {
                symlink(entry.path(), likeness.join(path)).ok();
            }
        }
    }
    Ok(())
}

/// The commands were moved from the likeness to the checkout, which lacks the headers written
/// among the sources. Any folder above one of those may be the one that `#include` counts from.
fn add_likeness_folders(configured: &mut Configured, scratch: &Path) {
    let written = configured.generated.keys().map(Path::new).filter(|p| p.starts_with(LIKENESS));
    let mut folders: Vec<&Path> = written.flat_map(|path| path.ancestors().skip(1)).collect();
    folders.retain(|folder| folder.starts_with(LIKENESS));
    folders.sort();
    folders.dedup();
    for set in &mut configured.commands.flag_sets {
        set.extend(folders.iter().map(|folder| format!("-I{}", scratch.join(folder).display())));
    }
}

fn generated_files(scratch: &Path, tree: &Tree) -> BTreeMap<String, String> {
    let mut files = BTreeMap::new();
    let mut bytes = 0;
    let mut folders: Vec<PathBuf> = vec![scratch.join(BUILD), scratch.join(LIKENESS)];
    while let Some(folder) = folders.pop() {
        for entry in fs::read_dir(folder).into_iter().flatten().flatten() {
            // Links are not followed: the build made them, and this process is not confined.
            let (path, Ok(kind)) = (entry.path(), entry.file_type()) else { continue };
            let name = path.strip_prefix(scratch).unwrap_or(&path).to_string_lossy().into_owned();
            let is_copy = name.strip_prefix("source/").is_some_and(|path| tree.contains(path));
            if kind.is_dir() && !path.ends_with("CMakeFiles") && !path.ends_with("meson-private") {
                folders.push(path);
            } else if kind.is_file()
                && (source::is_compiled(&name) || name.ends_with(".def"))
                && !is_copy
                && bytes < MOST_GENERATED_BYTES
                && let Some(text) = flags::read_text(&path)
            {
                bytes += text.len();
                files.insert(name, text);
            }
        }
    }
    files
}

pub(super) fn write(path: &Path, text: &str) -> Result<()> {
    let write = || fs::create_dir_all(path.parent().unwrap_or(path)).and(fs::write(path, text));
    write().with_context(|| format!("cannot write {}; free some space", path.display()))
}
