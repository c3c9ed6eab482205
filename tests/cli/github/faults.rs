//! GitHub refuses, limits, fails or does not answer.

use super::server::Fault;
use super::{Job, NO_WRITES};
use crate::reports::assert_holds;
use crate::support::Run;

#[test]
fn lost_replies_and_passing_faults_post_everything_once() {
    let job = Job::with_pull_request();
    job.state().faults = vec![
        ("GET pulls/1/files", Fault::Refuse(502, None)),
        ("POST pulls/1/reviews", Fault::Refuse(403, Some(1))),
        ("POST pulls/1/reviews", Fault::LoseReply),
        ("POST issues/1/comments", Fault::Refuse(500, None)),
        ("POST issues/1/comments", Fault::LoseReply),
    ];
    job.publish(&job.usual_report(), &[]);
    let state = job.state();
    assert!(state.faults.is_empty());
    assert_eq!([&state.reviews, &state.review_comments, &state.comments].map(Vec::len), [1, 2, 1]);
}

#[test]
fn a_refused_anchor_loses_nothing() {
    let bad_anchor = ("POST pulls/1/reviews", Fault::Refuse(422, None));
    let job = Job::with_pull_request();
    job.state().faults = vec![bad_anchor];
    job.publish(&job.usual_report(), &[]);
    assert_eq!(job.comment_on("f40").0, Some(40));
    assert_holds(&job.summary(), &["// ensures: __out == 21"]);

    let job = Job::with_pull_request();
    job.state().faults = vec![bad_anchor; 2];
    job.publish(&job.usual_report(), &[]);
    assert!(job.state().reviews.is_empty());
    assert_holds(&job.summary(), &["f40(-1);", "// ensures: __out == 21"]);
}

#[test]
fn a_failure_is_one_line_and_leaves_annotations() {
    let job = Job::with_pull_request();
    job.state().faults = vec![("GET", Fault::Refuse(429, Some(3600)))];
    let run = job.try_publish(&job.usual_report(), &[]);
    run.assert_refused("rate limit holds for 3600 s");
    assert_holds(&run.stdout, &["::error file=lib.cpp,line=40,"]);
    assert_holds(&job.read("summary"), &["Blocked"]);

    let publish = ["publish", &job.path("report.json"), "--budget", "1ms"];
    for (name, value, complaint) in [
        ("GITHUB_TOKEN", "expired", "check GITHUB_TOKEN"),
        ("GITHUB_TOKEN", "two\nlines", "is not a token"),
        ("GITHUB_REPOSITORY", "owner/other", "check the repository's name"),
        ("GITHUB_REPOSITORY", "owner/../x", "OWNER/NAME"),
        ("GITHUB_API_URL", "127.0.0.1", "must be a URL"),
    ] {
        let run = Run::of(job.command(&publish).env(name, value));
        run.assert_refused(complaint);
        assert_eq!(run.stderr.lines().count(), 1, "{}", run.stderr);
    }
    job.state().faults = vec![("GET", Fault::LoseReply)];
    Run::of(&mut job.command(&publish)).assert_refused("got no reply");
    assert_eq!(job.state().take_writes(), NO_WRITES);
}

#[test]
fn outside_actions_the_pull_request_is_named() {
    let job = Job::with_pull_request();
    job.write("report.json", &job.usual_report().to_string());
    let mut publish = job.command(&["publish", &job.path("report.json")]);
    publish.env_remove("GITHUB_EVENT_NAME");
    Run::of(&mut publish).assert_refused("--pull-request");
    assert_eq!(Run::of(publish.args(["--pull-request", "1"])).code, 0);
    assert_eq!(job.state().reviews.len(), 1);
}
