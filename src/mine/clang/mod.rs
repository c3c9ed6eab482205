//! Mines a translation unit with libclang.
//!
//! It runs in a child of our own binary, so that libclang is sandboxed like the compiler, and so
//! that its crashes and its memory are not ours.
#![allow(non_upper_case_globals, reason = "libclang's constants are matched by their own names")]

mod classes;
mod cursor;
mod functions;
mod index;
mod members;
mod probes;
mod shapes;
mod templates;

use std::collections::BTreeSet;
use std::path::{Component, Path, PathBuf};
use std::process::ExitCode;

use anyhow::{Context, Result, anyhow};
use serde::{Deserialize, Serialize};

use super::facts::Facts;
use crate::build::workshop::NO_SCRATCH;
use classes::Miner;
use cursor::Parsed;
use index::Index;
use probes::Probes;

/// The first argument that makes the binary a miner.
pub const CHILD_FLAG: &str = "--internal-mine";
pub const REQUEST_FILE: &str = "request.json";
pub const FACTS_FILE: &str = "facts.json";
const MAIN_FILE: &str = "mine.cpp";
const SAVED_UNIT: &str = "unit.pch";
const PROBE_FILE: &str = "probes.cpp";
/// Each round learns the types that the last one asked about.
const MOST_ROUNDS: usize = 16;

/// All that decides what the miner makes of a unit, for the store's keys.
pub const SOURCES: [&str; 9] = [
    include_str!("mod.rs"),
    include_str!("classes.rs"),
    include_str!("cursor.rs"),
    include_str!("functions.rs"),
    include_str!("index.rs"),
    include_str!("members.rs"),
    include_str!("probes.rs"),
    include_str!("shapes.rs"),
    include_str!("templates.rs"),
];

#[derive(Serialize, Deserialize)]
pub struct Request {
    pub root: PathBuf,
    /// The compiler, then its flags.
    pub arguments: Vec<String>,
    /// The lines that include the unit.
    pub prelude: String,
    /// The file whose definitions are wanted. This and the rest are relative to the root.
    pub file: String,
    /// If given, only templates with these short names, written without spaces, are instantiated.
    pub focus: Option<BTreeSet<String>>,
    pub generators: Vec<String>,
    pub fixtures: Vec<String>,
}

/// Does a miner's work if this process was started as one.
pub fn child_main() -> Option<ExitCode> {
    if std::env::args_os().nth(1)? != CHILD_FLAG {
        return None;
    }
    let mined = mine().inspect_err(|error| eprintln!("{error:#}"));
    Some(if mined.is_ok() { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}

/// Each round's facts replace the last, so that a probe which crashes libclang loses little.
fn write_facts(facts: &Facts) -> Result<()> {
    std::fs::write("facts.part", serde_json::to_vec(facts)?).context(NO_SCRATCH)?;
    std::fs::rename("facts.part", FACTS_FILE).context(NO_SCRATCH)
}

fn mine() -> Result<()> {
    let request: Request = serde_json::from_slice(&std::fs::read(REQUEST_FILE)?)?;
    clang_sys::load().map_err(|error| anyhow!("cannot load libclang: {error}"))?;
    std::fs::write(MAIN_FILE, &request.prelude).context(NO_SCRATCH)?;
    let unit = Parsed::new(MAIN_FILE, &request.arguments)?;
    let includes: BTreeSet<String> =
        unit.includes().iter().map(|path| request.relative(path)).collect();
    let includes: Vec<String> = includes.into_iter().collect();
    if let Some(problem) = unit.problems().first() {
        let (file, line) = &problem.places[0];
        let error = format!("{}:{line}: {}", request.relative(file), problem.message);
        eprintln!("{error}");
        return write_facts(&Facts { error: Some(error), includes, ..Facts::default() });
    }
    let index = Index::new(unit.root(), &request);
    let mut probes = Probes::default();
    let write = |facts: Facts| write_facts(&Facts { includes: includes.clone(), ..facts });
    write(Miner::new(&index, &mut probes, None).run())?;
    for round in 0..MOST_ROUNDS {
        if probes.are_settled() {
            break;
        }
        if round == 0 {
            unit.save(SAVED_UNIT)?;
        }
        std::fs::write(PROBE_FILE, probes.source()).context(NO_SCRATCH)?;
        let answers = Parsed::new(PROBE_FILE, &on_saved_unit(&request.arguments))?;
        probes.note_failures(&answers.problems());
        write(Miner::new(&index, &mut probes, Some(answers.root())).run())?;
    }
    Ok(())
}

/// The saved unit takes the place of all that was included ahead of it.
fn on_saved_unit(arguments: &[String]) -> Vec<String> {
    let kept =
        arguments.iter().filter(|word| !word.starts_with("-include") && !word.ends_with(".pch"));
    kept.map(String::as_str).chain(["-include-pch", SAVED_UNIT]).map(String::from).collect()
}

impl Request {
    /// The scan and clang spell a conversion's type differently, so any one stands for all.
    fn wants(&self, short_name: &str) -> bool {
        let is_conversion = short_name.starts_with("operator ");
        let is_wanted =
            |name: &String| name == short_name || (is_conversion && name.starts_with("operator"));
        self.focus.as_ref().is_none_or(|names| names.iter().any(is_wanted))
    }

    fn relative(&self, path: &str) -> String {
        relative_to(&self.root, path)
    }
}

/// The path without `.` and `..`, and relative to the root if it is under it.
pub fn relative_to(root: &Path, path: &str) -> String {
    let mut plain = PathBuf::new();
    for part in Path::new(path).components() {
        match part {
            Component::ParentDir => _ = plain.pop(),
            Component::CurDir => {}
            _ => plain.push(part),
        }
    }
    match plain.strip_prefix(root) {
        Ok(inside) => inside.to_string_lossy().into_owned(),
        // Outside the repository `..` may follow a link, as in `/bin/../lib`.
        Err(_) => path.to_string(),
    }
}
