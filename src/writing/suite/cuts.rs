//! Decides what goes from a test file: the other cases, what was refused, and what nothing needs.

use std::ops::Range;

use super::cases::{self, Case, Kind};
use super::edits::Edits;
use super::frameworks::parts;
use super::refusals::Refusals;
use super::{functions, needed};
use crate::reading::scan::Scanned;

pub struct Cuts {
    pub cut: Vec<Range<usize>>,
    /// The bodies of helpers that were refused, which `edits` has emptied already.
    pub emptied: Vec<Range<usize>>,
}

/// `built` are the cases that stay, and `spare` all the others.
pub fn of(
    file: &Scanned,
    refusals: &Refusals,
    built: &[&Case],
    spare: &[&Case],
    edits: &mut Edits,
) -> Cuts {
    let code = &file.code;
    let is_called = |case: &Case| {
        let item = functions::item_of(file, case).filter(|_| case.kind == Kind::Function);
        let mut bodies = built.iter().flat_map(|it| code.inside(it.body));
        item.is_some_and(|it| bodies.any(|at| code.at(at) == it.name && code.at(at + 1) == "("))
            && !refusals.drops(code, &case.tokens)
    };
    let mut kept: Vec<_> = built.iter().map(|it| it.tokens.clone()).collect();
    let mut cut: Vec<_> =
        spare.iter().filter(|it| !is_called(it)).map(|it| it.removable(code)).collect();
    let by_main = built.iter().any(|case| matches!(case.kind, Kind::Main | Kind::Numbered));
    if by_main { &mut kept } else { &mut cut }
        .extend(cases::main_of(file).map(|it| it.tokens.clone()));

    // What is wrong with one of its cases is not a class's fault.
    let methods = built.iter().chain(spare).copied().filter(|it| it.kind == Kind::Function);
    let (refusals, emptied) =
        refusals.outside(code, methods).spent_on_bodies(file, &[&kept[..], &cut].concat(), edits);
    let is_refused = |tokens: &Range<usize>| {
        refusals.drops(code, tokens) && kept.iter().all(|it| it.start != tokens.start)
    };
    cut.extend(parts(file).into_iter().map(|it| it.tokens).filter(is_refused));
    cut.extend(needed::unneeded(file, &kept, &cut));
    Cuts { cut, emptied }
}
