//! Compiles a harness, and says which of its pieces the compiler refuses.
//!
//! The unit is precompiled once, so that each further try costs only the harness's own code.

use std::path::Path;

use anyhow::{Context, Result};
use tempfile::TempDir;

use super::diagnostics::{self, CompileError};
use super::revision::Revision;
use super::workshop::{NO_SCRATCH, Workshop};
use crate::harness::mutants::Mutated;
use crate::harness::{self, Dropped, Piece, Source};
use crate::mine::clang::relative_to;
use crate::sandbox::Exit;

const HARNESS: &str = "harness.cpp";
/// After this many tries, an error costs all the mutants on its line, and after twice as many, all.
const CAREFUL_TRIES: u32 = 2;

/// The compiles of one revision's harness.
pub struct Bench<'a> {
    workshop: &'a Workshop,
    revision: &'a Revision,
    /// The file that has the functions.
    file: &'a str,
    flags: Vec<String>,
    runtime: String,
    folder: TempDir,
    /// The mutated text that the precompiled header has, once there is one.
    precompiled: Option<Option<String>>,
    compiled: String,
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
    pub async fn new(
        workshop: &'a Workshop,
        revision: &'a Revision,
        file: &'a str,
        included: &[String],
        language: &[String],
    ) -> Result<Self> {
        let folder = workshop.folder()?;
        let files: Vec<String> = included.iter().map(|each| revision.absolute(each)).collect();
        std::fs::write(folder.path().join("prelude.hpp"), harness::prelude(&files))
            .context(NO_SCRATCH)?;
        let flags = workshop.compile_flags(language)?;
        let runtime = workshop.precompiled_runtime(language).await?;
        Ok(Bench {
            workshop,
            revision,
            file,
            flags,
            runtime,
            folder,
            precompiled: None,
            compiled: String::new(),
            mutant_failures: 0,
        })
    }

    pub fn folder(&self) -> &Path {
        self.folder.path()
    }

    pub async fn compile(&mut self, source: &Source, mutated: Option<&Mutated>) -> Result<Verdict> {
        let text = mutated.map(|each| each.text.clone());
        let revision = text
            .as_ref()
            .map_or_else(|| self.revision.clone(), |text| self.revision.with(self.file, text));
        if self.precompiled.as_ref() != Some(&text) {
            self.compiled.clear();
            let words = [
                "-include-pch",
                &self.runtime,
                "-fpch-instantiate-templates",
                "-xc++-header",
                "-o",
                "prelude.pch",
                "prelude.hpp",
            ];
            if let Some(stderr) = self.clang(&revision, &words).await? {
                return Ok(self.blame(&stderr, source, mutated));
            }
            self.precompiled = Some(text);
        }
        if self.compiled != source.text {
            std::fs::write(self.folder().join(HARNESS), &source.text).context(NO_SCRATCH)?;
            let words = ["-include-pch", "prelude.pch", "-o", "harness.o", "-c", HARNESS];
            if let Some(stderr) = self.clang(&revision, &words).await? {
                return Ok(self.blame(&stderr, source, mutated));
            }
            self.compiled = source.text.clone();
        }
        Ok(Verdict::Compiles)
    }

    /// What it printed, if it failed.
    async fn clang(&self, revision: &Revision, words: &[&str]) -> Result<Option<String>> {
        let workshop = self.workshop;
        workshop.count(|stats| stats.compilations += 1);
        // A forced include is in the precompiled header already.
        let is_wanted = |flag: &&String| !flag.starts_with("-include") || !words.contains(&HARNESS);
        let flags = || self.flags.iter().filter(is_wanted).cloned();
        let command = |overlay: Vec<String>| {
            Ok(flags().chain(overlay).chain(words.iter().map(|word| word.to_string())).collect())
        };
        let finished =
            workshop.run_on(revision, &workshop.toolchain.clang, self.folder(), command).await?;
        Ok((finished.exit != Exit::Code(0))
            .then(|| String::from_utf8_lossy(&finished.stderr).into_owned()))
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
