//! What is merged is what is checked, however the project is built.

use std::process::Command;

use serde_json::Value;

use crate::reports::assert_holds;
use crate::support::{Fixture, Run, findings, function, rows};

const CHECK: [&str; 4] = ["check", "--base", "main", "--no-proposals"];

fn shell(project: &Fixture, script: &str) -> Run {
    let folder = std::path::Path::new(env!("CARGO_BIN_EXE_contractgate")).parent().unwrap();
    let path = format!("{}:{}", folder.display(), std::env::var("PATH").unwrap());
    let mut bash = Command::new("bash");
    bash.args(["-c", &format!("{script}; exit $?")]).env_clear().env("PATH", path);
    Run::of(bash.current_dir(project.root()))
}

fn only<'a>(report: &'a Value, name: &str, kind: &str) -> &'a Value {
    let found = findings(report, name);
    assert!(found.len() == 1 && found[0]["kind"] == kind, "{name} in {report:#}");
    found[0]
}

#[test]
fn the_targets_newer_contract_blocks_on_the_heads_own_line_and_replays() {
    let percent = "int percent(int value) {\n    if (value > 100) return 100;\n    return value < 0 ? 0 : value;\n}\n";
    let fee = "\n\n\nint fee() { return 1; }\n";
    let project = Fixture::with_host(&[("a.cpp", &format!("\n\n\n{percent}{fee}"))]);
    let fork = project.git(&["rev-parse", "HEAD"]);
    project.branch("topic");
    project.edit("a.cpp", "return 100", "return 101");
    let head = project.commit();
    project.git(&["checkout", "-q", "main"]);
    project.edit(
        "a.cpp",
        "\n\n\nint percent",
        "// One.\n// Two.\n\n\n\n// ensures: __out <= 100\nint percent",
    );
    project.edit("a.cpp", "return 1;", "return 2;");
    project.commit();
    project.git(&["checkout", "-q", "topic"]);

    let report = project.report(&CHECK);
    let finding = only(&report, "percent", "contract-violated");
    assert_eq!((&finding["blocking"], &finding["line"]), (&true.into(), &5.into()));
    assert_eq!(function(&report, "percent")["line"], 4);
    assert_eq!(rows(&report, "functions").len(), 1, "what the target did is no part of the change");
    assert_eq!([&report["run"]["base"], &report["run"]["head"]], [&fork, &head]);
    assert_eq!(project.run(&["replay", finding["id"].as_str().unwrap()]).code, 1);

    project.edit("a.cpp", "return 1;", "return 3;");
    assert_holds(&project.run(&CHECK).stdout, &["a.cpp conflicts"]);
}

const CMAKE: &str = "\
cmake_minimum_required(VERSION 3.16)
project(p C CXX)
set(CMAKE_UNITY_BUILD ON)
set(WIDTH 8 CACHE STRING \"\")
set(MINE 1 CACHE STRING \"\")
configure_file(config.h.in config.h)
add_custom_command(OUTPUT limits.hpp DEPENDS limits.txt
  COMMAND ${CMAKE_COMMAND} -E copy ${CMAKE_SOURCE_DIR}/limits.txt limits.hpp)
add_library(low low.cpp days.c)
target_compile_definitions(low PRIVATE RETRIES=5)
add_library(p a.cpp limits.hpp)
target_precompile_headers(p PRIVATE <string> pch.hpp)
target_compile_definitions(p PRIVATE MINE=${MINE})
target_include_directories(p PRIVATE ${CMAKE_BINARY_DIR})
";

const BUILT: &str = r#"#include "config.h"
#include "limits.hpp"
extern "C" int days_in(int month);
int most_retries();
static_assert(MINE == 7, "the user's option");
// ensures: __out <= 5
int retries() { return most_retries(); }
int width(Small n) { return n * WIDTH; }
int height(Small n) { return n * most_rows; }
int september() { return days_in(9) + std::string().size(); }
int untouched() { return MINE; }
"#;

#[test]
fn a_change_is_seen_through_defines_generated_headers_and_c_in_an_unbuilt_unity_build() {
    let project = Fixture::with_host(&[
        (".gitignore", "/build\n"),
        ("CMakeLists.txt", CMAKE),
        ("config.h.in", "#define WIDTH @WIDTH@\n"),
        ("limits.txt", "constexpr int most_rows = 3;\n"),
        ("pch.hpp", "#pragma once\nusing Small = signed char;\n"),
        ("low.cpp", "#include <map>\nint most_retries() { return RETRIES; }\n"),
        ("days.c", "int days_in(int new) { return new == 9 ? 30 : 31; }\n"),
        ("a.cpp", BUILT),
    ]);
    project.edit("CMakeLists.txt", "RETRIES=5", "RETRIES=50");
    project.edit("CMakeLists.txt", "WIDTH 8", "WIDTH 9");
    project.edit("limits.txt", "3", "4");
    project.edit("days.c", "9", "8");
    let configured = shell(&project, "cmake -B build -DMINE=7 -DCMAKE_EXPORT_COMPILE_COMMANDS=ON");
    assert_eq!(configured.code, 0, "{}", configured.stderr);

    let report = project.report(&CHECK);
    let broken = only(&report, "retries", "contract-violated");
    assert_eq!(broken["blocking"], true);
    for name in ["width", "height", "september"] {
        only(&report, name, "behavior-changed");
    }
    assert!(rows(&report, "functions").iter().all(|row| row["name"] != "untouched"));
    assert!(!project.root().join("build/limits.hpp").exists());

    // Each needs a generated header, and a file with other flags or in another language.
    for finding in [broken, only(&report, "september", "behavior-changed")] {
        let program = finding["reproducer"].as_str().unwrap();
        project.write("reproducer.cpp", program);
        let command = program.lines().find(|line| line.ends_with("./reproducer")).unwrap();
        assert_holds(&shell(&project, &command[2..]).stderr, &["Assertion"]);
    }
}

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
    // A comparison resets and observes variables, but not those that are nowhere.
    project.edit("a.cpp", "// ensures: __out == by\n", "");
    project.commit();
    project.edit("a.cpp", "*cursor : by", "*cursor : -by");
    only(&project.report(&CHECK), "deeper", "behavior-changed");
}

#[test]
fn modules_and_other_build_systems_get_a_clear_message() {
    let project = Fixture::with_host(&[
        ("Makefile", "all:\n"),
        ("sum.cppm", "export module sum;\nexport int one() { return 1; }\n"),
        ("a.cpp", "import sum;\nint two() { return one() + 1; }\n"),
    ]);
    project.edit("sum.cppm", "1", "2");
    assert_holds(&project.run(&CHECK).stdout, &["modules are not supported", "sum.cppm"]);
    project.git(&["checkout", "-q", "."]);
    project.edit("a.cpp", "+ 1", "+ 2");
    assert_holds(&project.run(&CHECK).stdout, &["modules are not supported", "bear -- make -B"]);
}

#[test]
fn sources_that_one_file_joins_are_built_through_it_though_no_build_says_so() {
    let project = Fixture::with_host(&[
        ("src/api.h", "inline int half(int);\nint share(int);\n"),
        ("src/half.cpp", "#include \"api.h\"\ninline int half(int it) { return it / 2; }\n"),
        ("src/share.cpp", "#include \"api.h\"\nint share(int it) { return half(it) / 3; }\n"),
        ("src/all.cpp", "#include \"half.cpp\"\n#include \"share.cpp\"\n"),
    ]);
    project.edit("src/share.cpp", "/ 3", "/ 4");
    only(&project.report(&CHECK), "share", "behavior-changed");
}
