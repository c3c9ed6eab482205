//! Precompiles a translation unit, for the miner and for every compile of its harness.

use std::cell::RefCell;
use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use anyhow::{Result, anyhow};
use indexmap::IndexMap;
use tempfile::TempDir;

use super::Tools;
use super::diagnostics;
use super::flags::compile_flags;
use super::layers::{is_about_headers, layer_for};
use super::revision::run_on;
use super::revision::{RUNTIME, Revision};
use crate::reading::clang::relative_to;
use crate::services::sandbox::Exit;
use crate::services::store::Table;
use crate::vocabulary::digest::Key;
use crate::writing::harness;

/// Each takes some ten megabytes of the temporary folder.
const MOST_KEPT: usize = 24;
const OUTPUT: &str = "precompiled.pch";

pub struct Precompiled {
    pub path: String,
    /// None if it is in the store.
    _folder: Option<TempDir>,
    /// The precompiled header that it is built on.
    pub below: String,
    /// Every file of the project's or the system's that it was made from.
    pub files: Vec<String>,
}

#[derive(Clone, Copy)]
pub(super) enum Header<'a> {
    Written {
        name: &'a str,
        text: &'a str,
    },
    /// A file, which stays the main file of its unit.
    Source(&'a str),
}

pub struct Refusal {
    /// The first error, and all that the compiler printed.
    pub error: String,
    pub stderr: String,
    /// Empty if a header is missing, since installing it changes none of those that were read.
    pub files: Vec<String>,
}

#[derive(Default)]
pub struct Recent {
    /// Those that were precompiled last.
    units: RefCell<IndexMap<Key, Rc<Precompiled>>>,
    /// By their flags.
    runtimes: RefCell<HashMap<Key, Rc<Precompiled>>>,
}

/// The flags for code that follows a precompiled unit, which has the forced includes already.
pub fn after_unit(flags: &[String], unit: &Precompiled) -> Vec<String> {
    let kept = flags.iter().filter(|flag| !flag.starts_with("-include")).cloned();
    kept.chain(["-include-pch".to_string(), unit.path.clone()]).collect()
}

/// The prerequisites of a make rule, as `-MD` writes it.
fn prerequisites(rule: &str) -> Vec<String> {
    let list = rule.split_once(": ").map_or("", |(_, list)| list);
    let protected =
        list.replace("\\\n", " ").replace("\\ ", "\0").replace("\\#", "#").replace("$$", "$");
    protected.split_ascii_whitespace().map(|file| file.replace('\0', " ")).collect()
}

/// `included` is the unit, then the headers added to it. `file` is the one that may be mutated.
pub async fn precompiled_unit(
    tools: &Tools,
    revision: &Revision,
    included: &[String],
    file: &str,
    language: &[String],
) -> Result<Result<Rc<Precompiled>, Refusal>> {
    let key = Key::of(&("unit", revision.key(), included, file, language));
    let _only_one = tools.cache.lock(&key).await;
    let known = tools.recent.units.borrow_mut().shift_remove(&key);
    let unit = match known {
        Some(unit) => unit,
        None => match precompile_unit(tools, revision, included, file, language).await? {
            Ok(unit) => Rc::new(unit),
            Err(refusal) => return Ok(Err(refusal)),
        },
    };
    let mut recent = tools.recent.units.borrow_mut();
    if recent.len() >= MOST_KEPT {
        recent.shift_remove_index(0);
    }
    recent.insert(key, unit.clone());
    Ok(Ok(unit))
}

async fn precompile_unit(
    tools: &Tools,
    revision: &Revision,
    included: &[String],
    file: &str,
    language: &[String],
) -> Result<Result<Precompiled, Refusal>> {
    let files: Vec<String> = included.iter().map(|each| revision.absolute(each)).collect();
    let header = Header::Written { name: "prelude.hpp", text: &harness::prelude(&files) };
    if let Some(layer) = layer_for(tools, revision, included, file, language).await? {
        match precompile(tools, revision, header, language, &layer).await? {
            Err(refusal) if !is_in_addition(tools, &refusal, revision) => {
                tracing::debug!("{} fails on a layer: {}", included[0], refusal.error)
            }
            outcome => return Ok(outcome),
        }
    }
    let runtime = precompiled_runtime(tools, revision, language).await?;
    precompile(tools, revision, header, language, &runtime).await
}

/// The runtime's headers, and the standard ones that they include, parsed once for all units
/// whose flags differ only in where the project's headers are.
pub(super) async fn precompiled_runtime(
    tools: &Tools,
    revision: &Revision,
    language: &[String],
) -> Result<String> {
    let shared = language.iter().filter(|flag| !is_about_headers(flag)).cloned().collect();
    Ok(of_the_runtime(tools, revision, "harness.hpp", shared).await?.path.clone())
}

/// The usual standard headers, for all files that differ only in the project's own macros and folders.
pub(super) async fn precompiled_standard(
    tools: &Tools,
    revision: &Revision,
    language: &[String],
) -> Result<Rc<Precompiled>> {
    let is_own_macro = |flag: &str| flag.strip_prefix("-D").is_some_and(|it| !it.starts_with('_'));
    let shared = language.iter().filter(|flag| !is_about_headers(flag) && !is_own_macro(flag));
    of_the_runtime(tools, revision, "standard.hpp", shared.cloned().collect()).await
}

async fn of_the_runtime(
    tools: &Tools,
    revision: &Revision,
    header: &str,
    flags: Vec<String>,
) -> Result<Rc<Precompiled>> {
    let key = Key::of(&("runtime", header, &flags));
    let _only_one = tools.cache.lock(&key).await;
    if let Some(known) = tools.recent.runtimes.borrow().get(&key) {
        return Ok(known.clone());
    }
    let text = format!("#include \"{RUNTIME}/{header}\"\n");
    let made = precompile_to_keep(tools, revision, &text, &flags, "").await?.map_err(|it| {
        anyhow!("the standard headers do not compile with the file's flags: {}", it.error)
    })?;
    let made = Rc::new(made);
    tools.recent.runtimes.borrow_mut().insert(key, made.clone());
    Ok(made)
}

/// Whether the error is in code of our own making, such as a mutant, and so no layer's fault.
pub(super) fn is_in_addition(tools: &Tools, refusal: &Refusal, revision: &Revision) -> bool {
    let errors = diagnostics::parse(&refusal.stderr);
    let mut places = errors.iter().take(1).flat_map(|error| &error.places);
    places.any(|place| revision.additions.contains_key(&relative_to(&tools.root, &place.file)))
}

/// Precompiles the header on top of `below`, unless that is empty.
pub(super) async fn precompile(
    tools: &Tools,
    revision: &Revision,
    header: Header<'_>,
    language: &[String],
    below: &str,
) -> Result<Result<Precompiled, Refusal>> {
    let folder = tools.scratch.folder()?;
    let name = match header {
        Header::Written { name, text } => {
            tools.scratch.write(folder.path().join(name), text).map(|()| name)?
        }
        Header::Source(path) => path,
    };
    // With no times in it, it serves a later checkout of the same files.
    let own = ["-fpch-instantiate-templates", "-Xclang", "-fno-pch-timestamp", "-xc++-header"];
    let on_top = if below.is_empty() { &[][..] } else { &["-include-pch", below] };
    let words = [on_top, &own, &["-o", OUTPUT, name]].concat();
    let compiled = compile(tools, revision, language, &words, folder.path()).await?;
    let (path, below) = (folder.path().join(OUTPUT).display().to_string(), below.to_string());
    Ok(compiled.map(|files| Precompiled { path, _folder: Some(folder), below, files }))
}

/// The same for a header that many units share, which later runs find in the store.
pub(super) async fn precompile_to_keep(
    tools: &Tools,
    revision: &Revision,
    text: &str,
    language: &[String],
    below: &str,
) -> Result<Result<Precompiled, Refusal>> {
    // Clang may open the header again, so it is kept too.
    let header = match tools.store.file(&Key::of(text)) {
        Some(kept) => kept,
        None => {
            let folder = tools.scratch.folder()?;
            tools.scratch.write(folder.path().join("shared.hpp"), text)?;
            tools.cache.keep(&Key::of(text), &folder.path().join("shared.hpp"))?
        }
    };
    let name = &header.display().to_string();
    let key = Key::of(&("precompiled", tools.identity, text, language, below));
    let stored = |path: PathBuf, files| {
        let (path, below) = (path.display().to_string(), below.to_string());
        Precompiled { path, _folder: None, below, files }
    };
    // A copy of a store holds what names the original's header, and serves while that is there.
    let kept = tools.cache.recall::<(Key, Vec<String>, PathBuf)>(Table::Builds, &key, revision);
    if let Some(((content, files, named), _)) = kept
        && named.is_file()
        && let Some(path) = tools.store.file(&content)
    {
        tools.cache.count(|stats| stats.cache_hits += 1);
        return Ok(Ok(stored(path, files)));
    }
    let made = precompile(tools, revision, Header::Source(name), language, below).await?;
    let scratch = tools.scratch.path().display().to_string();
    let is_passing = |made: &Precompiled| {
        language.iter().any(|flag| flag.contains(&scratch))
            || below.contains(&scratch)
            || made.files.iter().any(|file| tools.scratch.actual(file).starts_with(&scratch))
    };
    let made = match made {
        Ok(made) if !is_passing(&made) => made,
        other => return Ok(other),
    };
    // What is built on it names it by this path, and so by its content.
    let content = Key::of_reader(std::fs::File::open(&made.path)?)?;
    let path = tools.cache.keep(&content, Path::new(&made.path))?;
    let kept = (content, &made.files, &header);
    tools.cache.remember(Table::Builds, &key, revision, &made.files, &kept);
    Ok(Ok(stored(path, made.files)))
}

/// Runs the compiler in `folder`, and gives the files that it read.
pub(super) async fn compile(
    tools: &Tools,
    revision: &Revision,
    language: &[String],
    words: &[&str],
    folder: &Path,
) -> Result<Result<Vec<String>, Refusal>> {
    let flags = compile_flags(tools, language)?;
    let words: Vec<String> =
        ["-MD", "-MF", "files.d"].iter().chain(words).map(|word| word.to_string()).collect();
    tools.cache.count(|stats| stats.compilations += 1);
    tools.compiling.notify_waiters();
    let command = |overlay: Vec<String>| Ok([flags.clone(), overlay, words.clone()].concat());
    let finished = run_on(tools, revision, &tools.toolchain.clang, folder, command).await?;
    let rule = std::fs::read(folder.join("files.d")).unwrap_or_default();
    let mut files = prerequisites(&String::from_utf8_lossy(&rule));
    files.retain(|file| {
        file.starts_with('/')
            && !tools.scratch.is_our_own(file)
            && !tools.store.holds(Path::new(file))
    });
    let mut files: Vec<String> =
        files.iter().map(|file| tools.scratch.portable(&relative_to(&tools.root, file))).collect();
    files.sort();
    files.dedup();
    if finished.exit == Exit::Code(0) {
        return Ok(Ok(files));
    }
    let stderr = String::from_utf8_lossy(&finished.stderr).into_owned();
    tracing::trace!("{stderr}");
    Ok(Err(Refusal {
        error: tools.scratch.portable(&diagnostics::first_error(&stderr)),
        stderr,
        files,
    }))
}

#[cfg(test)]
mod tests {
    #[test]
    fn reads_paths_with_spaces_over_several_lines() {
        let rule = "object.o: /a\\ b/x.cpp \\\n  /usr/c$$.h /é/d\\#.h\n";
        assert_eq!(super::prerequisites(rule), ["/a b/x.cpp", "/usr/c$.h", "/é/d#.h"]);
    }
}
