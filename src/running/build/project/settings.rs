//! What the user's own build folder says: its options, and whether it lacks generated files.

use std::fs;
use std::path::{Path, PathBuf};

use super::database;
use super::flags::read_text;
use super::tools::System;
use crate::services::repo::Tree;
use crate::vocabulary::source;

/// CMake's other settings describe the user's compiler, and ours may be another.
const KEPT_OF_CMAKES_OWN: &[&str] = &[
    "CMAKE_BUILD_TYPE",
    "CMAKE_CXX_STANDARD",
    "CMAKE_MODULE_PATH",
    "CMAKE_PREFIX_PATH",
    "CMAKE_TOOLCHAIN_FILE",
];

/// The file in which a build system keeps a build folder's options.
fn options_file(system: System) -> &'static str {
    match system {
        System::CMake => "CMakeCache.txt",
        System::Meson => "meson-private/cmd_line.txt",
    }
}

/// A folder that the user configured. One that is committed could be a pull request's forgery.
pub(super) fn folder(system: System, tree: &Tree, database: Option<&Path>) -> Option<PathBuf> {
    let name = options_file(system);
    let beside = database.map(|home| home.join(name)).filter(|file| file.is_file());
    let file = beside.or_else(|| database::search(tree.root(), name))?.canonicalize().ok()?;
    let inner = file.strip_prefix(tree.root()).ok().and_then(Path::to_str);
    let folder = file.ancestors().nth(Path::new(name).components().count())?;
    (!inner.is_some_and(|path| tree.is_tracked(path))).then(|| folder.to_owned())
}

/// Arguments that configure another folder as this one is, with what it has downloaded.
pub(super) fn options(system: System, folder: &Path) -> Vec<String> {
    let text = read_text(&folder.join(options_file(system))).unwrap_or_default();
    if system == System::Meson {
        let section = text.lines().skip_while(|line| *line != "[options]");
        let settings = section.skip(1).map_while(|line| line.split_once(" = "));
        return settings.map(|(name, value)| format!("-D{name}={value}")).collect();
    }
    let option = |line: &str| {
        let ((name, kind), value) =
            line.split_once('=').and_then(|(left, value)| Some((left.split_once(':')?, value)))?;
        let is_users = ["BOOL", "STRING", "PATH", "FILEPATH", "UNINITIALIZED"].contains(&kind)
            && !name.starts_with(['/', '#'])
            && !name.starts_with("FETCHCONTENT_")
            && !value.ends_with("NOTFOUND");
        let is_kept = match name.starts_with("CMAKE_") {
            true => KEPT_OF_CMAKES_OWN.contains(&name) && !value.is_empty(),
            // A folder in there is most often one to write to.
            false => {
                !Path::new(value).starts_with(folder) || name.contains("VCPKG") || is_package(value)
            }
        };
        (is_users && is_kept)
            .then(|| format!("-D{name}:{kind}={value}").replace(":UNINITIALIZED=", "="))
    };
    let downloaded = entries(&folder.join("_deps")).into_iter().filter_map(|path| {
        let name = path.file_name()?.to_str()?.strip_suffix("-src")?.to_uppercase();
        Some(format!("-DFETCHCONTENT_SOURCE_DIR_{name}={}", path.display()))
    });
    text.lines().filter_map(option).chain(downloaded).collect()
}

fn is_package(path: &str) -> bool {
    let is_config = |file: &PathBuf| file.to_string_lossy().ends_with("onfig.cmake");
    Path::new(path).is_file() || entries(Path::new(path)).iter().any(is_config)
}

fn entries(folder: &Path) -> Vec<PathBuf> {
    let entries = fs::read_dir(folder).into_iter().flatten().flatten();
    let mut paths: Vec<_> = entries.map(|entry| entry.path()).collect();
    paths.sort();
    paths
}

/// The installations that the options point into, which the build system must be able to read.
pub(super) fn installations(options: &[String]) -> Vec<PathBuf> {
    let parts = ["bin", "include", "lib", "lib64", "scripts", "share"];
    let paths = options.iter().flat_map(|option| option.split(['=', ';']).skip(1)).map(Path::new);
    let installation = |path: &Path| -> Option<PathBuf> {
        let is_part = |folder: &&Path| parts.iter().any(|part| folder.ends_with(part));
        let prefix = path.ancestors().find(is_part).and_then(Path::parent).unwrap_or(path);
        // `/`, `/usr` and a home folder hold far more than a package.
        let is_wide =
            prefix.components().count() < 3 || Some(prefix) == std::env::home_dir().as_deref();
        (!is_wide).then(|| prefix.to_owned())
    };
    paths.filter(|path| path.is_absolute()).filter_map(installation).collect()
}

/// Whether the folder's rules make a C++ file that is not there yet.
pub(super) fn lacks_generated_files(folder: &Path) -> bool {
    let ninja = fs::read_to_string(folder.join("build.ninja")).unwrap_or_default();
    let rules = ninja
        .lines()
        .filter_map(|line| line.strip_prefix("build ")?.split_once(": CUSTOM_COMMAND"));
    let of_ninja = rules.flat_map(|(outputs, _)| {
        let outputs = outputs.replace("$ ", "\0").replace("${cmake_ninja_workdir}", "");
        outputs.split(' ').map(|output| output.replace('\0', " ")).collect::<Vec<_>>()
    });
    // For Make, CMake lists the first output of each rule after its hash.
    let hashes = read_text(&folder.join("CMakeFiles/CMakeRuleHashes.txt")).unwrap_or_default();
    let of_make = hashes.lines().filter_map(|line| Some(line.split_once(' ')?.1.to_owned()));
    of_ninja
        .chain(of_make)
        .any(|output| source::is_compiled(&output) && !folder.join(output).exists())
}

/// The preset that is likeliest to be a plain build for this machine, out of `cmake --list-presets`.
pub(super) fn likeliest_preset(listing: &str) -> Option<&str> {
    const FOREIGN: &str = "win msvc vs20 mingw mac xcode apple ios android arm aarch wasm emscripten \
        cross cuda x86- 32 san fuzz cov tidy doc";
    const PLAIN: [&str; 6] = ["default", "dev", "debug", "linux", "clang", "release"];
    let names =
        listing.lines().filter_map(|line| line.trim_start().strip_prefix('"')?.split('"').next());
    let names =
        names.filter(|name| !FOREIGN.split(' ').any(|word| name.to_lowercase().contains(word)));
    names.min_by_key(|name| (PLAIN.map(|word| !name.to_lowercase().contains(word)), name.len()))
}
