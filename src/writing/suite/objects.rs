//! Looks at a test's variables after a call that may have changed them, asserted or not.

use std::collections::BTreeSet;
use std::ops::Range;

use super::edits::Edits;
use super::refusals::Refusals;
use super::statements::{declared, outermost, split};
use crate::reading::scan::{Code, is_keyword, lexer};

pub struct Looks<'a> {
    pub code: &'a Code,
    pub refusals: &'a Refusals,
    /// The functions whose calls matter.
    pub watched: &'a [String],
    /// Each statement, with the variables that are seen after it.
    pub found: Vec<(Range<usize>, BTreeSet<&'a str>)>,
}

impl<'a> Looks<'a> {
    /// `variables` are those of the blocks around it.
    pub fn add_block(&mut self, block: Range<usize>, mut variables: BTreeSet<&'a str>) {
        let code = self.code;
        for statement in split(code, block) {
            let first = code.at(statement.start);
            if code.at(statement.end - 1) == "}" {
                // A look in each turn of a loop would cost more than the test.
                let blocks = outermost(code, statement).filter(|at| code.at(*at) == "{");
                for open in blocks.filter(|_| !["for", "while", "switch"].contains(&first)) {
                    self.add_block(code.inside(open), variables.clone());
                }
            } else if !["struct", "class", "enum", "union", "using", "typedef"].contains(&first) {
                let names = declared(code, &statement);
                variables.extend(names.iter().map(|at| code.at(*at)));
                self.add_statement(statement, &variables, !names.is_empty());
            }
        }
    }

    fn add_statement(
        &mut self,
        statement: Range<usize>,
        variables: &BTreeSet<&'a str>,
        declares: bool,
    ) {
        let (code, first) = (self.code, self.code.at(statement.start));
        let is_watched = |at: usize| self.watched.iter().any(|it| it == code.at(at));
        let is_simple = code.at(statement.end - 1) == ";"
            && (declares || !is_keyword(first))
            && statement
                .clone()
                .all(|at| !code.is_aside(at) && !["[", "move"].contains(&code.at(at)));
        let is_input =
            |at: usize| code.is(at, lexer::Kind::Text) || code.is(at, lexer::Kind::Number);
        // A constructor is called by no name of its own.
        let constructs = declares
            && !is_keyword(first)
            && !["std", "string"].contains(&first)
            && statement.clone().any(is_input);
        let line = code.tokens[statement.end - 1].line;
        if !is_simple || !(constructs || statement.clone().any(is_watched)) {
            return;
        }
        // A fixture's member is known by the call that is made on it.
        let is_variable = |at: &usize| {
            let is_called =
                code.is(*at, lexer::Kind::Word) && code.at(at + 1) == "." && is_watched(at + 2);
            (variables.contains(code.at(*at)) || is_called)
                && !matches!(code.at(at - 1), "." | "->" | "::")
        };
        let seen: BTreeSet<&str> =
            statement.clone().filter(is_variable).map(|at| code.at(at)).collect();
        if !seen.is_empty()
            && self.refusals.may_watch(line)
            && !self.refusals.drops(code, &statement)
        {
            self.found.push((statement, seen));
        }
    }

    /// It comes before all other edits, so that what cuts or guards a statement takes its looks too.
    pub fn write(&self, edits: &mut Edits) {
        for (statement, variables) in &self.found {
            let looks = variables.iter().map(|it| format!(" cg_test::see_object(CG_LINE, {it});"));
            edits.replace(statement.end - 1, &format!(";{}", looks.collect::<String>()));
        }
    }

    pub fn lines(&self) -> BTreeSet<u32> {
        self.found.iter().map(|(statement, _)| self.code.tokens[statement.end - 1].line).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_object_and_arguments_of_a_watched_call_are_seen_unless_they_were_moved() {
        let code = Code::new(
            "Url url(\"a\"); struct Own {}; Args args; int n = 1;\n\
             { Out out; CHECK(parser_.parse<Own>(args, &out)); }\n\
             for (;;) { url.parse(); } url.parse(std::move(args)); url.other(n);"
                .into(),
        );
        let (refusals, watched) = (Refusals::default(), ["parse".to_owned()]);
        let mut looks =
            Looks { code: &code, refusals: &refusals, watched: &watched, found: Vec::new() };
        looks.add_block(0..code.tokens.len(), BTreeSet::new());
        let seen: Vec<Vec<&str>> = looks.found.into_iter().map(|it| Vec::from_iter(it.1)).collect();
        assert_eq!(seen, [vec!["url"], vec!["args", "out", "parser_"]]);
    }
}
