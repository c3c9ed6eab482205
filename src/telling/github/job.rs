//! What a job can show with no token: outputs, the step summary and annotations.

use std::io::Write;

use anyhow::{Context, Result};

use super::event::variable;
use crate::telling::report::outcome::Outcome;
use crate::telling::report::{markdown, plain};
use crate::vocabulary::findings::Report;

/// A step summary may hold 1 MiB.
const LONGEST_SUMMARY: usize = 1_000_000;
/// The runner drops a step's annotations past this many of one level.
const MOST_ANNOTATIONS: usize = 10;
const LONGEST_ANNOTATION: usize = 4000;

pub fn write_outputs_and_summary(report: &Report) -> Result<()> {
    let outputs = [
        ("blocking", report.blocking_count()),
        ("findings", report.ranked_findings().len()),
        ("functions", report.functions.len()),
        ("pending", report.functions.iter().filter(|it| it.proposal_pending).count()),
        ("proposals", report.proposals().len()),
        ("unchecked", report.functions_with(Outcome::NotChecked).len()),
    ];
    append("GITHUB_OUTPUT", &outputs.map(|(name, count)| format!("{name}={count}\n")).concat())?;
    let summary = markdown::summary(report, &markdown::NoComments, LONGEST_SUMMARY);
    append("GITHUB_STEP_SUMMARY", &summary)
}

fn append(name: &str, text: &str) -> Result<()> {
    let Some(path) = variable(name) else { return Ok(()) };
    let file = std::fs::File::options().create(true).append(true).open(&path);
    (file.and_then(|mut file| file.write_all(text.as_bytes())))
        .with_context(|| format!("cannot write to {path}; check {name}"))
}

/// Workflow commands, a line each.
pub fn annotations(report: &Report) -> String {
    let findings = report.ranked_findings();
    let mut lines: Vec<String> = Vec::new();
    for (level, blocking) in [("error", true), ("warning", false)] {
        let findings = findings.iter().filter(|finding| finding.blocking == blocking);
        lines.extend(findings.take(MOST_ANNOTATIONS).map(|finding| {
            annotation(level, &finding.file, finding.line, &finding.headline(), &finding.details())
        }));
    }
    let unchecked = report.functions_with(Outcome::NotChecked).into_iter().map(|function| {
        (function, format!("{} was not checked", function.name), vec![function.why().to_owned()])
    });
    let proposals = report.proposals().into_iter().map(|function| {
        let clauses = function.clauses().iter().map(|clause| format!("// {clause}")).collect();
        (function, format!("A contract for {}", function.name), clauses)
    });
    lines.extend(unchecked.chain(proposals).take(MOST_ANNOTATIONS).map(
        |(function, title, text)| {
            annotation("notice", &function.file, function.line, &title, &text)
        },
    ));
    lines.concat()
}

fn annotation(level: &str, file: &str, line: u32, title: &str, lines: &[String]) -> String {
    let data = |text: &str| text.replace('%', "%25").replace('\n', "%0A");
    let property = |text: &str| {
        data(&plain::line(&plain::clip(text, 500))).replace(':', "%3A").replace(',', "%2C")
    };
    let lines: Vec<String> = lines.iter().map(|line| plain::line(line)).collect();
    let message = data(&plain::clip(&lines.join("\n"), LONGEST_ANNOTATION));
    format!("::{level} file={},line={line},title={}::{message}\n", property(file), property(title))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_annotation_is_one_command_whatever_it_holds() {
        let text = ["5%0A".to_owned(), "\r::error::##[group]".to_owned()];
        assert_eq!(
            annotation("notice", "a,b.cpp", 3, "ns::f\n", &text),
            "::notice file=a%2Cb.cpp,line=3,title=ns%3A%3Af ::5%250A%0A\\015::error::##\\133group]\n"
        );
    }
}
