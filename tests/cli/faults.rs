//! Whole runs that are killed, run out of disk, meet a bad store or are given too much.

use std::fs;
use std::io::{BufRead, BufReader};
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use serde_json::Value;

use crate::support::{Fixture, Run, findings, function, rows};

const SOURCE: &str = "unsigned half(unsigned);\n\
    // ensures: __out <= n\nunsigned holds(unsigned n) { return half(n); }\n\
    // ensures: __out != 21\nunsigned breaks(unsigned n) { return half(n); }\n\
    bool is_odd(unsigned n) { return n % 2 == 1; }\n";
const SWEEP: [&str; 4] = ["sweep", "lib.cpp", "--format", "json"];

fn project() -> Fixture {
    let half = "unsigned half(unsigned n) { return n / 2; }\n";
    Fixture::with_host(&[("lib.cpp", SOURCE), ("half.cpp", half)])
}

fn assert_right(project: &Fixture, run: &Run) {
    let report = run.report();
    assert_eq!(function(&report, "holds")["status"], "validated", "{report:#}");
    assert_eq!(function(&report, "is_odd")["status"], "validated", "{report:#}");
    assert_eq!(findings(&report, "breaks")[0]["head"], "returns 21");
    assert_eq!(rows(&report, "findings").len(), 1, "{report:#}");
    assert_eq!(project.git(&["status", "--porcelain"]), "");
}

/// No file can grow past `bytes`, which fails a write as a full disk does and needs no privilege.
fn with_room_for(bytes: u64, mut command: Command) -> Run {
    let limit = libc::rlimit { rlim_cur: bytes, rlim_max: bytes };
    // SAFETY: the closure makes system calls only, and the limit outlives them.
    unsafe {
        command.pre_exec(move || {
            libc::signal(libc::SIGXFSZ, libc::SIG_IGN);
            libc::setrlimit(libc::RLIMIT_FSIZE, &limit);
            Ok(())
        });
    }
    Run::of(&mut command)
}

fn files_under(folder: &Path) -> Vec<PathBuf> {
    let paths = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    paths.flat_map(|path| if path.is_dir() { files_under(&path) } else { vec![path] }).collect()
}

#[test]
fn runs_killed_at_random_points_leave_the_next_one_right() {
    let (project, scratch) = (project(), tempfile::tempdir().unwrap());
    let mut dice = fastrand::Rng::with_seed(8);
    for _ in 0..6 {
        let mut command = project.command(&SWEEP);
        command.arg("-vv").env("TMPDIR", scratch.path());
        let mut run = command.stdout(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap();
        // Each line of the log is a step, so the points are the same on a machine of any speed.
        let mut log = BufReader::new(run.stderr.take().unwrap()).lines();
        assert!(log.next().is_some());
        log.nth(dice.usize(2..12));
        run.kill().unwrap();
        run.wait().unwrap();
    }
    assert_right(&project, &project.run(&SWEEP));
}

#[test]
fn a_full_disk_gives_no_verdict_damages_no_source_and_is_not_remembered() {
    let project = project();
    for bytes in [1 << 10, 1 << 20] {
        with_room_for(bytes, project.command(&SWEEP)).assert_refused("free some space");
    }
    assert_right(&project, &project.run(&SWEEP));

    let long = format!("{SOURCE}{}", "// padding\n".repeat(400_000));
    project.write("lib.cpp", &long);
    let accept = with_room_for(4 << 20, project.command(&["accept", "--all"]));
    assert_eq!(accept.code, 2);
    assert!((accept.stdout + &accept.stderr).contains("cannot write lib.cpp"));
    assert!(project.read("lib.cpp") == long);
    assert_eq!(project.git(&["status", "--porcelain"]), "M lib.cpp");
}

#[test]
fn a_damaged_store_costs_time_and_a_newer_one_is_left_alone() {
    let project = project();
    let store = project.root().join(".contractgate");
    assert_right(&project, &project.run(&SWEEP));
    // The host is the one large file, and takes longest to make again.
    for file in files_under(&store.join("files")) {
        let mut bytes = fs::read(&file).unwrap();
        let middle = bytes.len() / 2;
        bytes[middle] ^= u8::from(middle < 1 << 20);
        fs::write(file, bytes).unwrap();
    }
    project.edit("lib.cpp", "n % 2 == 1", "n % 2 != 0");
    project.commit();
    assert_right(&project, &project.run(&SWEEP));
    for file in files_under(&store.join("records")) {
        let bytes = fs::read(&file).unwrap();
        fs::write(file, &bytes[..bytes.len() / 3]).unwrap();
    }
    assert_right(&project, &project.run(&SWEEP));

    fs::write(store.join("format"), "contractgate store 99\n").unwrap();
    let before = files_under(&store);
    project.run(&SWEEP).assert_refused("written by a newer contractgate");
    assert_eq!(files_under(&store), before);
}

#[test]
fn a_second_run_on_a_store_is_told_to_wait_and_the_first_ends_right() {
    let project = project();
    let mut command = project.command(&SWEEP);
    let mut first =
        command.arg("-v").stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let mut log = BufReader::new(first.stderr.take().unwrap()).lines().map(Result::unwrap);
    assert!(log.any(|line| line.contains("Verifying contracts")));
    // SAFETY: the process is our own child, and has not been waited for.
    let signal = |number| assert_eq!(unsafe { libc::kill(first.id() as i32, number) }, 0);
    signal(libc::SIGSTOP);
    let second = project.run(&SWEEP);
    signal(libc::SIGCONT);
    second.assert_refused("another run is using the store");
    let output = first.wait_with_output().unwrap();
    let stdout = String::from_utf8(output.stdout).unwrap();
    assert_right(
        &project,
        &Run { code: output.status.code().unwrap(), stdout, stderr: log.collect() },
    );
}

#[test]
fn the_store_ends_a_run_under_its_limit() {
    let project = project();
    project.write(".contractgate.yml", "store_limit: 2MiB\n");
    project.commit();
    let size = || -> u64 {
        let files = files_under(&project.root().join(".contractgate"));
        files.iter().map(|file| file.metadata().unwrap().len()).sum()
    };
    assert!(size() > 2 << 20);
    assert_right(&project, &project.run(&SWEEP));
    assert!(size() <= 2 << 20, "{}", size());
}

#[test]
fn a_file_or_a_diff_past_its_limit_is_refused_before_any_compiler_runs() {
    let project = Fixture::new(&[("lib.cpp", SOURCE)]);
    let check = || {
        let mut command = project.command(&["check", "--base", "main"]);
        Run::of(command.env("CONTRACTGATE_CLANG", "/no/clang++"))
    };
    project.write("lib.cpp", format!("{SOURCE}{}", "int filler();\n".repeat(1_200_000)));
    check().assert_refused("lib.cpp is larger than the limit of 16 MiB");
    project.write("lib.cpp", SOURCE);
    (0..=10_000).for_each(|number| project.write(&format!("many/{number}.h"), ""));
    project.git(&["add", "many"]);
    check().assert_refused("past the limit of 10000");
}

#[test]
fn a_store_is_warm_in_a_checkout_at_another_path() {
    let project = project();
    assert_right(&project, &project.run(&SWEEP));
    let elsewhere = tempfile::tempdir().unwrap();
    let copied =
        Command::new("cp").arg("-R").arg(project.root().join(".")).arg(elsewhere.path()).status();
    assert!(copied.unwrap().success());
    let report: Value =
        Run::of(&mut crate::support::contractgate(elsewhere.path(), &SWEEP)).report();
    assert_eq!(report["stats"]["compilations"], 0);
    assert_eq!(findings(&report, "breaks").len(), 1);
}
