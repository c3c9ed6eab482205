//! A scanned file: its tokens and items, and the questions that are asked of an item.

use std::cell::RefCell;
use std::collections::VecDeque;
use std::ops::Range;
use std::rc::Rc;

use super::Code;
use super::head;
use super::items::{self, Item, ItemKind};
use super::runs;
use crate::vocabulary::contract::Let;
use crate::vocabulary::digest::Key;

pub struct Scanned {
    pub code: Code,
    pub items: Vec<Item>,
    pub may_have_contract: bool,
    pub may_have_invariant: bool,
    /// The `let`s that hold for the whole file.
    pub lets: Vec<Let>,
}

pub fn may_have_contract(text: &str) -> bool {
    memchr::memmem::find(text.as_bytes(), b"ensures:").is_some() || may_have_invariant(text)
}

fn may_have_invariant(text: &str) -> bool {
    memchr::memmem::find(text.as_bytes(), b"invariant:").is_some()
}

impl Scanned {
    /// Callers ask about one function at a time, so the last few files are kept.
    pub fn of(text: &str) -> Rc<Self> {
        const KEPT: usize = 32;
        thread_local!(static RECENT: RefCell<VecDeque<Rc<Scanned>>> = RefCell::default());
        RECENT.with_borrow_mut(|recent| {
            let known = recent.iter().position(|file| *file.code.text == *text);
            let file = known.and_then(|position| recent.remove(position)).unwrap_or_else(|| {
                let code = Code::new(text.into());
                Rc::new(Self {
                    items: items::items(&code),
                    lets: runs::lets_of(&code),
                    code,
                    may_have_contract: may_have_contract(text),
                    may_have_invariant: may_have_invariant(text),
                })
            });
            recent.push_front(file.clone());
            recent.truncate(KEPT);
            file
        })
    }

    pub fn functions(&self) -> impl Iterator<Item = &Item> {
        self.items.iter().filter(|item| item.kind == ItemKind::Function)
    }

    /// The definition or declaration that clang found on these lines.
    pub fn function_at(
        &self,
        first_line: u32,
        last_line: u32,
        name: Option<&str>,
    ) -> Option<&Item> {
        let functions = self.items.iter().filter(|item| item.parameters.is_some());
        let within =
            functions.filter(|item| (first_line..=last_line).contains(&self.name_line(item)));
        within.min_by_key(|item| {
            (
                name.is_some_and(|name| name != item.name),
                self.last_line(item).abs_diff(last_line),
                name.is_none() && item.body.is_none(),
                self.first_line(item).abs_diff(first_line),
            )
        })
    }

    pub fn first_line(&self, item: &Item) -> u32 {
        self.code.tokens[item.tokens.start].line
    }

    pub fn name_line(&self, item: &Item) -> u32 {
        let is_operator = |&at: &usize| self.code.at(at) == "operator";
        let name = item.name_tokens.clone().find(is_operator).unwrap_or(item.name_tokens.end - 1);
        self.code.tokens[name].line
    }

    pub fn last_line(&self, item: &Item) -> u32 {
        self.code.tokens[item.tokens.end - 1].last_line
    }

    /// The same for texts that differ only in comments and white space.
    pub fn hash(&self, tokens: Range<usize>) -> Key {
        Key::of_bytes(self.code.texts(tokens).join("\0").as_bytes())
    }

    pub fn parameter_types(&self, item: &Item) -> Vec<String> {
        let Some(open) = item.parameters else { return Vec::new() };
        let parameters = self.code.split_at_commas(self.code.inside(open)).into_iter();
        let types = parameters.map(|parameter| head::parameter_type(&self.code, parameter));
        types.filter(|spelling| spelling != "void").collect()
    }

    /// Whether `word` comes before the name, as `static` and `virtual` do.
    pub fn has_specifier(&self, item: &Item, word: &str) -> bool {
        (item.tokens.start..item.name_tokens.start).any(|at| self.code.at(at) == word)
    }

    /// Whether `word` comes between the parameters and the body, as `const` and `override` do.
    pub fn has_suffix(&self, item: &Item, word: &str) -> bool {
        let Some(open) = item.parameters else { return false };
        let suffix = self.code.after(open)..item.body.unwrap_or(item.tokens.end);
        let words = suffix.map(|at| self.code.at(at));
        words.take_while(|&text| text != ":" && text != "->").any(|text| text == word)
    }
}

impl Item {
    pub fn qualified_name(&self) -> String {
        self.scope.iter().chain([&self.name]).map(String::as_str).collect::<Vec<_>>().join("::")
    }

    /// Its name comes after a `::`, as in the definition of a member outside its class.
    pub fn is_qualified(&self, code: &Code) -> bool {
        let mut name = self.name_tokens.clone().take_while(|&at| code.at(at) != "operator");
        name.any(|at| code.at(at) == "::")
    }
}
