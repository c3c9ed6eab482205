//! The benchmark's counts, on a project whose outcomes are known.

use std::process::Command;

use crate::support::{Fixture, Run};

const SOURCE: &str = "struct Handle;\n\
    /// Whether it is even.\nbool is_even(unsigned n) { return n % 2 == 0; }\n\
    /// Does nothing.\nvoid idle(int) {}\n\
    /// Takes what cannot be made.\nint peek(Handle handle[], struct Other& other);\n\
    /// Needs a definition.\nint lost(int n) { return peek(nullptr, *(Other*)&n); }\n\
    /// No test names it.\nint untested(int n) { return n; }\n\
    unsigned\nundocumented(unsigned n)\n{ return n / 2; }\n";
const TEST: &str = "int main() { return is_even(2) + lost(1) + undocumented(2) + (idle(0), 0); }\n";

fn benchmark(project: &Fixture, command: &str, more: &[&str]) -> String {
    let mut python = Command::new("python3");
    python.arg("-B").arg(concat!(env!("CARGO_MANIFEST_DIR"), "/benchmark"));
    python.args(["--bin", env!("CARGO_BIN_EXE_contractgate"), command, "."]).args(more);
    let run = Run::of(python.args(["--store", ".contractgate"]).current_dir(project.root()));
    assert_eq!(run.code, 0, "{}", run.stderr);
    run.stdout
}

fn assert_rows(printed: &str, wanted: &[&str]) {
    for row in wanted {
        assert!(printed.contains(&format!("| {row} |")), "{row} is not in {printed}");
    }
}

#[test]
fn every_failure_stays_in_the_denominator() {
    let project = Fixture::with_host(&[("lib.cpp", SOURCE), ("tests/lib_test.cpp", TEST)]);
    let accuracy = benchmark(&project, "accuracy", &["--sample", "9"]);
    assert_rows(
        &accuracy,
        &[
            "Valid and non-trivial | 1 of 3 (33.3%)",
            "Trivial | 1 of 3 (33.3%)",
            "Held | 1",
            "Refuted | 0",
        ],
    );

    let given = [
        ("undocumented", "__out <= n"),
        ("is_even", "__out"),
        ("untested", "m > 0"),
        ("gone", "true"),
    ];
    let line = |(function, ensures): &(&str, &str)| {
        let row = serde_json::json!({ "file": "lib.cpp", "line": 1, "function": function, "requires": "true", "ensures": ensures });
        format!("{row}\n")
    };
    project.write("given.jsonl", given.iter().map(line).collect::<String>());
    let contracts = benchmark(&project, "contracts", &["given.jsonl"]);
    assert_rows(
        &contracts,
        &["Holds | 1", "Refuted | 1", "Invalid | 1", "Its definition was not found | 1"],
    );
    assert!(
        contracts
            .lines()
            .any(|row| row.starts_with("| undocumented |") && row.ends_with("| 1.0 |"))
    );
    assert_eq!(project.read("lib.cpp"), SOURCE);
}

/// Those of the commands that measure on changes are in `benchmark/tests`.
#[test]
fn its_python_tests_pass() {
    let mut python = Command::new("python3");
    python.args(["-B", "-m", "unittest", "discover", "-s", "benchmark/tests"]);
    python.env("BENCHMARK_BIN", env!("CARGO_BIN_EXE_contractgate"));
    let run = Run::of(python.current_dir(env!("CARGO_MANIFEST_DIR")));
    assert_eq!(run.code, 0, "{}", run.stderr);
    assert!(!run.stderr.contains("Ran 0 tests"), "{}", run.stderr);
}
