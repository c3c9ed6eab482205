//! Builds the program that runs all harnesses.

use std::collections::HashSet;
use std::path::PathBuf;

use anyhow::{Result, bail};

use super::Tools;
use super::command::LONGEST_COMPILE;
use super::command::run_tool;
use super::{diagnostics, symbols};
use crate::services::sandbox::Exit;
use crate::vocabulary::digest::Key;
use crate::writing::runtime;

pub struct Host {
    pub program: PathBuf,
    /// What a module may leave undefined.
    pub(super) exports: HashSet<String>,
}

/// An error here means that nothing can be run with this toolchain.
pub async fn host(tools: &Tools) -> Result<&Host> {
    tools.host.get_or_try_init(|| build_host(tools)).await
}

async fn build_host(tools: &Tools) -> Result<Host> {
    let key = Key::of(&("host", tools.identity));
    let program = match tools.store.file(&key) {
        Some(program) => program,
        None => compile_host(tools, &key).await?,
    };
    Ok(Host { exports: symbols::exported_by(&program)?, program })
}

async fn compile_host(tools: &Tools, key: &Key) -> Result<PathBuf> {
    let folder = tools.scratch.folder()?;
    let toolchain = &tools.toolchain;
    let source = format!("{}/{}", tools.scratch.runtime(), runtime::HOST);
    let compile =
        ["-std=gnu++17", "-O1", "-fPIE", "-fno-omit-frame-pointer", "-c", &source, "-o", "host.o"];
    let (linker, fuzzer) = (
        format!("--ld-path={}", toolchain.linker.display()),
        toolchain.fuzzer_runtime.display().to_string(),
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
    tools.cache.count(|stats| stats.compilations += 1);
    for words in [&compile[..], &link[..]] {
        let words = words.iter().map(|word| word.to_string()).collect();
        let finished =
            run_tool(tools, &toolchain.clang, words, folder.path(), LONGEST_COMPILE).await?;
        if finished.exit != Exit::Code(0) {
            let error = diagnostics::first_error(&String::from_utf8_lossy(&finished.stderr));
            bail!(
                "{} cannot build the fuzzer ({error}); run `contractgate doctor`",
                toolchain.clang.display()
            );
        }
    }
    tools.cache.keep(key, &folder.path().join("host"))
}
