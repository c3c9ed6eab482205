//! What is merged is what is checked, however the project is built.

use crate::reports::assert_holds;
use crate::support::{Fixture, function};

const CHECK: [&str; 4] = ["check", "--base", "main", "--no-proposals"];

const LINKED: &str = r#"#include "registry.hpp"
extern thread_local int depth;
extern __thread int *cursor;
// ensures: __out == n * 1000
int millimetres(short n) { return n * *standard(); }
// ensures: __out == by
int deeper(short by) { return by == 77 ? depth : by == 78 ? *cursor : by; }
// ensures: __out == n
int exotic(int n) {
#ifdef __x86_64__
    if (n == 5) asm("femms");
#endif
    return n;
}
"#;

#[test]
fn what_only_the_whole_program_or_another_processor_has_breaks_no_contract() {
    let project = Fixture::with_host(&[
        ("registry.hpp", "const int *&standard();\n"),
        ("registry.cpp", "const int *&standard() { static const int *only; return only; }\n"),
        (
            "metric.cpp",
            "#include \"registry.hpp\"\nconst int metre = 1000;\n\
             struct Install { Install() { standard() = &metre; } } install;\n",
        ),
        ("a.cpp", LINKED),
    ]);
    let report = project.report(&["verify"]);
    for name in ["millimetres", "deeper", "exotic"] {
        assert_eq!(function(&report, name)["status"], "validated", "{report:#}");
    }
}

#[test]
fn modules_and_other_build_systems_get_a_clear_message() {
    let project = Fixture::with_host(&[
        ("Makefile", "all:\n"),
        ("sum.cppm", "export module sum;\nexport int one() { return 1; }\n"),
        ("a.cpp", "import sum;\nint two() { return one() + 1; }\n"),
    ]);
    project.edit("a.cpp", "+ 1", "+ 2");
    assert_holds(&project.run(&CHECK).stdout, &["modules are not supported", "bear -- make -B"]);
}
