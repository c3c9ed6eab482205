//! Opens the literals that stand outside a case, and lends them to the slices that use them.

use std::ops::Range;

use super::cases::Case;
use super::slices::{Slice, Slicer};
use super::tables::words_behind;
use crate::reading::scan::literals::literal_at;
use crate::reading::scan::{Code, Item, ItemKind, Literal, Scanned};

/// A function without parameters holds its own inputs, and so does a fixture's set-up.
pub fn open_functions(slicer: &mut Slicer, file: &Scanned, cases: &[Case], cut: &[Range<usize>]) {
    let code = slicer.code;
    for item in file.functions().filter(|item| item.name != "main") {
        let (Some(open), Some(body)) = (item.parameters, item.body) else { continue };
        let class = item.scope.last().filter(|_| slicer.is_varied);
        let has_it_as_fixture = |slice: &Slice| {
            let head = case_of(cases, slice).map_or(0..0, |it| it.tokens.start..it.body);
            class.is_some_and(|class| code.texts(head).contains(&class.as_str()))
        };
        let sets_up = ["SetUp", "setUp"].contains(&&*item.name) || class == Some(&item.name);
        let uses = |slice: &Slice| {
            let calls = slice.tokens.clone().any(|at| code.at(at) == item.name);
            (calls && !item.is_in_class) || ((calls || sets_up) && has_it_as_fixture(slice))
        };
        let takes_nothing = matches!(code.at(open + 1), ")" | "void");
        if takes_nothing && slicer.slices.iter().any(uses) && !is_in(cut, body) {
            let holes = slicer.open(code.inside(body));
            let users = slicer.slices.iter_mut().filter(|it| uses(it));
            users.for_each(|it| it.holes.extend(holes.clone()));
        }
    }
}

/// A text with a name, such as a document that several cases parse, is made anew for each
/// execution. Gives the positions of those names.
pub fn open_constants(
    slicer: &mut Slicer,
    file: &Scanned,
    cases: &[Case],
    cut: &[Range<usize>],
) -> Vec<usize> {
    let code = slicer.code;
    let words: Vec<_> = cases.iter().map(|it| words_behind(file, it.tokens.clone())).collect();
    let mut opened = Vec::new();
    for item in file.items.iter().filter(|it| it.kind == ItemKind::Variable && !it.is_in_class) {
        let users = cases.iter().zip(&words).filter(|(_, words)| words.contains(&*item.name));
        let users: Vec<u32> = users.map(|(case, _)| case.number).collect();
        let name = item.name_tokens.start;
        let is_refused = slicer.refusals.whole.contains(&code.tokens[name].line)
            || slicer.refusals.drops(code, &item.tokens);
        if users.is_empty() || is_refused || is_in(cut, name) || !is_only_read(file, item) {
            continue;
        }
        let Some((ty, literal)) = as_text(code, item) else { continue };
        let Some(hole) = slicer.open_text(literal.start) else { continue };
        slicer.edits.blank(code, item.tokens.start..literal.start);
        slicer.edits.replace(name, &format!("CG_GLOBAL_TEXT({}, {ty})", item.name));
        slicer.edits.replace(literal.end, "CG_TEXT_END;");
        for slice in slicer.slices.iter_mut().filter(|it| users.contains(&it.case)) {
            slice.holes.insert(0, hole);
        }
        opened.push(name);
    }
    opened
}

/// The type that can take any text in its place, and its literal.
fn as_text(code: &Code, item: &Item) -> Option<(&'static str, Range<usize>)> {
    let sign = item.tokens.clone().find(|at| code.at(*at) == "=")?;
    let (Literal::Text(_), end) = literal_at(code, sign + 1)? else { return None };
    let mut words = code.texts(item.tokens.start..sign);
    let is_constant = words.iter().any(|it| it.starts_with("const"));
    words.retain(|it| !["static", "const", "constexpr", "std", "::", &item.name].contains(it));
    let ty = match words[..] {
        ["char", "*"] | ["char", "[", "]"] | ["auto"] if is_constant => "const char *",
        ["string"] => "std::string",
        ["string_view"] => "std::string_view",
        _ => return None,
    };
    (code.at(end) == ";" && !code.is_aside(sign)).then_some((ty, sign + 1..end))
}

/// Another variable would keep the text that it was made from, and a pointer has no array's size.
fn is_only_read(file: &Scanned, item: &Item) -> bool {
    let code = &file.code;
    let bodies: Vec<_> = file.functions().filter_map(|it| Some(code.inside(it.body?))).collect();
    let is_array = code.at(item.name_tokens.end) == "[";
    let is_measured = |at: usize| {
        let measures = |word: &str| word.to_lowercase().contains("size") || word == "end";
        is_array && (1..=2).any(|back| measures(code.at(at - back)))
    };
    let mut uses = (item.tokens.end..code.tokens.len()).filter(|at| code.at(*at) == item.name);
    uses.all(|at| is_in(&bodies, at) && !is_measured(at))
}

fn is_in(ranges: &[Range<usize>], position: usize) -> bool {
    ranges.iter().any(|it| it.contains(&position))
}

fn case_of<'a>(cases: &'a [Case], slice: &Slice) -> Option<&'a Case> {
    cases.iter().find(|it| it.number == slice.case)
}
