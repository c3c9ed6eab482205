//! Compiles a harness, and says which of its fragments the compiler refuses.
//!
//! The unit is precompiled once, so that each further try costs only the harness's own code.

use std::path::Path;
use std::rc::Rc;

use anyhow::Result;
use tempfile::TempDir;

use super::Tools;
use super::diagnostics::{self, CompileError};
use super::objects::OBJECT;
use super::precompile::compile;
use super::precompile::precompiled_unit;
use super::precompile::{Precompiled, after_unit};
use super::revision::Revision;
use crate::reading::clang::relative_to;
use crate::writing::harness::mutants::Mutated;
use crate::writing::harness::{Dropped, Fragment, Source};

const HARNESS: &str = "harness.cpp";
/// After this many tries, an error costs all the mutants on its line, and after twice as many, all.
const CAREFUL_TRIES: u32 = 2;

/// The compiles of one revision's harness.
pub struct Compilation<'a> {
    tools: &'a Tools,
    revision: &'a Revision,
    /// The file that has the functions.
    file: &'a str,
    included: &'a [String],
    language: &'a [String],
    folder: TempDir,
    /// The unit and the text that the folder's object was compiled from.
    compiled: Option<(Rc<Precompiled>, String)>,
    mutant_failures: u32,
}

pub enum Verdict {
    Compiles,
    Refused(Dropped),
    /// An error that no fragment accounts for.
    Fails(String),
}

impl<'a> Compilation<'a> {
    /// `included` is the unit, then the user's generators and harnesses.
    pub fn new(
        tools: &'a Tools,
        revision: &'a Revision,
        file: &'a str,
        included: &'a [String],
        language: &'a [String],
    ) -> Result<Self> {
        let folder = tools.scratch.folder()?;
        Ok(Compilation {
            tools,
            revision,
            file,
            included,
            language,
            folder,
            compiled: None,
            mutant_failures: 0,
        })
    }

    pub fn folder(&self) -> &Path {
        self.folder.path()
    }

    pub async fn compile(&mut self, source: &Source, mutated: Option<&Mutated>) -> Result<Verdict> {
        let Compilation { tools, revision, file, included, language, .. } = *self;
        let revision = mutated.map_or_else(|| revision.clone(), |it| revision.with(file, &it.text));
        let unit = match precompiled_unit(tools, &revision, included, file, language).await? {
            Ok(unit) => unit,
            Err(refusal) => return Ok(self.blame(&refusal.stderr, source, mutated)),
        };
        let is_same = |(old, text): &(_, String)| Rc::ptr_eq(old, &unit) && *text == source.text;
        if self.compiled.take().as_ref().is_none_or(|compiled| !is_same(compiled)) {
            tools.scratch.write(self.folder().join(HARNESS), &source.text)?;
            let (flags, words) = (after_unit(language, &unit), ["-o", OBJECT, "-c", HARNESS]);
            if let Err(refusal) = compile(tools, &revision, &flags, &words, self.folder()).await? {
                return Ok(self.blame(&refusal.stderr, source, mutated));
            }
        }
        self.compiled = Some((unit, source.text.clone()));
        Ok(Verdict::Compiles)
    }

    fn blame(&mut self, stderr: &str, source: &Source, mutated: Option<&Mutated>) -> Verdict {
        let errors = diagnostics::parse(stderr);
        let mut refused = Dropped::new();
        let mut has_blamed_mutants = false;
        for error in &errors {
            let mutants =
                mutated.map(|mutated| self.mutants_behind(error, mutated)).unwrap_or_default();
            has_blamed_mutants |= !mutants.is_empty();
            let in_harness = error
                .places
                .iter()
                .filter(|place| place.file.ends_with(HARNESS) && !place.file.starts_with('/'));
            let fragment = in_harness
                .filter_map(|place| source.fragment_at(place.line))
                .next()
                .filter(|_| mutants.is_empty());
            for fragment in mutants.iter().chain(fragment) {
                tracing::debug!("leaving out {fragment:?}: {}", error.message);
                refused
                    .entry(fragment.clone())
                    .or_insert_with(|| self.tools.scratch.portable(&error.message));
            }
        }
        self.mutant_failures += u32::from(has_blamed_mutants);
        if let Some(mutated) =
            mutated.filter(|_| refused.is_empty() || self.mutant_failures > 2 * CAREFUL_TRIES)
        {
            refused.extend(mutated.fragments().map(|fragment| (fragment, String::new())));
        }
        // A type that is broken breaks the lines that use it, and those may be fine without it.
        if refused.keys().any(Fragment::is_of_a_type) {
            refused.retain(|fragment, _| !matches!(fragment, Fragment::Entry(_)));
        }
        match refused.is_empty() {
            true => Verdict::Fails(self.tools.scratch.portable(&diagnostics::first_error(stderr))),
            false => Verdict::Refused(refused),
        }
    }

    fn mutants_behind(&self, error: &CompileError, mutated: &Mutated) -> Vec<Fragment> {
        let in_file = error
            .places
            .iter()
            .filter(|place| relative_to(&self.tools.root, &place.file) == self.file);
        let suspects = in_file.map(|place| {
            mutated.suspects(place.line, place.column, self.mutant_failures >= CAREFUL_TRIES)
        });
        suspects.into_iter().find(|fragments| !fragments.is_empty()).unwrap_or_default()
    }
}
