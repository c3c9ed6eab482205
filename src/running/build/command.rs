//! Runs a compiler or a linker, and tells its own failures from the code's.

use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Result, anyhow, bail};

use super::Tools;
use super::jobs::OUT_OF_TIME;
use crate::services::sandbox::{Exit, Finished, Job, NO_SCRATCH, Role};

pub(super) const LONGEST_COMPILE: Duration = Duration::from_secs(900);

/// Clang's heap only grows, and page faults take about a tenth of its time.
const LARGE_PAGES: &str = "glibc.malloc.hugetlb=1:glibc.malloc.top_pad=16777216";

/// A build tool passed its own limit on time, which is not the run's deadline.
#[derive(Debug)]
pub struct TooSlow(PathBuf, Duration);

impl std::fmt::Display for TooSlow {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(out, "{} did not finish in {:?}", self.0.display(), self.1)
    }
}

impl std::error::Error for TooSlow {}

/// Runs a build tool in `folder`. Past the deadline that is an error.
pub async fn run_tool(
    tools: &Tools,
    program: &Path,
    args: Vec<String>,
    folder: &Path,
    longest: Duration,
) -> Result<Finished> {
    let job = || {
        if tools.jobs.time_left().is_zero() {
            bail!(OUT_OF_TIME);
        }
        tracing::trace!("{} {}", program.display(), args.join(" "));
        let own = [
            tools.root.as_path(),
            tools.scratch.path(),
            &tools.toolchain.prefix,
            tools.store.dir(),
        ];
        Ok(Job {
            role: Role::Compiler,
            program: program.to_path_buf(),
            args,
            env: vec![
                ("LIBCLANG_PATH".to_string(), tools.toolchain.libclang.display().to_string()),
                ("GLIBC_TUNABLES".to_string(), LARGE_PAGES.to_string()),
            ],
            scratch: folder.to_path_buf(),
            readable: own
                .map(Path::to_path_buf)
                .into_iter()
                .chain(tools.project.readable())
                .collect(),
            timeout: tools.jobs.time_left().min(longest),
        })
    };
    let finished = tools.jobs.run(job).await?;
    let stderr = String::from_utf8_lossy(&finished.stderr);
    let is_full = ["No space left on device", "Disk quota exceeded", "File too large"];
    // The linker writes through a mapping, where a full disk is a bus error.
    let is_full = is_full.iter().any(|words| stderr.contains(words))
        || ["Bus error", "File size limit exceeded"].iter().any(|words| stderr.contains(words))
        || finished.exit == Exit::Signal(libc::SIGXFSZ);
    match finished.exit {
        Exit::TimedOut if tools.jobs.time_left().is_zero() => bail!(OUT_OF_TIME),
        Exit::TimedOut => Err(TooSlow(program.into(), longest).into()),
        Exit::Signal(libc::SIGKILL) => {
            let why = stderr.rsplit_once("contractgate: killed").map(|(_, why)| why.trim_end());
            bail!(
                "{} was killed{}",
                program.display(),
                why.unwrap_or(", most likely for its memory")
            )
        }
        _ if is_full && finished.exit != Exit::Code(0) => {
            tools.scratch.written(Err(anyhow!(NO_SCRATCH)))
        }
        _ => Ok(finished),
    }
}
