//! Throwaway repositories for unit tests, made by the real git.

use std::fs;
use std::path::PathBuf;
use std::process::Command;

use tempfile::TempDir;

use super::{Repo, Tree};

pub struct Scratch(TempDir);

impl Scratch {
    /// A repository whose branch `main` has one commit, with these files.
    pub fn new(files: &[(&str, &str)]) -> Scratch {
        let scratch = Scratch::empty();
        scratch.git("init -q -b main");
        scratch.git("config uploadpack.allowFilter true");
        scratch.git("config uploadpack.allowAnySHA1InWant true");
        files.iter().for_each(|(path, text)| scratch.write(path, text));
        scratch.commit();
        scratch
    }

    /// The path has a space and an accent, as people's do.
    pub fn empty() -> Scratch {
        Scratch(TempDir::with_prefix("dépôt ").unwrap())
    }

    pub fn cloned(&self, options: &str) -> Scratch {
        let clone = Scratch::empty();
        clone.git(&format!("clone -q {options} 'file://{}' .", self.root().display()));
        clone
    }

    pub fn root(&self) -> PathBuf {
        self.0.path().canonicalize().unwrap()
    }

    pub fn repo(&self) -> Repo {
        Repo::open(self.root()).unwrap()
    }

    pub fn tree(&self) -> Tree {
        self.repo().working_tree().unwrap()
    }

    pub fn write(&self, path: &str, content: impl AsRef<[u8]>) {
        let path = self.root().join(path);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, content).unwrap();
    }

    pub fn commit(&self) -> String {
        self.git("add -A");
        self.git("commit -q --allow-empty -m step");
        self.git("rev-parse HEAD")
    }

    pub fn git(&self, arguments: &str) -> String {
        let output = Command::new("git")
            .args(["-c", "user.name=test", "-c", "user.email=test@example.com"])
            .args(["-c", "protocol.file.allow=always"])
            .args(shlex::split(arguments).unwrap())
            .env("GIT_CONFIG_GLOBAL", "/dev/null")
            .current_dir(self.root())
            .output()
            .unwrap();
        assert!(
            output.status.success(),
            "{arguments}: {}",
            String::from_utf8_lossy(&output.stderr)
        );
        String::from_utf8_lossy(&output.stdout).trim().to_owned()
    }
}
