//! What is known of headers by their text and names alone.

/// What a file asks of the compiler.
pub(super) struct Needs {
    /// Those of all branches, whatever the preprocessor would choose.
    pub includes: Vec<Include>,
    /// The year of the standard, past 2017, without which the file cannot compile.
    pub standard: Option<u32>,
}

pub(super) struct Include {
    pub name: String,
    pub is_quoted: bool,
}

/// The C, POSIX and C++ libraries' names. A project's file of the same name is not what `<name>`
/// means, and must not hide the real one.
const SYSTEM_NAMES: &str = "alloca.h assert.h byteswap.h complex.h ctype.h dirent.h dlfcn.h elf.h \
    endian.h errno.h error.h fcntl.h features.h fenv.h float.h getopt.h glob.h inttypes.h \
    libintl.h limits.h link.h locale.h malloc.h math.h memory.h poll.h pthread.h regex.h sched.h \
    search.h semaphore.h setjmp.h signal.h stdarg.h stdbool.h stddef.h stdint.h stdio.h stdlib.h \
    string.h strings.h syscall.h syslog.h termios.h time.h uchar.h unistd.h wchar.h wctype.h \
    sys/types.h sys/time.h array format list map memory new random string version";
const SYSTEM_FOLDERS: &[&str] = &["sys/", "bits/", "linux/", "arpa/", "netinet/", "asm/"];

/// Headers and words that came with a standard.
const NOVELTIES: [(u32, &str); 2] = [
    (23, "<expected> <flat_map> <flat_set> <generator> <mdspan> <print> <stacktrace>"),
    (
        20,
        "<barrier> <bit> <compare> <concepts> <coroutine> <format> <latch> <numbers> <ranges> \
         <semaphore> <source_location> <span> <stop_token> std::u8string std::ranges:: consteval \
         constinit operator<=>",
    ),
];

pub(super) fn system_names() -> impl Iterator<Item = &'static str> {
    SYSTEM_NAMES.split(' ')
}

impl Include {
    pub fn is_the_systems(&self) -> bool {
        let name = self.name.as_str();
        !name.contains(['.', '/'])
            || SYSTEM_FOLDERS.iter().any(|folder| name.starts_with(folder))
            || system_names().any(|known| known == name)
    }
}

pub(super) fn needs(text: &str) -> Needs {
    let mut includes = Vec::new();
    // What follows an `#if` may be for newer compilers only. Include guards use `#ifndef`.
    let mut unconditional = text.len();
    for at in memchr::memchr_iter(b'#', text.as_bytes()) {
        let before = text[..at].trim_end_matches([' ', '\t']);
        if !before.is_empty() && !before.ends_with(['\n', '\r']) {
            continue;
        }
        let directive = text[at + 1..].trim_start_matches([' ', '\t']);
        if directive.starts_with("if") && !directive.starts_with("ifndef") {
            unconditional = unconditional.min(at);
        }
        let Some(rest) = directive.strip_prefix("include") else { continue };
        let rest = rest.trim_start_matches([' ', '\t']);
        let Some(inner) = rest.strip_prefix(['"', '<']) else { continue };
        let name = inner.split(['"', '>', '\n']).next().unwrap_or_default().to_owned();
        includes.push(Include { name, is_quoted: rest.starts_with('"') });
    }
    Needs { includes, standard: standard(&text[..unconditional]) }
}

fn standard(text: &str) -> Option<u32> {
    let is_code = |at: usize| {
        let before = text[..at].rsplit('\n').next().unwrap_or_default();
        let is_comment = before.contains("//") || before.trim_start().starts_with(['*', '/']);
        !is_comment && !before.ends_with(|last: char| last.is_alphanumeric() || last == '_')
    };
    let is_used = |word: &str| memchr::memmem::find_iter(text.as_bytes(), word).any(is_code);
    NOVELTIES.into_iter().find(|(_, words)| words.split(' ').any(is_used)).map(|(year, _)| year)
}
