//! `sweep` and `verify`: outcomes, selection, shards, and going on from stored results.

use std::collections::BTreeSet;
use std::io::{BufRead, BufReader};
use std::process::Stdio;

use serde_json::Value;

use crate::support::{Fixture, findings, function, rows};

const CONTRACTS: &str = r#"#include "lib.h"
int declared(int renamed) { return renamed & 1; }

// ensures: __out != 7
int violated(int n) { return n; }

// ensures: __out == n
int throws_freely(int n) { if (n == 3) throw 1; return n; }

// ensures: __out == n
// throws: n == 3
int throws_as_said(int n) { if (n == 3) throw 1; return n; }

// ensures: __out == no_such_name
int uncompilable(int n) { return n; }

// ensures: __out == (n
int unparsable(int n) { return n; }

// requires: n < 0 && n > 0
// ensures: __out == n
int unreachable(int n) { return n; }

// ensures: FORALL(0LL, 1LL << 50, i, i + __out >= 0)
int undecidable() { return 1; }

#ifdef NEVER_DEFINED
// ensures: __out == n
int disabled(int n) { return n; }
#endif

// ensures: __out == 0

int uncontracted(int n) { return n; }
"#;

fn names(report: &Value) -> BTreeSet<&str> {
    rows(report, "functions").iter().map(|row| row["name"].as_str().unwrap()).collect()
}

#[test]
fn every_accepted_contract_gets_a_verdict() {
    let header = "// ensures: __out == (n & 1)\nint declared(int n);\n";
    let fixture = Fixture::with_host(&[("lib.h", header), ("lib.cpp", CONTRACTS)]);
    let report = fixture.report(&["verify"]);
    for (name, status, kind) in [
        ("declared", "validated", None),
        ("violated", "violated", Some("contract-violated")),
        ("throws_freely", "violated", Some("contract-violated")),
        ("throws_as_said", "validated", None),
        ("uncompilable", "no-contract", Some("contract-invalid")),
        ("unparsable", "no-contract", Some("contract-invalid")),
        ("unreachable", "no-harness", Some("contract-unchecked")),
        ("undecidable", "no-harness", Some("contract-unchecked")),
        ("disabled", "no-harness", Some("contract-unchecked")),
        ("uncontracted", "no-harness", Some("contract-unchecked")),
    ] {
        assert_eq!(function(&report, name)["status"], status, "{name} in {report:#}");
        let kinds: Vec<_> = findings(&report, name).iter().map(|it| it["kind"].as_str()).collect();
        assert_eq!(kinds, Vec::from_iter(kind.map(Some)), "{name}");
    }
    assert!(rows(&report, "findings").iter().all(|finding| finding["blocking"] == true));
    assert_eq!(names(&fixture.report(&["verify", "lib.h"])), ["declared"].into());
    fixture.run(&["verify", "absent.cpp"]).assert_refused("does not exist");
    fixture
        .run(&["verify", "--function", "mistyped"])
        .assert_refused("no function named `mistyped`");
}

#[test]
fn a_stored_counterexample_finds_what_the_fuzzer_cannot() {
    let source = "// ensures: __out\nbool is_sound(unsigned n) { return n != 777777; }\n";
    let fixture = Fixture::with_host(&[("lib.cpp", source)]);
    let first = fixture.report(&["verify"]);
    let digest = 777_777_u64.pow(2) * 489_905 % 1_000_000_007;
    fixture.edit(
        "lib.cpp",
        "n != 777777",
        &format!("1ULL * n * n * 489905 % 1000000007 != {digest}"),
    );
    let second = fixture.report(&["verify"]);
    assert!(first["findings"][0]["input"].as_str().unwrap().contains("777777"));
    assert_eq!(second["findings"][0]["input"], first["findings"][0]["input"]);
}

fn project() -> Fixture {
    Fixture::with_host(&[
        ("limit.cpp", "/// The most that fits.\nint limit() { return 5; }\n"),
        (
            "fits.cpp",
            "int limit();\n/// Whether it is small.\nbool fits(int n) { return n <= limit(); }\n",
        ),
        ("broken.cpp", "int lost(Absent it) { return it.n; }\n"),
        ("tests/fits_test.cpp", "int main() { return 0; }\n"),
    ])
}

#[test]
fn a_sweep_goes_on_from_stored_results_and_shards_add_up() {
    let fixture = project();
    let late = fixture.report(&["sweep", "--budget", "0s"]);
    assert_eq!(names(&late), ["fits", "limit", "lost"].into());
    assert!(
        rows(&late, "functions").iter().all(|row| row["status"] == "out-of-budget"),
        "{late:#}"
    );

    let shards = ["1/2", "2/2"].map(|shard| fixture.report(&["sweep", "--shard", shard]));
    let whole = fixture.report(&["sweep"]);
    assert_eq!(whole["stats"]["compilations"], 0);
    let mut joined = shards.each_ref().map(|shard| rows(shard, "functions")).concat();
    joined.sort_by_key(|row| row["file"].to_string());
    assert_eq!(joined, rows(&whole, "functions"));
    assert_eq!(function(&whole, "lost")["status"], "no-harness");
    assert_eq!(function(&whole, "limit")["contract"]["ensures"][0], "__out == 5");

    // A file that is only linked in is part of what a result depends on.
    fixture.edit("limit.cpp", "5", "6");
    let edited = fixture.report(&["sweep", "--function", "fits"]);
    assert_eq!(names(&edited), ["fits"].into());
    assert_ne!(edited["stats"]["compilations"], 0);
    fixture.run(&["sweep", "tests"]).assert_refused("list it under `include`");
    fixture.run(&["sweep", "--shard", "3/2"]).assert_refused("I from 1 to N");
}

#[test]
fn a_sample_follows_its_seed_and_keeps_failures() {
    let fixture = project();
    fixture.write(
        "more.cpp",
        "int bare() { return 1; }\n/// Hidden.\nstatic int hidden() { return 1; }\n",
    );
    let drawn = |seed: &str| {
        let report = fixture.report(&["sweep", "--sample", "2", "--seed", seed, "--budget", "0s"]);
        names(&report).into_iter().map(str::to_owned).collect::<Vec<_>>()
    };
    assert_eq!(drawn("1").len(), 2);
    assert_eq!(drawn("1"), drawn("1"));
    assert!(["2", "3", "4"].into_iter().any(|seed| drawn(seed) != drawn("1")));

    let probed = fixture.report(&["sweep", "--probe", "--documented", "--sample", "9"]);
    assert_eq!(names(&probed), ["fits", "limit", "lost"].into());
    assert_ne!(function(&probed, "fits")["executions"], 0);
    assert_eq!(function(&probed, "fits")["contract"], Value::Null);
}

#[test]
fn an_interrupt_ends_the_run_and_frees_the_store() {
    let fixture = project();
    let mut command = fixture.command(&["sweep", "-v"]);
    let mut child = command.stdout(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap();
    let mut log = BufReader::new(child.stderr.take().unwrap()).lines().map(Result::unwrap);
    assert!(log.any(|line| line.contains("Inferring contracts")));
    // SAFETY: the process is our own child, and has not been waited for.
    assert_eq!(unsafe { libc::kill(child.id() as i32, libc::SIGINT) }, 0);
    assert!(log.any(|line| line.contains("interrupted")));
    assert_eq!(child.wait().unwrap().code(), Some(2));
    assert_eq!(fixture.run(&["store", "stats"]).code, 0);
}
