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

use super::precompile::Precompiled;
use super::revision::Revision;
use super::workshop::Workshop;
use crate::config::Config;
use crate::harness;
use crate::repo::Tree;
use crate::store::Key;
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

impl Workshop {
    /// The path of the heaviest layer on which `roots` can be compiled, if there is one.
    pub async fn layer_for(
        &self,
        revision: &Revision,
        roots: &[String],
        avoided: &str,
        language: &[String],
    ) -> Result<Option<String>> {
        if language.iter().any(|flag| flag.starts_with("-include")) {
            return Ok(None);
        }
        for position in self.layers.survey.fitting(revision, roots, avoided) {
            let Some(built) = self.layer(position, language).await? else { continue };
            let is_changed = |file: &String| file == avoided || revision.replaces(file);
            let is_found = |file: &String| is_under_any(&self.actual(file), language);
            if built.searched_for.iter().all(is_found)
                && !built.precompiled.files.iter().any(is_changed)
            {
                return Ok(Some(built.precompiled.path.clone()));
            }
        }
        Ok(None)
    }

    async fn layer(&self, position: usize, language: &[String]) -> Result<Option<Rc<Built>>> {
        let survey = &self.layers.survey;
        let mut flags: Vec<String> =
            language.iter().filter(|flag| !is_about_headers(flag)).cloned().collect();
        let key = Key::of(&("layer", position, &flags));
        let _only_one = self.lock(&key).await;
        if let Some(known) = self.layers.built.borrow().get(&key) {
            return Ok(known.clone());
        }
        let layer = &survey.layers()[position];
        let below = match layer.parent {
            None => self.precompiled_runtime(&survey.working, language).await?,
            Some(parent) => match Box::pin(self.layer(parent, language)).await? {
                Some(built) => built.precompiled.path.clone(),
                None => return Ok(None),
            },
        };
        let example = self.language_flags(&survey.working.tree, &layer.example);
        let is_folder = |flag: &String| is_about_headers(flag) && !flag.starts_with("-include");
        flags.extend(example.into_iter().filter(is_folder));
        let headers: Vec<String> =
            survey.added_by(layer).map(|header| survey.working.absolute(header)).collect();
        let text = harness::prelude(&headers);
        let precompiled = self.precompile_to_keep(&survey.working, &text, &flags, &below).await?;
        let built = match precompiled {
            Ok(precompiled) => {
                tracing::debug!("a layer of {} headers is ready", headers.len());
                let mut searched_for = precompiled.files.clone();
                searched_for.retain(|file| is_under_any(&self.actual(file), &flags));
                Some(Rc::new(Built { precompiled, searched_for }))
            }
            Err(refusal) => {
                tracing::debug!("a layer of headers is not used: {}", refusal.error);
                None
            }
        };
        self.layers.built.borrow_mut().insert(key, built.clone());
        Ok(built)
    }
}
