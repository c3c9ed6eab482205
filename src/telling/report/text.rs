//! The report for a terminal. What matters most comes last, where the eye lands.

use super::lines;
use super::outcome::Outcome;
use crate::telling::report::{plain, wording};
use crate::vocabulary::english::count;
use crate::vocabulary::findings::{Finding, FunctionReport, Report, Status};

/// A list longer than this is cut; the JSON and HTML reports hold the rest.
const LONGEST_LIST: usize = 20;

pub fn render(report: &Report) -> String {
    let mut paragraphs = vec![
        section("Accepted contracts that hold", &holding(report), with_merit),
        section("Proposed contracts", &report.proposals(), with_contract),
        section(
            "Weak contracts, not proposed",
            &report.functions_with(Outcome::Weak),
            with_contract,
        ),
        section("Run without a contract", &report.functions_with(Outcome::NoContract), with_reason),
        section("NOT CHECKED", &report.functions_with(Outcome::NotChecked), with_reason),
        unchecked_lines(report),
        intended(report),
    ];
    let (blocking, warnings): (Vec<_>, Vec<_>) =
        report.ranked_findings().into_iter().partition(|finding| finding.blocking);
    paragraphs.extend(warnings.into_iter().chain(blocking).map(finding));
    paragraphs.push(closing(report));
    let paragraphs: Vec<String> = paragraphs
        .iter()
        .filter(|lines| !lines.is_empty())
        .map(|lines| lines.iter().map(|line| plain::line(line) + "\n").collect())
        .collect();
    paragraphs.join("\n")
}

/// Weak ones first, so that cutting the list does not hide them.
fn holding(report: &Report) -> Vec<&FunctionReport> {
    let mut functions = report.functions_with(Outcome::Holds);
    functions.sort_by_key(|function| !function.is_weak());
    functions
}

fn section(
    title: &str,
    functions: &[&FunctionReport],
    describe: fn(&FunctionReport) -> Vec<String>,
) -> Vec<String> {
    if functions.is_empty() {
        return Vec::new();
    }
    let mut lines = vec![format!("{title}:")];
    lines.extend(functions.iter().take(LONGEST_LIST).flat_map(|function| describe(function)));
    lines.extend(rest_of(functions.len()));
    lines
}

fn unchecked_lines(report: &Report) -> Vec<String> {
    let all = lines::unchecked(report);
    let mut lines: Vec<String> =
        all.iter().take(1).map(|_| "CHANGES NOT CHECKED:".into()).collect();
    for (places, reason) in all.iter().take(LONGEST_LIST) {
        let rest = places.len().checked_sub(LONGEST_LIST + 1).map(|it| format!("{} more", it + 1));
        let places: Vec<String> = places.iter().take(LONGEST_LIST).cloned().chain(rest).collect();
        lines.push(format!("  - {}: {}", places.join(", "), plain::clip(reason, 400)));
    }
    lines.extend(rest_of(all.len()));
    lines
}

fn intended(report: &Report) -> Vec<String> {
    let title = report.intended().take(1).map(|_| "What the change does:".to_owned());
    title.chain(report.intended().map(|it| format!("  - {}", it.as_intended()))).collect()
}

fn rest_of(length: usize) -> Option<String> {
    let rest = Some(length.saturating_sub(LONGEST_LIST)).filter(|rest| *rest > 0)?;
    Some(format!("  and {rest} more: --format html or json lists them all"))
}

fn entry(function: &FunctionReport, detail: &str) -> String {
    format!("  - {} ({}:{}): {detail}", function.name, function.file, function.line)
}

fn with_merit(function: &FunctionReport) -> Vec<String> {
    vec![entry(function, &function.merit())]
}

fn with_reason(function: &FunctionReport) -> Vec<String> {
    vec![entry(function, &plain::clip(function.why(), 400))]
}

fn with_contract(function: &FunctionReport) -> Vec<String> {
    let mut lines = with_merit(function);
    if function.status == Status::Trivial {
        return lines;
    }
    lines.extend(function.clauses().iter().map(|clause| format!("      // {clause}")));
    let survivor = function.contract.as_ref().and_then(|contract| contract.survivor.as_ref());
    if let Some(survivor) = survivor.filter(|_| function.is_weak()) {
        lines.push(format!("      it misses: {}", plain::clip(survivor, 200)));
    }
    lines
}

fn finding(finding: &Finding) -> Vec<String> {
    let level = if finding.blocking { "BLOCKING" } else { "warning" };
    let mut lines =
        vec![format!("{level}: {} ({}:{})", finding.headline(), finding.file, finding.line)];
    let mut field = |label: &str, text: &str| {
        for (index, line) in text.lines().enumerate() {
            lines.push(format!("  {:>6} | {line}", if index == 0 { label } else { "" }));
        }
    };
    field("what", finding.remark());
    field("clause", finding.clause.as_deref().unwrap_or_default());
    field("input", finding.input.as_deref().unwrap_or_default());
    for (label, text) in finding.observations() {
        field(label, text);
    }
    field("replay", &finding.replay_command().unwrap_or_default());
    field("next", finding.advice());
    lines
}

fn closing(report: &Report) -> Vec<String> {
    let mut lines: Vec<String> = report.notes.iter().map(|note| format!("note: {note}")).collect();
    lines.extend(wording::tally(report));
    lines.extend(lines::tally(report));
    if let Some(best) = report.proposals().first() {
        let name = wording::shell_word(&best.name);
        lines.push(format!("To enforce a proposed contract: contractgate accept {name}"));
    }
    let stats = report.stats;
    if stats.model_calls > 0 {
        lines.push(format!(
            "Model: {}, {} in, {} out.",
            count(stats.model_calls as usize, "call"),
            count(stats.input_tokens as usize, "token"),
            count(stats.output_tokens as usize, "token"),
        ));
    }
    lines.push(wording::verdict(report));
    lines
}
