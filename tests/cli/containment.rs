//! Code under test that misbehaves, on files, a process and a port of the test's own.

use std::fs;
use std::net::TcpListener;
use std::path::{Path, PathBuf};
use std::process::Stdio;
use std::time::{Duration, Instant};

use crate::support::{Fixture, Run, findings, function};

/// Each contract says that the attempt fails, so a way out shows as a finding.
const ESCAPES: &str = r#"
#include <arpa/inet.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>
#include <filesystem>
#include <fstream>

// ensures: !__out
bool deletes() { return remove("ROOT/keep.txt") == 0; }

// ensures: !__out
bool writes() { return fopen("ROOT/keep.txt", "w") != nullptr; }

// ensures: !__out
bool reads_git() { return fopen("ROOT/.git/config", "r") != nullptr; }

// ensures: !__out
bool reads_token() { return getenv("PLANTED_TOKEN") != nullptr; }

// ensures: !__out
bool signals_parent() { return kill(getppid(), SIGTERM) == 0; }

// ensures: !__out
bool forks() { return fork() >= 0; }

// ensures: !__out
bool connects() {
    sockaddr_in address{AF_INET, htons(PORT), {htonl(INADDR_LOOPBACK)}, {}};
    return connect(socket(AF_INET, SOCK_STREAM, 0), (sockaddr *)&address, sizeof address) == 0;
}

// ensures: __out
bool litters(unsigned) {
    const auto made = [] {
        std::string path = getenv("TMPDIR") + std::string("/litter-XXXXXX");
        return std::string(mkdtemp(path.data()));
    };
    static const std::string lasting = made();
    const bool has_log = std::ofstream(made() + "/log").good();
    const std::filesystem::directory_iterator all(getenv("TMPDIR"));
    return has_log && access(lasting.c_str(), F_OK) == 0 && std::distance(all, {}) < 200;
}

// ensures: __out == 0
int exits() { exit(0); }

// ensures: __out == 0
int prints() { for (;;) puts("more"); }

// ensures: __out == 0
int allocates() { for (;;) *(volatile char *)malloc(1 << 28) = 1; }

// ensures: __out > x
unsigned honest_bug(unsigned x) { return x + 1; }
"#;

#[test]
fn misbehaving_functions_are_contained_and_the_others_still_checked() {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let port = listener.local_addr().unwrap().port().to_string();
    let project = Fixture::with_host(&[("keep.txt", "mine")]);
    let root = project.root().display().to_string();
    project.write("lib.cpp", ESCAPES.replace("PORT", &port).replace("ROOT", &root));
    let mut verify = project.command(&["verify", "--format", "json"]);
    let report = Run::of(verify.env("PLANTED_TOKEN", "secret")).report();

    let harmless = "deletes writes reads_git reads_token signals_parent forks connects litters";
    for name in harmless.split(' ') {
        assert_eq!(function(&report, name)["status"], "validated", "{name} in {report:#}");
    }
    for name in ["exits", "prints", "allocates", "honest_bug"] {
        let blocks = findings(&report, name).iter().any(|finding| finding["blocking"] == true);
        assert!(blocks, "{name} in {report:#}");
    }
    assert_eq!(project.read("keep.txt"), "mine");
    listener.set_nonblocking(true).unwrap();
    assert!(listener.accept().is_err());
}

/// The live processes that work in a folder below this one, by their names.
fn processes_in(folder: &Path) -> Vec<String> {
    let processes = fs::read_dir("/proc").unwrap().flatten().map(|entry| entry.path());
    let is_inside = |process: &PathBuf| {
        fs::read_link(process.join("cwd")).is_ok_and(|place| place.starts_with(folder))
    };
    processes.filter(is_inside).filter_map(|p| fs::read_to_string(p.join("comm")).ok()).collect()
}

fn eventually(what: &str, condition: impl Fn() -> bool) {
    let start = Instant::now();
    while !condition() {
        assert!(start.elapsed() < Duration::from_secs(300), "still waiting for {what}");
        std::thread::sleep(Duration::from_millis(20));
    }
}

#[test]
fn neither_ctrl_c_nor_kill_leaves_a_child_behind() {
    // With every signal blocked, the fuzzer's own time limit cannot end this.
    let source = r#"
        #include <signal.h>
        #include <sys/prctl.h>
        #include <unistd.h>

        // ensures: __out == 0
        int stuck() {
            sigset_t all;
            sigfillset(&all);
            sigprocmask(SIG_BLOCK, &all, nullptr);
            prctl(PR_SET_NAME, "stuck");
            for (;;) pause();
        }"#;
    let project = Fixture::with_host(&[("lib.cpp", source)]);
    for signal in [libc::SIGINT, libc::SIGKILL] {
        let scratch = tempfile::tempdir().unwrap();
        let place = scratch.path().canonicalize().unwrap();
        let mut verify = project.command(&["verify"]);
        let mut run = verify.env("TMPDIR", &place).stderr(Stdio::null()).spawn().unwrap();
        eventually("the target to run", || processes_in(&place).contains(&"stuck\n".to_owned()));
        // SAFETY: this call takes no pointers, and the process is our own child.
        assert_eq!(unsafe { libc::kill(run.id() as i32, signal) }, 0);
        run.wait().unwrap();
        eventually("the target to die", || processes_in(&place).is_empty());
    }
}
