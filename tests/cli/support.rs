//! A scratch git repository, and the binary run in it as a user would run it.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::LazyLock;

use serde_json::Value;
use tempfile::TempDir;

pub struct Fixture {
    folder: TempDir,
}

/// A finished run of the binary.
pub struct Run {
    pub code: i32,
    pub stdout: String,
    pub stderr: String,
}

impl Fixture {
    /// A repository whose branch `main` has one commit, with these files.
    pub fn new(files: &[(&str, &str)]) -> Fixture {
        let fixture = Fixture { folder: TempDir::new().unwrap() };
        fixture.git(&["init", "-q", "-b", "main"]);
        for (path, text) in files {
            fixture.write(path, text);
        }
        fixture.commit();
        fixture
    }

    /// As [`Fixture::new`], with the fuzzer's host and the precompiled headers in its store
    /// already: they take seconds to build.
    pub fn with_host(files: &[(&str, &str)]) -> Fixture {
        let fixture = Fixture::new(files);
        fixture.put_host_in(".contractgate");
        fixture
    }

    /// Makes such a store at this path of the repository.
    pub fn put_host_in(&self, store: &str) {
        static STORE: LazyLock<PathBuf> = LazyLock::new(|| {
            let store = Path::new(env!("CARGO_TARGET_TMPDIR")).join("host-store");
            let source =
                "int same(int);\n// ensures: __out == x\nint warm_up(int x) { return same(x); }\n";
            let linked = "#include <string>\nint same(int x) { return x; }\n";
            let seed = Fixture::new(&[("warm_up.cpp", source), ("same.cpp", linked)]);
            seed.report(&["verify", "--store", store.to_str().unwrap()]);
            store
        });
        let store = self.root().join(store);
        assert!(Command::new("cp").arg("-R").args([&*STORE, &store]).status().unwrap().success());
    }

    pub fn root(&self) -> PathBuf {
        self.folder.path().canonicalize().unwrap()
    }

    pub fn write(&self, path: &str, content: impl AsRef<[u8]>) {
        let path = self.root().join(path);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, content).unwrap();
    }

    pub fn read(&self, path: &str) -> String {
        fs::read_to_string(self.root().join(path)).unwrap()
    }

    /// Replaces the one occurrence of `old`.
    pub fn edit(&self, path: &str, old: &str, new: &str) {
        let text = self.read(path);
        assert_eq!(text.matches(old).count(), 1, "occurrences of {old:?} in {path}");
        self.write(path, text.replace(old, new));
    }

    /// Runs git, and returns what it printed.
    pub fn git(&self, args: &[&str]) -> String {
        let output = Command::new("git")
            .args(["-c", "user.name=test", "-c", "user.email=test@example.com"])
            .args(args)
            .env("GIT_CONFIG_GLOBAL", "/dev/null")
            .current_dir(self.root())
            .output()
            .unwrap();
        assert!(output.status.success(), "git {args:?}: {}", text(&output.stderr));
        text(&output.stdout).trim().to_owned()
    }

    /// Commits everything, and returns the commit.
    pub fn commit(&self) -> String {
        self.git(&["add", "-A"]);
        self.git(&["commit", "-q", "--allow-empty", "-m", "step"]);
        self.git(&["rev-parse", "HEAD"])
    }

    /// Starts a branch from `main`.
    pub fn branch(&self, name: &str) {
        self.git(&["checkout", "-q", "-B", name, "main"]);
    }

    /// The binary, ready to run here. Add variables to it, then pass it to [`Run::of`].
    pub fn command(&self, args: &[&str]) -> Command {
        contractgate(&self.root(), args)
    }

    pub fn run(&self, args: &[&str]) -> Run {
        Run::of(&mut self.command(args))
    }

    /// The JSON report of a command.
    pub fn report(&self, args: &[&str]) -> Value {
        Run::of(self.command(args).args(["--format", "json"])).report()
    }
}

/// The binary, without the settings of the CI job or the shell that runs the tests.
pub fn contractgate(directory: &Path, args: &[&str]) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_contractgate"));
    command.args(args).current_dir(directory);
    for (name, _) in std::env::vars_os() {
        let text = name.to_string_lossy();
        if text.starts_with("GITHUB_") || text.starts_with("CONTRACTGATE_") {
            command.env_remove(&name);
        }
    }
    command
}

impl Run {
    pub fn of(command: &mut Command) -> Run {
        let output = command.output().unwrap();
        let (stdout, stderr) = (text(&output.stdout), text(&output.stderr));
        let code = output.status.code().unwrap_or_else(|| panic!("killed by a signal: {stderr}"));
        Run { code, stdout, stderr }
    }

    /// The JSON report, which the exit status must agree with.
    pub fn report(&self) -> Value {
        assert!(self.code < 2, "exit status {}: {}", self.code, self.stderr);
        let report: Value = serde_json::from_str(&self.stdout).unwrap();
        let blocks = rows(&report, "findings").iter().any(|finding| finding["blocking"] == true);
        assert_eq!(self.code, i32::from(blocks), "{report:#}");
        report
    }

    /// Asserts that the tool refused with status 2, in words that hold `wanted`.
    pub fn assert_refused(&self, wanted: &str) {
        assert_eq!(self.code, 2, "{}{}", self.stdout, self.stderr);
        assert!(self.stderr.contains(wanted), "{wanted:?} is not in {:?}", self.stderr);
    }
}

/// The report's one row for the function of this qualified name.
pub fn function<'a>(report: &'a Value, name: &str) -> &'a Value {
    let named: Vec<_> =
        rows(report, "functions").iter().filter(|row| row["name"] == name).collect();
    assert_eq!(named.len(), 1, "rows for {name} in {report:#}");
    named[0]
}

/// The findings on the function of this qualified name.
pub fn findings<'a>(report: &'a Value, name: &str) -> Vec<&'a Value> {
    rows(report, "findings").iter().filter(|finding| finding["function"] == name).collect()
}

/// The report's `functions` or `findings`.
pub fn rows<'a>(report: &'a Value, list: &str) -> &'a [Value] {
    report[list].as_array().unwrap()
}

fn text(bytes: &[u8]) -> String {
    String::from_utf8_lossy(bytes).into_owned()
}
