//! Contracts in comments of each style.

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
