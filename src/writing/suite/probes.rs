//! Puts a probe at the start of each function, where its clauses can name what the body can.

use std::collections::BTreeSet;

use minijinja::context;

use super::edits::Edits;
use super::{include, render};
use crate::reading::scan::{Item, Scanned};
use crate::vocabulary::contract::Clause;
use crate::vocabulary::contract::lower::{self, Scope, When};
use crate::vocabulary::cpp::facts::{Facts, Function};

/// The room that `probe.hpp` has.
pub const MOST_FUNCTIONS: usize = 64;
const MOST_CLAUSES: usize = 256;

/// A function's number, and one of its clauses or else its whole probe.
pub type Fragment = (usize, Option<usize>);

pub struct Probed {
    pub text: String,
    /// The line of each fragment.
    lines: Vec<(usize, Fragment)>,
}

impl Probed {
    /// `wanted` are functions of one file, which has `text`, each with its clauses.
    pub fn new(
        text: &str,
        facts: &Facts,
        wanted: &[(usize, Vec<Clause>)],
        refused: &BTreeSet<Fragment>,
    ) -> Probed {
        let file = Scanned::of(text);
        let mut places: Vec<(usize, usize)> = Vec::new();
        for (number, (function, _)) in wanted.iter().enumerate() {
            let Function { first_line, last_line, short_name, .. } = &facts.functions[*function];
            let item = file.function_at(*first_line, *last_line, Some(short_name));
            let body = item.filter(|item| can_hold_probe(&file, item)).and_then(|item| item.body);
            places.extend(body.map(|body| (file.code.tokens[body].end, number)));
        }
        places.retain(|&(_, number)| !refused.contains(&(number, None)));
        places.sort_unstable();
        // The instances of a template share a body.
        places.dedup_by_key(|(offset, _)| *offset);

        let mut probed = Probed { text: include("probing.hpp") + "\n", lines: Vec::new() };
        let mut copied = 0;
        for (offset, number) in places {
            probed.text += &text[copied..offset];
            copied = offset;
            let (function, clauses) = &wanted[number];
            let kept = clauses.iter().enumerate().take(MOST_CLAUSES);
            let kept = kept.filter(|&(position, _)| !refused.contains(&(number, Some(position))));
            probed.add(
                number,
                kept.collect(),
                &InBody { facts, function: &facts.functions[*function] },
            );
        }
        probed.text += &text[copied..];
        probed
    }

    pub fn fragment_at(&self, line: usize) -> Option<Fragment> {
        self.lines.iter().find(|(known, _)| *known == line).map(|&(_, fragment)| fragment)
    }

    fn add(&mut self, number: usize, clauses: Vec<(usize, &Clause)>, scope: &InBody) {
        let fragments =
            std::iter::once(None).chain(clauses.iter().map(|&(position, _)| Some(position)));
        let first_line = self.text.matches('\n').count() + 2;
        self.lines.extend((first_line..).zip(fragments.map(|clause| (number, clause))));
        let check = |&(number, clause): &(usize, &Clause)| {
            context! { number, code => lower::expression(clause, &[clause], scope, &mut Vec::new()) }
        };
        let checks: Vec<_> = clauses.iter().map(check).collect();
        self.text += &render("probe", context! { number, checks });
    }
}

/// The text with each function asserting its clauses on entry, and every line where it was. None
/// if no clause can be: one that needs the runtime cannot, since any source may include the file.
pub fn asserting(text: &str, wanted: &[(&Facts, &Function, &[Clause])]) -> Option<String> {
    let (file, mut edits) = (Scanned::of(text), Edits::default());
    for &(facts, function, clauses) in wanted {
        let item =
            file.function_at(function.first_line, function.last_line, Some(&function.short_name));
        let Some(body) = item.filter(|item| can_hold_probe(&file, item)).and_then(|item| item.body)
        else {
            continue;
        };
        for clause in clauses {
            let code =
                lower::expression(clause, &[clause], &InBody { facts, function }, &mut Vec::new());
            if !["cg::", "CG_", "cg_", "\n"].iter().any(|it| code.contains(it)) {
                let text = format!("{:?}", broken(function, clause));
                edits.wrap(
                    &(body..body + 1),
                    "",
                    render("guard", context! { code, text }).trim_end(),
                );
            }
        }
    }
    (!edits.is_empty()).then(|| edits.apply(&file.code))
}

/// How the failed assertion of a clause reads.
pub fn broken(function: &Function, clause: &Clause) -> String {
    format!("`{clause}` of `{}`", function.short_name)
}

/// A constant expression cannot run one, and after a move the parameters are not the caller's.
fn can_hold_probe(file: &Scanned, item: &Item) -> bool {
    let head = item.tokens.start..item.body.unwrap_or(item.tokens.start);
    !head.map(|position| file.code.at(position)).any(|word| {
        word == "move"
            || ["constexpr", "consteval"].iter().any(|it| word.to_ascii_lowercase().contains(it))
    })
}

struct InBody<'a> {
    facts: &'a Facts,
    function: &'a Function,
}

impl Scope for InBody<'_> {
    fn resolve(&self, _name: &str, _when: When) -> Option<String> {
        None
    }

    fn is_known(&self, name: &str) -> bool {
        let is_member = self.facts.owner_of(self.function).is_some_and(|owner| {
            owner.fields.iter().any(|field| field.name == name)
                || owner.scoped_names.iter().any(|(known, _)| known == name)
        });
        is_member
            || self.is_global(name)
            || self.function.params.iter().any(|param| param.name == name)
            || self.function.template_args.iter().any(|argument| argument.name == name)
    }

    fn is_global(&self, name: &str) -> bool {
        self.facts.globals.contains(name)
    }

    fn returns_reference(&self) -> bool {
        false
    }
}
