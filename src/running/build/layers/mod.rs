//! Precompiles the headers that many of a project's files share, so that they are parsed once.
//!
//! Layers are a chain of precompiled headers on top of the runtime's. They only save time: no key
//! depends on them, and what fails on one is compiled again without.

mod plan;
mod preamble;
mod survey;

use std::cell::RefCell;
use std::collections::HashMap;
use std::path::Path;
use std::rc::Rc;

use anyhow::Result;

use super::Tools;
use super::flags::language_flags;
use super::library::library;
use super::precompile::Precompiled;
use super::precompile::precompile_to_keep;
use super::precompile::precompiled_runtime;
use super::revision::Revision;
use crate::reading::includes::included_names;
use crate::services::config::Config;
use crate::services::repo::Tree;
use crate::vocabulary::digest::Key;
use crate::writing::harness;
use preamble::Preamble;
use survey::Survey;

pub struct Layers {
    survey: Survey,
    /// By position and flags. None if it does not compile.
    built: RefCell<HashMap<Key, Option<Rc<Built>>>>,
}

struct Built {
    precompiled: Precompiled,
    /// The files that were found through an include folder.
    searched_for: Vec<String>,
}

impl Layers {
    pub fn new(working: &Tree, config: &Config) -> Layers {
        Layers { survey: Survey::new(working, config), built: RefCell::default() }
    }
}

/// Whether the flag only says where headers are, or which to read first.
pub fn is_about_headers(flag: &str) -> bool {
    ["-I", "-iquote", "-idirafter", "-include"].iter().any(|prefix| flag.starts_with(prefix))
}

fn is_under_any(file: &Path, flags: &[String]) -> bool {
    let folder = |flag| ["-I", "-iquote"].iter().find_map(|prefix| str::strip_prefix(flag, prefix));
    flags.iter().filter_map(|flag| folder(flag)).any(|folder| file.starts_with(folder))
}

/// The path of the heaviest layer on which `roots` can be compiled, if there is one.
pub async fn layer_for(
    tools: &Tools,
    revision: &Revision,
    roots: &[String],
    avoided: &str,
    language: &[String],
) -> Result<Option<String>> {
    if language.iter().any(|flag| flag.starts_with("-include")) {
        return Ok(None);
    }
    for position in tools.layers.survey.fitting(revision, roots, avoided) {
        let Some(built) = build_layer(tools, position, language).await? else { continue };
        let is_changed = |file: &String| file == avoided || revision.replaces(file);
        let is_found = |file: &String| is_under_any(&tools.scratch.actual(file), language);
        if built.searched_for.iter().all(is_found)
            && !built.precompiled.files.iter().any(is_changed)
        {
            return Ok(Some(built.precompiled.path.clone()));
        }
    }
    Ok(None)
}

/// Whether the usual standard headers are to be read ahead of the file: it needs some, and nothing
/// in it configures them.
pub fn follows_the_standard(
    tools: &Tools,
    revision: &Revision,
    file: &str,
    language: &[String],
) -> bool {
    const STANDARD: &str = include_str!("../../../writing/runtime/standard.hpp");
    let text = |file: &str| revision.tree.text(file).unwrap_or_default();
    let has_one = |file: &String| {
        included_names(&text(file)).any(|name| included_names(STANDARD).any(|it| it == name))
    };
    // A sliced test has the runtime's own.
    let needs_some = || {
        revision.additions.contains_key(file)
            || library(tools, &revision.tree).includes().seen_from(file).iter().any(has_one)
    };
    let preamble = Preamble::of(&text(file));
    tools.config.share_headers
        && !preamble.macros[..preamble.early_macros].iter().any(|name| name.starts_with('_'))
        && !language.iter().any(|flag| flag.starts_with("-include"))
        && needs_some()
}

async fn build_layer(
    tools: &Tools,
    position: usize,
    language: &[String],
) -> Result<Option<Rc<Built>>> {
    let survey = &tools.layers.survey;
    let mut flags: Vec<String> =
        language.iter().filter(|flag| !is_about_headers(flag)).cloned().collect();
    let key = Key::of(&("layer", position, &flags));
    let _only_one = tools.cache.lock(&key).await;
    if let Some(known) = tools.layers.built.borrow().get(&key) {
        return Ok(known.clone());
    }
    let layer = &survey.layers()[position];
    let below = match layer.parent {
        None => precompiled_runtime(tools, &survey.working, language).await?,
        Some(parent) => match Box::pin(build_layer(tools, parent, language)).await? {
            Some(built) => built.precompiled.path.clone(),
            None => return Ok(None),
        },
    };
    let example = language_flags(tools, &survey.working.tree, &layer.example);
    let is_folder = |flag: &String| is_about_headers(flag) && !flag.starts_with("-include");
    flags.extend(example.into_iter().filter(is_folder));
    let headers: Vec<String> =
        survey.added_by(layer).map(|header| survey.working.absolute(header)).collect();
    let text = harness::prelude(&headers);
    let precompiled = precompile_to_keep(tools, &survey.working, &text, &flags, &below).await?;
    let built = match precompiled {
        Ok(precompiled) => {
            tracing::debug!("a layer of {} headers is ready", headers.len());
            let mut searched_for = precompiled.files.clone();
            searched_for.retain(|file| is_under_any(&tools.scratch.actual(file), &flags));
            Some(Rc::new(Built { precompiled, searched_for }))
        }
        Err(refusal) => {
            tracing::debug!("a layer of headers is not used: {}", refusal.error);
            None
        }
    };
    tools.layers.built.borrow_mut().insert(key, built.clone());
    Ok(built)
}
