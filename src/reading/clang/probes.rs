//! Learns the types inside templates, which libclang does not show for an instance.
//!
//! A probe is one line of C++ that names them. It is parsed after the unit, which
//! resolves it, or shows that the template does not take those arguments.

use std::collections::HashMap;

use clang_sys::CXCursor_Namespace;
use indexmap::IndexMap;

use super::cursor::{Cursor, Problem};
use crate::vocabulary::cpp::facts::Namespaces;

const PREFIX: &str = "cg_probe_";
pub const TOO_LONG: &str = "it was not resolved in time";

#[derive(Default)]
pub struct Probes {
    /// By namespace and code.
    probes: IndexMap<(Namespaces, String), Probe>,
    has_news: bool,
    pub takes_no_new_calls: bool,
}

#[derive(Default)]
struct Probe {
    error: Option<String>,
    /// The same declarations with no body, which instantiate nothing.
    outline: Option<String>,
    /// Its body is known to compile, so the outline will do. Bodies are most of a round's time.
    is_proven: bool,
}

/// The namespaces that hold the parsed probes, by name.
pub struct Answers<'a>(HashMap<String, Cursor<'a>>);

impl<'a> Answers<'a> {
    pub fn new(root: Option<Cursor<'a>>) -> Self {
        let mut found = HashMap::new();
        let mut pending: Vec<Cursor> = root.into_iter().collect();
        while let Some(scope) = pending.pop() {
            for inner in
                scope.children().into_iter().filter(|each| each.kind() == CXCursor_Namespace)
            {
                match inner.name() {
                    name if name.starts_with(PREFIX) => _ = found.insert(name, inner),
                    _ => pending.push(inner),
                }
            }
        }
        Answers(found)
    }
}

pub enum Answer<'a> {
    /// The probe's declarations.
    Resolved(Vec<Cursor<'a>>),
    Failed(String),
    Pending,
}

impl Probes {
    pub fn source(&mut self) -> String {
        // Errors in the unit are said to be included from line 1, so no probe is there.
        let mut source = "\n".to_string();
        self.has_news = false;
        for (number, ((namespaces, code), probe)) in self.probes.iter().enumerate() {
            if probe.error.is_none() {
                let code = probe.outline.as_ref().filter(|_| probe.is_proven).unwrap_or(code);
                let (opening, closing) = (namespaces.opening(), namespaces.closing());
                source += &format!("{opening} namespace {PREFIX}{number} {{ {code} }}{closing}");
            }
            source.push('\n');
        }
        source
    }

    /// Clang reports a failed instance to its first user only, so a failure calls for another round.
    /// Gives whether every body compiled.
    pub fn note_failures(&mut self, problems: &[Problem]) -> bool {
        let mut are_bodies_sound = true;
        for problem in problems {
            let lines = problem.places.iter().filter(|(file, _)| file.ends_with(super::PROBE_FILE));
            let mut numbers = lines.filter_map(|(_, line)| (*line as usize).checked_sub(2));
            if let Some((_, probe)) =
                numbers.next().and_then(|number| self.probes.get_index_mut(number))
            {
                probe.error.get_or_insert_with(|| problem.message.clone());
                are_bodies_sound &= probe.outline.is_none();
                self.has_news = true;
            }
        }
        self.probes.values_mut().for_each(|it| it.is_proven |= are_bodies_sound);
        are_bodies_sound
    }

    /// For a probe that compiles and is of no use.
    pub fn reject(&mut self, namespaces: Namespaces, code: String, why: &str) {
        self.probes.entry((namespaces, code)).or_default().error = Some(why.to_owned());
    }

    /// As [`Probes::ask`], of a probe with a body.
    pub fn ask_call<'a>(
        &mut self,
        answers: &Answers<'a>,
        namespaces: Namespaces,
        (code, outline): (String, String),
    ) -> Answer<'a> {
        let key = (namespaces.clone(), code.clone());
        if self.takes_no_new_calls && !self.probes.contains_key(&key) {
            return Answer::Failed(TOO_LONG.to_owned());
        }
        let answer = self.ask(answers, namespaces, code);
        self.probes[&key].outline = Some(outline);
        answer
    }

    pub fn are_settled(&self) -> bool {
        !self.has_news
    }

    pub fn ask<'a>(
        &mut self,
        answers: &Answers<'a>,
        namespaces: Namespaces,
        code: String,
    ) -> Answer<'a> {
        let entry = self.probes.entry((namespaces, code));
        let name = format!("{PREFIX}{}", entry.index());
        self.has_news |= matches!(entry, indexmap::map::Entry::Vacant(_));
        match (&entry.or_default().error, answers.0.get(&name)) {
            (Some(error), _) => Answer::Failed(error.clone()),
            (None, Some(namespace)) => Answer::Resolved(namespace.children()),
            (None, None) => Answer::Pending,
        }
    }
}
