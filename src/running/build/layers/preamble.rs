//! What a file's directives say, as far as moving its includes ahead of it is concerned.

use crate::reading::scan::lexer::{self, Kind};

#[derive(Debug, Default, PartialEq)]
pub struct Preamble {
    /// The names that it includes whatever the flags, outside any braces.
    pub certain: Vec<String>,
    /// Those and the rest.
    pub possible: Vec<String>,
    /// The macros that it defines or undefines, but for its guard.
    pub macros: Vec<String>,
    /// How many of those come before its last include.
    pub early_macros: usize,
    /// Those that it undefines after its last include, as a header does to borrow a macro.
    pub borrowed: Vec<String>,
    /// It instantiates a template explicitly, or these macros of it do.
    pub instantiates: bool,
    pub instantiators: Vec<String>,
    /// Including it again does nothing.
    pub is_guarded: bool,
    /// Its tokens, which stand for the time that it takes to parse.
    pub weight: usize,
}

impl Preamble {
    pub fn of(text: &str) -> Preamble {
        let mut tokens = lexer::tokens(text);
        tokens.retain(|token| token.kind != Kind::Comment);
        let parts_at = |position: usize| match tokens.get(position) {
            Some(token) if token.kind == Kind::Directive => {
                lexer::directive_parts(&text[token.span()])
            }
            _ => Vec::new(),
        };
        let guard = guard_of(&parts_at(0), &parts_at(1));
        let mut preamble =
            Preamble { weight: tokens.len(), is_guarded: guard.is_some(), ..Preamble::default() };
        let (mut conditions, mut braces, mut is_once) = (-i32::from(guard.is_some()), 0, false);
        for (position, token) in tokens.iter().enumerate() {
            match &text[token.span()] {
                "{" => braces += 1,
                "}" => braces -= 1,
                _ => {}
            }
            let parts = parts_at(position);
            if let ["define", name, body @ ..] = &parts[..] {
                preamble.instantiators.extend(instantiates(body).then(|| name.to_string()));
            }
            match parts[..] {
                ["if" | "ifdef" | "ifndef", ..] => conditions += 1,
                ["endif", ..] => {
                    conditions -= 1;
                    preamble.is_guarded &= conditions >= 0 || position + 1 == tokens.len();
                }
                ["pragma", "once"] => is_once = true,
                [verb @ ("define" | "undef"), name, ..] if Some(name) != guard => {
                    preamble.macros.push(name.to_string());
                    preamble.borrowed.extend((verb == "undef").then(|| name.to_string()));
                }
                ["include", ..] => {
                    let name = text[token.span()].split(['"', '<', '>']).nth(1).map(String::from);
                    preamble
                        .certain
                        .extend(name.clone().filter(|_| conditions == 0 && braces == 0));
                    preamble.possible.extend(name);
                    preamble.early_macros = preamble.macros.len();
                    preamble.borrowed.clear();
                }
                _ => {}
            }
        }
        if guard.is_some() && !preamble.is_guarded {
            // What looked like a guard was a condition like any other.
            preamble.certain.clear();
        }
        let words: Vec<&str> = tokens.iter().map(|token| &text[token.span()]).collect();
        preamble.instantiates = instantiates(&words);
        preamble.is_guarded |= is_once;
        preamble
    }
}

fn instantiates(words: &[&str]) -> bool {
    let mut places = words.iter().enumerate().filter(|(_, word)| **word == "template");
    places.any(|(at, _)| {
        words.get(at + 1) != Some(&"<")
            && !matches!(words.get(at.wrapping_sub(1)), Some(&("extern" | "::" | "." | "->")))
    })
}

fn guard_of<'a>(first: &[&'a str], second: &[&str]) -> Option<&'a str> {
    let (["ifndef", name] | ["if", "!", "defined", name] | ["if", "!", "defined", "(", name, ")"]) =
        first
    else {
        return None;
    };
    second.starts_with(&["define", name]).then_some(*name)
}

#[cfg(test)]
mod tests {
    use super::Preamble;

    #[test]
    fn only_includes_outside_conditions_and_braces_are_certain() {
        let preamble = Preamble::of(
            "// a\n#ifndef G\n#define G\n#include <a.h>\n#ifdef X\n#include \"b.h\"\n#endif\n\
             #define EARLY\nextern \"C\" {\n#include <c.h>\n}\n#undef LATE\n#endif // G\n",
        );
        assert_eq!(preamble.certain, ["a.h"]);
        assert_eq!(preamble.possible, ["a.h", "b.h", "c.h"]);
        assert_eq!((preamble.macros.join(" "), preamble.early_macros), ("EARLY LATE".into(), 1));
        assert!(preamble.is_guarded);
    }

    #[test]
    fn a_default_for_a_macro_is_no_guard() {
        let preamble = Preamble::of("#ifndef N\n#define N 4\n#include <a.h>\n#endif\nint x[N];");
        assert!(!preamble.is_guarded && preamble.certain.is_empty());
        assert!(Preamble::of("#pragma once\nint x;").is_guarded);
    }
}
