//! The exit statuses, which scripts and the merge gate read.

use std::process::ExitCode;

use crate::vocabulary::findings::Report;

pub const HELP: &str =
    "Exit status: 0 nothing blocks, 1 a finding blocks, 2 the tool could not do its job.";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Exit {
    /// Nothing blocks.
    Passed = 0,
    /// A finding blocks.
    Blocked = 1,
    /// The tool could not do its job. A command that returns an error ends so.
    Failed = 2,
}

impl Exit {
    pub fn of(report: &Report) -> Exit {
        if report.blocks() { Exit::Blocked } else { Exit::Passed }
    }
}

impl From<Exit> for ExitCode {
    fn from(exit: Exit) -> ExitCode {
        ExitCode::from(exit as u8)
    }
}
