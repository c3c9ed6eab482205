//! Compiles one of the project's source files into an instrumented object.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use anyhow::Result;
use serde::{Deserialize, Serialize};

use super::Tools;
use super::flags::{DELAY_TEMPLATES, language_flags, may_be_in_a_template};
use super::layers::{follows_the_standard, layer_for};
use super::precompile::compile;
use super::precompile::is_in_addition;
use super::precompile::precompile;
use super::precompile::{Header, Refusal, after_unit, precompiled_standard};
use super::reach::Sections;
use super::revision::Revision;
use crate::reading::options::flags_for;
use crate::services::store::Table;
use crate::vocabulary::digest::Key;
use crate::vocabulary::source;

pub struct Compiled {
    pub path: PathBuf,
    pub sections: Sections,
    /// Every file that it was made from.
    pub files: Vec<String>,
}

#[derive(Serialize, Deserialize)]
struct Record {
    files: Vec<String>,
    error: Option<String>,
}

/// The inner error is the compiler's. `file` is relative to the root, or absolute.
pub(super) async fn object(
    tools: &Tools,
    revision: &Revision,
    file: &str,
    settings: &BTreeSet<String>,
) -> Result<Result<Compiled, String>> {
    let mut language = language_flags(tools, &revision.tree, file);
    language.extend(flags_for(settings));
    let key = Key::of(&(
        "object",
        &tools.toolchain.identity,
        super::flags::identity(),
        tools.scratch.portable(file),
        tools.scratch.portable(&language.join("\n")),
    ));
    let compiled =
        |path: PathBuf, files| Ok(Ok(Compiled { sections: Sections::of(&path)?, path, files }));
    let _only_one = tools.cache.lock(&key).await;
    if let Some((record, contents)) = tools.cache.recall::<Record>(Table::Builds, &key, revision) {
        match (record.error, tools.store.file(&Key::of(&(key, contents)))) {
            (Some(error), _) => return Ok(Err(error)),
            (None, Some(path)) => {
                tools.cache.count(|stats| stats.cache_hits += 1);
                return compiled(path, record.files);
            }
            (None, None) => {}
        }
    }
    let folder = tools.scratch.folder()?;
    let mut outcome = compile_source(tools, revision, file, &language, folder.path()).await?;
    if !source::is_c(file) && outcome.as_ref().is_err_and(|it| may_be_in_a_template(&it.error)) {
        language.push(DELAY_TEMPLATES.to_owned());
        outcome =
            compile_source(tools, revision, file, &language, folder.path()).await?.or(outcome);
    }
    let record = match outcome {
        Ok(files) => Record { files, error: None },
        Err(Refusal { error, files, .. }) if files.is_empty() => return Ok(Err(error)),
        Err(Refusal { error, files, .. }) => Record { files, error: Some(error) },
    };
    let contents = tools.cache.remember(Table::Builds, &key, revision, &record.files, &record);
    if let Some(error) = record.error {
        return Ok(Err(error));
    }
    let path = tools.cache.keep(&Key::of(&(key, contents)), &folder.path().join(OBJECT))?;
    compiled(path, record.files)
}

/// Writes [`OBJECT`] in `folder`, and gives the files that it was made from.
pub async fn compile_source(
    tools: &Tools,
    revision: &Revision,
    file: &str,
    language: &[String],
    folder: &Path,
) -> Result<Result<Vec<String>, Refusal>> {
    let (path, is_c) = (revision.absolute(file), source::is_c(file));
    if !is_c && let Some(layer) = layer_for(tools, revision, &[file.into()], file, language).await?
    {
        // Compiled straight on a layer, a variable with a `section` attribute would clash with
        // those that clang has emitted from the layer already.
        match precompile(tools, revision, Header::Source(&path), language, &layer).await? {
            Ok(whole) => {
                tools.scratch.write(folder.join("empty.cpp"), "")?;
                let (flags, words) =
                    (after_unit(language, &whole), ["-o", OBJECT, "-c", "empty.cpp"]);
                if compile(tools, revision, &flags, &words, folder).await?.is_ok() {
                    return Ok(Ok(whole.files));
                }
            }
            Err(refusal) if is_in_addition(tools, &refusal, revision) => return Ok(Err(refusal)),
            Err(refusal) => tracing::debug!("{file} fails on a layer: {}", refusal.error),
        }
    } else if !is_c
        && follows_the_standard(tools, revision, file, language)
        && let Ok(standard) = precompiled_standard(tools, revision, language).await
    {
        let words = ["-xc++", "-o", OBJECT, "-c", &path];
        let all = |files: Vec<String>| [files, standard.files.clone()].concat();
        match compile(tools, revision, &after_unit(language, &standard), &words, folder).await? {
            Ok(files) => return Ok(Ok(all(files))),
            Err(refusal) if is_in_addition(tools, &refusal, revision) => return Ok(Err(refusal)),
            Err(refusal) => {
                tracing::debug!("{file} fails after the standard headers: {}", refusal.error)
            }
        }
    }
    let kind = if is_c { "-xc" } else { "-xc++" };
    compile(tools, revision, language, &[kind, "-o", OBJECT, "-c", &path], folder).await
}

pub const OBJECT: &str = "object.o";
