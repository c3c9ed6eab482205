//! Turns on the part of a header that its users turn on, as with `#define LIB_IMPLEMENTATION`.

use std::collections::BTreeSet;

use super::widening::asked_in;
use super::{Unit, mine};
use crate::reading::scan::{Code, Item, ItemKind, Scanned, lexer};
use crate::running::build::Tools;
use crate::running::build::library::library;
use crate::vocabulary::source::is_header;

/// The unit as it was, unless such macros bring in functions that the run asks about.
pub(super) async fn switched_on(tools: &Tools, unit: Unit) -> Unit {
    let mut macros = awaited(tools, &unit);
    macros.retain(|name| is_defined_by_a_user(tools, &unit, name));
    if macros.is_empty() {
        return unit;
    }
    tracing::debug!("defining {macros:?} for {}", unit.file);
    let mut wider = unit.clone();
    wider.flags.extend(macros.iter().map(|name| format!("-D{name}")));
    match mine(tools, &mut wider).await {
        Ok(()) if wider.facts.functions.len() > unit.facts.functions.len() => wider,
        _ => unit,
    }
}

/// The macros that the definitions which clang did not see are waiting for.
fn awaited(tools: &Tools, unit: &Unit) -> BTreeSet<String> {
    let Some(text) = unit.tree.text(&unit.file).ok().filter(|_| is_header(&unit.file)) else {
        return BTreeSet::new();
    };
    let (file, is_asked) = (Scanned::of(&text), asked_in(tools, &unit.file));
    let is_missed = |item: &&Item| {
        let (first, last) = (file.first_line(item), file.last_line(item));
        is_asked(&item.name, (first, last))
            && !unit.facts.functions.iter().any(|it| (first..=last).contains(&it.name_line))
    };
    let conditional = file.functions().filter(|item| !item.conditions.is_empty());
    let conditions = conditional.filter(is_missed).flat_map(|item| &item.conditions);
    conditions.filter_map(|at| macro_of(&file.code, *at)).collect()
}

fn macro_of(code: &Code, condition: usize) -> Option<String> {
    match lexer::directive_parts(code.at(condition))[..] {
        ["ifdef", name] | ["if", "defined", name] | ["if", "defined", "(", name, ")", ..] => {
            Some(name.to_owned())
        }
        _ => None,
    }
}

/// Whether a source defines it, whatever the platform, and includes the header.
fn is_defined_by_a_user(tools: &Tools, unit: &Unit, name: &str) -> bool {
    let library = library(tools, &unit.tree);
    let defines = |text: &str| {
        let is_it =
            |it: &Item| it.kind == ItemKind::Macro && it.name == name && it.conditions.is_empty();
        lexer::has_word(text, name) && Scanned::of(text).items.iter().any(is_it)
    };
    let mut sources = unit.tree.files().iter().filter(|path| !is_header(path));
    !name.starts_with('_')
        && sources.any(|path| {
            unit.tree.text(path).is_ok_and(|text| defines(&text))
                && library.includes().seen_from(path).contains(&unit.file)
        })
}
