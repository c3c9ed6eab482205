//! Proof that this machine can build and fuzz in the sandbox, for `doctor`.

use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Result, bail};

use super::toolchain::Toolchain;
use crate::services::sandbox::{Exit, Job, Role, Sandbox};

pub async fn run(toolchain: &Toolchain, sandbox: &Sandbox, scratch: &Path) -> Result<()> {
    std::fs::write(scratch.join("self_test.cpp"), include_str!("self_test.cpp"))?;
    let job = |role, program: PathBuf, args: &[&str]| Job {
        role,
        program,
        args: args.iter().map(|word| word.to_string()).collect(),
        env: vec![("ASAN_OPTIONS".into(), "symbolize=0".into())],
        scratch: scratch.to_owned(),
        readable: vec![toolchain.prefix.clone()],
        timeout: Duration::from_secs(120),
    };
    let linker = format!("--ld-path={}", toolchain.linker.display());
    let args = ["-fsanitize=fuzzer,address,undefined", &linker, "self_test.cpp", "-o", "self_test"];
    let built = sandbox.run(job(Role::Compiler, toolchain.clang.clone(), &args)).await?;
    if built.exit != Exit::Code(0) {
        bail!(
            "clang cannot build a trial target ({}); it needs the C++ library of the newest GCC \
             here, so run `sudo apt install g++` or install that GCC's libstdc++-N-dev",
            first_error(&built.stderr)
        );
    }
    let ran = sandbox.run(job(Role::Target, scratch.join("self_test"), &["-runs=100"])).await?;
    let printed = String::from_utf8_lossy(&ran.stderr);
    if printed.contains("detected memory leaks") {
        return Ok(());
    }
    let fix = match printed.contains("LeakSanitizer") {
        true => "LeakSanitizer needs ptrace: detach any debugger, and allow ptrace in a container",
        false => "use clang 18 or later, or run `sudo sysctl vm.mmap_rnd_bits=28`",
    };
    bail!("a trial target does not show its leak ({}); {fix}", first_error(&ran.stderr))
}

fn first_error(printed: &[u8]) -> String {
    let printed = String::from_utf8_lossy(printed);
    let error = printed.lines().find(|line| line.to_lowercase().contains("error"));
    error.or(printed.lines().last()).unwrap_or("it printed nothing").to_owned()
}
