//! The action's scripts, run as its steps run them.

use std::path::Path;
use std::process::Command;

use serde_json::Value;
use tempfile::TempDir;
use tiny_http::{Response, Server};

use crate::reports::assert_holds;
use crate::support::{Fixture, Run, contractgate};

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
    let archive = format!("contractgate-{}-linux.tar.gz", std::env::consts::ARCH);
    let names = [format!("{archive}.sha256"), archive.clone(), "SOURCE_DIGEST".to_owned()];
    let asset =
        |id: usize| format!(r#"{{"url": "{url}/releases/assets/{id}", "name": "{}"}}"#, names[id]);
    let listing = format!(r#"{{"name": "v", "assets": [{}]}}"#, [0, 1, 2].map(asset).join(","));
    std::thread::spawn(move || {
        for request in server.incoming_requests() {
            let has = |header: &str| request.headers().iter().any(|it| it.to_string() == header);
            let is_known = has("Authorization: Bearer secret");
            let file = |name: &str| std::fs::read(served.join(name)).ok();
            let body = match request.url()[1..].split_once('/').unwrap() {
                ("public", name) => file(name),
                ("tags", _) if is_known => Some(listing.clone().into_bytes()),
                ("assets", id) if is_known && has("Accept: application/octet-stream") => {
                    file(&names[id.parse::<usize>().unwrap()])
                }
                _ => None,
            };
            let status = if body.is_some() { 200 } else { 404 };
            let response = Response::from_data(body.unwrap_or_default());
            request.respond(response.with_status_code(status)).unwrap();
        }
    });
    // Stands in for the build, which takes minutes.
    std::fs::create_dir(root.join("tools")).unwrap();
    std::os::unix::fs::symlink("/bin/false", root.join("tools/cargo")).unwrap();
    let path = format!("{}/tools:/usr/bin:/bin", root.display());
    let install = |name: &str, checksum: &str| {
        let page = format!("{url}/{}", if name.starts_with("private") { name } else { "public" });
        let variables = [("RELEASE_URL", &*page), ("SHA256", checksum), ("GIVEN_BINARY", "")];
        let mut install = script("install", root, &variables);
        let token = if name == "private" { "secret" } else { "another" };
        install.envs([("RELEASES_API", &*url), ("RELEASE_TOKEN", token)]);
        let run = Run::of(install.env("BINARY", root.join(name)).env("PATH", &path));
        assert_eq!(run.code == 0, root.join(name).exists());
        run
    };

    assert_eq!(install("good", "").code, 0);
    assert_holds(&install("pinned", &"0".repeat(64)).stdout, &["expected checksum"]);
    assert_eq!(install("private", "").code, 0);
    assert_holds(&install("private-to-others", "").stdout, &["so it is built"]);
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

#[test]
fn an_action_in_a_submodule_takes_the_releases_of_its_origin() {
    let action = Fixture::new(&[("Cargo.toml", "version = \"1.2.3\"\n")]);
    let root = action.root();
    let copied = Command::new("cp").arg("-R").arg(format!("{ROOT}/action")).arg(&root).status();
    assert!(copied.unwrap().success());
    for (origin, wanted) in [
        ("git@example.com:a/b.git", "https://example.com/a/b/releases/download/v1.2.3"),
        ("https://example.com/a/b", "https://example.com/a/b/releases/download/v1.2.3"),
        ("https://example.org/a/b", ""),
    ] {
        action.git(&["config", "remote.origin.url", origin]);
        action.write("outputs", "");
        let mut plan = Command::new("bash");
        plan.arg(root.join("action/plan.sh")).env("GITHUB_OUTPUT", root.join("outputs"));
        plan.envs(["RUNNER_TEMP", "GITHUB_WORKSPACE"].map(|name| (name, &root)));
        plan.envs(["ACTION_REPOSITORY", "CATEGORY", "SHARD", "GITHUB_RUN_ID"].map(|it| (it, "")));
        plan.envs([("COMMAND", "install"), ("GITHUB_SERVER_URL", "https://example.com")]);
        assert_eq!(Run::of(&mut plan).code, 0);
        assert_holds(&action.read("outputs"), &[&format!("release-url={wanted}\n")]);
    }
}

#[test]
fn the_store_is_saved_only_when_that_pays_and_under_the_limit() {
    let today = std::time::UNIX_EPOCH.elapsed().unwrap().as_secs() / 86400;
    let saves = |command: &str, model: &str, age: Option<u64>| {
        let folder = TempDir::new().unwrap();
        let binary = env!("CARGO_BIN_EXE_contractgate");
        let archive = format!("{ROOT}/tests/fixtures/store-1/archive");
        Run::of(&mut contractgate(folder.path(), &["store", "import", &archive, "--store", "s"]));
        let key = age.map_or(String::new(), |age| format!("store+x++day{}-7-a", today - age));
        let variables = [("COMMAND", command), ("MODEL", model), ("RESTORED_KEY", &key)];
        let mut trim = script("trim", folder.path(), &variables);
        let run = Run::of(trim.envs([("BINARY", binary), ("STORE", "s"), ("LIMIT", "0 MB")]));
        let saves = folder.path().join("outputs").exists();
        assert_eq!((run.code, run.stdout.contains("Dropped 4 entries")), (0, saves));
        saves
    };
    assert!(!saves("check", "", Some(1)));
    assert!(saves("check", "", None) && saves("check", "", Some(9)));
    assert!(saves("check", "a-model", Some(1)) && saves("sweep", "", Some(1)));
}

#[test]
fn the_checkouts_build_system_is_installed_if_it_is_lacking() {
    let project = Fixture::new(&[("lib/meson.build", "")]);
    let tools = project.root().join("tools");
    std::fs::create_dir(&tools).unwrap();
    let real = ["dirname", "grep", "awk", "sort", "sed", "env", "true"].map(|name| (name, name));
    for (name, program) in real.into_iter().chain([("apt-get", "echo"), ("sudo", "echo")]) {
        std::os::unix::fs::symlink(format!("/usr/bin/{program}"), tools.join(name)).unwrap();
    }
    let run = Run::of(script("toolchain", &project.root(), &[]).env("PATH", &tools));
    assert_holds(&run.stdout, &["--no-install-recommends meson ninja-build\n"]);
}
