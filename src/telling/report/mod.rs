//! Reads a report, and renders it in each format.

mod html;
mod lines;
pub mod markdown;
pub mod markup;
pub mod merge;
pub mod outcome;
pub mod plain;
mod sarif;
mod text;
pub mod wording;

use std::io::Read;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use serde::{Deserialize, Serialize};

use crate::vocabulary::findings::{Report, SCHEMA};

/// The size of the largest report that is read, in MiB. It holds about a million functions.
pub const LARGEST_MIB: u64 = 1024;

/// Reads a JSON report of at most `largest_mib`.
pub fn read(path: &Path, largest_mib: u64) -> Result<Report> {
    #[derive(Deserialize)]
    struct Versioned {
        schema: u32,
    }

    let name = path.display();
    let mut bytes = Vec::new();
    std::fs::File::open(path)
        .and_then(|file| file.take((largest_mib << 20) + 1).read_to_end(&mut bytes))
        .with_context(|| format!("cannot read the report {name}"))?;
    ensure!(bytes.len() as u64 <= largest_mib << 20, "{name} is over {largest_mib} MiB");
    let advice = || format!("{name} is not a report; write one with --format json");
    let Versioned { schema } = serde_json::from_slice(&bytes).with_context(advice)?;
    ensure!(schema <= SCHEMA, "{name} has schema {schema}; upgrade contractgate to read it");
    serde_json::from_slice(&bytes).with_context(advice)
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
pub enum Format {
    #[default]
    Text,
    Json,
    Markdown,
    Sarif,
    Html,
}

/// The whole document, ending in a newline.
pub fn render(report: &Report, format: Format) -> String {
    match format {
        Format::Text => text::render(report),
        Format::Json => json(&Report { verdict: report.conclusion(), ..report.clone() }),
        Format::Markdown => markdown::summary(report, &markdown::NoComments, usize::MAX / 4),
        Format::Sarif => json(&sarif::document(report)),
        Format::Html => html::render(report),
    }
}

fn json(value: &impl Serialize) -> String {
    let text = serde_json::to_string_pretty(value).expect("a report has only string keys");
    // The Actions runner obeys `##[command]` anywhere in a line of output.
    text.replace("##[", "##\\u005b") + "\n"
}
