//! The state of each changed line, and the verdict that follows from them.

use serde_json::{Value, json};

use crate::comparison::side;
use crate::reports::assert_holds;
use crate::support::{Fixture, function, rows};

const MARKED: &str = include_str!("../fixtures/changed_lines.cpp");

fn rendered(fixture: &Fixture, report: &Value, format: &str) -> String {
    fixture.write(".git/report.json", report.to_string());
    fixture.run(&["merge", ".git/report.json", "--format", format]).stdout
}

#[test]
fn each_changed_line_has_the_state_that_it_is_marked_with() {
    let fixture = Fixture::with_host(&[("lib.cpp", &side(MARKED, false))]);
    fixture.write("lib.cpp", side(MARKED, true));
    let report = fixture.report(&["check", "--no-proposals"]);

    let mut marked = Vec::new();
    for (name, is_head) in [("head", true), ("base", false)] {
        for (line, number) in side(MARKED, is_head).lines().zip(1..) {
            let states = ["compared", "ran", "not-reached", "not-compiled"];
            let state = states.into_iter().find(|it| line.ends_with(&format!("// {it}")));
            marked.extend(state.map(|state| (number, json!(name), json!(state))));
        }
    }
    marked.sort_by_key(|(number, ..)| *number);
    let lines = rows(&report, "changed_lines");
    let state =
        |it: &Value| (it["line"].as_u64().unwrap(), it["side"].clone(), it["state"].clone());
    assert_eq!(lines.iter().map(state).collect::<Vec<_>>(), marked);
    for line in lines {
        let has_run = line["state"] == "compared" || line["state"] == "ran";
        assert_eq!([line["driver"].is_string(), line["reason"].is_null()], [has_run; 2], "{line}");
    }
    assert_eq!((&report["verdict"], &report["findings"]), (&json!("unsure"), &json!([])));
    let drivers = json!([{"kind": "generated", "name": "harness of added"}]);
    assert_eq!(function(&report, "added")["drivers"], drivers);

    let tally = "6 of 15 changed lines compared, and 2 new ones ran.";
    for format in ["text", "markdown", "html"] {
        let wanted = [tally, "lib.cpp:13", "no code that uses `bonus` ran", "7 changed lines not"];
        assert_holds(&rendered(&fixture, &report, format), &wanted);
    }
}

#[test]
fn a_finding_names_its_changed_lines_and_a_second_cause_is_found_too() {
    let code = |free: u32, heavy: &str| {
        format!(
            "int fee(unsigned sum, unsigned kilos) {{\n  if (kilos {heavy} 20)\n    return 9;\n  \
             if (sum != 70)\n    return 0;\n  return {free};\n}}\n"
        )
    };
    let fixture = Fixture::with_host(&[("lib.cpp", &code(1, ">"))]);
    fixture.write("lib.cpp", code(2, ">="));
    let report = fixture.report(&["check", "--no-proposals"]);
    let told = |it: &Value| {
        let through = it["through"].as_array().unwrap().iter().map(|line| line["line"].clone());
        json!([it["line"], it["head"], through.collect::<Vec<_>>()])
    };
    let found: Vec<Value> = rows(&report, "findings").iter().map(told).collect();
    assert_eq!(found, [json!([2, "returns 9", [2]]), json!([6, "returns 2", [2, 6]])]);
    assert_eq!(report["verdict"], "warned");
}

#[test]
fn a_file_that_is_not_understood_is_named() {
    let fixture = Fixture::new(&[("lib.cpp", "int f() { return 1; }\n")]);
    fixture.write("NOTES.md", "Words.\n");
    let report = fixture.report(&["check"]);
    assert_eq!(report["verdict"], "nothing-to-check");
    assert_holds(&report["notes"].to_string(), &["`NOTES.md`"]);
    fixture.write("wire.proto", "message Ping {}\n");
    let report = fixture.report(&["check"]);
    assert_eq!(
        (&report["verdict"], &report["unchecked_files"]),
        (&json!("unsure"), &json!(["wire.proto"]))
    );
    assert_holds(&rendered(&fixture, &report, "text"), &["- wire.proto: ", "Nothing blocks, but"]);
}

#[test]
fn an_edit_under_a_false_condition_is_not_compiled_unless_some_unit_makes_it_true() {
    let project = Fixture::with_host(&[
        ("fee.h", "int fee();\n#ifdef FEE_HERE\nint fee() { return 1; }\n#endif\n"),
        ("fee.cpp", "#include \"fee.h\"\n"),
    ]);
    let check = || project.report(&["check", "--no-proposals"]);
    project.edit("fee.h", "return 1", "return 2");
    let report = check();
    assert_eq!(report["changed_lines"][0]["state"], "not-compiled", "{report:#}");
    assert!(rows(&report, "functions").is_empty(), "{report:#}");

    project.git(&["checkout", "fee.h"]);
    project.write("options.cmake", "add_definitions(-DFEE_HERE)\n");
    project.commit();
    project.edit("fee.h", "return 1", "return 2");
    assert_eq!(check()["findings"][0]["kind"], "behavior-changed");

    project.git(&["checkout", "fee.h"]);
    project.git(&["rm", "--quiet", "options.cmake"]);
    project.write("whole.cpp", "#define FEE_HERE\n#include \"fee.h\"\n");
    project.commit();
    project.edit("fee.h", "return 1", "return 2");
    assert_eq!(rows(&check(), "functions").len(), 1);
}

#[test]
fn an_edit_to_another_systems_part_of_a_body_runs_nothing() {
    let source = "int fee() {\n#ifdef _WIN32\n    return 1;\n#endif\n    return 5;\n}\n";
    let project = Fixture::with_host(&[("fee.cpp", source)]);
    let check = || project.report(&["check", "--no-proposals"]);
    project.edit("fee.cpp", "return 1", "return 2");
    let report = check();
    assert_eq!(report["changed_lines"][0]["state"], "not-compiled", "{report:#}");
    assert!(rows(&report, "functions").is_empty(), "{report:#}");

    project.edit("fee.cpp", "return 5", "return 6");
    assert_eq!(check()["findings"][0]["kind"], "behavior-changed");
}
