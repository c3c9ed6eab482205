//! `init`. `scripts/lint-workflows` runs the linters on what it writes.

use serde_json::{Value, json};

use crate::reports::assert_holds;
use crate::support::Fixture;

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
    assert_eq!(review["jobs"]["publish"]["steps"], json!([{"uses": "owner/name@v1"}]));
    let (shards, merge) = (&sweep["jobs"]["sweep"], &sweep["jobs"]["merge"]);
    assert_eq!(shards["strategy"]["matrix"]["shard"], json!([1, 2, 3]));
    assert_eq!(shards["permissions"], json!({"contents": "read"}));
    assert_eq!(shards["steps"][1]["with"]["shard"], "${{ matrix.shard }}/3");
    assert_eq!(merge["steps"][1]["with"], json!({"command": "merge", "propose": 5}));
    assert_eq!(merge["permissions"]["contents"], "write");

    let action: Value = serde_yaml::from_str(include_str!("../../../action.yml")).unwrap();
    for job in [shards, merge] {
        for input in job["steps"][1]["with"].as_object().unwrap().keys() {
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
