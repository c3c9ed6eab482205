//! What is said on a pull request, and what is not said twice.

use serde_json::json;

use super::{Job, NO_WRITES, REVIEW_AND_SUMMARY, body};
use crate::reports::{HOSTILE, assert_holds, finding, hostile_report, proposal, unchecked};

#[test]
fn each_item_goes_where_the_diff_allows() {
    let job = Job::with_pull_request();
    let mut begins_above_the_diff = proposal("f35", 35, 0.8);
    begins_above_the_diff["source"] = json!(format!("  int f35();{}", "\n x".repeat(8)));
    let mut has_other_text = proposal("f23", 23, 0.8);
    has_other_text["source"] = json!("int seen_in_another_revision();");
    let mut crash = finding("f19", 19);
    crash["kind"] = json!("new-crash");
    let functions = vec![
        proposal("f21", 21, 0.9),
        begins_above_the_diff,
        has_other_text,
        proposal("f19", 19, 0.9),
        proposal("f5", 5, 1.0),
        proposal("f22", 22, 0.2),
        unchecked("f24", 24),
    ];
    let report = job.report(functions, vec![finding("f41", 41), finding("f55", 55), crash]);

    assert_eq!(job.publish(&report, &[]), REVIEW_AND_SUMMARY);
    assert_eq!(job.state().review_comments.len(), 5);
    let (line, text) = job.comment_on("f21");
    assert_eq!(line, Some(21));
    assert_holds(&text, &["```suggestion\n  // ensures: __out == 21\n  int f21();\n```"]);
    for (name, anchor) in [("f35", 40), ("f23", 23)] {
        let (line, text) = job.comment_on(name);
        assert_eq!((line, text.contains("```suggestion")), (Some(anchor), false));
        assert_holds(&text, &["// ensures: __out == ", &format!("contractgate accept {name}")]);
    }
    assert_holds(&job.comment_on("f41").1, &["**`f41` breaks its contract**", "f41(-1);"]);
    assert_holds(&job.comment_on("f19").1, &["used to handle"]);
    let summary = job.summary();
    assert_holds(&summary, &["Blocked: 3", "f55(-1);", "accept f5`", "WEAK", "Not checked (1)"]);
    assert_holds(&summary, &["at `lib.cpp:41` ([details](<https://example.com/"]);
    assert!(!summary.contains("f41(-1)") && !summary.contains("__out == 21"), "{summary}");
    assert_eq!(
        job.read("outputs"),
        "blocking=3\nfindings=3\nfunctions=7\npending=0\nproposals=5\nunchecked=1\n"
    );

    assert_eq!(job.publish(&report, &[]), NO_WRITES);
}

#[test]
fn the_cap_keeps_the_strongest_however_often_it_runs() {
    let job = Job::with_pull_request();
    let functions =
        vec![proposal("f20", 20, 0.6), proposal("f21", 21, 1.0), proposal("f22", 22, 0.8)];
    let mut report = job.report(functions, vec![finding("f40", 40)]);
    report["run"]["max_comments"] = json!(2);
    job.publish(&report, &[]);
    assert_eq!(job.publish(&report, &[]), NO_WRITES);
    let lines: Vec<_> = job.state().review_comments.iter().map(|it| it["line"].clone()).collect();
    assert_eq!(lines, [40, 21]);
    assert_holds(&job.summary(), &["Proposed contracts (2)"]);
}

#[test]
fn a_finding_is_mended_only_when_its_function_ran() {
    let job = Job::with_pull_request();
    job.publish(&job.report(vec![], vec![finding("f40", 40)]), &[]);
    job.publish(&job.report(vec![unchecked("f40", 40)], vec![]), &[]);
    assert!(!job.comment_on("f40").1.contains("Mended"));

    job.publish(&job.report(vec![], vec![]), &[]);
    assert_holds(&job.comment_on("f40").1, &["**Mended:**", "f40(-1);"]);
    assert_eq!(job.publish(&job.report(vec![], vec![]), &[]), NO_WRITES);

    // It comes back after a forced push, on another line.
    job.fixture.git(&["reset", "-q", "--soft", "main"]);
    job.fixture.edit("lib.cpp", "f40()", "f40(long)");
    job.push();
    job.publish(&job.report(vec![], vec![finding("f40", 41)]), &[]);
    assert!(!job.comment_on("f40").1.contains("Mended"));
    assert_holds(&job.summary(), &["Blocked"]);
}

#[test]
fn a_proposal_follows_the_code_and_is_made_once() {
    let job = Job::with_pull_request();
    let mut report = job.report(vec![proposal("f21", 21, 0.9), proposal("f40", 40, 0.9)], vec![]);
    job.publish(&report, &[]);
    job.state().review_comments.retain(|comment| comment["line"] != 40);

    report["functions"][0]["contract"]["ensures"] = json!(["__out > 0"]);
    report["functions"][1]["contract"]["ensures"] = json!(["__out > 1"]);
    job.publish(&report, &[]);
    assert_holds(&job.comment_on("f21").1, &["```suggestion\n  // ensures: __out > 0\n"]);
    assert_eq!(job.state().review_comments.len(), 1);
    assert!(!job.summary().contains("f40"));

    // A backslash would turn the function's first line into a comment.
    report["functions"][0]["contract"]["ensures"] = json!(["true \\ "]);
    job.publish(&report, &[]);
    assert!(!job.comment_on("f21").1.contains("```suggestion"));

    job.publish(&job.report(vec![], vec![]), &[]);
    assert_holds(&body(&job.state().review_comments[0]), &["**Withdrawn:**"]);
}

#[test]
fn nothing_is_posted_without_news_or_on_a_stale_head() {
    let job = Job::with_pull_request();
    assert_eq!(job.publish(&job.report(vec![proposal("f21", 21, 0.1)], vec![]), &[]), NO_WRITES);
    let stale = job.usual_report();
    job.push();
    assert_eq!(job.publish(&stale, &[]), NO_WRITES);
    job.state().pulls[0]["state"] = json!("closed");
    assert_eq!(job.publish(&job.usual_report(), &[]), NO_WRITES);
}

#[test]
fn only_our_own_comments_count_on_any_page() {
    let job = Job::with_pull_request();
    let report = job.usual_report();
    job.publish(&report, &[]);
    {
        // People paste our comments, markers and all, and ours are gone.
        let state = &mut *job.state();
        for list in [&mut state.comments, &mut state.review_comments] {
            let mut pasted = list[0].clone();
            pasted["user"] = json!({"login": "someone", "type": "User"});
            *list = vec![pasted; 230];
        }
    }
    assert_eq!(job.publish(&report, &[]), REVIEW_AND_SUMMARY);
    assert_eq!(job.publish(&report, &[]), NO_WRITES);
    // Another job, with nothing to say, does not call the first one's finding mended.
    assert_eq!(job.publish(&job.report(vec![], vec![]), &["--category", "debug"]), NO_WRITES);
}

#[test]
fn a_huge_hostile_report_fits_and_stays_text() {
    let job = Job::with_pull_request();
    let mut report = hostile_report();
    report["run"]["head"] = json!(job.head());
    let first = report["findings"][0].clone();
    let findings = (0..300).map(|index| {
        let mut finding = first.clone();
        finding["id"] = json!(format!("--> {index}"));
        finding["input"] = json!(HOSTILE.repeat(if index < 20 { 1000 } else { 1 }));
        finding
    });
    report["findings"] = findings.collect();

    assert_eq!(job.publish(&report, &[]), REVIEW_AND_SUMMARY);
    assert_holds(&job.summary(), &["300 blocking findings", "more in the full report"]);
    let state = job.state();
    for posted in state.review_comments.iter().chain(&state.comments).chain(&state.reviews) {
        crate::reports::assert_harmless_markdown(&body(posted));
    }
}
