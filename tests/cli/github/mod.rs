//! Publishing to a loopback GitHub, `init`, and the action's scripts.

mod action;
mod faults;
mod forks;
mod init;
mod life;
mod review;
mod server;
mod state;
mod sweep;

use std::process::Command;
use std::sync::MutexGuard;

use serde_json::{Value, json};
use tempfile::TempDir;

use crate::reports::{finding, proposal, report};
use crate::support::{Fixture, Run};
use server::{GitHub, REPOSITORY, TOKEN};
use state::State;

/// An Actions job: a checkout, the runner's files, and the GitHub that it talks to.
struct Job {
    fixture: Fixture,
    github: GitHub,
    files: TempDir,
}

impl Job {
    fn new(files: &[(&str, &str)]) -> Job {
        let fixture = Fixture::new(files);
        let github = GitHub::start(&fixture.root());
        Job { fixture, github, files: TempDir::new().unwrap() }
    }

    /// A pull request that edits lines 21 and 40 of `lib.cpp`, whose line N is `  int fN();`.
    /// Its diff shows lines 18 to 24 and 37 to 43.
    fn with_pull_request() -> Job {
        let text: String = (1..=60).map(|line| format!("  int f{line}();\n")).collect();
        let base = text.replace("f21()", "f21(int)").replace("f40()", "f40(int)");
        let job = Job::new(&[("lib.cpp", &base)]);
        job.fixture.branch("topic");
        job.fixture.write("lib.cpp", text);
        job.push();
        job
    }

    fn push(&self) {
        self.push_against("main");
    }

    /// `base` is where the base branch is now. It has grown from `main`.
    fn push_against(&self, base: &str) {
        let head = self.fixture.commit();
        self.state().push(REPOSITORY, &head);
        let base = self.fixture.git(&["rev-parse", base]);
        let pull = json!({"number": 1, "base": {"sha": base}, "head": {"sha": head}, "labels": []});
        self.set_event("pull_request", json!({"pull_request": pull}));
    }

    fn set_event(&self, name: &str, mut payload: Value) {
        payload["repository"] = json!({"full_name": REPOSITORY, "default_branch": "main"});
        self.write("event-name", name);
        self.write("event.json", &payload.to_string());
    }

    fn head(&self) -> String {
        self.fixture.git(&["rev-parse", "HEAD"])
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.github.state()
    }

    /// The path of one of the runner's files.
    fn path(&self, name: &str) -> String {
        self.files.path().join(name).to_str().unwrap().to_owned()
    }

    fn write(&self, name: &str, text: &str) {
        std::fs::write(self.path(name), text).unwrap();
    }

    fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    fn in_job(&self, mut command: Command) -> Command {
        self.write("outputs", "");
        self.write("summary", "");
        command.envs([
            ("GITHUB_API_URL", self.github.url.as_str()),
            ("GITHUB_REPOSITORY", REPOSITORY),
            ("GITHUB_TOKEN", TOKEN),
            ("GITHUB_EVENT_NAME", &self.read("event-name")),
            ("GITHUB_EVENT_PATH", &self.path("event.json")),
            ("GITHUB_OUTPUT", &self.path("outputs")),
            ("GITHUB_STEP_SUMMARY", &self.path("summary")),
        ]);
        command
    }

    fn command(&self, args: &[&str]) -> Command {
        self.in_job(self.fixture.command(args))
    }

    /// A `check` report of the current head.
    fn report(&self, functions: Vec<Value>, findings: Vec<Value>) -> Value {
        let mut report = report(functions, findings);
        report["run"]["head"] = json!(self.head());
        report
    }

    /// One proposal and one blocking finding, both inside the diff of `with_pull_request`.
    fn usual_report(&self) -> Value {
        self.report(vec![proposal("f21", 21, 0.9)], vec![finding("f40", 40)])
    }

    fn try_publish(&self, report: &Value, args: &[&str]) -> Run {
        self.write("report.json", &report.to_string());
        Run::of(self.command(&["publish", &self.path("report.json")]).args(args))
    }

    /// Publishes, and returns the requests that wrote something.
    fn publish(&self, report: &Value, args: &[&str]) -> Vec<String> {
        let run = self.try_publish(report, args);
        assert_eq!(run.code, 0, "{}", run.stderr);
        self.state().take_writes()
    }

    fn summary(&self) -> String {
        let state = self.state();
        let ours: Vec<_> = state.comments.iter().filter(|it| it["user"]["type"] == "Bot").collect();
        assert_eq!(ours.len(), 1, "{ours:#?}");
        body(ours[0])
    }

    /// The line and the body of the one review comment that names this function.
    fn comment_on(&self, function: &str) -> (Option<u64>, String) {
        let state = self.state();
        let name = format!("`{function}`");
        let named: Vec<_> =
            state.review_comments.iter().filter(|it| body(it).contains(&name)).collect();
        assert_eq!(named.len(), 1, "comments on {name} in {:#?}", state.review_comments);
        (named[0]["line"].as_u64(), body(named[0]))
    }
}

fn body(item: &Value) -> String {
    item["body"].as_str().unwrap().to_owned()
}

const NO_WRITES: [&str; 0] = [];
const REVIEW_AND_SUMMARY: [&str; 2] = ["POST pulls/1/reviews", "POST issues/1/comments"];
