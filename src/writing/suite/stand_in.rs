//! Puts the stand-in in the place of a file's framework.

use std::collections::BTreeSet;

use super::assertions::{is_section, shape};
use super::edits::Edits;
use super::frameworks::{self, framework_includes};
use super::program::Helper;
use super::refusals::Refusals;
use super::{include, mocks};
use crate::reading::scan::{Code, ItemKind, Scanned, is_keyword, looks_like_macro};
use crate::vocabulary::cpp::lexer;

/// Changes its includes, and its assertions into ones that record.
pub fn neutralised(file: &Scanned, refusals: &Refusals) -> Edits {
    let (code, mut edits) = (&file.code, Edits::default());
    let lacks_a_header = (0..code.tokens.len())
        .any(|at| code.directive(at) == "include" && refusals.drops(code, &(at..at + 1)));
    // An assertion there is one for the compiler.
    let outside_bodies: BTreeSet<usize> = file.items.iter().map(|it| it.tokens.start).collect();
    for at in 0..code.tokens.len() {
        let word = code.at(at);
        if code.directive(at) == "define" {
            let defined = lexer::directive_parts(word).get(1).copied().unwrap_or_default();
            let is_ours = shape(defined).is_some() || is_section(defined);
            let new = if is_ours { String::new() } else { renamed(word) };
            if new != word && !(is_ours && gives_arguments(word)) {
                // What is left has as many lines as it had.
                edits.replace(at, &new.replace("\\\r\n", " ").replace("\\\n", " "));
            }
        } else if code.directive(at) == "error"
            || (code.directive(at) == "include" && refusals.drops(code, &(at..at + 1)))
        {
            edits.replace(at, "");
        } else if let Some(name) = frameworks::included_name(code, at).filter(|_| lacks_a_header) {
            // The compiler stops at a missing header, so it would name only one in each try.
            let next = code.tokens[at].last_line + 1;
            let (open, close) = if word.contains('<') { ('<', '>') } else { ('"', '"') };
            let test = format!("#if __has_include({open}{name}{close})\n#line {}\n", next - 1);
            if !frameworks::is_framework(name) {
                edits.wrap(&(at..at + 1), &test, &format!("\n#endif\n#line {next}"));
            }
        } else if let Some(statement) = frameworks::unknown_using(code, at) {
            edits.blank(code, statement);
        } else if code.at(at + 1) == "("
            && !matches!(code.at(at.wrapping_sub(1)), "." | "->" | "::")
        {
            let is_section = is_section(word) && code.at(code.after(at + 1)) == "{";
            let is_declared = matches!(code.at(at.wrapping_sub(1)), "void" | "bool" | "int");
            let assertion = shape(word).filter(|_| !is_declared && !outside_bodies.contains(&at));
            if assertion == Some("CG_TRUE") && is_the_only_argument(code, at) {
                edits.replace(at + 1, "(CG_HOLDS(");
                edits.replace(code.after(at + 1) - 1, "))");
                continue;
            }
            if let Some(new) = if is_section { Some("CG_SECTION") } else { assertion } {
                edits.replace(at, new);
            }
            // Some frameworks' macros bring their own semicolon.
            let end = code.after(at + 1);
            let is_statement = matches!(code.at(at.wrapping_sub(1)), ";" | "{" | "}" | ")");
            let precedes_a_block = code.at(end) == "{" && assertion == Some("CG_IGNORED");
            if assertion.is_some()
                && is_statement
                && (code.is(end, lexer::Kind::Word) || code.at(end) == "}" || precedes_a_block)
            {
                edits.replace(end - 1, ");");
            }
        }
    }
    mocks::write_methods(code, &mut edits);
    let stand_in = if mocks::are_in(code) { "mocks.hpp" } else { "frameworks.hpp" };
    for at in framework_includes(code) {
        let header = match code.at(at) {
            line if line.contains("fuzztest") => "domains.hpp",
            line if line.contains("boost/mpl/") => "type_lists.hpp",
            _ => stand_in,
        };
        edits.replace(at, &include(header));
    }
    edits
}

/// Whether a macro stands for a list of arguments, as in `#define CHECK(it) it, #it, __LINE__`.
fn gives_arguments(definition: &str) -> bool {
    let mut depth = 0;
    let is_outer_comma = |part: &&str| {
        depth += i32::from(matches!(*part, "(" | "{" | "["));
        depth -= i32::from(matches!(*part, ")" | "}" | "]"));
        depth == 0 && *part == ","
    };
    let parts = lexer::directive_parts(definition);
    !parts.contains(&";") && parts.iter().skip(2).any(is_outer_comma)
}

/// Such a macro's use, as in `test(CHECK(a))(CHECK(b))`.
fn is_the_only_argument(code: &Code, at: usize) -> bool {
    let callee = at.wrapping_sub(2);
    code.at(at.wrapping_sub(1)) == "("
        && code.at(code.after(at + 1)) == ")"
        && (code.at(callee) == ")"
            || (code.is(callee, lexer::Kind::Word)
                && !is_keyword(code.at(callee))
                && !looks_like_macro(code.at(callee))))
}

/// The text of a `#define` with the assertions in it renamed, and without its comments.
fn renamed(directive: &str) -> String {
    let (mut text, mut copied) = (String::new(), 0);
    for part in lexer::directive_parts(directive) {
        let start = part.as_ptr().addr() - directive.as_ptr().addr();
        if let Some(new) = shape(part) {
            text.extend([&directive[copied..start], new]);
            copied = start + part.len();
        }
    }
    // Before C++11, that was no suffix.
    (text + &directive[copied..]).replace("\"__FILE__", "\" __FILE__")
}

/// Bodies for the methods that a base class of tests leaves to its framework's macro.
pub fn pure_methods(helpers: &[Helper]) -> String {
    let mut methods = BTreeSet::new();
    for (_, Scanned { code, items, .. }) in helpers.iter().map(|(path, file)| (path, &**file)) {
        for item in items.iter().filter(|item| item.kind == ItemKind::Prototype) {
            let words = code.texts(item.tokens.clone());
            let is_of_a_test = item.scope.last().is_some_and(|class| class.starts_with("Test"));
            if let (["virtual", head @ .., "=", "0", ";"], true) = (&words[..], is_of_a_test) {
                methods.insert(format!("{} {{ __builtin_trap(); }} ", head.join(" ")));
            }
        }
    }
    methods.into_iter().collect()
}

/// The first token that is no directive, or the `#if` that it is under.
pub fn first_outside_conditions(code: &Code) -> usize {
    let (mut depth, mut found) = (0, 0);
    for at in 0..code.tokens.len() {
        found = if depth == 0 { at } else { found };
        match code.directive(at) {
            "if" | "ifdef" | "ifndef" => depth += 1,
            "endif" => depth -= 1,
            _ if !code.is(at, lexer::Kind::Directive) => break,
            _ => {}
        }
    }
    found
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_assertion_outside_any_body_is_left_to_the_compiler() {
        let file =
            Scanned::of("MY_ASSERT(1); struct S { MY_ASSERT(2); void f() { MY_ASSERT(3); } };");
        assert_eq!(
            neutralised(&file, &Refusals::default()).apply(&file.code),
            "MY_ASSERT(1); struct S { MY_ASSERT(2); void f() { CG_TRUE(3); } };"
        );
    }

    #[test]
    fn a_macro_that_brings_its_own_semicolon_gets_one() {
        let file = Scanned::of("void f() { INFO(1) { INFO(2) g(); } INFO(3); }");
        assert_eq!(
            neutralised(&file, &Refusals::default()).apply(&file.code),
            "void f() { CG_IGNORED(1); { CG_IGNORED(2); g(); } CG_IGNORED(3); }"
        );
    }
}
