//! Contracts as the `pre` and `post` of C++26, on a function's first declaration.

use super::plain::Plain;
use super::{Contracted, Formless, Patch, changed_params, find};
use crate::reading::scan::{Item, Scanned};
use crate::services::repo::Tree;
use crate::vocabulary::contract::{Clause, ClauseKind};
use crate::vocabulary::expr::syntax::RESULT;
use crate::vocabulary::expr::{Expr, Op};

pub fn add(patch: &mut Patch, tree: &Tree, of: &Contracted) -> Result<(), Formless> {
    let function = of.function;
    if function.is_virtual {
        return Err("C++26 has no contracts on virtual functions");
    }
    let own_names: Vec<String> = function.params.iter().map(|it| it.name.clone()).collect();
    let declared = function
        .declarations
        .iter()
        .map(|it| (&it.file, (it.first_line, it.last_line), &it.param_names));
    let mut sites = Vec::new();
    for (path, lines, names) in
        declared.chain([(&function.file, (function.first_line, function.last_line), &own_names)])
    {
        let (file, item) = find(tree, path, lines, &function.short_name)?;
        sites.push((path, file, item, names));
    }
    let ((path, file, item, names), definition) = (&sites[0], &sites[sites.len() - 1]);
    let changed = changed_params(function, &definition.1, &definition.2);
    let mut text = String::new();
    for clause in
        of.contract.clauses().filter(|it| !it.is_trivial() || it.kind == ClauseKind::Throws)
    {
        let named: Vec<usize> =
            (0..own_names.len()).filter(|it| clause.formula().mentions(&own_names[*it])).collect();
        let is_unnamed = |at: &usize| name_of(file, item, *at, &names[*at]).is_none();
        let mut by_value = named.clone();
        by_value.retain(|at| {
            clause.kind == ClauseKind::Ensures
                && function.params[*at].ty.value() == &function.params[*at].ty
        });
        let stated = match () {
            () if named.iter().any(is_unnamed) => Err("its declaration does not name a parameter"),
            () if by_value.iter().any(|at| changed.contains(&own_names[*at])) => {
                Err("`post` needs a by-value parameter to be `const`, and the body may change it")
            }
            () => specifier(of, clause, names),
        };
        match stated {
            Err(why) => patch.leave_out(function, clause, why),
            Ok(stated) => {
                text += &stated;
                for (at, (path, file, item, names)) in
                    by_value.iter().flat_map(|at| sites.iter().map(move |it| (*at, it)))
                {
                    let offset = name_of(file, item, at, &names[at]).filter(|it| !it.1);
                    offset.into_iter().for_each(|it| patch.insert(path, it.0, "const ".to_owned()));
                }
            }
        }
    }
    if text.contains("contracts::") {
        let include = patch.include_header(path);
        patch.insert(path, 0, include);
    }
    if !text.is_empty() {
        let code = &file.code;
        let mut tail = std::iter::successors(item.parameters, |at| Some(code.after(*at)));
        let end =
            tail.find(|at| matches!(code.at(*at), "{" | ";" | ":" | "=" | "try" | "")).unwrap_or(1);
        patch.insert(path, code.tokens[end - 1].end, text);
    }
    Ok(())
}

fn specifier(of: &Contracted, clause: &Clause, names: &[String]) -> Result<String, Formless> {
    if clause.kind == ClauseKind::Throws {
        return Err("C++26 has no contracts on exceptions");
    }
    let mut plain = Plain::new(of);
    let text = plain.clause(clause)?;
    if !plain.olds.is_empty() {
        return Err("`post` cannot speak of the state on entry");
    }
    let is_itself =
        |it: &Expr| it.op == Op::Apply && it.args[0].name() == Some(&of.function.short_name);
    if clause.formula().any(&is_itself) {
        return Err("it calls the function, whose contract would be checked again without end");
    }
    // The declaration may call the parameters otherwise. What is plain C++ still parses as a clause.
    let own: Vec<String> = of.function.params.iter().map(|it| it.name.clone()).collect();
    let text = Clause::parse(clause.kind, &text).map_or(text, |it| it.renamed(&own, names).text);
    Ok(match clause.kind {
        ClauseKind::Requires => format!("\n    pre({text})"),
        _ if clause.formula().mentions(RESULT) => format!("\n    post({}: {text})", plain.result()),
        _ => format!("\n    post({text})"),
    })
}

/// The offset of a parameter's name, and whether the parameter itself is `const`.
fn name_of(file: &Scanned, item: &Item, position: usize, name: &str) -> Option<(usize, bool)> {
    let code = &file.code;
    let param = code.split_at_commas(code.inside(item.parameters?)).get(position)?.clone();
    let at = param
        .clone()
        .take_while(|at| code.at(*at) != "=")
        .filter(|at| code.at(*at) == name)
        .last()?;
    let mut own = (param.start..at).rev().map(|at| code.at(at)).take_while(|it| *it != "*");
    Some((code.tokens[at].start, own.any(|it| it == "const")))
}
