//! The changed lines, as every rendering tells of them.

use crate::vocabulary::changed::Side;
use crate::vocabulary::english::{count, grouped};
use crate::vocabulary::findings::{ChangedLine, LineState, Report};

/// Why a changed file is no part of "Passed".
const UNREAD: &str =
    "it may alter the build, and both revisions were built alike; review it by eye";

impl LineState {
    pub fn words(self) -> &'static str {
        match self {
            LineState::Compared => "compared with base",
            LineState::Ran => "ran",
            LineState::NotReached => "not reached",
            LineState::NotCompiled => "not compiled",
        }
    }
}

/// Such as "41 of 44 changed lines compared, 2 new ones ran." None if no line changed.
pub fn tally(report: &Report) -> Option<String> {
    let lines = &report.changed_lines;
    let compared = lines.iter().filter(|line| line.state == LineState::Compared).count();
    let is_new = |line: &&ChangedLine| line.state == LineState::Ran && line.reason.is_none();
    let new = match lines.iter().filter(is_new).count() {
        0 => String::new(),
        new => format!(", and {} ran", count(new, "new one")),
    };
    let total = count(lines.len(), "changed line");
    (!lines.is_empty()).then(|| format!("{} of {total} compared{new}.", grouped(compared)))
}

/// The places and the reason, for each run of lines that share one, then for each file.
pub fn unchecked(report: &Report) -> Vec<(Vec<String>, String)> {
    let lines: Vec<&ChangedLine> = report.unchecked_lines().collect();
    let runs = lines.chunk_by(|a, b| (&a.file, a.side, &a.reason) == (&b.file, b.side, &b.reason));
    let told = |run: &[&ChangedLine]| {
        let places = run.iter().map(|line| format!("{}:{}", line.file, line.line)).collect();
        let deleted = if run[0].side == Side::Base { "deleted from base, and " } else { "" };
        let reason = run[0].reason.as_deref().unwrap_or_default();
        (places, format!("{deleted}{}: {reason}", run[0].state.words()))
    };
    let files = report.unchecked_files.iter().map(|file| (vec![file.clone()], UNREAD.to_owned()));
    runs.map(told).chain(files).collect()
}
