//! The report as SARIF 2.1.0, for code scanning.

use serde_json::{Value, json};

use super::outcome::Outcome;
use crate::telling::report::plain;
use crate::vocabulary::findings::{Finding, FindingKind, FunctionReport, Report};

/// Code scanning keeps no more than this many results of a run.
const MOST_RESULTS: usize = 5000;

pub fn document(report: &Report) -> Value {
    let findings = report.ranked_findings();
    let mut kinds: Vec<FindingKind> = findings.iter().map(|finding| finding.kind).collect();
    kinds.sort();
    kinds.dedup();
    let mut notes = report.notes.clone();
    if findings.len() > MOST_RESULTS {
        notes.push(format!("Only {MOST_RESULTS} of {} findings are listed.", findings.len()));
    }
    let unchecked = report.functions_with(Outcome::NotChecked);
    let notifications: Vec<Value> = (notes.iter())
        .map(|note| json!({"level": "note", "message": message(note)}))
        .chain(unchecked.into_iter().take(MOST_RESULTS).map(not_checked))
        .collect();
    json!({
        "$schema": "https://json.schemastore.org/sarif-2.1.0.json",
        "version": "2.1.0",
        "runs": [{
            "tool": {"driver": {
                "name": "contractgate",
                "semanticVersion": env!("CARGO_PKG_VERSION"),
                "rules": kinds.into_iter().map(rule).collect::<Vec<_>>(),
            }},
            "invocations": [{
                "executionSuccessful": report.run.missing_shards.is_empty(),
                "toolExecutionNotifications": notifications,
            }],
            "results": findings.into_iter().take(MOST_RESULTS).map(result).collect::<Vec<_>>(),
        }],
    })
}

fn rule(kind: FindingKind) -> Value {
    let title = format!("A function {}", kind.predicate());
    json!({
        "id": kind,
        "shortDescription": {"text": title},
        "fullDescription": {"text": format!("{title}. {}", kind.advice())},
        "help": {"text": kind.advice()},
    })
}

fn result(finding: &Finding) -> Value {
    json!({
        "ruleId": finding.kind,
        "level": if finding.blocking { "error" } else { "warning" },
        "message": message(&format!("{}.\n{}", finding.headline(), finding.details().join("\n"))),
        "locations": [location(&finding.function, &finding.file, finding.line)],
        // Code scanning reads only the first key. An id outlasts edits to the finding's line.
        "partialFingerprints": {
            "primaryLocationLineHash": finding.id,
            "contractgateFinding/v1": finding.id,
        },
    })
}

fn not_checked(function: &FunctionReport) -> Value {
    json!({
        "level": "warning",
        "message": message(&format!("{} was not checked: {}", function.name, function.why())),
        "locations": [location(&function.name, &function.file, function.line)],
    })
}

/// In a SARIF message, square brackets make a link, and braces a placeholder.
fn message(text: &str) -> Value {
    let text = plain::clip(text, 2000).replace('[', r"\[").replace(']', r"\]");
    json!({"text": text.replace('{', "{{").replace('}', "}}")})
}

fn location(function: &str, file: &str, line: u32) -> Value {
    json!({
        "physicalLocation": {
            "artifactLocation": {"uri": plain::percent_encoded(file), "uriBaseId": "%SRCROOT%"},
            "region": {"startLine": line.max(1)},
        },
        "logicalLocations": [{"fullyQualifiedName": function, "kind": "function"}],
    })
}
