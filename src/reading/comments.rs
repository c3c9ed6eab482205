//! Which comment belongs to which function: its documentation and its accepted contract.

use std::ops::Range;

use super::scan::lexer::Token;
pub use super::scan::runs::Comment;
use super::scan::runs::{join, line_up_to};
use super::scan::{Code, Item, ItemKind, Scanned};
use crate::services::repo::Tree;
use crate::vocabulary::contract::{self, Clause, Contract, Diagnostic};
use crate::vocabulary::cpp::facts::Function;

#[derive(Clone, Debug)]
pub struct Accepted {
    pub file: String,
    /// The first line of the comment.
    pub line: u32,
    pub contract: Result<Contract, Diagnostic>,
    /// As the declaration that carries the contract names them.
    pub param_names: Vec<String>,
}

/// A place where a function is defined or declared.
struct Site<'a> {
    file: &'a str,
    first_line: u32,
    last_line: u32,
    param_names: Vec<String>,
}

/// The contracts above the definition and the declarations, and the class's invariants, conjoined.
pub fn accepted(tree: &Tree, function: &Function) -> Option<Accepted> {
    let own = own_contract(tree, function);
    let inherited = sites(function).into_iter().find_map(|site| {
        let file = Scanned::of(&tree.text(site.file).ok()?);
        let item = file.function_at(site.first_line, site.last_line, Some(&function.short_name))?;
        let (comment, invariants) = invariants_for(&file, item)?;
        let contract = invariants.map(Contract::from_iter);
        let Site { file, param_names, .. } = site;
        Some(Accepted { file: file.to_owned(), line: comment.first_line, contract, param_names })
    });
    match (own, inherited) {
        (Some(mut own), Some(Accepted { contract: Ok(class), file, .. })) => {
            // A report places a clause in the file of the function's own contract.
            let placed = |mut it: Clause| {
                it.line = if file == own.file { it.line } else { own.line };
                it
            };
            if let Ok(contract) = &mut own.contract {
                contract.ensures.extend(class.ensures.into_iter().map(placed));
            }
            Some(own)
        }
        (own, inherited) => inherited.or(own),
    }
}

fn own_contract(tree: &Tree, function: &Function) -> Option<Accepted> {
    let each = sites(function).into_iter().filter_map(|site| {
        let file = Scanned::of(&tree.text(site.file).ok()?);
        let item = file.function_at(site.first_line, site.last_line, Some(&function.short_name));
        let (comment, contract) = match item {
            Some(item) => own_contract_of(&file, item)?,
            None => with_contract(&file, above(&file.code.text, site.first_line)?)?,
        };
        let Site { file, param_names, .. } = site;
        Some(Accepted { file: file.to_owned(), line: comment.first_line, contract, param_names })
    });
    each.reduce(conjoin)
}

fn conjoin(mut first: Accepted, second: Accepted) -> Accepted {
    let (Ok(kept), Ok(other)) = (&mut first.contract, &second.contract) else {
        return if first.contract.is_err() { first } else { second };
    };
    let clause_count = kept.clauses().count();
    for (kept, other) in [
        (&mut kept.requires, &other.requires),
        (&mut kept.ensures, &other.ensures),
        (&mut kept.throws, &other.throws),
    ] {
        for clause in other {
            if !kept.contains(clause) {
                kept.push(clause.clone());
            }
        }
    }
    if kept.clauses().count() > clause_count && first.param_names != second.param_names {
        let message = format!(
            "{}:{} has another contract for this function, with other parameter names; keep one",
            second.file, second.line
        );
        first.contract = Err(Diagnostic { line: first.line, column: 1, message });
    }
    first
}

type Commented<T> = (Comment, Result<T, Diagnostic>);

/// All that an item promises where it stands: its own contract, and its class's invariants.
pub fn contract_of(file: &Scanned, item: &Item) -> Option<Commented<Contract>> {
    match (own_contract_of(file, item), invariants_for(file, item)) {
        (Some((comment, Ok(own))), Some((_, Ok(invariants)))) => {
            Some((comment, Ok(own.clauses().cloned().chain(invariants).collect())))
        }
        (Some(own), _) => Some(own),
        (None, class) => class.map(|(comment, it)| (comment, it.map(Contract::from_iter))),
    }
}

/// The contract above an item, or within its head, as after a `template` line.
pub fn own_contract_of(file: &Scanned, item: &Item) -> Option<Commented<Contract>> {
    in_head(file, item).find_map(|comment| with_contract(file, comment))
}

fn in_head(file: &Scanned, item: &Item) -> impl Iterator<Item = Comment> {
    let head = item.tokens.start..=item.name_tokens.start;
    head.take_while(|_| file.may_have_contract).filter_map(|position| before(&file.code, position))
}

fn with_contract(file: &Scanned, comment: Comment) -> Option<Commented<Contract>> {
    comment.text.contains("ensures:").then_some(())?;
    let contract = contract::in_comment_after(&file.lets, &comment.text, comment.first_line)?;
    Some((comment, contract))
}

/// The class that a member is written in.
pub fn class_around<'a>(file: &'a Scanned, member: &Item) -> Option<&'a Item> {
    let encloses = |class: &&Item| {
        class.kind == ItemKind::Type
            && file.code.inside(class.tokens.end).contains(&member.tokens.start)
    };
    let earlier = file.items.partition_point(|item| item.tokens.start < member.tokens.start);
    file.items[..earlier].iter().rfind(encloses).filter(|_| member.is_in_class)
}

/// Whether a class's invariant binds this member: a public constructor or method that can change it.
pub fn keeps_invariants(file: &Scanned, class: &Item, member: &Item) -> bool {
    let has_mutable = || file.code.inside(class.tokens.end).any(|at| file.code.at(at) == "mutable");
    member.parameters.is_some()
        && !member.is_private
        && !member.name.starts_with('~')
        && !matches!(&*member.name, "operator new" | "operator delete")
        && !file.has_specifier(member, "static")
        && (!file.has_suffix(member, "const") || has_mutable())
}

/// The invariants above a class. None if it has none.
pub fn invariants_of(file: &Scanned, class: &Item) -> Option<Commented<Vec<Clause>>> {
    in_head(file, class).find_map(|comment| {
        comment.text.contains("invariant:").then_some(())?;
        let found = contract::invariants_in(&file.lets, &comment.text, comment.first_line);
        (!found.as_ref().is_ok_and(Vec::is_empty)).then_some((comment, found))
    })
}

fn invariants_for(file: &Scanned, member: &Item) -> Option<Commented<Vec<Clause>>> {
    let class = file.may_have_invariant.then(|| class_around(file, member))??;
    invariants_of(file, class).filter(|_| keeps_invariants(file, class, member))
}

/// The prose about a function, from its declarations first, without comment markers.
pub fn docs(tree: &Tree, function: &Function) -> String {
    let mut parts: Vec<String> = Vec::new();
    for site in sites(function).iter().rev() {
        let Ok(text) = tree.text(site.file) else { continue };
        let file = Scanned::of(&text);
        let name = Some(function.short_name.as_str());
        let comments = match file.function_at(site.first_line, site.last_line, name) {
            Some(item) => docs_with_overloads(&file, item),
            None => above(&text, site.first_line).into_iter().collect(),
        };
        for part in comments.iter().map(|comment| prose(&comment.text)) {
            if !part.is_empty() && !parts.contains(&part) {
                parts.push(part);
            }
        }
    }
    parts.join("\n\n")
}

/// Overloads that follow one another share a comment: above the first, or below the last.
fn docs_with_overloads(file: &Scanned, item: &Item) -> Vec<Comment> {
    let code = &file.code;
    let above = |item: &Item| before(code, item.tokens.start).filter(|found| !is_heading(found));
    let below = |item: &Item| after(code, item.body.unwrap_or(item.tokens.end) - 1, item);
    let own: Vec<Comment> = above(item).into_iter().chain(below(item)).collect();
    if !own.is_empty() || item.body.is_some() {
        return own;
    }
    let position = file.items.iter().position(|other| std::ptr::eq(other, item)).unwrap_or(0);
    let is_overload = |other: &&Item| other.name == item.name && other.body.is_none();
    let earlier = file.items[..position].iter().rev().take_while(is_overload);
    let later = file.items[position..].iter().take_while(is_overload);
    let shared = earlier.take_while(|other| below(other).is_none()).find_map(above);
    let shared =
        shared.or_else(|| later.take_while(|other| above(other).is_none()).find_map(below));
    shared.into_iter().collect()
}

/// Such as `// ACCESSORS`.
fn is_heading(comment: &Comment) -> bool {
    !comment.text.chars().any(char::is_lowercase)
}

fn sites(function: &Function) -> Vec<Site<'_>> {
    let own_names = || function.params.iter().map(|param| param.name.clone()).collect();
    let Function { file, first_line, last_line, .. } = function;
    let definition =
        Site { file, first_line: *first_line, last_line: *last_line, param_names: own_names() };
    let declarations = function.declarations.iter().map(|declaration| Site {
        file: &declaration.file,
        first_line: declaration.first_line,
        last_line: declaration.last_line,
        param_names: declaration.param_names.clone(),
    });
    std::iter::once(definition).chain(declarations).collect()
}

/// The comment directly above the code that starts `line`.
pub fn above(text: &str, line: u32) -> Option<Comment> {
    let file = Scanned::of(text);
    let position = file.code.tokens.partition_point(|token| token.line < line);
    before(&file.code, position).filter(|comment| comment.last_line + 1 >= line)
}

/// The comment that leads up to a token, less what documents the declaration before it.
pub fn before(code: &Code, position: usize) -> Option<Comment> {
    let token = code.tokens.get(position)?;
    let previous = position.checked_sub(1).map(|previous| &code.tokens[previous]);
    let mut comments = between(code, previous.map_or(0, |previous| previous.end)..token.start);
    if let Some(previous) = previous.filter(|previous| previous.last_line < token.line) {
        let is_declaration = code.at(position - 1) == ";";
        let taken = trailing(code, previous, comments, is_declaration.then(|| indent(code, token)));
        comments = &comments[taken..];
    }
    let mut next_line = token.line;
    let touches =
        |comment: &&Token| comment.last_line + 1 >= std::mem::replace(&mut next_line, comment.line);
    let count = comments.iter().rev().take_while(touches).count();
    join(code, &comments[comments.len() - count..])
}

/// The comment on the rest of a token's line, or below it and indented further than its item.
fn after(code: &Code, position: usize, item: &Item) -> Option<Comment> {
    let token = code.tokens.get(position)?;
    let end = code.tokens.get(position + 1).map_or(code.text.len(), |next| next.start);
    let comments = between(code, token.end..end);
    let item_indent = indent(code, &code.tokens[item.tokens.start]);
    join(code, &comments[..trailing(code, token, comments, Some(item_indent))])
}

/// How many of `comments` are on the line of `token`, or follow on beyond the margin.
fn trailing(code: &Code, token: &Token, comments: &[Token], margin: Option<usize>) -> usize {
    let mut last_line = token.last_line;
    let follows = |comment: &&Token| {
        let touches = comment.line <= std::mem::replace(&mut last_line, comment.last_line) + 1;
        comment.line == token.last_line
            || (touches && margin.is_some_and(|margin| indent(code, comment) > margin))
    };
    comments.iter().take_while(follows).count()
}

fn between(code: &Code, span: Range<usize>) -> &[Token] {
    let first = code.comments.partition_point(|comment| comment.start < span.start);
    let count = code.comments[first..].partition_point(|comment| comment.start < span.end);
    &code.comments[first..first + count]
}

/// The width of the white space that starts the token's line.
fn indent(code: &Code, token: &Token) -> usize {
    let blanks = line_up_to(code, token).bytes().take_while(u8::is_ascii_whitespace);
    blanks.map(|blank| if blank == b'\t' { 4 } else { 1 }).sum()
}

pub fn prose(comment: &str) -> String {
    let lines = comment.lines().map(|line| {
        let line = line.trim().trim_end_matches("*/").trim_start_matches('/');
        let line = line.trim_start_matches('*');
        line.strip_prefix('!').unwrap_or(line).trim_start_matches('<').trim()
    });
    lines.collect::<Vec<_>>().join("\n").trim().to_owned()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::reading::fixture::tree_of;
    use crate::vocabulary::cpp::facts::{Declaration, Param};

    const HEADER: &str = "struct A {
    // ACCESSORS
    int old(int a);
    int old(long a);
        // Docs below. ensures: nothing
    int bare(int a);
        // Docs of bare.
    // ensures: __out == renamed
    int kept(int renamed);

    /** Docs above. */
    int shared(int a);
    int shared(long a);  int beside(int a);  ///< Beside.
};";

    const SOURCE: &str = "// ensures: __out > 0

int A::bare(int a) { return 1; }  // ensures: false
template <class T>
/* ensures: __out == 2 */
int two(T a) { return 2; }  int three(int a) { return 3; }
// ensures: __out == 4
API
int four(int a) { return 4; }
// ensures: __out >= a
int A::kept(int a) { return a; }";

    fn function(name: &str, defined: u32, declared: u32, parameter: &str) -> Function {
        let declaration = Declaration {
            file: "a.h".into(),
            first_line: declared,
            last_line: declared,
            param_names: vec![parameter.into()],
        };
        Function {
            short_name: name.into(),
            file: "a.cpp".into(),
            first_line: defined,
            last_line: defined,
            params: vec![Param { name: "a".into(), ..Param::default() }],
            declarations: (declared > 0).then_some(declaration).into_iter().collect(),
            ..Function::default()
        }
    }

    #[test]
    fn docs_go_to_the_declaration_that_they_describe() {
        let (_folder, tree) = tree_of(&[("a.h", HEADER), ("a.cpp", "")]);
        let docs = |name, line| docs(&tree, &function(name, 1, line, "a"));
        assert_eq!(docs("old", 3), "Docs below. ensures: nothing");
        assert_eq!(docs("bare", 6), "Docs of bare.");
        assert_eq!(docs("shared", 13), "Docs above.");
        assert_eq!(docs("beside", 13), "Beside.");
    }

    #[test]
    fn a_contract_goes_to_the_function_directly_below_it() {
        let (_folder, tree) = tree_of(&[("a.h", HEADER), ("a.cpp", SOURCE)]);
        let find = |name, defined, declared, parameter| {
            accepted(&tree, &function(name, defined, declared, parameter))
        };
        assert!(find("bare", 3, 6, "a").is_none());
        assert!(find("three", 6, 0, "a").is_none());
        assert_eq!(find("two", 6, 0, "a").unwrap().line, 5);
        assert_eq!(find("four", 9, 0, "a").unwrap().line, 7);

        let declared = find("kept", 99, 9, "renamed").unwrap();
        assert_eq!((declared.file.as_str(), declared.line), ("a.h", 8));
        assert_eq!(declared.param_names, ["renamed"]);
        assert_eq!(find("kept", 11, 9, "a").unwrap().contract.unwrap().ensures.len(), 2);
        let clash = find("kept", 11, 9, "renamed").unwrap().contract.unwrap_err();
        assert!(clash.message.contains("a.h:8"), "{}", clash.message);
    }
}
