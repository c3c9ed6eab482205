//! The action's scripts, run as its steps run them.

use std::path::Path;
use std::process::Command;

use serde_json::Value;
use tempfile::TempDir;
use tiny_http::{Response, Server};

use crate::reports::assert_holds;
use crate::support::Run;

const ROOT: &str = env!("CARGO_MANIFEST_DIR");

fn script(name: &str, folder: &Path, variables: &[(&str, &str)]) -> Command {
    let mut command = Command::new("/bin/bash");
    command.arg(format!("{ROOT}/action/{name}.sh")).current_dir(folder).env_clear();
    command.env("PATH", "/usr/bin:/bin").env("GITHUB_OUTPUT", folder.join("outputs"));
    command.envs(variables.iter().copied());
    command
}

#[test]
fn no_expression_is_pasted_into_a_script() {
    let action: Value = serde_yaml::from_str(include_str!("../../../action.yml")).unwrap();
    let steps = action["runs"]["steps"].as_array().unwrap();
    let scripts: Vec<&str> = steps.iter().filter_map(|step| step["run"].as_str()).collect();
    assert!(scripts.len() > 5 && scripts.iter().all(|script| !script.contains("${{")));
}

#[test]
fn each_event_has_its_command() {
    let plan = |event: &str, category: &str| {
        let folder = TempDir::new().unwrap();
        let temporary = folder.path().to_str().unwrap();
        let mut plan = script(
            "plan",
            folder.path(),
            &[("RUNNER_TEMP", temporary), ("GITHUB_WORKSPACE", temporary)],
        );
        plan.envs([("GITHUB_EVENT_NAME", event), ("CATEGORY", category), ("GITHUB_RUN_ID", "7")]);
        plan.envs([("GITHUB_SERVER_URL", "https://example.com"), ("ACTION_REPOSITORY", "a/b")]);
        let run = Run::of(plan.envs([("COMMAND", ""), ("SHARD", "")]));
        std::fs::read_to_string(folder.path().join("outputs")).unwrap_or(run.stdout)
    };
    for (event, wanted) in [
        ("pull_request", "command=check\n"),
        ("merge_group", "command=check\n"),
        ("push", "release-url=https://example.com/a/b/releases/download/v"),
        ("schedule", "command=sweep\n"),
        ("workflow_dispatch", "command=sweep\n"),
        ("workflow_run", "command=publish\nbuilds=false\n"),
        ("pull_request_target", "::error title=contractgate::refusing to build"),
        ("issues", "set the command input"),
    ] {
        assert_holds(&plan(event, ""), &[wanted]);
    }
    assert_holds(&plan("push", "x\nbinary=/bin/true"), &["may hold only"]);
}

#[test]
fn a_release_is_used_only_with_the_right_sources_and_checksum() {
    let folder = TempDir::new().unwrap();
    let (root, release) = (folder.path(), folder.path().join("release"));
    // Any program will do as the release's binary, and a small one packs quickly.
    std::fs::copy("/bin/true", root.join("contractgate")).unwrap();
    assert_eq!(Run::of(script("package", root, &[]).args(["contractgate", "release"])).code, 0);
    let server = Server::http("127.0.0.1:0").unwrap();
    let url = format!("http://{}", server.server_addr());
    let served = release.clone();
    std::thread::spawn(move || {
        for request in server.incoming_requests() {
            let bytes = std::fs::read(served.join(&request.url()[1..])).unwrap();
            request.respond(Response::from_data(bytes)).unwrap();
        }
    });
    // Stands in for the build, which takes minutes.
    std::fs::create_dir(root.join("tools")).unwrap();
    std::os::unix::fs::symlink("/bin/false", root.join("tools/cargo")).unwrap();
    let path = format!("{}/tools:/usr/bin:/bin", root.display());
    let install = |name: &str, checksum: &str| {
        let variables = [("RELEASE_URL", &*url), ("SHA256", checksum), ("GIVEN_BINARY", "")];
        let mut install = script("install", root, &variables);
        let run = Run::of(install.env("BINARY", root.join(name)).env("PATH", &path));
        assert_eq!(run.code == 0, root.join(name).exists());
        run
    };

    assert_eq!(install("good", "").code, 0);
    assert_holds(&install("pinned", &"0".repeat(64)).stdout, &["expected checksum"]);
    let archive = format!("contractgate-{}-linux.tar.gz", std::env::consts::ARCH);
    std::fs::write(release.join(archive), "damaged").unwrap();
    assert_holds(&install("damaged", "").stdout, &["expected checksum"]);
    std::fs::write(release.join("SOURCE_DIGEST"), "of other sources").unwrap();
    assert_holds(&install("other", "").stdout, &["so it is built"]);
}

#[test]
fn only_a_clean_finish_passes_the_job() {
    let passes = |status, fail_on_blocking| {
        let variables = [("STATUS", status), ("FAIL_ON_BLOCKING", fail_on_blocking)];
        Run::of(&mut script("verdict", Path::new(ROOT), &variables)).code == 0
    };
    assert!(passes("0", "true") && passes("1", "false"));
    assert!(!passes("1", "true") && !passes("2", "false") && !passes("137", "true"));
    assert!(!passes("", "true"));
}
