//! Edits that reach the code by way of the build: macros on the command line, and generated files.

use std::collections::BTreeSet;

use super::change::{self, Edit};
use super::site::Site;
use crate::reading::scan::{Scanned, lexer};
use crate::services::repo::Tree;
use crate::vocabulary::source::Rewritten;

/// What a change does to the build.
#[derive(Default)]
pub struct Built {
    pub texts: Vec<Rewritten>,
    /// The files with other flags that may change the meaning of any code in them.
    pub recompiled: BTreeSet<String>,
    /// The changed files that the build reads. One of their lines is blamed.
    pub inputs: Vec<String>,
}

/// No file of the repository has such a path, and none that has one is a target.
pub fn path_of(text: &Rewritten) -> String {
    format!("/{}", text.name)
}

impl Built {
    pub(super) fn edits(&self, base: &Tree, head: &Tree) -> Vec<Edit> {
        self.texts.iter().flat_map(|text| self.edits_of(text, base, head)).collect()
    }

    /// One edit that stands for all the other flags.
    pub(super) fn edit_of_options(&self, base: &Tree, head: &Tree) -> Option<Edit> {
        let [before, after] = [0, 1].map(|value| format!("#define compile_options {value}\n"));
        let text = Rewritten { name: "options.h".to_owned(), before, after };
        self.edits_of(&text, base, head).pop().filter(|_| !self.recompiled.is_empty())
    }

    fn edits_of(&self, text: &Rewritten, base: &Tree, head: &Tree) -> Vec<Edit> {
        let [old, new] =
            [&text.before, &text.after].map(|it| Site::all_in(&path_of(text), &Scanned::of(it)));
        let mut edits = change::between_sites(old, new, &path_of(text));
        let lines = self.changed_lines(base, head);
        for edit in &mut edits {
            let named = lines.iter().find(|(.., line)| lexer::has_word(line, &edit.site().name));
            if let Some((file, line, _)) = named.or(lines.first()) {
                (edit.file, edit.line) = (file.to_string(), *line);
            }
        }
        edits
    }

    /// Each with its file and its number in head.
    fn changed_lines(&self, base: &Tree, head: &Tree) -> Vec<(&str, u32, String)> {
        let mut lines = Vec::new();
        for file in &self.inputs {
            let [old, new] = [base, head].map(|tree| tree.text(file).unwrap_or_default());
            let diff = similar::TextDiff::from_lines(&*old, &*new);
            for operation in diff.ops().iter().filter(|it| it.tag() != similar::DiffTag::Equal) {
                let start = operation.new_range().start.min(new.lines().count().saturating_sub(1));
                let line = |it: similar::Change<&str>| {
                    (
                        file.as_str(),
                        it.new_index().unwrap_or(start) as u32 + 1,
                        it.value().to_owned(),
                    )
                };
                lines.extend(diff.iter_changes(operation).map(line));
            }
        }
        lines
    }
}
