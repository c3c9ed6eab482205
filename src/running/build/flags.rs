//! The flags that we add to the project's own.

use super::Tools;
use crate::services::repo::Tree;
use crate::vocabulary::digest::Key;

/// No optimisation: it compiles several times faster, and hides no undefined behaviour.
///
/// The checks left out of UBSan are those whose findings users dispute, such as alignment and
/// `memcpy(nullptr, p, 0)`, and those that a crash shows anyway.
const INSTRUMENTATION: &[&str] = &[
    "-O0",
    "-fPIC",
    "-gline-tables-only",
    "-ffunction-sections",
    "-fdata-sections",
    "-fasynchronous-unwind-tables",
    "-ftrivial-auto-var-init=pattern",
    "-fsanitize=address,signed-integer-overflow,integer-divide-by-zero,shift,array-bounds,return,unreachable,vla-bound,float-cast-overflow,builtin",
    "-fno-sanitize-recover=all",
    "-fsanitize-recover=signed-integer-overflow,shift,float-cast-overflow",
    "-fsanitize-address-use-after-return=never",
    "-fsanitize-address-globals-dead-stripping",
    "-fno-sanitize-address-use-odr-indicator",
    "-mllvm",
    "-asan-instrumentation-with-call-threshold=-1",
    "-fsanitize-coverage=inline-8bit-counters,pc-table,trace-cmp,no-prune",
];

/// Coverage of the standard library and of the runtime would only slow the search down.
const UNCOVERED: &str = "fun:_ZSt*\nfun:_ZNS*\nfun:_ZNKS*\nfun:_ZZS*\nfun:_ZZNS*\nfun:_Zn*\nfun:_ZN9__gnu_cxx*\nfun:_ZNK9__gnu_cxx*\nfun:_ZN2cg*\nfun:_ZNK2cg*\nfun:_ZN7cg_test*\nfun:_ZNK7cg_test*\n";

/// Errors in a form that can be read, and no fuss over precompiled headers that we have just made.
const DIAGNOSTICS: &[&str] = &[
    "-Wno-everything",
    "-ferror-limit=0",
    "-ftemplate-backtrace-limit=0",
    "-fno-caret-diagnostics",
    "-fno-spell-checking",
    "-Xclang",
    "-fno-validate-pch",
];

/// Older compilers let a mistake pass in a template that is never used. With this, so does clang.
pub const DELAY_TEMPLATES: &str = "-fdelayed-template-parsing";

/// Whether [`DELAY_TEMPLATES`] could get past this error of the compiler's.
pub fn may_be_in_a_template(error: &str) -> bool {
    !error.contains("file not found")
}

/// Stands for our own flags in keys.
pub fn identity() -> Key {
    Key::of(&(INSTRUMENTATION, UNCOVERED, DELAY_TEMPLATES))
}

/// The runtime needs C++17, and clang takes nearly all older code as that.
fn standard(flags: &[String]) -> String {
    let given = flags
        .iter()
        .rev()
        .find_map(|flag| flag.strip_prefix("-std=").filter(|name| name.contains("++")));
    match given {
        Some(name) if name.contains("++2") || name.ends_with("17") => format!("-std={name}"),
        Some(name) if name.starts_with("c++") => "-std=c++17".to_string(),
        _ => "-std=gnu++17".to_string(),
    }
}

/// What decides the meaning of a file, for the miner and the compiler alike.
pub fn language_flags(tools: &Tools, tree: &Tree, file: &str) -> Vec<String> {
    let mut flags = tools.project.flags_in(tree, file);
    let standard = standard(&flags);
    let is_c = file.ends_with(".c");
    flags.retain(|flag| !flag.starts_with("-std=") || (is_c && !flag.contains("++")));
    flags.extend(["-UNDEBUG", "-D_GLIBCXX_ASSERTIONS"].map(String::from));
    if flags.iter().any(|flag| flag == "-stdlib=libc++")
        && !flags.iter().any(|flag| flag.contains("_LIBCPP_HARDENING"))
    {
        flags.push("-D_LIBCPP_HARDENING_MODE=_LIBCPP_HARDENING_MODE_EXTENSIVE".to_owned());
    }
    if !is_c {
        flags.extend([standard, "-fno-access-control".to_string()]);
    }
    flags
}

/// Paths in debug information and in `__FILE__` are relative, so that objects can be moved.
pub fn compile_flags(tools: &Tools, language: &[String]) -> anyhow::Result<Vec<String>> {
    let uncovered = tools.scratch.path().join("uncovered.txt");
    if !uncovered.exists() {
        tools.scratch.write(uncovered.clone(), UNCOVERED)?;
    }
    let own = [
        format!("-ffile-prefix-map={}=.", tools.root.display()),
        format!("-ffile-prefix-map={}=/scratch", tools.scratch.path().display()),
        "-fdebug-compilation-dir=.".to_string(),
        format!("-fsanitize-coverage-ignorelist={}", uncovered.display()),
    ];
    let fixed = INSTRUMENTATION.iter().chain(DIAGNOSTICS).map(|flag| flag.to_string());
    Ok(language.iter().cloned().chain(fixed).chain(own).collect())
}

#[cfg(test)]
mod tests {
    use super::standard;

    #[test]
    fn raises_old_standards_and_keeps_new_ones() {
        let raised = |flag: &str| standard(&[flag.to_string()]);
        assert_eq!(raised("-std=c++11"), "-std=c++17");
        assert_eq!(raised("-std=gnu++98"), "-std=gnu++17");
        assert_eq!(raised("-std=c++2b"), "-std=c++2b");
        assert_eq!(raised("-DX"), "-std=gnu++17");
    }
}
