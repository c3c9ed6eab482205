//! The report as one HTML file that needs no network.
//!
//! The page gets the report as data, and its script adds every value as text, never as markup.

use serde_json::{Value, json};

use super::lines;
use super::outcome::WEAK_BELOW;
use crate::telling::report::wording;
use crate::vocabulary::findings::{Finding, FunctionReport, Report};

pub fn render(report: &Report) -> String {
    let data = json!({
        "run": report.run,
        "blocks": report.blocks(),
        "tally": wording::tally(report),
        "notes": report.intended().map(Finding::as_intended).chain(report.notes.clone()).collect::<Vec<_>>(),
        "lineTally": lines::tally(report),
        "changedLines": report.changed_lines,
        "unchecked": lines::unchecked(report),
        "diff": report.diff,
        "weakBelow": WEAK_BELOW,
        "findings": report.ranked_findings().into_iter().map(finding).collect::<Vec<_>>(),
        "functions": report.functions.iter().map(function).collect::<Vec<_>>(),
    });
    // Without `<`, nothing in the data can end the script element that holds it.
    let data = data.to_string().replace('<', "\\u003c").replace("##[", "##\\u005b");
    // The data goes in last, so that text in it is never taken for a placeholder.
    include_str!("html/page.html")
        .replace("/* STYLE */", include_str!("html/style.css"))
        .replace("/* SCRIPT */", include_str!("html/script.js"))
        .replace("VERDICT", &wording::verdict(report))
        .replace("REPORT_DATA", &data)
}

fn finding(finding: &Finding) -> Value {
    json!({
        "row": finding,
        "predicate": finding.kind.predicate(),
        "observations": finding.observations(),
        "remark": finding.remark(),
        "advice": finding.advice(),
        "replay": finding.replay_command(),
    })
}

fn function(function: &FunctionReport) -> Value {
    json!({
        "row": function,
        "outcome": function.outcome(),
        "weak": function.is_weak(),
        "clauses": function.clauses(),
        "merit": function.merit(),
    })
}
