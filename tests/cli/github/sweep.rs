//! What a nightly sweep leaves on GitHub: one issue, and at most one pull request.

use serde_json::{Value, json};

use super::server::Fault;
use super::{Job, NO_WRITES, body};
use crate::reports::{assert_holds, finding, proposal};

fn sweep(job: &Job, functions: Vec<Value>, findings: Vec<Value>) -> Value {
    job.set_event("schedule", json!({}));
    let mut report = job.report(functions, findings);
    report["run"]["command"] = json!("sweep");
    report
}

#[test]
fn one_issue_follows_the_sweeps() {
    let job = Job::new(&[]);
    let clean = sweep(&job, vec![], vec![]);
    let one = sweep(&job, vec![], vec![finding("f1", 1)]);
    let two = sweep(&job, vec![], vec![finding("f1", 1), finding("f2", 2)]);
    let state_after = |report: &Value| {
        job.publish(report, &[]);
        assert_eq!(job.state().issues.len(), 1);
        job.state().issues[0]["state"].clone()
    };
    assert_eq!(job.publish(&clean, &[]), NO_WRITES);
    job.state().faults = vec![("POST issues", Fault::LoseReply)];
    assert_eq!(state_after(&one), "open");
    assert_eq!(job.publish(&one, &[]), NO_WRITES);

    job.state().issues[0]["state"] = json!("closed");
    assert_eq!(state_after(&one), "closed");
    assert_eq!(state_after(&two), "open");
    assert_holds(&body(&job.state().issues[0]), &["f1(-1);", "f2(-1);"]);

    let mut shard = clean.clone();
    shard["run"]["shard"] = json!({"index": 1, "count": 2});
    assert_eq!(job.publish(&shard, &[]), NO_WRITES);
    job.set_event("workflow_dispatch", json!({}));
    assert_eq!(job.publish(&clean, &[]), NO_WRITES, "not on the default branch");

    job.set_event("schedule", json!({}));
    job.state().issues[0]["labels"] = json!([]);
    assert_eq!(state_after(&clean), "closed");
}

#[test]
fn one_pull_request_proposes_the_strongest_contracts() {
    let job = Job::new(&[]);
    let lines: [&[u8]; 4] = [
        b"// caf\xe9\r\n",
        b"  int f2() { return 2; }\r\n",
        b"  int f3() { return 3; }\r\n",
        b"  int f4() { return 4; }\r\n",
    ];
    job.fixture.write("lib.cpp", lines.concat());
    job.fixture.commit();
    let mut report = sweep(
        &job,
        vec![proposal("f2", 2, 0.8), proposal("f3", 3, 0.6), proposal("f4", 4, 1.0)],
        vec![],
    );
    let proposed = || {
        let git = git2::Repository::open(job.fixture.root()).unwrap();
        let blob = git.revparse_single("contractgate/contracts:lib.cpp").unwrap();
        blob.as_blob().unwrap().content().to_vec()
    };
    let clause = |value: &str| format!("  // ensures: __out == {value}\r\n").into_bytes();

    job.state().faults = vec![("POST pulls", Fault::LoseReply)];
    job.publish(&report, &["--propose", "2"]);
    assert_eq!(
        proposed(),
        [lines[0], &clause("2"), lines[1], lines[2], &clause("4"), lines[3]].concat()
    );
    assert_eq!(job.fixture.git(&["status", "--porcelain"]), "");
    assert_eq!(job.publish(&report, &["--propose", "2"]), NO_WRITES);

    report["functions"][2]["contract"]["ensures"] = json!(["__out == 2 + 2"]);
    job.publish(&report, &["--propose", "1"]);
    assert_eq!(proposed(), [lines[0], lines[1], lines[2], &clause("2 + 2"), lines[3]].concat());
    assert_eq!(job.state().pulls.len(), 1);

    // Someone's commit on the branch is never overwritten.
    job.state().pulls[0]["head"]["sha"] = json!(job.head());
    assert_eq!(job.publish(&report, &["--propose", "3"]), NO_WRITES);

    job.state().pulls[0]["state"] = json!("closed");
    job.publish(&report, &["--propose", "1"]);
    assert_eq!(proposed(), [lines[0], &clause("2"), lines[1], lines[2], lines[3]].concat());
    assert_eq!(job.state().pulls.len(), 2);

    job.state().pulls[1]["body"] = json!("I will see to these.");
    assert_eq!(job.publish(&report, &["--propose", "2"]), NO_WRITES);
}
