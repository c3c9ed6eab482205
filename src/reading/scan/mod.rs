//! The fast look at a file, with no compiler.
//!
//! Unknown macros derail a full grammar, mostly between and in front of declarations. So a lexer
//! that pairs brackets finds the definitions, and tree-sitter then parses one body at a time.

pub mod features;
mod file;
mod head;
mod items;
pub mod literals;
pub mod runs;

use std::cell::RefCell;
use std::ops::Range;

pub use crate::vocabulary::cpp::{code::Code, lexer};
pub use file::{Scanned, may_have_contract};
pub use head::{is_builtin_type, is_keyword, looks_like_macro};
pub use items::{Item, ItemKind};
pub use literals::Literal;

use self::features::Features;
use crate::vocabulary::digest::Key;

#[cfg(test)]
pub struct Outline {
    pub definitions: Vec<Definition>,
}

#[derive(Clone, Debug)]
pub struct Definition {
    /// Qualified as far as the text shows. Outside tests, clang gives the names and lines.
    #[cfg(test)]
    pub name: String,
    #[cfg(test)]
    pub short_name: String,
    #[cfg(test)]
    pub first_line: u32,
    #[cfg(test)]
    pub last_line: u32,
    /// In bytes.
    pub span: Range<usize>,
    /// In bytes, with its braces.
    pub body: Range<usize>,
    /// Comments and white space do not count.
    pub token_hash: Key,
    pub features: Features,
    pub locals: Vec<String>,
    pub literals: Vec<Literal>,
}

/// Every definition of a text, for tests that have no clang to say where they are.
#[cfg(test)]
pub fn outline(text: &str) -> Outline {
    let file = Scanned::of(text);
    Outline { definitions: file.functions().filter_map(|item| describe(&file, item)).collect() }
}

/// The definition on lines that clang gave. None if no body is written there.
pub fn definition(text: &str, first_line: u32, last_line: u32) -> Option<Definition> {
    let file = Scanned::of(text);
    if let Some(item) = file.function_at(first_line, last_line, None) {
        return describe(&file, item);
    }
    // What surrounds it misled the scan, so scan these lines alone, where they are.
    let mut alone = String::with_capacity(text.len());
    for (line, number) in text.split_inclusive('\n').zip(1..=last_line) {
        match number < first_line {
            true => alone.extend([" ".repeat(line.len() - 1).as_str(), "\n"]),
            false => alone.push_str(line),
        }
    }
    let file = Scanned::of(&alone);
    describe(&file, file.functions().next()?)
}

pub fn parse(text: &str) -> tree_sitter::Tree {
    thread_local!(static PARSER: RefCell<tree_sitter::Parser> = {
        let mut parser = tree_sitter::Parser::new();
        let language = tree_sitter_cpp::LANGUAGE.into();
        parser.set_language(&language).expect("the grammar is built for this tree-sitter");
        RefCell::new(parser)
    });
    PARSER.with_borrow_mut(|parser| parser.parse(text, None)).expect("nothing cancels a parse")
}

fn describe(file: &Scanned, item: &Item) -> Option<Definition> {
    let open = item.body?;
    let body = file.code.span(&(open..file.code.after(open)));
    let (features, locals) = features::of_body(&file.code.text[body.clone()]);
    Some(Definition {
        #[cfg(test)]
        name: item.qualified_name(),
        #[cfg(test)]
        short_name: item.name.clone(),
        #[cfg(test)]
        first_line: file.first_line(item),
        #[cfg(test)]
        last_line: file.last_line(item),
        span: file.code.span(&item.tokens),
        body,
        token_hash: file.hash(item.tokens.clone()),
        features,
        locals,
        literals: literals::literals(&file.code, item.parameters?..item.tokens.end),
    })
}

#[cfg(test)]
mod tests;
