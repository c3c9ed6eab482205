//! What this machine's processor can run, for whatever is built to suit it.

use std::sync::LazyLock;

use crate::vocabulary::digest::Key;

/// How the flag begins that ties an object to the processor.
pub const MARK: &str = "-DCONTRACTGATE_PROCESSOR=";

/// Stands for its instruction sets.
pub fn identity() -> Key {
    static IDENTITY: LazyLock<Key> = LazyLock::new(|| {
        let info = std::fs::read_to_string("/proc/cpuinfo").unwrap_or_default();
        Key::of(
            &info.lines().find(|line| line.starts_with("flags") || line.starts_with("Features")),
        )
    });
    *IDENTITY
}

/// `-march=native` means something else on each processor. Flags are part of every key, so one
/// more keeps a store that travels between runners from serving code that cannot run.
pub fn mark(flags: &[String]) -> Option<String> {
    let is_native = flags.iter().any(|flag| flag.starts_with("-m") && flag.contains("=native"));
    is_native.then(|| format!("{MARK}0x{:.15}", identity()))
}
