//! `init`. `scripts/lint-workflows` runs the linters on what it writes.

use serde_json::{Value, json};

use crate::reports::assert_holds;
use crate::support::{Fixture, Run};

fn workflow(fixture: &Fixture, name: &str) -> Value {
    serde_yaml::from_str(&fixture.read(&format!(".github/workflows/{name}.yml"))).unwrap()
}

#[test]
fn the_workflows_follow_the_flags_and_use_real_inputs() {
    let fixture = Fixture::new(&[]);
    let flags = ["--action", "owner/name@v1", "--shards", "3", "--propose", "5", "--forks"];
    assert_eq!(fixture.run(&[&["init"], &flags[..]].concat()).code, 0);
    let [check, sweep, review] = ["contractgate", "contractgate-sweep", "contractgate-review"]
        .map(|name| workflow(&fixture, name));

    assert_eq!(review["on"]["workflow_run"]["workflows"], json!([check["name"]]));
    let [only] = &review["jobs"]["publish"]["steps"].as_array().unwrap()[..] else { panic!() };
    assert_eq!(only["uses"], "owner/name@v1");
    // Dependabot's own run can comment, so it must not be published again.
    assert!(!review["jobs"]["publish"]["if"].as_str().unwrap().contains("dependabot"));
    assert!(check["on"]["pull_request"]["types"].as_array().unwrap().contains(&json!("edited")));
    let [gate, proposals] =
        ["contractgate", "proposals"].map(|job| &check["jobs"][job]["steps"][2]);
    assert_eq!([&gate["with"]["proposals"], &proposals["with"]["proposals"]], ["later", "only"]);
    let install = &workflow(&fixture, "contractgate-install")["jobs"]["install"];
    assert_eq!(install["steps"][0]["with"]["command"], "install");
    let (shards, merge) = (&sweep["jobs"]["sweep"], &sweep["jobs"]["merge"]);
    assert_eq!(shards["strategy"]["matrix"]["shard"], json!([1, 2, 3]));
    assert_eq!(shards["permissions"], json!({"contents": "read"}));
    assert_eq!(shards["steps"][2]["with"]["shard"], "${{ matrix.shard }}/3");
    assert_eq!(merge["steps"][2]["with"]["command"], "merge");
    assert_eq!(merge["steps"][2]["with"]["propose"], 5);
    assert_eq!(merge["permissions"]["contents"], "write");

    let action: Value = serde_yaml::from_str(include_str!("../../../action.yml")).unwrap();
    for job in [shards, merge] {
        for input in job["steps"][2]["with"].as_object().unwrap().keys() {
            assert!(action["inputs"][input].is_object(), "the action has no input {input}");
        }
    }
}

#[test]
fn nothing_of_the_users_is_lost() {
    let mine = ".github/workflows/contractgate.yml";
    let fixture = Fixture::new(&[(mine, "mine"), (".contractgate.yml", "attempts: 3\n")]);
    fixture.run(&["init", "--action", "a/b@v1\n  run: x"]).assert_refused("OWNER/NAME@REF");
    assert_eq!(fixture.git(&["status", "--porcelain"]), "");

    assert_holds(&fixture.run(&["init"]).stdout, &["--force replaces it", "git submodule add"]);
    assert_eq!(fixture.read(mine), "mine");
    let permissions = &workflow(&fixture, "contractgate-sweep")["jobs"]["sweep"]["permissions"];
    assert_eq!(*permissions, json!({"contents": "read", "issues": "write"}));

    assert_eq!(fixture.run(&["init", "--force"]).code, 0);
    assert_holds(&fixture.read(mine), &["uses: ./.github/actions/contractgate"]);
    assert_eq!(fixture.read(".contractgate.yml"), "attempts: 3\n");
}

#[test]
fn a_submodule_that_cannot_be_read_is_left_out_and_the_rest_are_checked_out() {
    let (private, public) = (Fixture::new(&[("a.h", "")]), Fixture::new(&[("b.h", "")]));
    let project = Fixture::new(&[]);
    for (origin, path) in [(&private, "a private"), (&public, "b public")] {
        let origin = origin.root().display().to_string();
        project.git(&["-c", "protocol.file.allow=always", "submodule", "add", &origin, path]);
    }
    assert_eq!(project.run(&["init"]).code, 0);
    project.commit();
    project.git(&["clone", "-q", ".", "clone"]);
    drop(private);

    let step = &workflow(&project, "contractgate")["jobs"]["contractgate"]["steps"][1];
    project.write("settings", "[protocol \"file\"]\nallow = always\n");
    let mut bash = std::process::Command::new("bash");
    bash.args(["-eo", "pipefail", "-c", step["run"].as_str().unwrap()]);
    bash.envs([("TOKEN", "secret"), ("GITHUB_SERVER_URL", "http://127.0.0.1")]);
    bash.env("GIT_CONFIG_GLOBAL", project.root().join("settings"));
    let run = Run::of(bash.current_dir(project.root().join("clone")));
    assert_eq!((run.code, run.stdout.matches("::warning::").count()), (0, 1), "{}", run.stderr);
    assert!(project.root().join("clone/b public/b.h").is_file());
    assert!(!project.read("clone/.git/config").contains("Authorization"));
}
