//! The report as GitHub's Markdown: a finding, a proposal, and the summary of a run.
//!
//! The verdict comes first, then the smallest input and what to do next. The rest folds away.

use super::lines;
use super::markup::{code, cpp, fence, fold, prose};
use super::outcome::Outcome;
use crate::telling::report::{plain, wording};
use crate::vocabulary::findings::{Finding, FunctionReport, Report};

const MOST_EXPLAINED: usize = 12;
const LONGEST_CODE: usize = 4000;
/// A longer reproducer is left to the JSON and HTML reports: part of one is of no use.
const LONGEST_REPRODUCER: usize = 8000;

/// What the summary need not repeat, because it has a comment of its own.
pub trait Comments {
    fn link_to(&self, finding: &Finding) -> Option<&str>;
    fn has_proposed(&self, function: &FunctionReport) -> bool;
}

pub struct NoComments;

impl Comments for NoComments {
    fn link_to(&self, _: &Finding) -> Option<&str> {
        None
    }

    fn has_proposed(&self, _: &FunctionReport) -> bool {
        false
    }
}

pub fn finding(finding: &Finding) -> String {
    let mut headline = headline(finding);
    if let Some(clause) = &finding.clause {
        headline += &format!(" {}", code(clause));
    }
    let mut blocks = vec![headline];
    blocks.extend(finding.input.as_deref().map(|input| cpp(input, LONGEST_CODE)));
    let observations = finding.observations();
    let observations =
        observations.iter().map(|(label, text)| format!("- {label}: {}", code(text)));
    blocks.push(observations.collect::<Vec<_>>().join("\n"));
    blocks.push(prose(finding.remark()));
    let effect = if finding.blocking { "This fails the check." } else { "This does not block." };
    let replay = finding.replay_command().map(|command| format!(" Reproduce: {}.", code(&command)));
    blocks.push(format!("{effect}{} {}", replay.unwrap_or_default(), finding.advice()));
    let reproducer = finding.reproducer.as_deref().filter(|text| text.len() <= LONGEST_REPRODUCER);
    blocks.extend(reproducer.map(|text| fold("As a C++ test", &cpp(text, 2 * LONGEST_REPRODUCER))));
    join(blocks)
}

fn headline(finding: &Finding) -> String {
    format!("**{} {}**", code(&finding.function), finding.kind.predicate())
}

/// A proposal as text, with the commands that accept it.
pub fn proposal(function: &FunctionReport) -> String {
    let (name, file) = (wording::shell_word(&function.name), wording::shell_word(&function.file));
    let commands =
        format!("contractgate sweep {file} --function {name} && contractgate accept {name}");
    join(vec![
        proposal_headline(function),
        cpp(&contract_lines(function, "").join("\n"), LONGEST_CODE),
        in_english(function),
        format!("To enforce it, put it above {}, or run {}.", place(function), code(&commands)),
    ])
}

/// A proposal that one click commits. It replaces `first_line`, the function's first line.
///
/// None if the contract cannot be written as comment lines that change nothing else.
pub fn suggestion(function: &FunctionReport, first_line: &str) -> Option<String> {
    let indent = &first_line[..first_line.len() - first_line.trim_start_matches([' ', '\t']).len()];
    let mut lines = contract_lines(function, indent);
    let splices_next_line = |line: &String| line.ends_with('\\') || line.ends_with("??/");
    if lines.iter().any(splices_next_line) || first_line.contains('\r') || follows_code(first_line)
    {
        return None;
    }
    lines.push(first_line.to_owned());
    let text = lines.join("\n");
    let advice = "Commit the suggestion, and changes that break the contract will fail this check. \
                  It describes what the code does now, so read it first. To decline, resolve this.";
    (text.len() <= LONGEST_CODE).then(|| {
        join(vec![
            proposal_headline(function),
            fence("suggestion", &text),
            in_english(function),
            advice.to_owned(),
        ])
    })
}

/// Whether something else comes first on the line, so that a comment above would belong to that.
fn follows_code(first_line: &str) -> bool {
    let start = first_line.split('(').next().unwrap_or_default();
    start.replace("::", "").contains(['{', '}', ';', ':'])
}

fn proposal_headline(function: &FunctionReport) -> String {
    format!("**A contract for {}** ({})", code(&function.name), function.merit())
}

/// A line of English for each clause of a proposal.
fn in_english(function: &FunctionReport) -> String {
    let Some(Ok(contract)) = function.contract.as_ref().map(|it| it.parsed()) else {
        return String::new();
    };
    let lines =
        contract.clauses().take(MOST_EXPLAINED).map(|it| format!("- {}", prose(&it.in_english())));
    lines.collect::<Vec<_>>().join("\n")
}

fn contract_lines(function: &FunctionReport, indent: &str) -> Vec<String> {
    let clauses = function.clauses();
    clauses.iter().map(|clause| format!("{indent}// {}", plain::line(clause.trim_end()))).collect()
}

/// The whole run, in at most `limit` bytes. Lists that do not fit say how much they left out.
pub fn summary(report: &Report, comments: &impl Comments, limit: usize) -> String {
    let mut text = format!("### contractgate\n\n**{}**", wording::verdict(report));
    text.extend(wording::tally(report).map(|tally| format!(" {tally}")));
    text.extend(lines::tally(report).map(|tally| format!("\n\n{tally}")));
    let mut add = |title: Option<&str>, blocks: Vec<String>| {
        if blocks.is_empty() {
            return;
        }
        // Each list leaves room for those after it.
        let list = fit(&blocks, limit.saturating_sub(text.len() + 2000) * 2 / 3);
        let folded = title.map(|title| fold(&format!("{title} ({})", blocks.len()), &list));
        text += &format!("\n\n{}", folded.unwrap_or(list));
    };
    let each = |outcome, describe: fn(&FunctionReport) -> String| {
        report.functions_with(outcome).into_iter().map(describe).collect()
    };
    add(None, report.ranked_findings().iter().map(|found| listed(found, comments)).collect());
    add(None, report.intended().map(|it| format!("- {}", prose(&it.as_intended()))).collect());
    add(None, report.notes.iter().map(|note| format!("> {}", prose(note))).collect());
    let unchecked = lines::unchecked(report).into_iter().map(|(places, reason)| {
        format!("- {}: {}", code(&plain::clip(&places.join(", "), 400)), prose(&reason))
    });
    add(Some("Changes not checked"), unchecked.collect());
    add(Some("Not checked"), each(Outcome::NotChecked, with_reason));
    let proposals = report.proposals().into_iter().filter(|found| !comments.has_proposed(found));
    add(Some("Proposed contracts"), proposals.map(proposal).collect());
    add(Some("Weak contracts, not proposed"), each(Outcome::Weak, with_contract));
    add(Some("Accepted contracts that hold"), each(Outcome::Holds, with_merit));
    add(Some("Run without a contract"), each(Outcome::NoContract, with_reason));
    if let Some(head) = &report.run.head {
        text += &format!("\n\n<sub>At {}.</sub>", short_commit(head));
    }
    text + "\n"
}

pub fn short_commit(commit: &str) -> String {
    code(&commit.chars().take(7).collect::<String>())
}

fn listed(found: &Finding, comments: &impl Comments) -> String {
    let level = if found.blocking { "Blocking" } else { "Warning" };
    let place = code(&format!("{}:{}", found.file, found.line));
    match comments.link_to(found) {
        Some(url) => format!("- {level}: {} at {place} ([details](<{url}>))", headline(found)),
        None => format!("#### {level} at {place}\n\n{}", finding(found)),
    }
}

fn place(function: &FunctionReport) -> String {
    code(&format!("{}:{}", function.file, function.line))
}

fn with_reason(function: &FunctionReport) -> String {
    format!("- {} at {}: {}", code(&function.name), place(function), prose(function.why()))
}

fn with_merit(function: &FunctionReport) -> String {
    format!("- {} at {}: {}", code(&function.name), place(function), function.merit())
}

pub fn with_contract(function: &FunctionReport) -> String {
    let contract = cpp(&contract_lines(function, "").join("\n"), LONGEST_CODE);
    format!("{} at {}: {}\n\n{contract}", code(&function.name), place(function), function.merit())
}

/// As many whole blocks as fit in `room` bytes, so that no fence is left open.
pub fn fit(blocks: &[String], room: usize) -> String {
    let mut used = 0;
    let fits = |block: &&String| {
        used += block.len() + 2;
        used <= room
    };
    let mut kept: Vec<String> = blocks.iter().take_while(fits).cloned().collect();
    if kept.len() < blocks.len() {
        kept.push(format!("*{} more in the full report.*", blocks.len() - kept.len()));
    }
    join(kept)
}

fn join(mut blocks: Vec<String>) -> String {
    blocks.retain(|block| !block.is_empty());
    blocks.join("\n\n")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_suggestion_needs_a_line_that_the_function_starts() {
        let is_made = |line| suggestion(&FunctionReport::default(), line).is_some();
        assert!(is_made("\tstd::string Ring::name() const { return {}; }"));
        assert!(is_made("Ring() : size(0) {}") && is_made("template <class T>"));
        assert!(!is_made("struct A { int f() { return 1; } };") && !is_made("public: int f() {"));
    }
}
