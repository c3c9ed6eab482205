//! What is known of headers by their text and names alone.

/// An `#include` line.
#[derive(Debug, PartialEq)]
pub(super) struct Include {
    pub name: String,
    pub is_quoted: bool,
    /// Whether an `#if` or `#ifdef` came before it. Include guards use `#ifndef`.
    pub may_be_conditional: bool,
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

const SINCE_20: &str = "barrier bit compare concepts coroutine format latch numbers ranges \
    semaphore source_location span stop_token syncstream";
const SINCE_23: &str = "expected flat_map flat_set generator mdspan print spanstream stacktrace";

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

    /// The year of the standard, past 2017, without which this line cannot work.
    pub fn standard(&self) -> Option<u32> {
        if self.may_be_conditional || self.name.contains('.') {
            return None;
        }
        let is_in = |names: &str| names.split(' ').any(|name| name == self.name);
        [(20, SINCE_20), (23, SINCE_23)].into_iter().find(|(_, names)| is_in(names)).map(|n| n.0)
    }
}

/// Those of all branches, whatever the preprocessor would choose.
pub(super) fn includes(text: &str) -> Vec<Include> {
    let mut includes = Vec::new();
    let mut may_be_conditional = false;
    for at in memchr::memchr_iter(b'#', text.as_bytes()) {
        let before = text[..at].trim_end_matches([' ', '\t']);
        if !before.is_empty() && !before.ends_with(['\n', '\r']) {
            continue;
        }
        let directive = text[at + 1..].trim_start_matches([' ', '\t']);
        may_be_conditional |= directive.starts_with("if") && !directive.starts_with("ifndef");
        let Some(rest) = directive.strip_prefix("include") else { continue };
        let rest = rest.trim_start_matches([' ', '\t']);
        let Some(inner) = rest.strip_prefix(['"', '<']) else { continue };
        let name = inner.split(['"', '>', '\n']).next().unwrap_or_default().to_owned();
        includes.push(Include { name, is_quoted: rest.starts_with('"'), may_be_conditional });
    }
    includes
}
