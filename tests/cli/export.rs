//! `export`: each patch applies, and what it adds compiles and runs with no contractgate.

use std::process::Command;

use crate::support::Fixture;

const MAIN: &str = r#"#include "lib/shop.hpp"
int main() {
    shop::Stack stack;
    for (short item : {1, 2, 3}) stack.push(item);
    int cells[2] = {1, 2};
    shop::clear(cells, 2);
    return stack.pop() + shop::portion(8, 50) + shop::blanks(shop::reversed("a b")) + shop::larger(1, 2) != 10;
}
"#;

/// Applies the export to a clean tree, and gives it.
fn apply(fixture: &Fixture, form: &str) -> String {
    fixture.git(&["checkout", "-q", "."]);
    fixture.git(&["clean", "-qfd"]);
    let run = fixture.run(&["export", "--as", form]);
    assert_eq!(
        (run.code, fixture.git(&["status", "--porcelain"]).as_str()),
        (0, ""),
        "{}",
        run.stderr
    );
    fixture.write("export.patch", &run.stdout);
    fixture.git(&["apply", "export.patch"]);
    run.stdout
}

/// Whether the program that these arguments build succeeds, and what it prints.
pub fn build_and_run(fixture: &Fixture, arguments: &[&str]) -> (bool, String) {
    let mut compiler = Command::new("c++");
    compiler.current_dir(fixture.root()).args(["-std=c++17", "-o", "program"]).args(arguments);
    let built = compiler.output().unwrap();
    assert!(built.status.success(), "{}", String::from_utf8_lossy(&built.stderr));
    let ran = Command::new(fixture.root().join("program")).output().unwrap();
    (ran.status.success(), String::from_utf8_lossy(&[ran.stdout, ran.stderr].concat()).into_owned())
}

#[test]
fn each_form_holds_of_correct_code_and_catches_a_bug() {
    let fixture = Fixture::with_host(&[
        ("lib/shop.hpp", include_str!("../fixtures/export.hpp")),
        ("main.cpp", MAIN),
    ]);
    let left_out = |patch: &str| {
        patch.lines().filter(|it| it.starts_with("Not exported")).collect::<Vec<_>>().join("\n")
    };

    let asserts = apply(&fixture, "asserts");
    assert_eq!(build_and_run(&fixture, &["main.cpp"]), (true, String::new()));
    let (passes, said) = build_and_run(&fixture, &["-DBUG", "main.cpp"]);
    assert!(!passes && said.contains("Stack::push"), "{said}");

    let gtest = apply(&fixture, "gtest");
    let (passes, said) = build_and_run(
        &fixture,
        &["-DBUG", "contract_tests/lib_shop_hpp_test.cpp", "-lgtest_main", "-lgtest", "-pthread"],
    );
    assert!(
        !passes && said.contains("[  PASSED  ] 5 tests") && said.contains("1 FAILED TEST"),
        "{said}"
    );
    assert!(said.contains("ensures: FORALL(0, items().size() - 1"), "{said}");

    // No compiler of the project's tool list takes C++26 contracts, so this shows only where they stand.
    let cxx26 = apply(&fixture, "cxx26");
    assert!(build_and_run(&fixture, &["-Dpre(...)=", "-Dpost(...)=", "main.cpp"]).0);
    let edited = cxx26
        .lines()
        .skip_while(|it| !it.starts_with("+++"))
        .take_while(|it| !it.contains("/dev/null"));
    let added: Vec<&str> = edited.filter(|it| it.starts_with('+')).collect();
    insta::assert_snapshot!(
        [left_out(&asserts), left_out(&gtest), left_out(&cxx26), added.join("\n")].join("\n\n")
    );
}
