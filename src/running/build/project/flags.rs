//! Picking out of a compiler's command line the flags that decide what the code means.
//!
//! Only known flags are kept. That drops launchers such as ccache, GCC's own flags, and whatever
//! would switch off assertions or load a plugin.

use std::path::{Component, Path, PathBuf};

use crate::vocabulary::source;

/// Flags that name a folder or a file. They are kept as one word, with an absolute path.
pub(super) const FOLDER_FLAGS: &[&str] = &["-I", "-isystem", "-iquote", "-idirafter"];
const FILE_FLAGS: &[&str] = &["-include", "-imacros"];
/// Flags that are dropped with the word that follows them.
const DROPPED_WITH_VALUE: &[&str] =
    &["-o", "-MF", "-MT", "-MQ", "-x", "-isysroot", "-Xlinker", "-mllvm"];
/// These switch off assertions, fight the sanitizers, or change the standard library's layout from
/// that of the harness's runtime.
const DROPPED_MACROS: &[&str] =
    &["NDEBUG", "_FORTIFY_SOURCE", "_GLIBCXX_DEBUG", "_GLIBCXX_USE_CXX11_ABI"];
const KEPT: &[&str] = &[
    "-pthread",
    "-fsigned-char",
    "-funsigned-char",
    "-fno-signed-char",
    "-fwrapv",
    "-fno-strict-overflow",
    "-fno-strict-aliasing",
    "-fms-extensions",
    "-fdeclspec",
    "-fchar8_t",
    "-fno-char8_t",
    "-fsized-deallocation",
];
const KEPT_PREFIXES: &[&str] = &["-ftemplate-depth=", "-fconstexpr-depth=", "-fbracket-depth="];
const X86_EXTENSIONS: &[&str] = &[
    "sse",
    "ssse3",
    "avx",
    "fma",
    "bmi",
    "popcnt",
    "lzcnt",
    "aes",
    "pclmul",
    "f16c",
    "cx16",
    "sha",
    "crc32",
    "movbe",
    "adx",
    "gfni",
    "vaes",
    "vpclmulqdq",
];
const DEEPEST_RESPONSE_FILE: usize = 8;

/// `locate` gives the absolute path, on this machine, of a path on the command line.
/// `precompiled` has the headers that the build precompiles.
pub(super) fn meaningful(
    words: Vec<String>,
    locate: &dyn Fn(&str) -> PathBuf,
    precompiled: &[PathBuf],
) -> Vec<String> {
    let mut words = unwrapped(words, locate, 0).into_iter();
    let mut kept = Vec::new();
    while let Some(word) = words.next() {
        if DROPPED_WITH_VALUE.contains(&word.as_str()) {
            words.next();
        } else if word == "-include-pch" {
            let header = words.next().and_then(|file| source_of(&file, precompiled));
            kept.extend(header.map(|header| format!("-include{header}")));
        } else if let Some((flag, value)) = split(&word, FOLDER_FLAGS, &mut words) {
            let flag = format!("{flag}{}", locate(&value).display());
            if !kept.contains(&flag) {
                kept.push(flag);
            }
        } else if let Some((flag, value)) = split(&word, FILE_FLAGS, &mut words) {
            kept.extend(
                forced_includes(&value, locate, precompiled)
                    .iter()
                    .map(|file| format!("{flag}{file}")),
            );
        } else if let Some((flag, value)) = split(&word, &["-D", "-U"], &mut words) {
            if !DROPPED_MACROS.contains(&value.split('=').next().unwrap_or_default()) {
                kept.push(format!("{flag}{value}"));
            }
        } else if let Some(standard) = word.trim_start_matches('-').strip_prefix("std=") {
            kept.retain(|flag| !flag.starts_with("-std="));
            kept.extend(standard.contains("++").then(|| format!("-std={standard}")));
        } else if is_kept(&word) {
            kept.push(word);
        }
    }
    kept
}

/// The user's own flags, all of them, with their paths made absolute.
pub(super) fn anchored(words: &[String], root: &Path) -> Vec<String> {
    let mut words = words.iter().cloned();
    let mut flags = Vec::new();
    while let Some(word) = words.next() {
        let with_path = split(&word, FOLDER_FLAGS, &mut words)
            .or_else(|| split(&word, &["-L"], &mut words))
            .map(|(flag, path)| format!("{flag}{}", normal(&root.join(path)).display()));
        let with_file = || {
            let (flag, file) = split(&word, FILE_FLAGS, &mut words)
                .or_else(|| split(&word, &["-D", "-U"], &mut words))?;
            let path = normal(&root.join(&file));
            let is_here = FILE_FLAGS.contains(&flag) && path.is_file();
            Some(format!("{flag}{}", if is_here { path.display().to_string() } else { file }))
        };
        flags.push(with_path.or_else(with_file).unwrap_or(word));
    }
    flags
}

/// The folder or file that a kept flag names.
pub(super) fn path_of(flag: &str) -> Option<&Path> {
    let mut names = FOLDER_FLAGS.iter().chain(FILE_FLAGS).chain(&["-L"]);
    names.find_map(|name| flag.strip_prefix(name)).map(Path::new).filter(|path| path.is_absolute())
}

/// The flag, with `to` in place of the `path` that it names.
pub(super) fn with_path(flag: &str, path: &Path, to: &Path) -> String {
    format!("{}{}", &flag[..flag.len() - path.as_os_str().len()], to.display())
}

/// The newest spelling of the standard that this clang knows.
pub(super) fn known_to(major: u32, flag: String) -> String {
    match flag.strip_prefix("-std=").and_then(|standard| standard.split_once("++")) {
        Some((dialect, "23" | "26" | "2c")) if major < 17 => format!("-std={dialect}++2b"),
        _ => flag,
    }
}

/// Without `.` and `..`, and without following links.
pub(super) fn normal(path: &Path) -> PathBuf {
    let mut result = PathBuf::new();
    for part in path.components() {
        match part {
            Component::ParentDir => drop(result.pop()),
            Component::CurDir => {}
            _ => result.push(part),
        }
    }
    result
}

/// A flag's value is the rest of its word, or else the next word.
fn split(
    word: &str,
    flags: &[&'static str],
    rest: &mut impl Iterator<Item = String>,
) -> Option<(&'static str, String)> {
    let (flag, value) = flags.iter().find_map(|flag| Some((*flag, word.strip_prefix(flag)?)))?;
    match value {
        "" => Some((flag, rest.next()?)),
        _ if value.starts_with('-') => None,
        _ => Some((flag, value.to_owned())),
    }
}

/// Reads response files, and takes flags out of `-Wp,` and `-Xclang`.
fn unwrapped(words: Vec<String>, locate: &dyn Fn(&str) -> PathBuf, depth: usize) -> Vec<String> {
    let mut plain = Vec::with_capacity(words.len());
    for word in words {
        if let Some(file) = word.strip_prefix('@').filter(|_| depth < DEEPEST_RESPONSE_FILE) {
            let inner = read_text(&locate(file)).and_then(|text| split_command(&text));
            let mut inner = inner.unwrap_or_default();
            inner.retain(|inner| *inner != word);
            plain.extend(unwrapped(inner, locate, depth + 1));
        } else if let Some(inner) = word.strip_prefix("-Wp,") {
            plain.extend(inner.split(',').map(str::to_owned));
        } else if let Some(folder) = word.strip_prefix("--include-directory=") {
            plain.push(format!("-I{folder}"));
        } else if word != "-Xclang" && word != "-Xpreprocessor" {
            plain.push(word);
        }
    }
    plain
}

/// None if a quote is left open.
pub(super) fn split_command(command: &str) -> Option<Vec<String>> {
    if !command.contains(['"', '\'', '\\']) {
        return Some(command.split_ascii_whitespace().map(str::to_owned).collect());
    }
    shlex::split(&command.replace("\r\n", "\n"))
}

/// A small text file in any encoding.
pub(super) fn read_text(path: &Path) -> Option<String> {
    path.metadata().ok().filter(|found| found.is_file() && found.len() <= source::MAX_BYTES)?;
    Some(source::decode(&std::fs::read(path).ok()?).text)
}

/// Code may rely on what a precompiled header includes, and clang cannot load another compiler's.
/// So CMake's wrapper gives way to the headers that it names.
fn forced_includes(
    file: &str,
    locate: &dyn Fn(&str) -> PathBuf,
    precompiled: &[PathBuf],
) -> Vec<String> {
    let located = |file: &str| match locate(file) {
        path if path.is_file() => path.display().to_string(),
        _ => source_of(file, precompiled).unwrap_or_else(|| file.to_owned()),
    };
    if !file.ends_with("cmake_pch.hxx") && !file.ends_with("cmake_pch.h") {
        return vec![located(file)];
    }
    let wrapper = read_text(&locate(file)).unwrap_or_default();
    let headers = wrapper.lines().filter_map(|line| line.strip_prefix("#include "));
    headers.map(|header| located(header.trim_matches(['<', '>', '"', ' ']))).collect()
}

/// Meson names only the precompiled form, which lies in the build folder once it is built.
fn source_of(file: &str, precompiled: &[PathBuf]) -> Option<String> {
    let name = Path::new(file.trim_end_matches(".pch").trim_end_matches(".gch")).file_name()?;
    Some(precompiled.iter().find(|header| header.ends_with(name))?.display().to_string())
}

fn is_kept(word: &str) -> bool {
    if KEPT.contains(&word) || KEPT_PREFIXES.iter().any(|prefix| word.starts_with(prefix)) {
        return true;
    }
    let is_x86 = cfg!(target_arch = "x86_64");
    if let Some(machine) = word.strip_prefix("-march=") {
        let is_other = ["arm", "rv", "mips", "i386", "i486", "i586", "i686", "pentium"];
        let is_x86_64 = !is_other.iter().any(|family| machine.starts_with(family));
        return machine == "native"
            || if is_x86 { is_x86_64 } else { machine.starts_with("armv8") };
    }
    // GCC's tuning flags have more dashes, as in `-mavx256-split-unaligned-load`.
    let extension = word.strip_prefix("-m").filter(|name| is_x86 && !name.contains(['-', '=']));
    extension.is_some_and(|name| X86_EXTENSIONS.iter().any(|known| name.starts_with(known)))
}
