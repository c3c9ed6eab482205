//! Finding clang and the parts that must match it. In the usual layouts this runs no program.

use std::env;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, anyhow, bail};

use crate::vocabulary::digest::Key;

const OLDEST_MAJOR: u32 = 16;
/// The variable that names a compiler, as `--clang` does.
const VARIABLE: &str = "CONTRACTGATE_CLANG";

#[derive(Clone, Debug)]
pub struct Toolchain {
    /// `clang++`.
    pub clang: PathBuf,
    pub major: u32,
    /// Changes with the compiler and the system's C and C++ libraries, and not with the machine.
    pub identity: String,
    pub libclang: PathBuf,
    /// `ld.lld`.
    pub linker: PathBuf,
    pub resource_dir: PathBuf,
    /// `libclang_rt.fuzzer_no_main`.
    pub fuzzer_runtime: PathBuf,
    /// The installation, which a sandboxed compiler must be able to read.
    pub prefix: PathBuf,
}

/// A compiler whose other parts have not been looked for yet.
struct Compiler {
    clang: PathBuf,
    major: u32,
    prefix: PathBuf,
    resource_dir: PathBuf,
}

impl Toolchain {
    /// The named compiler, or else the newest one that has all its parts.
    pub fn find(explicit: Option<&Path>) -> Result<Toolchain> {
        let named = env::var_os(VARIABLE).filter(|name| !name.is_empty()).map(PathBuf::from);
        match explicit.map(Path::to_owned).or(named) {
            Some(name) => Compiler::named(&name)?.complete(),
            None => newest_complete(installed(&search_path(), Path::new("/usr/lib"))),
        }
    }
}

fn newest_complete(mut compilers: Vec<Compiler>) -> Result<Toolchain> {
    compilers.sort_by_key(|compiler| std::cmp::Reverse(compiler.major));
    let mut first_error = None;
    for compiler in compilers {
        match compiler.complete() {
            Ok(toolchain) => return Ok(toolchain),
            Err(error) => first_error = first_error.or(Some(error)),
        }
    }
    Err(first_error.unwrap_or_else(|| {
        anyhow!("clang {OLDEST_MAJOR} or later is not installed; {}", how_to_install())
    }))
}

fn how_to_install() -> String {
    format!(
        "run `sudo apt install clang-19 libclang-rt-19-dev libclang1-19 lld-19`, or set {VARIABLE} \
         to a clang++"
    )
}

/// The compilers on the search path, and those in `llvm-N` folders of `libraries`.
fn installed(search_path: &[PathBuf], libraries: &Path) -> Vec<Compiler> {
    let is_compiler = |name: &str| {
        name.strip_prefix("clang++").is_some_and(|rest| rest.is_empty() || rest.starts_with('-'))
    };
    let on_path = search_path.iter().flat_map(|folder| entries(folder, is_compiler));
    let packaged = entries(libraries, |name| name.starts_with("llvm"));
    let programs = on_path.chain(packaged.into_iter().map(|folder| folder.join("bin/clang++")));
    programs.filter_map(|program| Compiler::by_layout(&program)).collect()
}

impl Compiler {
    fn named(name: &Path) -> Result<Compiler> {
        let program = if name.components().count() > 1 { Some(name.into()) } else { on_path(name) };
        let program = program.filter(|program| program.is_file()).with_context(|| {
            format!("there is no compiler at {}; {}", name.display(), how_to_install())
        })?;
        Compiler::by_layout(&program)
            .or_else(|| Compiler::by_asking(&program))
            .with_context(|| format!("{} is not clang; {}", name.display(), how_to_install()))
    }

    fn by_layout(program: &Path) -> Option<Compiler> {
        let program = program.canonicalize().ok()?;
        let name = program.file_name()?.to_str().filter(|name| name.starts_with("clang"))?;
        let prefix = program.parent()?.parent()?;
        let mut versions: Vec<PathBuf> = ["lib/clang", "lib64/clang"]
            .iter()
            .flat_map(|folder| entries(&prefix.join(folder), |_| true))
            .filter(|folder| folder.join("include").is_dir())
            .collect();
        if let Some(major) = name.rsplit_once('-').and_then(|(_, last)| last.parse::<u32>().ok()) {
            versions.retain(|folder| major_of(folder) == Some(major));
        }
        let majors: Vec<_> = versions.iter().map(|folder| major_of(folder)).collect();
        match versions.first() {
            Some(folder) if majors.iter().all(|major| *major == majors[0]) => {
                Compiler::new(prefix, folder)
            }
            _ => Compiler::by_asking(&program),
        }
    }

    /// For wrappers, and for folders that hold several versions.
    fn by_asking(program: &Path) -> Option<Compiler> {
        let mut command = Command::new(program);
        command.arg("-print-resource-dir").env_remove("CONTRACTGATE_MODEL_KEY");
        let output = command.output().ok()?;
        let resource_dir = PathBuf::from(String::from_utf8(output.stdout).ok()?.trim());
        let resource_dir = resource_dir.canonicalize().ok()?;
        Compiler::new(resource_dir.ancestors().nth(3)?, &resource_dir)
    }

    fn new(prefix: &Path, resource_dir: &Path) -> Option<Compiler> {
        let major = major_of(resource_dir)?;
        let names = [format!("bin/clang++-{major}"), "bin/clang++".to_owned()];
        let clang = names.iter().map(|name| prefix.join(name)).find(|path| path.is_file())?;
        Some(Compiler { clang, major, prefix: prefix.into(), resource_dir: resource_dir.into() })
    }

    fn complete(self) -> Result<Toolchain> {
        let major = self.major;
        if major < OLDEST_MAJOR {
            bail!("clang {major} is too old, as {OLDEST_MAJOR} is needed; {}", how_to_install());
        }
        let sanitizer = self.runtime("asan");
        let fuzzer = sanitizer.and(self.runtime("fuzzer_no_main"));
        let (fuzzer_runtime, libclang, linker) = match (fuzzer, self.libclang(), self.linker()) {
            (Some(fuzzer), Some(libclang), Some(linker)) => (fuzzer, libclang, linker),
            (fuzzer, libclang, linker) => {
                let parts = [
                    (fuzzer, "the libFuzzer runtime", format!("libclang-rt-{major}-dev")),
                    (libclang, "libclang", format!("libclang1-{major}")),
                    (linker, "lld", format!("lld-{major}")),
                ];
                let missing = parts.into_iter().filter(|(path, ..)| path.is_none());
                let (names, packages): (Vec<_>, Vec<_>) = missing.map(|(_, a, b)| (a, b)).unzip();
                let (names, packages) = (names.join(" and "), packages.join(" "));
                bail!("clang {major} lacks {names}; run `sudo apt install {packages}`");
            }
        };
        let identity = identity(major, &[&self.clang, &libclang, &linker, &fuzzer_runtime]);
        let Compiler { clang, prefix, resource_dir, .. } = self;
        Ok(Toolchain {
            clang,
            major,
            identity,
            libclang,
            linker,
            resource_dir,
            fuzzer_runtime,
            prefix,
        })
    }

    /// In the layout with a folder for each system, or the one with a folder for each target.
    fn runtime(&self, name: &str) -> Option<PathBuf> {
        let (folder, machine) = (self.resource_dir.join("lib"), env::consts::ARCH);
        let targets = entries(&folder, |target| target.starts_with(machine));
        (targets.iter().map(|target| target.join(format!("libclang_rt.{name}.a"))))
            .chain([folder.join(format!("linux/libclang_rt.{name}-{machine}.a"))])
            .find(|path| path.is_file())
    }

    fn libclang(&self) -> Option<PathBuf> {
        let major = self.major;
        let multiarch = format!("lib/{}-linux-gnu", env::consts::ARCH);
        let names = [format!("libclang-{major}.so"), format!("libclang.so.{major}")];
        let folders = ["lib", "lib64", &multiarch].map(|folder| self.prefix.join(folder));
        (folders.iter())
            .flat_map(|folder| entries(folder, |name| names.iter().any(|n| name.starts_with(n))))
            .chain([self.prefix.join("lib/libclang.so")])
            .find_map(|path| path.canonicalize().ok())
    }

    fn linker(&self) -> Option<PathBuf> {
        // Its name tells lld which linker to be, so links are not resolved.
        Some(self.prefix.join("bin/ld.lld"))
            .filter(|path| path.is_file())
            .or_else(|| on_path(Path::new(&format!("ld.lld-{}", self.major))))
    }
}

/// Sizes tell builds apart without the cost of hashing them, and unlike times they survive a
/// reinstall on a fresh runner.
fn identity(major: u32, parts: &[&Path]) -> String {
    let libraries = Path::new("/usr/lib").join(format!("{}-linux-gnu", env::consts::ARCH));
    let system = ["libc.so.6", "libstdc++.so.6"].map(|name| libraries.join(name));
    let files = parts.iter().copied().chain(system.iter().map(PathBuf::as_path));
    let sizes: Vec<_> = files.map(|file| file.metadata().map_or(0, |found| found.len())).collect();
    let headers = entries(Path::new("/usr/include/c++"), |_| true);
    format!("clang-{major}-{}-{:.16}", env::consts::ARCH, Key::of(&(sizes, format!("{headers:?}"))))
}

fn major_of(resource_dir: &Path) -> Option<u32> {
    resource_dir.file_name()?.to_str()?.split('.').next()?.parse().ok()
}

/// Relative entries are left out: they would run programs from the checkout.
fn search_path() -> Vec<PathBuf> {
    let path = env::var_os("PATH").unwrap_or_default();
    env::split_paths(&path).filter(|folder| folder.is_absolute()).collect()
}

/// The program of this name on the user's search path.
pub fn on_path(name: &Path) -> Option<PathBuf> {
    search_path().into_iter().map(|folder| folder.join(name)).find(|path| path.is_file())
}

fn entries(folder: &Path, is_wanted: impl Fn(&str) -> bool) -> Vec<PathBuf> {
    let entries = fs::read_dir(folder).into_iter().flatten().flatten();
    let wanted = entries.filter(|entry| entry.file_name().to_str().is_some_and(&is_wanted));
    let mut paths: Vec<_> = wanted.map(|entry| entry.path()).collect();
    paths.sort();
    paths
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Lays out empty files as Debian's packages do.
    fn install(libraries: &Path, major: u32, with_runtime: bool) {
        let runtime = |name| {
            format!("lib/clang/{major}/lib/linux/libclang_rt.{name}-{}.a", env::consts::ARCH)
        };
        let mut files = vec!["bin/clang++".to_owned(), "bin/ld.lld".to_owned()];
        files.push(format!("lib/libclang-{major}.so.1"));
        files.push(format!("lib/clang/{major}/include/stddef.h"));
        files.extend(["asan", "fuzzer_no_main"].map(runtime).into_iter().filter(|_| with_runtime));
        for file in files {
            let path = libraries.join(format!("llvm-{major}")).join(file);
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(path, "").unwrap();
        }
    }

    #[test]
    fn the_newest_complete_compiler_wins_and_a_gap_names_its_package() {
        let folder = tempfile::tempdir().unwrap();
        let find = || newest_complete(installed(&[], folder.path()));
        assert!(find().unwrap_err().to_string().contains("is not installed; run `sudo apt"));
        install(folder.path(), 14, true);
        assert!(find().unwrap_err().to_string().contains("clang 14 is too old"));
        install(folder.path(), 21, false);
        assert!(find().unwrap_err().to_string().ends_with("apt install libclang-rt-21-dev`"));
        install(folder.path(), 16, true);
        install(folder.path(), 18, true);
        let found = find().unwrap();
        assert_eq!(found.major, 18);
        assert!(found.libclang.ends_with("llvm-18/lib/libclang-18.so.1"));
    }

    #[test]
    fn asking_the_compiler_agrees_with_its_layout() {
        let real = Toolchain::find(None).unwrap();
        let asked = Compiler::by_asking(&real.clang).unwrap().complete().unwrap();
        assert_eq!((asked.clang, asked.identity), (real.clang, real.identity));
    }
}
