//! Answers the compiler's errors in a sliced test, giving up as little of it as will do.

use std::collections::BTreeSet;
use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::cases::{Case, Kind};
use super::edits::Edits;
use super::holes::Hole;
use super::program::{Program, Recipe};
use super::statements::around_token;
use super::tables::Table;
use super::variations::CALL;
use crate::reading::scan::{Code, Literal, Scanned};

/// The lines of a file that the compiler has refused, by what was done about it.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Refusals {
    /// A zero stays a literal there, since it may be a null pointer, and so does an enumerator.
    pub zeros: BTreeSet<u32>,
    /// Results are seen there only through assertions.
    #[serde(default)]
    pub unwatched: BTreeSet<u32>,
    /// The table whose name is there keeps all its rows, and the constant its text.
    #[serde(default)]
    pub whole: BTreeSet<u32>,
    /// Every literal stays.
    pub closed: BTreeSet<u32>,
    /// The assertion, the case or the declaration is left out.
    pub dropped: BTreeSet<u32>,
}

/// An error, with the file and line of its own place, then of the code that led there.
#[derive(Serialize, Deserialize)]
pub struct Complaint {
    pub message: String,
    pub places: Vec<(String, u32)>,
}

/// No literal is the cause of an error that says one of these.
const ABOUT_NAMES: &[&str] = &[
    "undeclared identifier",
    "no member named",
    "unknown type",
    "no type named",
    "no template named",
];

impl Complaint {
    /// The name that nothing declares, if that is the error.
    pub fn unknown_name(&self) -> Option<&str> {
        let is_about_one = ABOUT_NAMES.iter().any(|it| self.message.contains(it));
        self.message.split('\'').nth(1).filter(|_| is_about_one)
    }
}

impl Refusals {
    pub fn may_watch(&self, line: u32) -> bool {
        !self.closed.contains(&line) && !self.unwatched.contains(&line)
    }

    /// Empties the bodies that hold a refused line, and gives the refusals that this leaves. Their
    /// classes stay, for the many cases that never call them. `own` are the tokens of the cases.
    pub fn spent_on_bodies(
        &self,
        file: &Scanned,
        own: &[Range<usize>],
        edits: &mut Edits,
    ) -> (Refusals, Vec<Range<usize>>) {
        let (code, mut left) = (&file.code, self.clone());
        let bodies = file.functions().filter_map(|it| Some(code.inside(it.body?)));
        let is_refused = |body: &Range<usize>| {
            !body.is_empty()
                && self.drops(code, body)
                && !own.iter().any(|it| it.contains(&body.start))
        };
        let mut emptied = Vec::new();
        for body in bodies.filter(is_refused) {
            // On the line of a brace, the error may be the head's.
            let inner = code.tokens[body.start - 1].line + 1..code.tokens[body.end].line;
            if self.dropped.iter().any(|line| inner.contains(line)) {
                left.dropped.retain(|line| !inner.contains(line));
                edits.blank(code, body.clone());
                edits.replace(body.end, "cg::invalid_input(); }");
                emptied.push(body.start - 1..body.end);
            }
        }
        (left, emptied)
    }

    /// Without the lines of these cases.
    pub fn outside<'a>(&self, code: &Code, cases: impl Iterator<Item = &'a Case>) -> Refusals {
        let mut left = self.clone();
        for Case { tokens, .. } in cases {
            let lines = code.tokens[tokens.start].line..=code.tokens[tokens.end - 1].last_line;
            left.dropped.retain(|line| !lines.contains(line));
        }
        left
    }

    pub fn drops(&self, code: &Code, tokens: &Range<usize>) -> bool {
        let lines = code.tokens[tokens.start].line..=code.tokens[tokens.end - 1].last_line;
        self.dropped.range(lines).next().is_some()
    }
}

/// The recipe for the next try. None if nothing is left to try.
pub fn heeded(program: &Program, complaints: &[Complaint]) -> Option<Recipe> {
    let (code, old) = (&program.file.code, &program.recipe);
    let mut recipe = old.clone();
    let is_fuzz_target = program.cases.iter().any(|case| case.kind == Kind::FuzzTarget);
    for complaint @ Complaint { message, places } in complaints {
        let Some((file, line)) = places.iter().find(|(file, _)| program.texts.contains_key(file))
        else {
            recipe.delays_templates |= places.len() == 1 && !message.contains("file not found");
            continue;
        };
        let before = old.refusals.get(file).cloned().unwrap_or_default();
        let refusals = recipe.refusals.entry(file.clone()).or_default();
        let first =
            code.tokens.iter().position(|it| it.line >= *line).filter(|_| *file == old.path);
        let last = first.map(|first| {
            (first..code.tokens.len())
                .take_while(|at| code.tokens[*at].line <= *line)
                .last()
                .unwrap_or(first)
        });
        let statement = first.zip(last).map_or(0..0, |(first, last)| {
            around_token(code, first).start..around_token(code, last).end
        });
        // A loop around a call is the cause of no error.
        let is_there = |it: &&Hole| it.kind != CALL && statement.contains(&it.tokens.start);
        let holes = || program.holes.iter().filter(is_there);
        let lines = statement.clone().map(|at| code.tokens[at].line);
        let is_about_seeing = ["Seer", "seen", "'void'"].iter().any(|it| message.contains(it))
            || places.iter().any(|(file, _)| file.ends_with("suite/record.hpp"));
        let was_edited =
            holes().next().is_some() || is_fuzz_target || program.has_seen_arguments(&statement);
        // The name may be that of an enumerator which was only offered as a choice.
        let has_choices = holes().any(|hole| !hole.names.is_empty());
        let is_in_question = |table: &&Table| {
            table.statement.contains(&statement.start)
                || statement.clone().any(|at| code.at(at) == code.at(table.name))
        };
        // A zero that was a null pointer is the likeliest fault in a row.
        let has_open_zeros =
            holes().any(|hole| hole.written == Literal::Int(0)) && !before.zeros.contains(line);
        let table = program.tables.iter().find(is_in_question).filter(|_| !has_open_zeros);
        let is_named = |name: &&usize| statement.clone().any(|at| code.at(at) == code.at(**name));
        if let Some(name) = table.map(|it| &it.name).or(program.constants.iter().find(is_named)) {
            refusals.whole.insert(code.tokens[*name].line);
        } else if !was_edited
            || before.closed.contains(line)
            || (!has_choices && complaint.unknown_name().is_some())
        {
            refusals.dropped.insert(*line);
        } else if holes().next().is_some()
            && is_about_seeing
            && program.has_seen_arguments(&statement)
            && !before.unwatched.contains(line)
        {
            refusals.unwatched.extend(lines.chain([*line]));
        } else if has_open_zeros {
            refusals.zeros.extend(lines.chain([*line]));
        } else {
            refusals.closed.extend(lines.chain([*line]));
        }
    }
    (recipe != *old).then_some(recipe)
}
