//! Builds the program that runs all harnesses.

use std::collections::HashSet;
use std::path::PathBuf;

use anyhow::{Result, bail};

use super::workshop::{LONGEST_COMPILE, Workshop};
use super::{diagnostics, symbols};
use crate::harness::runtime;
use crate::sandbox::Exit;
use crate::store::Key;

pub struct Host {
    pub program: PathBuf,
    /// What a module may leave undefined.
    pub(super) exports: HashSet<String>,
}

impl Workshop {
    pub async fn build_host(&self) -> Result<Host> {
        let key = Key::of(&("host", self.identity));
        let program = match self.store.file(&key) {
            Some(program) => program,
            None => self.compile_host(&key).await?,
        };
        Ok(Host { exports: symbols::exported_by(&program)?, program })
    }

    async fn compile_host(&self, key: &Key) -> Result<PathBuf> {
        let folder = self.folder()?;
        let tools = &self.toolchain;
        let source = format!("{}/{}", self.runtime(), runtime::HOST);
        let compile = [
            "-std=gnu++17",
            "-O1",
            "-fPIE",
            "-fno-omit-frame-pointer",
            "-c",
            &source,
            "-o",
            "host.o",
        ];
        let (linker, fuzzer) = (
            format!("--ld-path={}", tools.linker.display()),
            tools.fuzzer_runtime.display().to_string(),
        );
        // The host has an `operator new` of its own.
        let link = [
            "-fsanitize=address",
            "-fno-sanitize-link-c++-runtime",
            "-rdynamic",
            "-pie",
            &linker,
            "host.o",
            &fuzzer,
            "-o",
            "host",
        ];
        self.count(|stats| stats.compilations += 1);
        for words in [&compile[..], &link[..]] {
            let words = words.iter().map(|word| word.to_string()).collect();
            let finished =
                self.run_tool(&tools.clang, words, folder.path(), LONGEST_COMPILE).await?;
            if finished.exit != Exit::Code(0) {
                let error = diagnostics::first_error(&String::from_utf8_lossy(&finished.stderr));
                bail!(
                    "{} cannot build the fuzzer ({error}); run `contractgate doctor`",
                    tools.clang.display()
                );
            }
        }
        self.keep(key, &folder.path().join("host"))
    }
}
