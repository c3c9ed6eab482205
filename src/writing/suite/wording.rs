//! How much a test case speaks of what a change does: in its title, its names and its texts.

use std::collections::{BTreeMap, HashMap};

use super::cases::Case;
use super::ranking::Clues;
use crate::reading::includes::stem;
use crate::reading::scan::{Code, is_keyword, lexer};
use crate::vocabulary::cpp::roles::words;

const IN_A_SETTER: f64 = 1.5;
const ON_A_LINE: f64 = 1.0;
const IN_THE_FUNCTION: f64 = 0.7;
const AROUND: f64 = 0.4;
/// A word of a title counts as this many in the body.
const TITLE: f64 = 3.0;
/// The tokens of a usual case. A longer one has any word by chance.
const USUAL_SIZE: f64 = 300.0;

/// The words of a change, each with its worth. A whole name counts as one more word.
pub struct Wording(HashMap<String, f64>);

impl Wording {
    pub fn of(clues: &Clues) -> Wording {
        let setters = clues.setters.iter().filter(|it| it.is_of_the_change);
        let edited = clues.neighbours.iter().filter(|it| it.distance == 0);
        let around = clues.context.split(|it: char| !it.is_alphanumeric() && it != '_');
        let names = (setters.map(|it| (&*it.name, IN_A_SETTER)))
            .chain(clues.names.iter().map(|it| (&**it, ON_A_LINE)))
            .chain(edited.map(|it| (&*it.name, IN_THE_FUNCTION)))
            .chain(around.map(|it| (it, AROUND)));
        let is_own =
            |name: &str| !is_keyword(name) && !clues.context.contains(&format!("std::{name}"));
        let mut all: HashMap<String, f64> = HashMap::new();
        for (name, worth) in names.filter(|(name, _)| *name != "std" && is_own(name)) {
            terms(name).for_each(|term| *all.entry(term).or_default() += worth);
        }
        // A word that the change says again and again is its subject.
        Wording(all.into_iter().map(|(term, worth)| (term, worth.sqrt())).collect())
    }

    /// Of each case, given with its file's path and code. A word that few of them have counts most.
    pub fn likeness_of<'a>(
        &self,
        cases: impl Iterator<Item = (&'a str, &'a Code, &'a Case)>,
    ) -> Vec<f64> {
        let mut known: HashMap<&str, Vec<&String>> = HashMap::new();
        let mut counted = Vec::new();
        for (path, code, case) in cases {
            let body = case.tokens.clone().filter(|at| !code.is(*at, lexer::Kind::Punctuation));
            let titles = [(&*case.name, TITLE), (stem(path), TITLE)];
            let mut counts: BTreeMap<&String, f64> = BTreeMap::new();
            for (text, times) in body.map(|at| (code.at(at), 1.0)).chain(titles) {
                let wanted =
                    || terms(text).filter_map(|it| Some(self.0.get_key_value(&it)?.0)).collect();
                for term in known.entry(text).or_insert_with(wanted) {
                    *counts.entry(term).or_default() += times;
                }
            }
            counted.push((counts, case.tokens.len() as f64));
        }
        let mut holders: HashMap<&String, f64> = HashMap::new();
        counted
            .iter()
            .flat_map(|it| it.0.keys())
            .for_each(|it| *holders.entry(it).or_default() += 1.0);
        let likeness = |(counts, size): &(BTreeMap<&String, f64>, f64)| {
            let damping = 0.6 + 0.6 * size / USUAL_SIZE;
            let part = |(term, count): (&&String, &f64)| {
                let rarity = (counted.len() as f64 / holders[term]).ln();
                self.0[*term] * rarity * count / (count + damping)
            };
            counts.iter().map(part).sum()
        };
        counted.iter().map(likeness).collect()
    }
}

/// Without plurals, and without words too short to mean anything.
fn terms(text: &str) -> impl Iterator<Item = String> {
    let mut all = words(text);
    if all.len() > 1 && lexer::is_word(text) {
        all.push(all.concat());
    }
    all.into_iter().filter(|it| it.len() > 2).map(|it| it.trim_end_matches('s').to_owned())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::reading::scan::Scanned;
    use crate::writing::suite::cases;

    #[test]
    fn a_rare_word_of_the_change_counts_in_a_text_too_and_a_common_one_not_at_all() {
        let file = Scanned::of(
            "TEST(A, One) { parse(\"x\"); }\nTEST(A, Two) { parse(\"%whitespace\"); }\n\
             TEST(A, Whitespace) { parse(\"y\"); }",
        );
        let names = ["whitespaceRule".to_owned(), "parse".to_owned()];
        let reaching = &Default::default();
        let clues = Clues { neighbours: &[], setters: &[], names: &names, context: "", reaching };
        let cases = cases::of(&file);
        let all = Wording::of(&clues).likeness_of(cases.iter().map(|it| ("a.cpp", &file.code, it)));
        assert!(all[0] == 0.0 && all[1] > 0.0 && all[2] > all[1], "{all:?}");
    }
}
