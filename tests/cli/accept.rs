//! `accept` with nothing to accept. It must not need clang to say so.

use crate::support::Fixture;

#[test]
fn an_empty_store_changes_nothing_and_names_the_next_step() {
    let repo = Fixture::new(&[("a.cpp", "int one() { return 1; }\n")]);
    let all = repo.run(&["accept", "--all", "--clang", "no-such-clang"]);
    assert_eq!(all.code, 0, "{}", all.stderr);
    assert!(all.stdout.contains("contractgate sweep"), "{}", all.stdout);
    repo.run(&["accept", "one"]).assert_refused("sweep --function one");
    repo.run(&["accept"]).assert_refused("NAME");
    assert_eq!(repo.git(&["status", "--porcelain"]), "");
}
