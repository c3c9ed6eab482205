//! `check`: what blocks, what warns, and what is left alone.

use serde_json::{Value, json};

use crate::support::{Fixture, Run, findings, function, rows};

const CHECK: &[&str] = &["check", "--base", "main"];

/// Each finding as `kind function`, with a `!` if it blocks.
fn summary(report: &Value) -> Vec<String> {
    let line = |finding: &Value| {
        let mark = if finding["blocking"] == true { "!" } else { "" };
        format!(
            "{} {}{mark}",
            finding["kind"].as_str().unwrap(),
            finding["function"].as_str().unwrap()
        )
    };
    let mut lines: Vec<String> = rows(report, "findings").iter().map(line).collect();
    lines.sort();
    lines
}

fn line_of(fixture: &Fixture, path: &str, text: &str) -> usize {
    1 + fixture.read(path).lines().position(|line| line.contains(text)).unwrap()
}

const LIMITS: &str = "#pragma once
constexpr int kTop = 100;
// ensures: __out <= 100 && __out <= wanted
int capped(int wanted);
";

const CONTRACTS: &str = r#"#include "limits.h"
int capped(int n) { return n > kTop ? kTop : n; }

// ensures: __out <= 100
int ceiling() { return kTop; }

// ensures: __out > 0
unsigned long always_broken(unsigned char n) { return n * 2; }

// ensures: __out >= 0
int hides_a_new_fault(int n) { return n == 0 ? -1 : n & 7; }

// ensures: __out == (n > 0)
bool redefined(int n) { return n > 0; }

// ensures: __out == n
int abandoned(int n) { return n; }

// ensures: __out == 1
int deleted() { return 1; }

// ensures: __out == n
int renamed_parameter(int n) { return n; }

int newly_promised(int n) { return n & 3; }
"#;

#[test]
fn accepted_contracts_gate_the_change() {
    let config = "contract_change_label: api\n";
    let fixture = Fixture::with_host(&[
        ("limits.h", LIMITS),
        ("lib.cpp", CONTRACTS),
        (".contractgate.yml", config),
    ]);
    fixture.branch("topic");
    fixture.write(".contractgate.yml", "warn: [contract-violated]\n");
    fixture.edit("limits.h", "kTop = 100", "kTop = 101");
    for (old, new) in [
        ("n * 2", "n + n"),
        ("-1 : n & 7", "-1 : n == 5000 ? -2 : n & 7"),
        (
            "(n > 0)\nbool redefined(int n) { return n > 0;",
            "(n >= 0)\nbool redefined(int n) { return n >= 0;",
        ),
        ("// ensures: __out == n\nint abandoned", "int abandoned"),
        ("// ensures: __out == 1\nint deleted() { return 1; }\n", ""),
        (
            "n\nint renamed_parameter(int n) { return n;",
            "m\nint renamed_parameter(int m) { return m;",
        ),
        ("int newly_promised", "// ensures: __out < 3\nint newly_promised"),
    ] {
        fixture.edit("lib.cpp", old, new);
    }
    let report = fixture.report(CHECK);
    assert_eq!(
        summary(&report),
        [
            "contract-changed abandoned!",
            "contract-changed redefined!",
            "contract-violated always_broken",
            "contract-violated ceiling!",
            "contract-violated hides_a_new_fault",
            "contract-violated hides_a_new_fault!",
            "contract-violated newly_promised!",
        ]
    );
    let root = findings(&report, "ceiling")[0];
    assert_eq!((&root["file"], &root["line"]), (&json!("limits.h"), &json!(2)));
    assert!(root["message"].as_str().unwrap().contains("also shows in `capped`"), "{root:#}");
    assert!(root["base"].as_str().unwrap().contains("100"), "{root:#}");
    assert_eq!(function(&report, "capped")["status"], "violated");
    assert_eq!(function(&report, "renamed_parameter")["status"], "validated");
    let changed = findings(&report, "redefined")[0];
    assert_eq!(changed["clause"], "ensures: __out == (n > 0)");
    assert!(changed["input"].as_str().unwrap().contains('0'), "{changed:#}");

    let labelled = fixture.report(&[CHECK, &["--label", "api"]].concat());
    assert_eq!(
        summary(&labelled)[..2],
        ["contract-changed abandoned", "contract-changed redefined"]
    );
    assert_eq!(labelled["stats"]["compilations"], 0);
    assert_eq!(labelled["functions"], report["functions"]);
}

const PLAIN: &str = "#include <cassert>
static int digit(int n) { return n < 0 ? -1 : n % 10; }
int last_digit(int n) { return n < 0 ? 0 : digit(n); }

static int half(unsigned char n) { return n / 2; }
int middle(unsigned char n) { return half(n) + 1; }

int square_of(unsigned index) {
    static const int squares[] = {0, 1, 4, 9};
    return index < 4 ? squares[index] : -1;
}

int span_of(short low, short high) {
    assert(low <= high);
    return high - low;
}

int tightened(short count) {
    assert(count >= 0);
    return count + 1;
}

int both_crash(const int* cell) { return *cell & 1; }
";

#[test]
fn functions_without_contracts_are_compared_with_base() {
    let fixture = Fixture::with_host(&[("lib.cpp", PLAIN)]);
    fixture.branch("topic");
    for (old, new) in [
        ("n < 0 ? -1 : n % 10", "n % 10"),
        ("n / 2", "n == 77 ? 0 : n / 2"),
        ("index < 4", "index <= 4"),
        (
            "    assert(low <= high);\n    return high - low;",
            "    return high > low ? high - low : 0;",
        ),
        ("count >= 0", "count > 0"),
        ("*cell & 1", "1 & cell[0]"),
    ] {
        fixture.edit("lib.cpp", old, new);
    }
    fixture.commit();
    let report = fixture.report(CHECK);
    assert_eq!(
        summary(&report),
        ["behavior-changed middle", "new-crash square_of", "new-crash tightened"]
    );
    let shown = findings(&report, "middle")[0];
    assert_eq!(shown["line"], line_of(&fixture, "lib.cpp", "n == 77"));
    assert!(shown["base"].as_str().unwrap().contains("39"), "{shown:#}");
    assert!(shown["reproducer"].as_str().unwrap().contains("middle("), "{shown:#}");
    assert_eq!(function(&report, "span_of")["contract"]["origin"], "builtin");

    let again = fixture.report(CHECK);
    assert_eq!(again["stats"]["compilations"], 0);
    assert_eq!(
        (&again["findings"], &again["functions"]),
        (&report["findings"], &report["functions"])
    );

    let replay = ["replay", findings(&report, "square_of")[0]["id"].as_str().unwrap()];
    assert_eq!(summary(&fixture.report(&replay)), ["new-crash square_of!"]);
    fixture.edit("lib.cpp", "index <= 4", "index <= 3");
    assert_eq!(summary(&fixture.report(&replay)), [""; 0]);
}

#[test]
fn the_last_sweep_warns_and_accepting_makes_it_block() {
    let source = "int larger(int a, int b) { return a < b ? b : a; }\n";
    let fixture = Fixture::with_host(&[("lib.cpp", source)]);
    fixture.report(&["sweep"]);
    fixture.edit("lib.cpp", "? b : a", "? a : a");
    assert_eq!(summary(&fixture.report(CHECK)), ["contract-violated larger"]);

    fixture.write("lib.cpp", source);
    assert_eq!(fixture.run(&["accept", "larger"]).code, 0);
    fixture.commit();
    fixture.edit("lib.cpp", "return a < b ? b : a", "return a < b ? a : a");
    let report = fixture.report(CHECK);
    assert_eq!(summary(&report), ["contract-violated larger!"]);

    // As a reviewer would, whose store has never seen the finding.
    let clone = Fixture::with_host(&[("lib.cpp", &fixture.git(&["show", "main:lib.cpp"]))]);
    clone.write("lib.cpp", fixture.read("lib.cpp"));
    let replay = ["replay", report["findings"][0]["id"].as_str().unwrap()];
    assert_eq!(summary(&clone.report(&replay)), ["contract-violated larger!"]);
}

#[test]
fn a_merge_commit_is_judged_by_the_lines_of_its_head() {
    let source = "int other();\n\n\n\n// ensures: __out == 1\nint one() { return 1; }\n";
    let fixture = Fixture::with_host(&[("lib.cpp", source)]);
    fixture.branch("topic");
    fixture.edit("lib.cpp", "return 1", "return 2");
    let head = fixture.commit();
    fixture.git(&["checkout", "-q", "main"]);
    fixture.edit("lib.cpp", "int other();", "int more();\nint yet_more();\nint other();");
    let base = fixture.commit();
    fixture.git(&["checkout", "-q", "--detach"]);
    fixture.git(&["merge", "-q", "--no-edit", "topic"]);
    let event = json!({"pull_request": {"base": {"sha": base}, "head": {"sha": head}}});
    fixture.write(".git/event.json", event.to_string());
    let under = |name: &str| {
        let mut command = fixture.command(&["check", "--format", "json"]);
        Run::of(command.env("GITHUB_EVENT_NAME", name).env("GITHUB_EVENT_PATH", ".git/event.json"))
    };
    let report = under("pull_request").report();
    assert_eq!(summary(&report), ["contract-violated one!"]);
    assert_eq!((&report["findings"][0]["line"], &report["run"]["head"]), (&json!(6), &json!(head)));
    under("pull_request_target").assert_refused("refusing to build");
}

#[test]
fn what_did_not_run_is_listed_and_its_contract_blocks() {
    let source = "// ensures: __out == 1\nint one() { return 1; }\nint two() { return 2; }\n";
    let fixture = Fixture::with_host(&[("lib.cpp", source)]);
    fixture.write("lib.cpp", source.replace("return", "return 0 +"));
    let late = fixture.report(&[CHECK, &["--budget", "0s"]].concat());
    assert_eq!(summary(&late), ["contract-unchecked one!"]);
    assert_eq!(function(&late, "two")["status"], "out-of-budget");

    fixture.write("lib.cpp", format!("#include \"absent.h\"\n{}", fixture.read("lib.cpp")));
    let broken = fixture.report(CHECK);
    assert_eq!(summary(&broken), ["contract-unchecked one!"]);
    assert!(
        function(&broken, "two")["reason"].as_str().unwrap().contains("absent.h"),
        "{broken:#}"
    );

    fixture.write("lib.cpp", format!("// ensures: __out == 3\nint three();\n{source}"));
    assert_eq!(summary(&fixture.report(CHECK)), ["contract-unchecked three!"]);
}

#[test]
fn a_change_with_nothing_to_run_passes_without_clang_and_says_why() {
    let fixture = Fixture::new(&[("lib.cpp", "int one() { return 1; }\n")]);
    let why = || {
        let report = fixture.report(&["check", "--clang", "/absent/clang++"]);
        report["notes"][0].as_str().unwrap().to_owned()
    };
    assert!(why().contains("does not differ"));
    fixture.write("README.md", "Hello\n");
    assert!(why().starts_with("No C++ changed"));
    fixture.write("tests/lib_test.cpp", "int main() { return 0; }\n");
    assert!(why().contains("is test, vendored or excluded"));
    fixture.write("lib.cpp", "// One.\nint one() {\n    return 1;\n}\n");
    assert!(why().contains("comments, layout"));
    assert!(!fixture.root().join(".contractgate").exists());
    fixture.run(&["check", "--base", "nowhere"]).assert_refused("unknown revision `nowhere`");
    fixture.run(&["replay", "nonsense"]).assert_refused("not the id of a finding");
}

const BOX: &str = "class Box {
public:
    void put(unsigned char value) { held_ = value; }
    // ensures: __out < 256
    int get() const { return held_; }

private:
    int held_ = 0;
};
";

#[test]
fn a_contract_beside_the_edit_gets_a_whole_run_only_once_the_edit_differs() {
    let fixture = Fixture::with_host(&[("box.h", BOX)]);
    let calls_after = |statement: &str| {
        fixture.write("box.h", BOX.replace("held_ = value;", statement));
        let report = fixture.report(&[CHECK, &["--no-proposals"]].concat());
        assert_eq!(function(&report, "Box::get")["status"], "validated", "{report:#}");
        function(&report, "Box::get")["executions"].as_u64().unwrap()
    };
    let harmless = calls_after("volatile int copy = value; held_ = copy;");
    assert!(harmless * 3 < calls_after("held_ = value / 2;"));
}
