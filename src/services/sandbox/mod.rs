//! Confinement of every child process that builds or runs the project's code.
//!
//! Fuzzed code is dangerous even when trusted, as it calls `remove` or `kill` with made-up
//! arguments. Landlock and seccomp need no privilege, so they work on hosted runners and in Docker.

mod child;
mod files;
mod memory;
mod syscalls;
#[cfg(test)]
mod tests;
mod watch;

use std::io;
use std::os::unix::process::ExitStatusExt;
use std::path::PathBuf;
use std::process::Stdio;
use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail};
use tokio::process::{Child, Command};

use child::Confinement;
pub use memory::Memory;
use syscalls::Filter;
use watch::{Capture, Group};

pub const NO_SCRATCH: &str =
    "cannot write to the temporary folder; free some space there, or set TMPDIR";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// A build tool. It may start other programs.
    Compiler,
    /// The code under test. It may start threads, and no processes.
    Target,
}

#[derive(Clone, Debug)]
pub struct Job {
    pub role: Role,
    /// An absolute path.
    pub program: PathBuf,
    pub args: Vec<String>,
    /// All of the environment, beside `PATH`, `HOME`, `TMPDIR` and `LC_ALL`.
    pub env: Vec<(String, String)>,
    /// The working directory, and the only place that can be written.
    pub scratch: PathBuf,
    /// Files and folders, beside the system's. A `.git` directly in one of them is left out.
    pub readable: Vec<PathBuf>,
    pub timeout: Duration,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Exit {
    Code(i32),
    Signal(i32),
    TimedOut,
}

#[derive(Clone, Debug)]
pub struct Finished {
    pub exit: Exit,
    /// Past the role's limit, the start and the end of what was printed.
    pub stdout: Vec<u8>,
    pub stderr: Vec<u8>,
}

#[derive(Clone, Copy)]
struct Limits {
    output_bytes: usize,
    file_bytes: u64,
    /// Threads, over all processes.
    tasks: u64,
    /// Resident memory, over all processes. A limit on address space would break the sanitizers.
    memory_bytes: u64,
    /// Files and folders in the scratch folder, and their bytes. None for no limit.
    scratch: Option<(u64, u64)>,
}

impl Role {
    fn limits(self) -> Limits {
        let (output_bytes, file_bytes) = match self {
            Role::Compiler => (256 << 20, 2 << 30),
            Role::Target => (16 << 20, 256 << 20),
        };
        let scratch = (self == Role::Target).then_some((20_000, 1 << 30));
        Limits { output_bytes, file_bytes, tasks: 512, memory_bytes: 8 << 30, scratch }
    }
}

/// Cheap to clone.
#[derive(Clone)]
pub struct Sandbox {
    /// None under `--no-sandbox`.
    kernel: Option<Arc<Kernel>>,
    /// All that the machine has.
    memory_bytes: u64,
    /// No job outlasts it, whatever its own time-out.
    end: Option<Instant>,
}

struct Kernel {
    landlock_version: i32,
    compiler_filter: Filter,
    target_filter: Filter,
}

const SEARCH_PATH: &str = "/usr/local/bin:/usr/bin:/bin";
/// How long output may trail the end of the process.
const OUTPUT_PATIENCE: Duration = Duration::from_secs(2);

impl Sandbox {
    /// With `allow_unconfined`, children keep only the cleared environment and the limits.
    pub fn new(allow_unconfined: bool) -> Result<Sandbox> {
        let memory_bytes = Memory::now().total;
        if allow_unconfined {
            return Ok(Sandbox { kernel: None, memory_bytes, end: None });
        }
        let landlock_version = files::landlock_version();
        if landlock_version < 1 || !syscalls::is_available() {
            bail!(
                "this system cannot confine fuzzed code, which takes Linux 5.13 or later with \
                 Landlock and seccomp; on a throwaway machine, pass --no-sandbox"
            );
        }
        let kernel = Kernel {
            landlock_version,
            compiler_filter: Filter::new(Role::Compiler, landlock_version)?,
            target_filter: Filter::new(Role::Target, landlock_version)?,
        };
        Ok(Sandbox { kernel: Some(Arc::new(kernel)), memory_bytes, end: None })
    }

    pub fn until(self, end: Option<Instant>) -> Sandbox {
        Sandbox { end, ..self }
    }

    pub fn has_ended(&self) -> bool {
        self.end.is_some_and(|end| end <= Instant::now())
    }

    /// None under `--no-sandbox`.
    pub fn landlock_version(&self) -> Option<i32> {
        self.kernel.as_ref().map(|kernel| kernel.landlock_version)
    }

    /// Runs the job to its end. All that it started dies with it, or when the future is dropped.
    pub async fn run(&self, mut job: Job) -> Result<Finished> {
        if let Some(end) = self.end {
            job.timeout = job.timeout.min(end.saturating_duration_since(Instant::now()));
        }
        let mut limits = job.role.limits();
        // Past this the kernel would choose what to kill, and it might be us or the runner.
        limits.memory_bytes = limits.memory_bytes.min(self.memory_bytes / 4 * 3);
        let spawned = self.spawn(&job).await;
        let mut child = spawned.with_context(|| format!("cannot run {}", job.program.display()))?;
        let group = Group::led_by(child.id().context("the child has no process id")?);
        let (stdout_pipe, stderr_pipe) = (child.stdout.take(), child.stderr.take());
        let mut stdout = Capture::new(limits.output_bytes);
        let mut stderr = Capture::new(limits.output_bytes);
        let (exit, excess) = {
            let reading =
                async { tokio::join!(stdout.fill(stdout_pipe), stderr.fill(stderr_pipe)) };
            let waiting = wait(&mut child, group, limits, &job);
            tokio::pin!(reading, waiting);
            tokio::select! {
                biased;
                _ = &mut reading => waiting.await?,
                ending = &mut waiting => {
                    // Only under `--no-sandbox` can a process leave the group and keep a pipe open.
                    tokio::time::timeout(OUTPUT_PATIENCE, reading).await.ok();
                    ending?
                }
            }
        };
        let mut stderr = stderr.into_bytes();
        stderr.extend(excess.iter().flat_map(|excess| excess.bytes()));
        Ok(Finished { exit, stdout: stdout.into_bytes(), stderr })
    }

    async fn spawn(&self, job: &Job) -> Result<Child> {
        let confinement = match &self.kernel {
            None => None,
            Some(kernel) => Some(Confinement {
                ruleset: files::ruleset(job)?,
                filter: match job.role {
                    Role::Compiler => kernel.compiler_filter.clone(),
                    Role::Target => kernel.target_filter.clone(),
                },
            }),
        };
        let mut command = Command::new(&job.program);
        command.args(&job.args).current_dir(&job.scratch).env_clear();
        command.env("PATH", SEARCH_PATH).env("LC_ALL", "C");
        command.env("HOME", &job.scratch).env("TMPDIR", &job.scratch).envs(job.env.clone());
        command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped());
        // SAFETY: the closure makes system calls only, and neither allocates nor locks.
        unsafe { command.pre_exec(child::preparation(job.role, confinement)) };
        for _ in 0..100 {
            match command.spawn() {
                // Another thread's fork can hold a freshly written program open until it execs.
                Err(error) if error.kind() == io::ErrorKind::ExecutableFileBusy => {
                    tokio::time::sleep(Duration::from_millis(10)).await;
                }
                spawned => return Ok(spawned?),
            }
        }
        bail!("another process is writing to it")
    }
}

/// How the child ended, and the limit that it passed if that is why.
async fn wait(
    child: &mut Child,
    group: Group,
    limits: Limits,
    job: &Job,
) -> io::Result<(Exit, Option<String>)> {
    let mut timed_out = false;
    let mut excess = None;
    tokio::select! {
        biased;
        _ = child.wait() => {}
        () = tokio::time::sleep(job.timeout) => timed_out = true,
        passed = group.passes(limits, &job.scratch) => excess = Some(format!("\ncontractgate: killed for {passed}\n")),
    }
    drop(group);
    let status = child.wait().await?;
    let exit = match (status.code(), status.signal()) {
        (Some(code), _) => Exit::Code(code),
        (None, Some(libc::SIGKILL)) if timed_out => Exit::TimedOut,
        (None, signal) => Exit::Signal(signal.unwrap_or(libc::SIGKILL)),
    };
    Ok((exit, excess))
}
