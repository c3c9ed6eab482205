//! The C++ that is embedded in the binary: the headers of every harness, and the host that runs them.
//!
//! The build script lists every C++ file of this folder, and writes two more: `domains.hpp`
//! includes all of `domains/`, and `host/evidence.hpp` names the variants of `Fault` and `Symptom`.

use std::fs;
use std::path::Path;

#[cfg(test)]
mod tests;

/// Where clang sees the runtime's headers, so that what is precompiled names them alike in every run.
pub const RUNTIME: &str = "/contractgate/runtime";

pub const HOST: &str = "host/host.cpp";

pub const FILES: &[(&str, &str)] = &include!(concat!(env!("OUT_DIR"), "/runtime.rs"));

pub fn unpack(folder: &Path) -> std::io::Result<()> {
    FILES.iter().map(|(name, text)| (folder.join(name), text)).try_for_each(|(path, text)| {
        fs::create_dir_all(path.parent().unwrap_or(folder))?;
        fs::write(path, text)
    })
}
