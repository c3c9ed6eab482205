//! States accepted contracts in C++ that needs no contractgate, as a patch. It changes no file.

mod asserts;
mod cxx26;
mod gtest;
mod plain;

use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use crate::reading::scan::{Item, Scanned};
use crate::services::repo::Tree;
use crate::vocabulary::contract::{Clause, Contract};
use crate::vocabulary::cpp::facts::{Facts, Function};
use crate::vocabulary::digest::Key;
use crate::vocabulary::expr::syntax::ASSIGNMENTS;

/// The patch adds it at the top of the repository, if any clause needs it.
const HEADER: &str = "contracts.hpp";

#[derive(Clone, Copy, clap::ValueEnum)]
pub enum Form {
    /// `pre` and `post`
    Cxx26,
    /// Assertions in the bodies
    Asserts,
    /// Property tests for GoogleTest
    Gtest,
}

/// A function and its contract, in the parameter names of its definition.
pub struct Contracted<'a> {
    pub function: &'a Function,
    pub facts: &'a Facts,
    pub contract: Contract,
}

/// Why a clause or a function has no such form.
type Formless = &'static str;

#[derive(Default)]
pub struct Patch {
    /// For each file, text and the offset at which it goes in.
    insertions: BTreeMap<String, BTreeSet<(usize, String)>>,
    new_files: BTreeMap<String, String>,
    /// A line for each thing that was left out.
    pub left_out: Vec<String>,
    /// The assertions are for contractgate itself, and fail with [`marker`]'s words.
    is_marked: bool,
}

/// How the failed assertion of a clause reads in [`Patch::in_place`].
pub fn marker(function: &Function, clause: &Clause) -> String {
    format!("{MARKER}{}", Key::of(&(&function.name, clause.kind, clause.line)))
}

const MARKER: &str = "clause ";

/// Whether the message of a failed assertion is that of some clause.
pub fn has_marker(message: &str) -> bool {
    message.contains(&format!("\"{MARKER}"))
}

impl Patch {
    pub fn of(form: Form, tree: &Tree, functions: &[Contracted]) -> Patch {
        let mut patch = Patch::default();
        for each in functions {
            let done = match form {
                Form::Cxx26 => cxx26::add(&mut patch, tree, each),
                Form::Asserts => asserts::add(&mut patch, tree, each),
                Form::Gtest => gtest::add(&mut patch, each, functions),
            };
            for clause in each.contract.clauses().filter(|_| done.is_err()) {
                patch.leave_out(each.function, clause, done.unwrap_err());
            }
        }
        patch
    }

    /// The tree with each function asserting its contract, and every line under its old number.
    pub fn in_place(tree: &Tree, functions: &[Contracted]) -> Tree {
        let mut patch = Patch { is_marked: true, ..Patch::default() };
        functions.iter().for_each(|each| _ = asserts::add(&mut patch, tree, each));
        patch.insertions.iter().fold(tree.clone(), |tree, (path, insertions)| {
            let mut text = tree.text(path).unwrap_or_default().to_string();
            for (offset, new) in insertions.iter().rev() {
                let line = text[..*offset].matches('\n').count() + 1;
                text.insert_str(*offset, &format!("{new}\n#line {line}\n"));
            }
            tree.with(path, &text)
        })
    }

    fn leave_out(&mut self, function: &Function, clause: &Clause, why: Formless) {
        let Function { file, name_line, name, .. } = function;
        self.left_out.push(format!("{file}:{name_line}: {name}: `{clause}`: {why}"));
    }

    fn insert(&mut self, file: &str, offset: usize, text: String) {
        self.insertions.entry(file.to_owned()).or_default().insert((offset, text));
    }

    /// The line by which `file` gets the helpers.
    fn include_header(&mut self, file: &str) -> String {
        if self.is_marked {
            let helpers = include_str!("contracts.hpp").replace("#pragma once", "");
            return format!("#ifndef CG_CONTRACTS\n#define CG_CONTRACTS\n{helpers}#endif");
        }
        self.new_files.insert(HEADER.to_owned(), include_str!("contracts.hpp").to_owned());
        include(file, HEADER)
    }

    /// For `git apply`, which passes over the lines before the first file.
    pub fn text(&self, tree: &Tree) -> String {
        let mut patch: String =
            self.left_out.iter().map(|it| format!("Not exported: {it}\n")).collect();
        let diff = |from: &str, to: &str, before: &str, after: &str| {
            similar::TextDiff::from_lines(before, after)
                .unified_diff()
                .header(from, &format!("b/{to}"))
                .to_string()
        };
        for (path, insertions) in &self.insertions {
            let before = tree.text(path).unwrap_or_default();
            let line_end = if before.contains("\r\n") { "\r\n" } else { "\n" };
            let mut after = before.to_string();
            for (offset, text) in insertions.iter().rev() {
                after.insert_str(*offset, &text.replace('\n', line_end));
            }
            patch += &diff(&format!("a/{path}"), path, &before, &after);
        }
        for (path, text) in &self.new_files {
            patch += &diff("/dev/null", path, "", text);
        }
        patch
    }

    /// A file of the user's that the patch would have to create.
    pub fn clash(&self, tree: &Tree) -> Option<&String> {
        self.new_files.keys().find(|path| tree.root().join(path).exists())
    }
}

/// Both paths count from the top of the repository.
fn include(from: &str, wanted: &str) -> String {
    format!("#include \"{}{wanted}\"\n", "../".repeat(from.matches('/').count()))
}

/// The function as it is written on these lines.
fn find(
    tree: &Tree,
    file: &str,
    lines: (u32, u32),
    name: &str,
) -> Result<(Rc<Scanned>, Item), Formless> {
    let text = tree.text(file).map_err(|_| "its file cannot be read")?;
    if tree.bytes(file).is_ok_and(|bytes| *bytes != *text.as_bytes()) {
        return Err("its file is not plain UTF-8, which a patch needs");
    }
    let scanned = Scanned::of(&text);
    let item = scanned
        .function_at(lines.0, lines.1, Some(name))
        .ok_or("a macro writes the function")?
        .clone();
    Ok((scanned, item))
}

/// The parameters that are passed by value, and that the body may change.
fn changed_params(function: &Function, file: &Scanned, item: &Item) -> Vec<String> {
    let code = &file.code;
    let rest = item.parameters.map_or(0, |open| code.after(open))..item.tokens.end;
    let may_change = |at: usize, is_simple: bool| {
        let (before, after) = (code.at(at - 1), code.at(at + 1));
        // As a whole argument it may be bound to a reference.
        let is_handed_on =
            matches!(before, "(" | "," | "=" | "{") && matches!(after, ")" | "," | ";" | "}");
        !is_simple
            || is_handed_on
            || matches!(before, "++" | "--" | "&")
            || matches!(after, "++" | "--")
            || ASSIGNMENTS.contains(&after)
            // The lexer splits `>>` and `>>=`.
            || (before, code.at(at - 2)) == (">", ">")
            || (after, code.at(at + 2)) == (">", ">=")
    };
    let by_value = function.params.iter().filter(|it| it.ty.value() == &it.ty);
    let changed = by_value.filter(|param| {
        let is_simple = param.ty.is_scalar() || param.ty.pointee().is_some();
        rest.clone().any(|at| code.at(at) == param.name && may_change(at, is_simple))
    });
    changed.map(|param| param.name.clone()).collect()
}
