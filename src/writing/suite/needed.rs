//! Finds the declarations of a test file that the chosen cases can do without.

use std::collections::BTreeSet;
use std::ops::Range;

use super::frameworks::{Part, parts};
use crate::reading::scan::{ItemKind, Scanned, looks_like_macro};

/// `kept` and `cut` are the tokens of the cases that stay, and of those that go.
pub fn unneeded(file: &Scanned, kept: &[Range<usize>], cut: &[Range<usize>]) -> Vec<Range<usize>> {
    let code = &file.code;
    let is_settled = |part: &Part| kept.iter().chain(cut).any(|it| it.start == part.tokens.start);
    let mut waiting: Vec<Part> = parts(file).into_iter().filter(|it| !is_settled(it)).collect();
    let is_specialised = |part: &Part| {
        part.item.is_qualified(code)
            || code.at(part.item.name_tokens.end) == "<"
            || part.item.name_tokens.clone().any(|at| code.at(at) == "<")
    };
    let is_own_type = |part: &&Part| match part.item.kind {
        ItemKind::Type => !is_specialised(part),
        ItemKind::Alias => part.tokens.clone().any(|at| matches!(code.at(at), "=" | "typedef")),
        _ => false,
    };
    let own_types: BTreeSet<&str> =
        waiting.iter().filter(is_own_type).map(|it| it.item.name.as_str()).collect();
    let words = |tokens: Range<usize>| {
        let uncut = tokens.filter(|at| !cut.iter().any(|range| range.contains(at)));
        uncut.flat_map(|at| code.texts(at..at + 1)).collect::<Vec<&str>>()
    };
    let mut needed: BTreeSet<&str> = kept.iter().cloned().flat_map(words).collect();
    let mut macros: Vec<_> =
        file.items.iter().filter(|item| item.kind == ItemKind::Macro).collect();
    loop {
        let is_needed = |part: &mut Part| {
            let item = part.item;
            let head = code.texts(item.tokens.start..item.body.unwrap_or(item.tokens.end));
            let mut types = head.iter().filter(|word| own_types.contains(*word)).peekable();
            let has_types = types.peek().is_some();
            let has_its_types = types.clone().all(|word| needed.contains(word));
            // Such as the list of types or of parameters for a fixture.
            let is_about_a_type = looks_like_macro(head.first().unwrap_or(&""))
                && head
                    .iter()
                    .take(5)
                    .any(|word| own_types.contains(word) && needed.contains(word));
            // Nothing names an operator or a specialisation: it comes with the types that it is for.
            let is_nameless = is_specialised(part)
                || item.name.starts_with("operator")
                || matches!(item.kind, ItemKind::Unknown | ItemKind::Directive | ItemKind::Inert);
            match () {
                () if kept.iter().any(|it| part.tokens.contains(&it.start)) => true,
                () if head.first() == Some(&"static_assert") => false,
                () if is_about_a_type && item.body.is_none() => true,
                () if is_nameless => has_its_types,
                () if item.kind == ItemKind::Function && has_types && has_its_types => true,
                () => part.names.iter().any(|name| needed.contains(name)),
            }
        };
        let mut found: Vec<_> = waiting.extract_if(.., is_needed).map(|part| part.tokens).collect();
        let used = macros.extract_if(.., |item| needed.contains(item.name.as_str()));
        found.extend(used.map(|item| item.tokens.clone()));
        if found.is_empty() {
            return waiting.into_iter().map(|part| part.tokens).collect();
        }
        needed.extend(found.into_iter().flat_map(words));
    }
}
