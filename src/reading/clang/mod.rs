//! Mines a translation unit with libclang.
//!
//! It runs in a child of our own binary, so that libclang is sandboxed like the compiler, and so
//! that its crashes and its memory are not ours.
#![allow(non_upper_case_globals, reason = "libclang's constants are matched by their own names")]

mod bodies;
mod classes;
mod conversions;
mod cursor;
mod effects;
mod functions;
mod guesses;
mod index;
mod instances;
mod instantiation;
mod members;
mod probes;
mod relatives;
mod shapes;
mod spelling;
mod templates;
mod users;
mod variables;

use std::collections::BTreeSet;
use std::path::{Component, Path, PathBuf};
use std::process::ExitCode;

use anyhow::{Context, Result, anyhow, bail};
use serde::{Deserialize, Serialize};

use crate::services::sandbox::NO_SCRATCH;
use crate::vocabulary::cpp::facts::{Arguments, Facts};
use classes::Miner;
use cursor::{Cursor, Parsed};
use index::Index;
use instances::Uses;
use probes::Probes;

/// The first argument that makes the binary a miner.
pub const CHILD_FLAG: &str = "--internal-mine";
pub const REQUEST_FILE: &str = "request.json";
pub const FACTS_FILE: &str = "facts.json";
const MAIN_FILE: &str = "mine.cpp";
const EMPTY_FILE: &str = "empty.cpp";
const PROBE_FILE: &str = "probes.cpp";
/// Each round learns the types that the last one asked about.
const MOST_ROUNDS: usize = 32;
/// The size of their syntax trees, together, at which no more arguments are tried. A round takes
/// seconds where each guess instantiates a whole library, and the tests are then the quicker way in.
const MOST_PARSED: u64 = 300 << 20;

/// All that decides what the miner makes of a unit, for the store's keys.
pub const SOURCES: &[&str] = &[
    include_str!("../../vocabulary/cpp/code.rs"),
    include_str!("../../vocabulary/cpp/lexer.rs"),
    include_str!("../../vocabulary/cpp/roles.rs"),
    include_str!("../conditions.rs"),
    include_str!("../demands.rs"),
    include_str!("mod.rs"),
    include_str!("bodies.rs"),
    include_str!("classes.rs"),
    include_str!("conversions.rs"),
    include_str!("effects.rs"),
    include_str!("variables.rs"),
    include_str!("cursor.rs"),
    include_str!("functions.rs"),
    include_str!("guesses.rs"),
    include_str!("index.rs"),
    include_str!("instances.rs"),
    include_str!("instantiation.rs"),
    include_str!("members.rs"),
    include_str!("probes.rs"),
    include_str!("relatives.rs"),
    include_str!("shapes.rs"),
    include_str!("spelling.rs"),
    include_str!("templates.rs"),
    include_str!("users.rs"),
];

#[derive(Serialize, Deserialize)]
pub struct Request {
    pub root: PathBuf,
    /// The compiler, then its flags for code that follows the precompiled unit.
    pub after_unit: Vec<String>,
    /// The lines that include the unit, and the same for parsing those.
    pub prelude: String,
    pub for_prelude: Vec<String>,
    /// The file whose definitions are wanted. This and the rest are relative to the root.
    pub file: String,
    /// If given, no other templates are instantiated.
    pub focus: Option<Focus>,
    /// The name of a template, and arguments that a test writes for it.
    pub hints: Vec<(String, Vec<String>)>,
    /// If there are any, templates take these and are not searched for others.
    pub arguments: Arguments,
    pub generators: Vec<String>,
    pub fixtures: Vec<String>,
    pub assertion_macros: Vec<String>,
}

/// Some of the functions of a file.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Focus {
    /// Short names, written without spaces.
    pub names: BTreeSet<String>,
    /// The first and last line of code whose names are not known.
    pub lines: BTreeSet<(u32, u32)>,
}

impl Focus {
    pub fn has(&self, short_name: &str, (first, last): (u32, u32)) -> bool {
        // The scan and clang spell a conversion's type differently, so any one stands for all.
        let is_conversion = short_name.starts_with("operator ");
        let is_named =
            |name: &String| name == short_name || (is_conversion && name.starts_with("operator"));
        self.names.iter().any(is_named) || self.lines.iter().any(|it| first <= it.1 && it.0 <= last)
    }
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
    std::fs::write(EMPTY_FILE, "").context(NO_SCRATCH)?;
    let unit = Parsed::whole(EMPTY_FILE, &request.after_unit)?;
    if let Some(problem) = unit.problems().first() {
        bail!("{}", problem.message);
    }
    let index = Index::new(unit.root(), &request);
    let mut uses = Uses::default();
    let is_wanted_template = |target: &Cursor| {
        !templates::parameters(target.canonical()).is_empty() && request.wants(*target)
    };
    if index.targets.iter().any(is_wanted_template) {
        // A precompiled header does not list its instances.
        std::fs::write(MAIN_FILE, &request.prelude).context(NO_SCRATCH)?;
        uses.absorb(Parsed::local(MAIN_FILE, &request.for_prelude)?.root(), &request);
    }
    let mut probes = Probes::default();
    write_facts(&Miner::new(&index, &uses, &mut probes, None).run())?;
    let mut parsed = 0;
    for _ in 0..MOST_ROUNDS {
        if probes.are_settled() || parsed > 2 * MOST_PARSED {
            break;
        }
        std::fs::write(PROBE_FILE, probes.source()).context(NO_SCRATCH)?;
        let answers = Parsed::local(PROBE_FILE, &request.after_unit)?;
        parsed += answers.size();
        // The classes of what has been found need rounds too, or nothing of them is observed.
        probes.takes_no_new_calls = parsed > MOST_PARSED;
        // What a failed probe instantiated is no example to follow.
        if probes.note_failures(&answers.problems()) {
            uses.absorb(answers.root(), &request);
        }
        write_facts(&Miner::new(&index, &uses, &mut probes, Some(answers.root())).run())?;
    }
    Ok(())
}

impl Request {
    fn wants(&self, function: Cursor) -> bool {
        self.focus
            .as_ref()
            .is_none_or(|it| it.has(&functions::short_name(function), function.lines()))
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
