//! The C++ that is embedded in the binary: the headers of every harness, and the host that runs them.

use std::path::Path;

macro_rules! files {
    ($($name:literal),* $(,)?) => { &[$(($name, include_str!($name))),*] };
}

pub const HOST: &str = "host/host.cpp";

pub const FILES: &[(&str, &str)] = files![
    "abi.hpp",
    "callable.hpp",
    "clauses.hpp",
    "containers.hpp",
    "harness.hpp",
    "logic.cpp",
    "logic.hpp",
    "observe.hpp",
    "pointers.hpp",
    "probe.hpp",
    "values.hpp",
    "host/aim.hpp",
    "host/reach.hpp",
    "host/blocks.hpp",
    "host/checks.hpp",
    "host/module.hpp",
    "host/decode.hpp",
    "host/execute.hpp",
    "host/fuzz.hpp",
    "host/guard.hpp",
    "host/heap.hpp",
    "host/hooks.hpp",
    "host/host.cpp",
    "host/judge.hpp",
    "host/mutants.hpp",
    "host/mutate.hpp",
    "host/observation.hpp",
    "host/output.hpp",
    "host/probed_test.hpp",
    "host/replay.hpp",
    "host/shrink.hpp",
    "host/spelling.hpp",
    "host/state.hpp",
    "host/summary.hpp",
];

pub fn unpack(folder: &Path) -> std::io::Result<()> {
    std::fs::create_dir_all(folder.join("host"))?;
    FILES.iter().try_for_each(|(name, text)| std::fs::write(folder.join(name), text))
}
