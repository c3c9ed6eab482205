//! Runs the host in the sandbox, and again from where it was if the target kills it.

use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, Result};
use serde::de::DeserializeOwned;

use super::plan::PlanFile;
use crate::running::build::Tools;
use crate::running::build::host::host;
use crate::running::build::link::Module;
use crate::running::driver::Driver;
use crate::services::sandbox::{Exit, Job, Role};

/// The host's exit status when it cannot begin.
const CANNOT_START: i32 = 3;
/// For the host to load, and to write its results.
const SLACK: Duration = Duration::from_secs(30);

/// The bytes that the host's own files may take.
const ROOM_NEEDED: usize = 8 << 20;

pub struct Run<T> {
    /// The error says why the driver would not run.
    pub output: Result<T, String>,
    pub folder: Folder,
}

/// The code may leave thousands of files in it, and the run does not wait for them to be deleted.
pub struct Folder(PathBuf);

impl Folder {
    pub fn path(&self) -> &Path {
        &self.0
    }
}

impl Drop for Folder {
    fn drop(&mut self) {
        let path = std::mem::take(&mut self.0);
        // Failing that, it goes with the rest of the scratch folder.
        _ = std::thread::Builder::new().spawn(|| std::fs::remove_dir_all(path));
    }
}

/// The host knows a missing symbol by its number.
pub fn name_missing(text: &str, module: &Module) -> String {
    let named = || {
        let (before, number) = text.strip_suffix('#')?.rsplit_once('#')?;
        Some(format!("{before}{}", module.missing.get(number.parse::<usize>().ok()?)?))
    };
    // The host learns where the gap is only once the module has loaded.
    let suspected = || {
        let first = module.missing.first().filter(|_| text.starts_with("a static initializer"))?;
        Some(format!("{text}, perhaps for want of what no source file defines, such as {first}"))
    };
    named().or_else(suspected).unwrap_or_else(|| text.to_string())
}

pub(super) fn module_path(tools: &Tools, module: &Module) -> Result<PathBuf> {
    tools
        .store
        .file(&module.key)
        .context("a harness has gone from the store; run the command again")
}

/// `patience` is asked when a job slot is free, and gives the time that the host may take.
pub(super) async fn run_host<T: DeserializeOwned>(
    tools: &Tools,
    driver: &Driver,
    file: &PlanFile,
    lives: u32,
    patience: impl Fn() -> Duration,
) -> Result<Run<T>> {
    let program = &host(tools).await?.program;
    let folder = Folder(tools.scratch.folder()?.keep());
    let mut file = file.clone();
    let mut readable = vec![module_path(tools, &driver.head)?];
    file.add("head", readable[0].display());
    if let Some(base) = &driver.base {
        // The loader would take two equal files for one.
        let copy = folder.path().join("base.so");
        let path = module_path(tools, base)?;
        let path = if base.key == driver.head.key {
            tools.scratch.write(copy.clone(), std::fs::read(path)?)?;
            copy
        } else {
            path
        };
        file.add("base", path.display());
        readable.push(path);
    }
    readable.extend(tools.project.readable());
    if driver.name.kind.is_the_projects() {
        readable.push(tools.root.clone());
        file.add("test", 1);
        for folder in &driver.habits.data_folders {
            file.add("data", tools.root.join(folder).display());
        }
        for fault in &driver.habits.tolerated {
            file.add("tolerate", fault);
        }
    }
    tools
        .scratch
        .write(folder.path().join("aim"), file.aim.at(tools, driver, file.is_a_survey)?.0)?;
    let mut output = Err("the code kills its process again and again".to_string());
    for _ in 0..lives {
        let job = || {
            let (time, mut file) = (patience(), file.clone());
            tools.scratch.write(
                folder.path().join("plan"),
                &file.add("milliseconds", time.as_millis()).text,
            )?;
            let (program, scratch) = (program.clone(), folder.path().to_path_buf());
            Ok(Job {
                role: Role::Target,
                program,
                args: Vec::new(),
                env: Vec::new(),
                scratch,
                readable: readable.clone(),
                timeout: time + SLACK,
            })
        };
        let finished = tools.jobs.run(job).await?;
        if let Some(written) = read_output(folder.path()) {
            output = Ok(written);
            break;
        }
        // On a full disk the host dies as if the code had killed it.
        tools.scratch.write(folder.path().join("room"), vec![1; ROOM_NEEDED])?;
        let stderr = String::from_utf8_lossy(&finished.stderr);
        tracing::debug!(
            "the host of {} ended with {:?}: {stderr}",
            driver.name.name,
            finished.exit
        );
        if let Some(line) =
            stderr.lines().last().filter(|_| finished.exit == Exit::Code(CANNOT_START))
        {
            output = Err(tools.scratch.portable(&name_missing(line, &driver.head)));
            break;
        }
        if finished.exit == Exit::TimedOut {
            output = Err("the code does not let its process end".to_string());
            break;
        }
    }
    Ok(Run { output, folder })
}

fn read_output<T: DeserializeOwned>(folder: &Path) -> Option<T> {
    let bytes = std::fs::read(folder.join("output.json")).ok()?;
    serde_json::from_slice(&bytes)
        .inspect_err(|error| tracing::warn!("the host's output is damaged: {error}"))
        .ok()
}
