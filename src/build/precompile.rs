//! Precompiles a translation unit, for the miner and for every compile of its harness.

use std::cell::RefCell;
use std::path::Path;
use std::rc::Rc;

use anyhow::Result;
use indexmap::IndexMap;
use tempfile::TempDir;

use super::diagnostics;
use super::revision::Revision;
use super::workshop::Workshop;
use crate::harness;
use crate::mine::clang::relative_to;
use crate::sandbox::Exit;
use crate::store::Key;

/// Each takes some ten megabytes of the temporary folder.
const MOST_KEPT: usize = 24;
const OUTPUT: &str = "precompiled.pch";

pub struct Precompiled {
    folder: TempDir,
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
    /// A source file, which stays the main file of its unit.
    Source(&'a str),
}

pub struct Refusal {
    /// The first error, and all that the compiler printed.
    pub error: String,
    pub stderr: String,
    /// Empty if a header is missing, since installing it changes none of those that were read.
    pub files: Vec<String>,
}

/// The units that were precompiled last.
#[derive(Default)]
pub struct Recent(RefCell<IndexMap<Key, Rc<Precompiled>>>);

impl Precompiled {
    pub fn path(&self) -> String {
        self.folder.path().join(OUTPUT).display().to_string()
    }
}

/// The flags for code that follows a precompiled unit, which has the forced includes already.
pub fn after_unit(flags: &[String], unit: &Precompiled) -> Vec<String> {
    let kept = flags.iter().filter(|flag| !flag.starts_with("-include")).cloned();
    kept.chain(["-include-pch".to_string(), unit.path()]).collect()
}

/// The prerequisites of a make rule, as `-MD` writes it.
fn prerequisites(rule: &str) -> Vec<String> {
    let list = rule.split_once(": ").map_or("", |(_, list)| list);
    let protected =
        list.replace("\\\n", " ").replace("\\ ", "\0").replace("\\#", "#").replace("$$", "$");
    protected.split_ascii_whitespace().map(|file| file.replace('\0', " ")).collect()
}

impl Workshop {
    /// `included` is the unit, then the headers added to it. `file` is the one that may be mutated.
    pub async fn precompiled_unit(
        &self,
        revision: &Revision,
        included: &[String],
        file: &str,
        language: &[String],
    ) -> Result<Result<Rc<Precompiled>, Refusal>> {
        let key = Key::of(&("unit", revision.key(), included, file, language));
        let _only_one = self.lock(&key).await;
        let known = self.recent.0.borrow_mut().shift_remove(&key);
        let unit = match known {
            Some(unit) => unit,
            None => match self.precompile_unit(revision, included, file, language).await? {
                Ok(unit) => Rc::new(unit),
                Err(refusal) => return Ok(Err(refusal)),
            },
        };
        let mut recent = self.recent.0.borrow_mut();
        if recent.len() >= MOST_KEPT {
            recent.shift_remove_index(0);
        }
        recent.insert(key, unit.clone());
        Ok(Ok(unit))
    }

    async fn precompile_unit(
        &self,
        revision: &Revision,
        included: &[String],
        file: &str,
        language: &[String],
    ) -> Result<Result<Precompiled, Refusal>> {
        let files: Vec<String> = included.iter().map(|each| revision.absolute(each)).collect();
        let header = Header::Written { name: "prelude.hpp", text: &harness::prelude(&files) };
        if let Some(layer) = self.layer_for(revision, included, file, language).await? {
            match self.precompile(revision, header, language, &layer).await? {
                Err(refusal) if !self.is_in_addition(&refusal, revision) => {
                    tracing::debug!("{} fails on a layer: {}", included[0], refusal.error)
                }
                outcome => return Ok(outcome),
            }
        }
        let runtime = self.precompiled_runtime(language).await?;
        self.precompile(revision, header, language, &runtime).await
    }

    /// Whether the error is in code of our own making, such as a mutant, and so no layer's fault.
    pub(super) fn is_in_addition(&self, refusal: &Refusal, revision: &Revision) -> bool {
        let errors = diagnostics::parse(&refusal.stderr);
        let mut places = errors.iter().take(1).flat_map(|error| &error.places);
        places.any(|place| revision.additions.contains_key(&relative_to(&self.root, &place.file)))
    }

    /// Precompiles the header on top of `below`.
    pub(super) async fn precompile(
        &self,
        revision: &Revision,
        header: Header<'_>,
        language: &[String],
        below: &str,
    ) -> Result<Result<Precompiled, Refusal>> {
        let folder = self.folder()?;
        let name = match header {
            Header::Written { name, text } => {
                self.write(folder.path().join(name), text).map(|()| name)?
            }
            Header::Source(path) => path,
        };
        let words = ["-include-pch", below, "-fpch-instantiate-templates", "-xc++-header"];
        let words = [&words[..], &["-o", OUTPUT, name]].concat();
        let compiled = self.compile(revision, language, &words, folder.path()).await?;
        Ok(compiled.map(|files| Precompiled { folder, below: below.to_string(), files }))
    }

    /// Runs the compiler in `folder`, and gives the files that it read.
    pub(super) async fn compile(
        &self,
        revision: &Revision,
        language: &[String],
        words: &[&str],
        folder: &Path,
    ) -> Result<Result<Vec<String>, Refusal>> {
        let flags = self.compile_flags(language)?;
        let words: Vec<String> =
            ["-MD", "-MF", "files.d"].iter().chain(words).map(|word| word.to_string()).collect();
        self.count(|stats| stats.compilations += 1);
        let command = |overlay: Vec<String>| Ok([flags.clone(), overlay, words.clone()].concat());
        let finished = self.run_on(revision, &self.toolchain.clang, folder, command).await?;
        let rule = std::fs::read(folder.join("files.d")).unwrap_or_default();
        let mut files = prerequisites(&String::from_utf8_lossy(&rule));
        files.retain(|file| file.starts_with('/') && !self.is_our_own(file));
        let mut files: Vec<String> =
            files.iter().map(|file| self.portable(&relative_to(&self.root, file))).collect();
        files.sort();
        files.dedup();
        if finished.exit == Exit::Code(0) {
            return Ok(Ok(files));
        }
        let stderr = String::from_utf8_lossy(&finished.stderr).into_owned();
        tracing::trace!("{stderr}");
        Ok(Err(Refusal { error: self.portable(&diagnostics::first_error(&stderr)), stderr, files }))
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn reads_paths_with_spaces_over_several_lines() {
        let rule = "object.o: /a\\ b/x.cpp \\\n  /usr/c$$.h /é/d\\#.h\n";
        assert_eq!(super::prerequisites(rule), ["/a b/x.cpp", "/usr/c$.h", "/é/d#.h"]);
    }
}
