//! What was written against release 0.1.0, and what it stored, keeps working.
//!
//! `tests/fixtures/release-0.1.0` holds a project whose config sets every key, and a change to it.
//! That release's `sweep --function larger` and `check --no-proposals` gave the report and the
//! store, from which the builds, facts and large corpora were then left out. Never make them again
//! with a later version: if a test here fails, a user's files have stopped working.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::process::Command;

use regex::Regex;
use serde_json::Value;

use crate::support::{Fixture, Run, contractgate, findings, rows};

fn fixture(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/release-0.1.0").join(name)
}

fn released_report() -> Value {
    serde_json::from_slice(&std::fs::read(fixture("report.json")).unwrap()).unwrap()
}

/// The project with the change in its working tree. The store names the base commit, so that is
/// made again to the bit.
fn changed_project() -> Fixture {
    let project = Fixture::with_host(&[]);
    let run = |program: &str, args: &[&str]| {
        let mut command = Command::new(program);
        command.args(args).current_dir(project.root()).env("GIT_CONFIG_GLOBAL", "/dev/null");
        for role in ["AUTHOR", "COMMITTER"] {
            command.env(format!("GIT_{role}_NAME"), "test");
            command.env(format!("GIT_{role}_EMAIL"), "test@example.com");
            command.env(format!("GIT_{role}_DATE"), "2000-01-01T00:00:00Z");
        }
        assert!(command.status().unwrap().success(), "{program} {args:?}");
    };
    run("cp", &["-R", "--no-preserve=mode", fixture("project/.").to_str().unwrap(), "."]);
    run("git", &["add", "-A"]);
    run("git", &["commit", "-q", "--amend", "--reset-author", "-m", "step"]);
    assert_eq!(project.git(&["rev-parse", "HEAD"]), released_report()["run"]["base"]);
    run("git", &["apply", fixture("change.patch").to_str().unwrap()]);
    project
}

fn with_released_store() -> Fixture {
    let project = changed_project();
    let run = project.run(&["store", "import", fixture("store.archive").to_str().unwrap()]);
    assert_eq!(run.code, 0, "{}", run.stderr);
    project
}

/// Later versions may add fields.
fn assert_keeps(now: &Value, released: &Value, path: &str) {
    match (now, released) {
        (Value::Object(now), Value::Object(released)) => {
            for (name, value) in released {
                let kept = now.get(name).unwrap_or_else(|| panic!("{path}.{name} is gone"));
                assert_keeps(kept, value, &format!("{path}.{name}"));
            }
        }
        (Value::Array(now), Value::Array(released)) if now.len() == released.len() => {
            for (index, (now, released)) in now.iter().zip(released).enumerate() {
                assert_keeps(now, released, &format!("{path}[{index}]"));
            }
        }
        _ => assert_eq!(now, released, "{path}"),
    }
}

/// The values in a piece of C++, which outlast a change to how inputs are laid out or named.
fn literals(code: &Value) -> BTreeSet<&str> {
    let literal = r#""(\\.|[^"])*"|'(\\.|[^'])+'|-?\b\d+|\b(true|false|nullptr)\b"#;
    let literal = Regex::new(literal).unwrap();
    literal
        .find_iter(code.as_str().unwrap())
        .map(|found| found.as_str().trim_matches(['"', '\'']))
        .collect()
}

#[test]
fn a_released_report_is_rendered_in_every_format_and_keeps_every_field() {
    let merge = |format| {
        let run =
            Run::of(&mut contractgate(&fixture(""), &["merge", "report.json", "--format", format]));
        assert_eq!(run.code, 1, "{}", run.stderr);
        run.stdout
    };
    let released = released_report();
    assert_keeps(&serde_json::from_str(&merge("json")).unwrap(), &released, "report");
    for format in ["text", "markdown", "sarif", "html"] {
        let rendered = merge(format);
        for finding in rows(&released, "findings").iter().filter(|it| it["blocking"] == true) {
            let id = finding["id"].as_str().unwrap();
            assert!(rendered.contains(id), "{id} is not in the {format}: {rendered}");
        }
    }
}

#[test]
fn a_released_config_harness_and_generator_block_the_same_change() {
    let report = changed_project().report(&["check", "--base", "main", "--no-proposals"]);
    assert_eq!(report["run"]["max_comments"], 5);
    for released in rows(&released_report(), "findings").iter().filter(|it| it["blocking"] == true)
    {
        let same = findings(&report, released["function"].as_str().unwrap());
        let is_same =
            |now: &&Value| ["id", "kind", "blocking"].iter().all(|f| now[f] == released[f]);
        assert!(same.iter().any(is_same), "{released:#} is not in {report:#}");
    }
    for (name, supplied) in [("Reader::seek", "SeekHarness"), ("room", "shelf_with(")] {
        let input = findings(&report, name)[0]["input"].as_str().unwrap();
        assert!(input.contains(supplied), "{supplied} is not in {input}");
    }
}

#[test]
fn findings_in_a_released_store_replay_to_the_same_values() {
    let project = with_released_store();
    for released in rows(&released_report(), "findings") {
        let report = project.report(&["replay", released["id"].as_str().unwrap()]);
        let [now] = rows(&report, "findings") else { panic!("{released:#} gave {report:#}") };
        assert_eq!((&now["id"], &now["kind"]), (&released["id"], &released["kind"]));
        assert_eq!(literals(&now["input"]), literals(&released["input"]), "{now:#}");
        assert!(literals(&now["head"]).is_superset(&literals(&released["head"])), "{now:#}");
    }
}

#[test]
fn a_contract_that_the_release_inferred_is_accepted_and_holds() {
    let project = with_released_store();
    let run = project.run(&["accept", "larger"]);
    assert_eq!(run.code, 0, "{}", run.stderr);
    let source = project.read("src/larger.cpp");
    assert!(source.starts_with("// ensures: __out == (a < b ? b : a)\nint larger("), "{source}");
    let report = project.report(&["verify", "--function", "larger"]);
    assert_eq!(rows(&report, "functions")[0]["status"], "validated", "{report:#}");
}
