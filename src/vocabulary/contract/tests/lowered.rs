//! Snapshots of the C++ that each form of the language is lowered to.

use super::super::{Clause, in_comment, lower};
use super::compiled::Names;

/// Each clause above its code, then what is kept on entry.
fn lowered(clauses: &[&str]) -> String {
    let comment: String = clauses.iter().map(|clause| format!("// {clause}\n")).collect();
    let contract = in_comment(&comment, 1).unwrap().unwrap();
    let requires: Vec<&Clause> = contract.requires.iter().collect();
    let (mut text, mut olds) = (String::new(), Vec::new());
    for clause in contract.clauses() {
        let code = lower::expression(clause, &requires, &Names(&["p", "q", "n"]), &mut olds);
        text += &format!("{clause}\n    {code}\n");
    }
    olds.iter().enumerate().fold(text, |text, (slot, old)| text + &format!("slot {slot}: {old}\n"))
}

#[test]
fn connectives_and_quantifiers() {
    insta::assert_snapshot!(lowered(&[
        "ensures: n > 0 ==> (__out == *p <==> n != 1)",
        "ensures: FORALL(0, n - 1, i, p[i] <= p[i + 1])",
        "ensures: EXISTS(p, q, it, *it == 0) || COUNT(0, n, i, p[i]) == 2",
        "ensures: n == SUM(0, n, i, p[i])",
        "ensures: written(q) == \"hi\"",
    ]));
}

#[test]
fn cells_and_footprints() {
    insta::assert_snapshot!(lowered(&[
        "requires: p |-> was &*& (q == nullptr || q |-> _)",
        "ensures: p |-> was + 1",
        "ensures: SEPFORALL(0, n, i, p + i |-> 0)",
    ]));
}

#[test]
fn names_and_linked_nodes() {
    insta::assert_snapshot!(lowered(&[
        "let: has(x) = EXISTS(0, n, i, p[i] == x)",
        "let: count(at) = at == nullptr ? 0 : 1 + count(at->next)",
        "requires: LIST(p, next) &*& TREE(q, left, right)",
        "ensures: FORALL(0, 2, n, has(n + 1))",
        "ensures: count(p) == old(ITEMS(p, next, value)).size()",
    ]));
}

#[test]
fn old_takes_a_slot_unless_it_depends_on_a_variable() {
    insta::assert_snapshot!(lowered(&[
        "ensures: old(n) < old(old(n).n)",
        "ensures: n + old(n)",
        "ensures: FORALL(0, n, i, old(p[i]) == old(table[i]))",
        "throws: old(n)",
    ]));
}
