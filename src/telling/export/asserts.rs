//! Contracts as assertions. To check what it returns, a body becomes a lambda that is called at once.

use super::plain::Plain;
use super::{Contracted, Formless, Patch, changed_params, find, marker};
use crate::services::repo::Tree;
use crate::vocabulary::contract::{Clause, ClauseKind};
use crate::vocabulary::expr::Op;
use crate::writing::wrapping::{CLOSING, Wrapping};

pub fn add(patch: &mut Patch, tree: &Tree, of: &Contracted) -> Result<(), Formless> {
    let function = of.function;
    let (file, item) = find(
        tree,
        &function.file,
        (function.first_line, function.last_line),
        &function.short_name,
    )?;
    let (code, open) = (&file.code, item.body.ok_or("it has no body to put an assertion in")?);
    let is_constexpr = ["constexpr", "consteval"].iter().any(|it| file.has_specifier(&item, it));
    let mut plain = Plain::new(of);
    plain.changed = changed_params(function, &file, &item);
    let wrapping = Wrapping::of(function, &file, &item, plain.result());
    let (mut before, mut after) = (Vec::new(), Vec::new());
    for clause in
        of.contract.clauses().filter(|it| !it.is_trivial() || it.kind == ClauseKind::Throws)
    {
        let text = match clause.kind {
            ClauseKind::Throws => Err("an assertion does not see exceptions"),
            ClauseKind::Ensures if wrapping.is_none() => {
                Err("nothing can run after this kind of body")
            }
            _ if is_constexpr && may_call_back(clause) => {
                Err("it makes calls in a `constexpr` function")
            }
            _ => plain.clause(clause),
        };
        let assertion = if may_call_back(clause) { "CONTRACT_ASSERT" } else { "assert" };
        let text = text.map(|text| match patch.is_marked {
            true => format!("\"{}\" && ({text})", marker(function, clause)),
            false => text,
        });
        match (text, clause.kind) {
            // Outside its precondition a function promises nothing.
            (Err(why), ClauseKind::Requires) if patch.is_marked => return Err(why),
            (Err(why), _) => patch.leave_out(function, clause, why),
            (Ok(text), ClauseKind::Requires) => before.push(format!("{assertion}(({text}));")),
            (Ok(text), _) => after.push(format!("{assertion}(({text}));")),
        }
    }
    if before.is_empty() && after.is_empty() {
        return Ok(());
    }
    let start = code.tokens[item.tokens.start].start;
    let line = code.text[..start].rsplit('\n').next().unwrap_or_default();
    let margin = &line[..line.len() - line.trim_start().len()];
    let lines = |lines: &[String]| -> String {
        lines
            .iter()
            .map(|it| {
                if it.starts_with('#') { format!("\n{it}") } else { format!("\n{margin}    {it}") }
            })
            .collect()
    };
    if !plain.olds.is_empty() {
        before.extend(
            [vec!["#ifndef NDEBUG".into()], plain.declarations(), vec!["#endif".into()]].concat(),
        );
    }
    if let Some(Wrapping { opening, last }) = wrapping.filter(|_| !after.is_empty()) {
        before.push(opening);
        after.insert(0, CLOSING.to_owned());
        after.extend(last);
        let last = code.tokens[code.after(open) - 1].start;
        let end = code.text[..last].trim_end().len().max(code.tokens[open].end);
        let rest =
            if code.text[end..last].contains('\n') { String::new() } else { format!("\n{margin}") };
        // An empty body has one offset for both, and the insertions of an offset go in sorted.
        match end == code.tokens[open].end {
            true => before.append(&mut after),
            false => patch.insert(&function.file, end, lines(&after) + &rest),
        }
    }
    patch.insert(&function.file, code.tokens[open].end, lines(&before));
    let include = patch.include_header(&function.file);
    patch.insert(&function.file, 0, include);
    Ok(())
}

/// Whether it calls more than a container's `size()` and the like, and so might call this function.
fn may_call_back(clause: &Clause) -> bool {
    clause.formula().any(&|part| {
        let is_of_a_container =
            |name: &str| ["size", "empty", "begin", "end", "data"].contains(&name);
        part.op == Op::Apply
            && !part.args[0].op.words().last().is_some_and(|it| is_of_a_container(&it.text))
    })
}
