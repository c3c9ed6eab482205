//! The life of a pull request, and of a sharded sweep, with the real `check` and `sweep`.

use serde_json::{Value, json};

use super::{Job, NO_WRITES, REVIEW_AND_SUMMARY, body};
use crate::reports::assert_holds;
use crate::support::{Fixture, Run, rows};

const LIMIT: &str = "\
int limit(int value, int most) {
    if (value > most) return most;
    return value;
}
";

/// As a job does it: on the merge commit, with a main branch that has moved the lines since.
/// Returns the exit status of `check`, and what `publish` wrote.
fn run_job(job: &Job) -> (i32, Vec<String>) {
    run_job_with(job, &[])
}

fn run_job_with(job: &Job, flags: &[&str]) -> (i32, Vec<String>) {
    job.fixture.git(&["checkout", "-q", "--detach", "later"]);
    job.fixture.git(&["merge", "-q", "--no-ff", "--no-edit", "topic"]);
    let mut check = job.command(&["check", "--format", "json"]);
    let run = Run::of(check.args(flags).env_remove("GITHUB_TOKEN"));
    job.fixture.write(".git/gate.json", &run.stdout);
    job.fixture.git(&["checkout", "-q", "topic"]);
    (run.code, job.publish(&run.report(), &[]))
}

/// What GitHub's button does.
fn commit_suggestion(job: &Job, function: &str) {
    let (line, text) = job.comment_on(function);
    let (_, rest) = text.split_once("```suggestion\n").expect(&text);
    let source = job.fixture.read("lib.cpp");
    let mut lines: Vec<&str> = source.lines().collect();
    lines[line.unwrap() as usize - 1] = rest.split_once("\n```").unwrap().0;
    job.fixture.write("lib.cpp", lines.join("\n") + "\n");
}

#[test]
fn a_pull_request_is_opened_accepts_a_contract_breaks_it_and_is_mended() {
    let start = "// Small helpers.\n\nnamespace {\n}\n\n";
    let job = Job::new(&[("lib.cpp", start)]);
    job.fixture.put_host_in(".contractgate");
    job.fixture.branch("later");
    job.fixture.write("lib.cpp", format!("// Two more\n// lines.\n{start}"));
    job.fixture.commit();
    job.fixture.branch("topic");
    let push = || job.push_against("later");
    job.fixture.write("lib.cpp", format!("{start}{LIMIT}"));
    push();
    // The verdict comes first, and has nothing to say.
    assert_eq!(run_job_with(&job, &["--defer-proposals"]), (0, Vec::new()));
    let proposing = ["--proposals-for", ".git/gate.json"];
    assert_eq!(run_job_with(&job, &proposing), (0, REVIEW_AND_SUMMARY.map(String::from).to_vec()));
    assert_eq!(job.comment_on("limit").0, Some(6));
    // The next verdict leaves the suggestion to the run that follows it.
    run_job_with(&job, &["--defer-proposals"]);
    assert_holds(&job.comment_on("limit").1, &["```suggestion"]);

    commit_suggestion(&job, "limit");
    push();
    Run::of(job.command(&["check"]).args(proposing)).assert_refused("not a check of this change");
    assert_eq!(run_job(&job).0, 0);
    assert_holds(&job.comment_on("limit").1, &["**Accepted:**"]);
    assert_holds(&job.summary(), &["Passed", "1 with a contract that holds"]);

    job.fixture.edit("lib.cpp", "return most;", "return 0;");
    push();
    assert_eq!(run_job(&job).0, 1);
    let finding = || body(&job.state().review_comments[1]);
    assert_holds(&finding(), &["**`limit` breaks its contract**", "limit(", "contractgate replay"]);
    assert_holds(&job.summary(), &["Blocked: 1 blocking finding."]);
    let (status, writes) = run_job(&job);
    assert_eq!(status, 1);
    assert_eq!(writes, NO_WRITES);

    job.fixture.edit("lib.cpp", "return 0;", "return most;");
    push();
    assert_eq!(run_job(&job).0, 0);
    assert_holds(&finding(), &["**Mended:**"]);
    assert_holds(&job.summary(), &["Passed"]);
    let state = job.state();
    assert_eq!([&state.reviews, &state.review_comments, &state.comments].map(Vec::len), [2, 2, 1]);
}

#[test]
fn three_shards_merge_to_the_result_of_one_sweep() {
    let fixture = Fixture::new(&[
        ("a.cpp", LIMIT),
        ("b.cpp", "// ensures: __out > n\nunsigned next(unsigned n) { return n + 1; }\n"),
        ("c.cpp", "bool is_zero(int n) { return n == 0; }\nbool is_odd(int n) { return n & 1; }\n"),
        (".gitignore", "*.json\n*.export\n"),
    ]);
    let results = |report: &Value| json!([report["functions"], report["findings"]]);
    fixture.put_host_in(".git/whole");
    let whole = fixture.report(&["sweep", "--store", ".git/whole"]);
    assert_eq!((rows(&whole, "functions").len(), rows(&whole, "findings").len()), (4, 1));

    let mut shards_with_work = 0;
    for index in 1..=3 {
        let (store, export) = (format!(".git/shard-{index}"), format!("{index}.export"));
        fixture.put_host_in(&store);
        let shard = fixture.report(&["sweep", "--shard", &format!("{index}/3"), "--store", &store]);
        shards_with_work += usize::from(!rows(&shard, "functions").is_empty());
        fixture.write(&format!("{index}.json"), shard.to_string());
        assert_eq!(fixture.run(&["store", "export", &export, "--store", &store]).code, 0);
        assert_eq!(fixture.run(&["store", "import", &export]).code, 0);
    }
    assert!(shards_with_work > 1);
    assert_eq!(results(&fixture.report(&["merge", "3.json", "1.json", "2.json"])), results(&whole));

    let warm = fixture.report(&["sweep"]);
    assert_eq!((results(&warm), &warm["stats"]["compilations"]), (results(&whole), &json!(0)));
}
