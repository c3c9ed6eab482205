//! Compiles a harness, and says which of its pieces the compiler refuses.
//!
//! The unit is precompiled once, so that each further try costs only the harness's own code.

use std::path::Path;
use std::rc::Rc;

use anyhow::Result;
use tempfile::TempDir;

use super::diagnostics::{self, CompileError};
use super::objects::OBJECT;
use super::precompile::{Precompiled, after_unit};
use super::revision::Revision;
use super::workshop::Workshop;
use crate::harness::mutants::Mutated;
use crate::harness::{Dropped, Piece, Source};
use crate::mine::clang::relative_to;

const HARNESS: &str = "harness.cpp";
/// After this many tries, an error costs all the mutants on its line, and after twice as many, all.
const CAREFUL_TRIES: u32 = 2;

/// The compiles of one revision's harness.
pub struct Bench<'a> {
    workshop: &'a Workshop,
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
    /// An error that no piece accounts for.
    Fails(String),
}

impl<'a> Bench<'a> {
    /// `included` is the unit, then the user's generators and harnesses.
    pub fn new(
        workshop: &'a Workshop,
        revision: &'a Revision,
        file: &'a str,
        included: &'a [String],
        language: &'a [String],
    ) -> Result<Self> {
        let folder = workshop.folder()?;
        Ok(Bench {
            workshop,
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
        let Bench { workshop, revision, file, included, language, .. } = *self;
        let revision = mutated.map_or_else(|| revision.clone(), |it| revision.with(file, &it.text));
        let unit = match workshop.precompiled_unit(&revision, included, file, language).await? {
            Ok(unit) => unit,
            Err(refusal) => return Ok(self.blame(&refusal.stderr, source, mutated)),
        };
        let is_same = |(old, text): &(_, String)| Rc::ptr_eq(old, &unit) && *text == source.text;
        if self.compiled.take().as_ref().is_none_or(|compiled| !is_same(compiled)) {
            workshop.write(self.folder().join(HARNESS), &source.text)?;
            let (flags, words) = (after_unit(language, &unit), ["-o", OBJECT, "-c", HARNESS]);
            if let Err(refusal) = workshop.compile(&revision, &flags, &words, self.folder()).await?
            {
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
            let piece = in_harness
                .filter_map(|place| source.piece_at(place.line))
                .next()
                .filter(|_| mutants.is_empty());
            for piece in mutants.iter().chain(piece) {
                tracing::debug!("leaving out {piece:?}: {}", error.message);
                refused
                    .entry(piece.clone())
                    .or_insert_with(|| self.workshop.portable(&error.message));
            }
        }
        self.mutant_failures += u32::from(has_blamed_mutants);
        if let Some(mutated) =
            mutated.filter(|_| refused.is_empty() || self.mutant_failures > 2 * CAREFUL_TRIES)
        {
            refused.extend(mutated.pieces().map(|piece| (piece, String::new())));
        }
        // A type that is broken breaks the lines that use it, and those may be fine without it.
        if refused.keys().any(Piece::is_of_a_type) {
            refused.retain(|piece, _| !matches!(piece, Piece::Entry(_)));
        }
        match refused.is_empty() {
            true => Verdict::Fails(self.workshop.portable(&diagnostics::first_error(stderr))),
            false => Verdict::Refused(refused),
        }
    }

    fn mutants_behind(&self, error: &CompileError, mutated: &Mutated) -> Vec<Piece> {
        let in_file = error
            .places
            .iter()
            .filter(|place| relative_to(&self.workshop.root, &place.file) == self.file);
        let suspects = in_file.map(|place| {
            mutated.suspects(place.line, place.column, self.mutant_failures >= CAREFUL_TRIES)
        });
        suspects.into_iter().find(|pieces| !pieces.is_empty()).unwrap_or_default()
    }
}
