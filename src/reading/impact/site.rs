//! An item together with the file that it is in.

use std::hash::{Hash, Hasher};
use std::ops::{Deref, Range};
use std::rc::Rc;

use super::Place;
use crate::reading::comments;
use crate::reading::scan::{Item, Scanned};

/// Only sites of one revision can be compared.
#[derive(Clone)]
pub struct Site {
    pub path: Rc<str>,
    pub file: Rc<Scanned>,
    pub position: usize,
    /// It is base's, among those of head.
    pub is_removed: bool,
}

impl Site {
    pub fn all_in(path: &str, file: &Rc<Scanned>) -> Vec<Self> {
        let path: Rc<str> = path.into();
        let site =
            |position| Self { path: path.clone(), file: file.clone(), position, is_removed: false };
        (0..file.items.len()).map(site).collect()
    }

    /// A site of base that is unequal to whatever took its position in head.
    pub fn as_removed(&self) -> Self {
        Self { is_removed: true, ..self.clone() }
    }

    pub fn place(&self) -> Place {
        Place {
            file: self.path.to_string(),
            first_line: self.file.first_line(self),
            name_line: self.file.name_line(self),
            last_line: self.file.last_line(self),
            short_name: self.name.clone(),
        }
    }

    /// What tells overloads apart.
    pub fn overload(&self) -> (Vec<String>, bool) {
        (self.file.parameter_types(self), self.file.has_suffix(self, "const"))
    }

    /// The contract that it carries, spelled so that layout and prose around it do not count.
    pub fn contract(&self) -> Option<String> {
        self.parameters?;
        let (comment, contract) = comments::contract_of(&self.file, self)?;
        let Ok(contract) = contract else { return Some(comment.text) };
        let spelled = contract.clauses().map(|clause| {
            let text = clause.standalone();
            let tokens = crate::reading::scan::lexer::tokens(&text);
            let texts: Vec<&str> = tokens.iter().map(|token| &text[token.span()]).collect();
            format!("{:?}: {}", clause.kind, texts.join(" "))
        });
        Some(spelled.collect::<Vec<_>>().join("\n"))
    }

    /// The default arguments of a function.
    pub fn defaults(&self) -> Vec<Range<usize>> {
        let code = &self.file.code;
        let parameters = self.parameters.map(|open| code.split_at_commas(code.inside(open)));
        let default = |parameter: Range<usize>| {
            Some(parameter.clone().find(|&at| code.at(at) == "=")?..parameter.end)
        };
        parameters.into_iter().flatten().filter_map(default).collect()
    }

    /// The `#if` and `#else` lines that it is under.
    pub fn condition_texts(&self) -> Vec<&str> {
        self.conditions.iter().flat_map(|&at| self.file.code.texts(at..at + 1)).collect()
    }
}

impl Deref for Site {
    type Target = Item;

    fn deref(&self) -> &Item {
        &self.file.items[self.position]
    }
}

impl PartialEq for Site {
    fn eq(&self, other: &Self) -> bool {
        (self.position, self.is_removed) == (other.position, other.is_removed)
            && self.path == other.path
    }
}

impl Eq for Site {}

impl Hash for Site {
    fn hash<H: Hasher>(&self, state: &mut H) {
        (&self.path, self.position).hash(state);
    }
}
