//! Assembly that stands in for the symbols which nothing defines.
//!
//! Each gets a place in a gap of memory that the host makes untouchable, so that only a call which
//! really needs one is abandoned, and the host can tell which it was.

use std::collections::BTreeSet;

use minijinja::{Environment, context};

/// As `bytes_per_missing_symbol` in the host.
const BYTES_EACH: usize = 1024;

/// The linker's flag that a gap with thread-local symbols needs.
pub(super) const THREAD_LOCAL_FLAG: Option<&str> =
    if cfg!(target_arch = "x86_64") { Some("-Wl,--wrap=__tls_get_addr") } else { None };

pub(super) fn assembly(missing: &BTreeSet<String>, thread_local: &BTreeSet<&String>) -> String {
    if missing.is_empty() {
        return String::new();
    }
    let values = context! {
        missing => missing.iter().cloned().collect::<Vec<_>>(),
        thread_local => thread_local.iter().map(|name| name.to_string()).collect::<Vec<_>>(),
        each => BYTES_EACH,
        wraps => THREAD_LOCAL_FLAG.is_some(),
    };
    Environment::new().render_str(include_str!("gap.s.j2"), values).expect("the template is valid")
}
