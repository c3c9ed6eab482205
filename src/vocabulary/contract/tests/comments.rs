//! Contracts in comments of each style.

use super::super::invariants_in;
use super::super::{Contract, in_comment};
use super::{Clause, ClauseKind, ensures};

fn read(comment: &str) -> Vec<String> {
    let contract = in_comment(comment, 10).expect(comment).expect(comment);
    contract.clauses().map(|clause| format!("{} {clause}", clause.line)).collect()
}

#[test]
fn every_style_of_comment_holds_a_contract() {
    for comment in [
        "// requires: *p > 0\n// ensures: b",
        "  /// requires: *p > 0\r\n  //!ensures: b\r\n",
        "/* requires: *p > 0\n   ensures: b */",
        "/** requires: *p > 0\n  * ensures: b\n  **/",
        "/* requires: *p > 0 */\n/*! ensures: b **/",
        "//\trequires:*p > 0 // positive\n// ensures: b;",
    ] {
        assert_eq!(read(comment), ["10 requires: *p > 0", "11 ensures: b"], "{comment}");
    }
}

#[test]
fn prose_is_left_alone() {
    for comment in [
        "// REQUIRES: lock held\n// Ensures: nothing",
        "// requires: a valid handle",
        "// This ensures: order",
        "// ensures::helper does it",
    ] {
        assert!(in_comment(comment, 1).is_none(), "{comment}");
    }
    let mixed =
        "// Don't.\n// REQUIRES: lock held\n// ensures: a\n// and so on\n// - item\n// throws: b";
    assert_eq!(read(mixed), ["12 ensures: a", "15 throws: b"]);
}

#[test]
fn a_clause_goes_on_while_it_is_incomplete_or_an_operator_follows() {
    for (comment, text) in [
        ("// ensures: a &&\n//   b\n// It's prose.", "a && b"),
        ("// ensures:\n// FORALL(0, n,\n//\n// i, v[i])\n// c", "FORALL(0, n, i, v[i])"),
        ("// ensures: x == std::pair<int,\n// int>(1, 2)", "x == std::pair<int, int>(1, 2)"),
        ("// ensures: a\n// && b\n// ==> c", "a && b ==> c"),
        ("// ensures: a == b\n//     - c\n//     - see the notes", "a == b - c"),
        ("/* ensures: a ?\n *   *b :\n *   c */", "a ? *b : c"),
        ("/* ensures: a ==\n      *b\n */", "a == *b"),
        ("/* ensures: a == b\n            * c */", "a == b * c"),
    ] {
        assert_eq!(read(comment), [format!("10 ensures: {text}")]);
    }
}

#[test]
fn errors_point_into_the_comment() {
    for (comment, line, column) in [
        ("// Prose.\n  // ensures: a &&\n  //   b c", 12, 10),
        ("// requires: a &&\n// ensures: b", 10, 18),
        ("/* ensures: x ↦ ) */", 10, 17),
        (&"// ensures: a\n".repeat(201), 210, 1),
    ] {
        let error = in_comment(comment, 10).unwrap().unwrap_err();
        assert_eq!((error.line, error.column), (line, column), "{comment}");
    }
}

#[test]
fn a_written_contract_is_wrapped_and_reads_back() {
    let long = ensures(&["name == \"a && b\""; 12].join(" || "));
    let throws = Clause::parse(ClauseKind::Throws, "n < 0").unwrap();
    let contract: Contract = [throws.clone(), long.clone()].into_iter().collect();
    let comment = contract.to_comment("\t");
    assert!(
        comment.lines().all(|line| line.starts_with("\t// ") && line.len() <= 100),
        "{comment}"
    );
    assert_eq!(in_comment(&comment, 1).unwrap().unwrap().ensures[0].text, long.text);
    let only_throws: Contract = [throws].into_iter().collect();
    assert_eq!(only_throws.to_comment(""), "// throws: n < 0\n// ensures: true\n");
}

#[test]
fn a_let_is_part_of_the_clauses_that_use_it() {
    let read = |text: &str| in_comment(text, 1).unwrap().map(|it| it.ensures[0].clone());
    let clause =
        read("// let: unused = 1\n// let: over(x) = x >\n//   limit\n// ensures: over(a)").unwrap();
    assert_eq!(clause.standalone(), "let: over(x) = x > limit\nover(a)");
    assert_eq!(Clause::parse(ClauseKind::Ensures, &clause.standalone()), Ok(clause.clone()));
    assert_ne!(read("// let: over(x) = x >= limit\n// ensures: over(a)").unwrap(), clause);
    let renamed = clause.renamed(&["limit".into()], &["x".into()]);
    assert_eq!(renamed.standalone(), "let: over(x_) = x_ > x\nover(a)");

    assert!(read("// let: the caller decide = prose\n// let: b = )\n// ensures: a").is_ok());
    for (text, words) in [
        ("// let: b = )\n// ensures: b", "found `)`"),
        ("// let: f(x) = x\n// ensures: f(1, 2)", "write `f(x)`"),
        ("// let: f(x) = x && old(f(x - 1))\n// ensures: f(1)", "inside `old`"),
        ("// let: f(x) = x + x + x\n// ensures: f(f(f(f(f(f(f(f(f(f(1))))))))))", "too large"),
    ] {
        assert!(read(text).unwrap_err().message.contains(words), "{text}");
    }
}

#[test]
fn an_invariant_in_english_is_prose_and_a_mistyped_one_is_an_error() {
    let count = |text: &str| {
        invariants_in(&[], &format!("// invariant: {text}"), 1).map(|it| it.len()).ok()
    };
    for prose in
        ["the list is sorted", "size_ <= 8 at all times", "0 <= i.", "`a` < `b`", "|a| < 3"]
    {
        assert_eq!(count(prose), Some(0), "{prose}");
    }
    assert_eq!([count("size() <= 8"), count("size( <= 8"), count("a => b")], [Some(1), None, None]);
}
