//! Has Ninja make the C++ files that a build generates, and as little else as it can.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result};

use super::flags::{normal, read_text};
use super::tools::{Tools, is_optional_part};
use crate::running::build::toolchain::on_path;
use crate::services::sandbox::{Exit, Finished, NO_SCRATCH};
use crate::vocabulary::source;

/// The manifest that is tried first.
const UNORDERED: &str = "unordered.ninja";

/// CMake has a target's custom commands wait for every library that the target links. This is the
/// manifest without those waits. A command that did need one fails, and is run again with them.
fn unordered(manifest: &str) -> String {
    let lines = manifest.lines().map(|line| match line.split_once(" || ") {
        Some((needs, _)) if needs.contains(": CUSTOM_COMMAND") => needs,
        _ => line,
    });
    lines.flat_map(|line| [line, "\n"]).collect()
}

impl Tools<'_> {
    /// The C++ files that the build generates.
    pub async fn generated_targets(&self, build: &Path) -> Result<Vec<String>> {
        let mut targets = Vec::new();
        for rule in ["CUSTOM_COMMAND", "CUSTOM_COMMAND_DEP"] {
            targets.extend(
                self.ninja(build, &["-t", "targets", "rule", rule], &[])
                    .await?
                    .into_iter()
                    .flatten(),
            );
        }
        targets.retain(|target| source::is_compiled(target) && !target.starts_with('-'));
        Ok(targets)
    }

    /// Builds those targets, and nothing that they do not need. Gives the files that those, and the
    /// configuration itself, were made from. What fails shows later, as a missing header.
    pub async fn generate(
        &self,
        build: &Path,
        source: &Path,
        mut targets: Vec<String>,
    ) -> Result<Vec<PathBuf>> {
        let Some(manifest) = read_text(&build.join("build.ninja")) else { return Ok(Vec::new()) };
        std::fs::write(build.join(UNORDERED), unordered(&manifest)).context(NO_SCRATCH)?;
        let is_optional = |target: &String| {
            let path = normal(&build.join(target));
            let inside = path.strip_prefix(build).or(path.strip_prefix(source)).unwrap_or(&path);
            let top = inside.to_string_lossy();
            self.config.is_test(&top)
                || top.split_once('/').is_some_and(|(top, _)| is_optional_part(top))
        };
        // The program that makes a file for a test or an example is often the whole project.
        let optional: Vec<String> = targets.iter().filter(|it| is_optional(it)).cloned().collect();
        if !optional.is_empty() {
            let steps = self.ninja(build, &["-f", UNORDERED, "-t", "commands"], &optional).await?;
            if steps.iter().flatten().any(|step| step.contains(" -c ") && step.contains(".o ")) {
                targets.retain(|it| !optional.contains(it));
            }
        }
        let mut manifest = UNORDERED;
        if !targets.is_empty()
            && self.ninja(build, &["-f", manifest, "-k", "0"], &targets).await?.is_none()
        {
            manifest = "build.ninja";
            self.ninja(build, &["-k", "0"], &targets).await?;
        }
        targets.push("build.ninja".to_owned());
        let inputs = self.ninja(build, &["-f", manifest, "-t", "inputs"], &targets).await?;
        Ok(inputs
            .iter()
            .flatten()
            .filter_map(|line| Some(build.join(shlex::split(line)?.pop()?)))
            .collect())
    }

    /// The lines that it prints. None if it fails, or is not there.
    async fn ninja(
        &self,
        build: &Path,
        options: &[&str],
        targets: &[String],
    ) -> Result<Option<Vec<String>>> {
        let ninja = on_path(Path::new("ninja")).filter(|_| build.join("build.ninja").is_file());
        let Some(ninja) = ninja else { return Ok(None) };
        let mut args = vec!["-C".to_owned(), build.display().to_string()];
        args.extend(options.iter().map(|word| word.to_string()).chain(targets.to_vec()));
        let Finished { exit, stdout, .. } = self.run(&ninja, args).await?;
        let lines = String::from_utf8_lossy(&stdout).lines().map(str::to_owned).collect();
        Ok((exit == Exit::Code(0)).then_some(lines))
    }
}
