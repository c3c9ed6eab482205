//! Pull requests from forks: a token that cannot write, and a report that cannot be trusted.

use serde_json::json;

use super::{Job, NO_WRITES, REVIEW_AND_SUMMARY};
use crate::reports::{assert_holds, finding, hostile_report};
use crate::support::Run;

#[test]
fn a_read_only_token_gives_annotations_and_a_job_summary() {
    let job = Job::with_pull_request();
    job.state().is_read_only = true;
    let mut report = hostile_report();
    report["run"]["head"] = json!(job.head());
    let findings = report["findings"].as_array_mut().unwrap();
    findings.extend((1..30).map(|line| finding(&format!("f{line}"), line)));

    let run = job.try_publish(&report, &[]);
    assert_eq!(run.code, 0, "{}", run.stderr);
    let (commands, rest): (Vec<&str>, Vec<&str>) =
        run.stdout.lines().partition(|line| line.trim_start().starts_with("::"));
    let count = |level: &str| commands.iter().filter(|line| line.starts_with(level)).count();
    assert_eq!((count("::error file="), count("::notice file="), commands.len()), (10, 2, 12));
    assert!(!run.stdout.contains("##[") && !run.stdout.contains('\r'));
    assert_holds(&rest.concat(), &["init --forks"]);
    assert_holds(&job.read("summary"), &["30 blocking findings", "f29(-1);"]);
}

#[test]
fn a_later_run_publishes_only_to_the_pull_request_that_made_the_report() {
    let job = Job::with_pull_request();
    job.state().push("fork/project", &job.head());
    let run_of = |source: &str, event: &str| {
        let run = json!({"event": event, "head_sha": job.head(), "head_branch": "topic",
            "head_repository": {"full_name": source}, "pull_requests": []});
        job.set_event("workflow_run", json!({"workflow_run": run}));
    };
    let report = job.usual_report();

    // Another fork has pushed the same commit, to speak on a pull request that is not its own.
    run_of("other/project", "pull_request");
    assert_eq!(job.publish(&report, &["--pull-request", "1"]), NO_WRITES);
    run_of("fork/project", "push");
    job.try_publish(&report, &[]).assert_refused("only a pull request's");

    run_of("fork/project", "pull_request");
    let mut forged = report.clone();
    forged["run"]["head"] = json!(job.fixture.git(&["rev-parse", "main"]));
    job.try_publish(&forged, &[]).assert_refused("is not about");
    let mut forged = report.clone();
    forged["run"]["command"] = json!("sweep");
    job.try_publish(&forged, &["--propose", "5"]).assert_refused("only a pull request's");
    let mut forged = report.clone();
    forged["notes"] = json!(["x".repeat(17 << 20)]);
    job.try_publish(&forged, &[]).assert_refused("over 16 MiB");

    assert_eq!(job.publish(&report, &[]), REVIEW_AND_SUMMARY);
    assert_holds(&job.summary(), &["which its author controls"]);
}

#[test]
fn nothing_is_built_with_a_privileged_token() {
    let job = Job::with_pull_request();
    let of_a_fork = json!({"workflow_run": {"head_repository": {"full_name": "fork/project"}}});
    for (event, payload) in [("pull_request_target", json!({})), ("workflow_run", of_a_fork)] {
        job.set_event(event, payload);
        for command in [&["check"][..], &["sweep"], &["verify"], &["replay", "abcd1234"]] {
            Run::of(&mut job.command(command)).assert_refused("refusing to build");
        }
    }
}
