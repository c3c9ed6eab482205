//! The project's enumerators. One that a test names is an input, and any other of its enum may take its place.

use std::collections::BTreeMap;
use std::ops::Range;
use std::rc::Rc;

use crate::reading::scan::{Code, Item, ItemKind, Scanned, is_keyword, lexer};
use crate::vocabulary::cpp::roles::words;

const MOST_CHOICES: usize = 48;
/// The last enumerator often only counts the others.
const COUNTING: [&str; 8] = ["count", "max", "last", "num", "end", "size", "n", "total"];

#[derive(Default)]
pub struct Enumerators {
    /// The scope of each enum, with its own name last, and its enumerators.
    all: Vec<(Vec<String>, Vec<String>)>,
    by_name: BTreeMap<String, Vec<usize>>,
}

impl Enumerators {
    pub fn of(headers: &[Rc<Scanned>]) -> Enumerators {
        let mut found = Enumerators::default();
        let is_same_enum = |a: &Item, b: &Item| (a.kind, &a.scope) == (b.kind, &b.scope);
        let runs = headers.iter().flat_map(|it| it.items.chunk_by(is_same_enum));
        for run in runs.filter(|it| it[0].kind == ItemKind::Enumerator) {
            let compiled = run.iter().filter(|it| it.conditions == run[0].conditions);
            let mut names: Vec<String> = compiled.map(|it| it.name.clone()).collect();
            names.pop_if(|last| words(last).iter().any(|it| COUNTING.contains(&it.as_str())));
            let entry = (run[0].scope.clone(), names);
            if entry.1.len() > 1 && !found.all.contains(&entry) {
                entry.1.iter().for_each(|name| {
                    found.by_name.entry(name.clone()).or_default().push(found.all.len())
                });
                found.all.push(entry);
            }
        }
        found
    }

    /// If the name that starts here is surely an enumerator: its tokens, and its choices with itself first.
    pub fn at(&self, code: &Code, start: usize) -> Option<(Range<usize>, Vec<String>)> {
        let is_word = |at: usize| code.is(at, lexer::Kind::Word);
        (is_word(start) && !matches!(code.at(start.wrapping_sub(1)), "::" | "." | "->" | "using"))
            .then_some(())?;
        // After another name, it is being declared.
        let before = start.wrapping_sub(1);
        (!is_word(before) || is_keyword(code.at(before))).then_some(())?;
        let last = (start..).step_by(2).find(|at| code.at(at + 1) != "::" || !is_word(at + 2))?;
        let name = code.at(last);
        let fits = |position: &&usize| match last == start {
            // Such as `value` may well be a variable.
            true => name.contains(char::is_uppercase) && name.len() > 3,
            false => self.all[**position].0.iter().rev().take(2).any(|it| it == code.at(last - 2)),
        };
        let mut fitting = self.by_name.get(name)?.iter().filter(fits);
        let (_, names) = &self.all[*fitting.next().filter(|_| fitting.next().is_none())?];
        let is_a_value = matches!(code.at(last + 1), "," | ")" | ";" | "}" | "|" | "<<");
        let prefix = code.texts(start..last).concat();
        let others = names.iter().map(String::as_str).filter(|it| *it != name);
        let choices =
            [name].into_iter().chain(others).take(MOST_CHOICES).map(|it| format!("{prefix}{it}"));
        is_a_value.then(|| (start..last + 1, choices.collect()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_name_that_can_be_no_other_has_choices() {
        let header = "namespace lib { enum Style { Flow, Block, StyleCount }; enum class Kind { none, value };\n\
                      enum class Side { none, left }; }";
        let enumerators = Enumerators::of(&[Scanned::of(header)]);
        let choices = |text: &str| Some(enumerators.at(&Code::new(text.into()), 0)?.1.join(" "));
        assert_eq!(choices("lib::Block;").unwrap(), "lib::Block lib::Flow");
        assert_eq!(choices("Flow)").unwrap(), "Flow Block");
        assert_eq!(choices("lib::Side::none,").unwrap(), "lib::Side::none lib::Side::left");
        assert_eq!(
            ["value;", "lib::none;", "Flow(1)", "other::Flow;"].map(choices),
            [None, None, None, None]
        );
    }
}
