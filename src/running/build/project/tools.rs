//! Running CMake and Meson in the sandbox, on a build folder in scratch space.

use std::env;
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, Result, bail, ensure};
use regex::Regex;

use super::flags::read_text;
use super::{database, settings};
use crate::running::build::jobs::OUT_OF_TIME;
use crate::running::build::toolchain::{Toolchain, on_path};
use crate::services::config::Config;
use crate::services::repo::Tree;
use crate::services::sandbox::{Exit, Finished, Job, Role, Sandbox};

/// The user's settings that tell a build system where packages are.
pub(super) const PACKAGE_VARIABLES: [&str; 3] =
    ["CMAKE_PREFIX_PATH", "PKG_CONFIG_PATH", "VCPKG_ROOT"];
const TIMEOUT: Duration = Duration::from_secs(300);
/// Options can hide behind options, so switching some off may bring others to light.
const MOST_ROUNDS: usize = 4;
/// Parts of a project that often need a submodule or a download, and that no target is in.
const OPTIONAL_PARTS: &[&str] = &["TEST", "BENCH", "EXAMPLE", "SAMPLE", "DEMO", "DOC", "FUZZ"];
const NEGATIONS: &[&str] = &["NO", "SKIP", "DISABLE", "WITHOUT"];

#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
pub(super) enum System {
    CMake,
    Meson,
}

impl System {
    /// The build system, and the folder of its top file: the root, or else the only one near it.
    pub fn of(tree: &Tree, config: &Config) -> Option<(System, String)> {
        let names = [(System::CMake, "CMakeLists.txt"), (System::Meson, "meson.build")];
        (0..=2).find_map(|depth| {
            names.into_iter().find_map(|(system, name)| {
                let mut tops = tree.paths().iter().filter(|path| {
                    path.rsplit('/').next() == Some(name)
                        && path.matches('/').count() == depth
                        && (depth == 0 || config.is_target(path))
                });
                let top = tops.next().filter(|_| tops.next().is_none())?;
                Some((system, top.strip_suffix(name)?.to_owned()))
            })
        })
    }

    pub fn program_name(self) -> &'static str {
        match self {
            System::CMake => "cmake",
            System::Meson => "meson",
        }
    }

    pub fn program(self) -> Option<PathBuf> {
        on_path(Path::new(self.program_name()))
    }
}

pub(super) struct Tools<'a> {
    pub system: System,
    pub root: &'a Path,
    pub config: &'a Config,
    /// Those of the user's own build folder.
    pub options: &'a [String],
    pub toolchain: &'a Toolchain,
    pub sandbox: &'a Sandbox,
    pub scratch: &'a Path,
}

impl Tools<'_> {
    /// Configures as the user's own folder is, else as a preset says, else plainly. Gives the
    /// tool's complaint if none works.
    pub async fn configure(&self, source: &Path, build: &Path) -> Result<Option<String>> {
        let name = self.system.program_name();
        let program = (self.system.program())
            .with_context(|| format!("{name} is not installed (`sudo apt install {name}`)"))?;
        let mut starts = vec![self.options.to_vec(), self.preset(&program, source).await?];
        starts.retain(|start| !start.is_empty());
        for start in starts {
            match self.configure_from(&program, &start, source, build).await? {
                None => return Ok(None),
                Some(complaint) => tracing::info!("{name} fails with {}: {complaint}", start[0]),
            }
            std::fs::remove_dir_all(build).ok();
        }
        let complaint = self.configure_from(&program, &[], source, build).await?;
        let tests = self.tests_for_flags(build);
        if complaint.is_some() || tests.is_empty() {
            return Ok(complaint);
        }
        self.configure_from(&program, &tests, source, build).await.map(|_| None)
    }

    /// A library of headers alone has flags only where its tests are built. These switch them on.
    fn tests_for_flags(&self, build: &Path) -> Vec<String> {
        let cache = read_text(&build.join("CMakeCache.txt")).unwrap_or_default();
        let is_off = Regex::new(r"(?m)^(\w*TEST(?:S|ING)):BOOL=(?i:OFF|FALSE|NO|0)$")
            .expect("the pattern is valid");
        let options = is_off.captures_iter(&cache).filter(|it| is_optional_part(&it[1]));
        let compiles_nothing = !build.join(database::FILE_NAME).exists();
        options.filter(|_| compiles_nothing).map(|it| format!("-D{}=true", &it[1])).collect()
    }

    /// Options in the config say all that there is to say, and may name a preset themselves.
    async fn preset(&self, cmake: &Path, source: &Path) -> Result<Vec<String>> {
        let has_presets =
            self.system == System::CMake && source.join("CMakePresets.json").is_file();
        if !has_presets || !self.config.configure.is_empty() {
            return Ok(Vec::new());
        }
        let args = vec!["-S".into(), source.display().to_string(), "--list-presets".into()];
        let listing = self.run(cmake, args).await?.stdout;
        let compiler = format!("-DCMAKE_CXX_COMPILER={}", self.toolchain.clang.display());
        let listing = String::from_utf8_lossy(&listing);
        let preset = settings::likeliest_preset(&listing);
        Ok(preset.map(|name| vec![format!("--preset={name}"), compiler]).unwrap_or_default())
    }

    /// Switches off tests and the like until it works.
    async fn configure_from(
        &self,
        program: &Path,
        start: &[String],
        source: &Path,
        build: &Path,
    ) -> Result<Option<String>> {
        let name = self.system.program_name();
        let mut switched_off: Vec<String> = Vec::new();
        let mut complaint = None;
        for _ in 0..MOST_ROUNDS {
            let mut args = self.arguments(source, build);
            // Meson refuses an option that is given in both of its forms.
            args.retain(|word| {
                !word.starts_with("--")
                    || !start.iter().any(|it| {
                        it[2..].split('=').next() == word[2..].replace('-', "_").split('=').next()
                    })
            });
            args.extend(start.iter().chain(&switched_off).chain(&self.config.configure).cloned());
            args.extend(
                (self.system == System::CMake).then(|| "-DVCPKG_MANIFEST_INSTALL=OFF".into()),
            );
            let finished = self.run(program, args).await?;
            match finished.exit {
                Exit::Code(0) => return Ok(None),
                Exit::Code(_) => complaint = Some(first_error(&finished)),
                Exit::Signal(signal) => bail!("{name} was ended by signal {signal}"),
                Exit::TimedOut => bail!("{name} did not finish in {} s", TIMEOUT.as_secs()),
            }
            let mut more =
                self.optional_parts(source, build, complaint.as_deref().unwrap_or_default());
            more.retain(|option| !switched_off.contains(option));
            if more.is_empty() {
                break;
            }
            tracing::debug!("configuring again with {more:?}, after: {complaint:?}");
            switched_off.extend(more);
        }
        Ok(complaint)
    }

    fn arguments(&self, source: &Path, build: &Path) -> Vec<String> {
        let (source, build) = (source.display().to_string(), build.display().to_string());
        let mut args = match self.system {
            System::Meson => {
                vec!["setup", &build, &source, "--buildtype=debug", "--wrap-mode=nodownload"]
            }
            System::CMake => vec![
                "-S",
                &source,
                "-B",
                &build,
                "-Wno-dev",
                "-DCMAKE_EXPORT_COMPILE_COMMANDS=ON",
                "-DCMAKE_BUILD_TYPE=Debug",
                "-DCMAKE_CXX_SCAN_FOR_MODULES=OFF",
                // CMake 4 otherwise refuses projects that ask for an old version.
                "-DCMAKE_POLICY_VERSION_MINIMUM=3.5",
                "-DFETCHCONTENT_FULLY_DISCONNECTED=ON",
            ],
        };
        if self.system == System::CMake && on_path(Path::new("ninja")).is_some() {
            args.push("-GNinja");
        }
        args.into_iter().map(str::to_owned).collect()
    }

    /// Arguments that switch off the optional parts which are still on, and those that are named
    /// after what the complaint misses, as `USE_GLOG` is after a submodule's folder or a package.
    fn optional_parts(&self, source: &Path, build: &Path, complaint: &str) -> Vec<String> {
        let (files, pattern) = match self.system {
            System::CMake => {
                (vec![build.join("CMakeCache.txt")], r"(?m)^(\w+):(BOOL)=(?i:ON|TRUE|YES|1)$")
            }
            System::Meson => (
                vec![source.join("meson.options"), source.join("meson_options.txt")],
                r"option\s*\(\s*'([\w-]+)'[^)]*?type\s*:\s*'(boolean|feature)'",
            ),
        };
        let text = files.iter().find_map(|file| read_text(file)).unwrap_or_default();
        let pattern = Regex::new(pattern).expect("the pattern is valid");
        let missed = Regex::new(
            r#"(?:^| )/(?:\S*/)?([^/\s]+)|(?:NOT find |provided by "|Dependency ")([\w-]+)"#,
        )
        .expect("the pattern is valid");
        let names = missed.captures_iter(complaint).filter_map(|it| it.get(1).or(it.get(2)));
        let endings: Vec<_> = names.map(|it| format!("_{}", it.as_str().to_uppercase())).collect();
        let is_named = |option: &str| {
            endings.iter().any(|name| format!("_{option}").to_uppercase().ends_with(name))
        };
        let options = pattern
            .captures_iter(&text)
            .filter(|found| is_optional_part(&found[1]) || is_named(&found[1]));
        let off = |kind: &str| if kind == "feature" { "disabled" } else { "false" };
        options.map(|found| format!("-D{}={}", &found[1], off(&found[2]))).collect()
    }

    pub async fn run(&self, program: &Path, args: Vec<String>) -> Result<Finished> {
        let cxx = self.toolchain.clang.display().to_string();
        let mut env = vec![("CC".into(), cxx.replace("clang++", "clang")), ("CXX".into(), cxx)];
        // GNU ld makes its output executable with `chmod`, which does nothing in the sandbox.
        env.push(("LDFLAGS".into(), "-fuse-ld=lld".into()));
        // A generated header with the time in it would differ between any two revisions.
        env.push(("SOURCE_DATE_EPOCH".into(), "946684800".into()));
        env.extend(
            PACKAGE_VARIABLES.iter().filter_map(|n| Some((n.to_string(), env::var(n).ok()?))),
        );
        let mut readable = vec![self.root.to_owned(), self.toolchain.prefix.clone()];
        readable.extend(package_folders(self.config));
        // A folder above the root would bring the repository's `.git` with it.
        let installations = settings::installations(self.options).into_iter();
        readable.extend(
            installations
                .filter(|path| !self.root.starts_with(path) && !path.starts_with(self.root)),
        );
        let mut search_path = Vec::new();
        for tool in [self.system.program(), on_path(Path::new("ninja"))].into_iter().flatten() {
            search_path.extend(tool.parent().map(|folder| folder.display().to_string()));
            let installed = tool.canonicalize()?;
            let prefix = installed.ancestors().nth(2).unwrap_or(&installed);
            readable.extend(["bin", "lib", "share", "pyvenv.cfg"].map(|part| prefix.join(part)));
        }
        env.push((
            "PATH".into(),
            format!("{}:/usr/local/bin:/usr/bin:/bin", search_path.join(":")),
        ));
        let (role, program, scratch) = (Role::Compiler, program.into(), self.scratch.into());
        let job = Job { role, program, args, env, scratch, readable, timeout: TIMEOUT };
        let finished = self.sandbox.run(job).await?;
        // Half a configuration must not be stored.
        ensure!(!self.sandbox.has_ended(), "{OUT_OF_TIME} while it was being configured");
        Ok(finished)
    }
}

/// The places outside the system's folders where the user says that packages are.
pub(super) fn package_folders(config: &Config) -> Vec<PathBuf> {
    let variables = PACKAGE_VARIABLES.iter().filter_map(|name| env::var(name).ok());
    let settings: Vec<String> = variables.chain(config.configure.iter().cloned()).collect();
    let paths = settings.iter().flat_map(|text| text.split(['=', ';', ':'])).map(Path::new);
    let prefix_of = |path: &Path| {
        // A `.pc` file points at the installation that it is in.
        let levels = if path.ends_with("pkgconfig") { 2 } else { 0 };
        path.ancestors().nth(levels).map(Path::to_owned)
    };
    paths.filter(|path| path.is_absolute()).filter_map(prefix_of).collect()
}

pub(super) fn is_optional_part(option: &str) -> bool {
    let option = option.to_uppercase();
    let words = || option.split(['_', '-']);
    !option.starts_with("CMAKE_")
        && words().any(|word| OPTIONAL_PARTS.iter().any(|part| word.contains(part)))
        && !words().any(|word| NEGATIONS.contains(&word))
}

fn first_error(finished: &Finished) -> String {
    let printed = [&finished.stderr[..], &finished.stdout].concat();
    let printed = String::from_utf8_lossy(&printed);
    let start = ["CMake Error", "ERROR:"].iter().find_map(|mark| printed.find(mark)).unwrap_or(0);
    // The rest of a message is indented, and CMake's have blank lines in them.
    let mut lines = printed[start..].lines();
    let first = lines.next();
    let message =
        first.into_iter().chain(lines.take_while(|line| line.is_empty() || line.starts_with(' ')));
    message
        .flat_map(str::split_whitespace)
        .collect::<Vec<_>>()
        .join(" ")
        .chars()
        .take(300)
        .collect()
}
