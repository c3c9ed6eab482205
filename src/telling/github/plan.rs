//! Decides which review comments to add and which to edit. No I/O.

use std::collections::BTreeSet;

use super::diff::Diff;
use super::marker::{Kind, Marker, finding_key, key_of, proposal_key};
use super::posts::Post;
use crate::telling::report::outcome::Outcome;
use crate::telling::report::{markdown, markup};
use crate::vocabulary::findings::{Finding, FunctionReport, Origin, Report};

pub struct NewComment {
    pub marker: Marker,
    pub path: String,
    pub line: u32,
    pub text: String,
}

/// The pull request as it stands, and what the report says of it.
pub struct Planner<'a> {
    pub report: &'a Report,
    pub head: &'a str,
    pub diff: &'a Diff,
    pub posted: &'a [Post],
    /// The proposals made before, those whose comment was deleted included.
    pub proposed: &'a [String],
    /// The marker of a finding with no key yet.
    pub blank: Marker,
}

impl Planner<'_> {
    /// Findings first, then proposals, strongest first. What was said before counts towards the
    /// cap, so that running again does not post the next few.
    pub fn new_comments(&self, cap: usize) -> Vec<NewComment> {
        let findings = self.report.ranked_findings().into_iter().filter_map(|finding| {
            let (path, line) = (finding.file.clone(), self.finding_anchor(finding)?);
            let text = markdown::finding(finding);
            Some(NewComment { marker: self.finding_marker(finding), path, line, text })
        });
        let proposals = self.report.proposals().into_iter();
        let proposals = proposals.filter(|function| !self.report.has_crash_in(function));
        let proposals = proposals.filter_map(|function| {
            let shown = self.diff.text(&function.file, function.line).map(|_| function.line);
            let line = shown.or_else(|| self.anchor_in(function))?;
            let marker =
                Marker { kind: Kind::Proposal, key: proposal_key(function), ..self.blank.clone() };
            let text = self.proposal_text(function, Some(line));
            Some(NewComment { marker, path: function.file.clone(), line, text })
        });
        let mut said: BTreeSet<String> = self.proposed.iter().cloned().collect();
        said.extend(self.posted.iter().map(|post| post.marker.key.clone()));
        let ranked = findings.chain(proposals).take(cap);
        ranked.filter(|comment| said.insert(comment.marker.key.clone())).collect()
    }

    /// What an earlier comment should say now. None leaves it alone.
    pub fn revised(&self, post: &Post) -> Option<String> {
        match post.marker.kind {
            Kind::Finding => self.revised_finding(post),
            _ => self.revised_proposal(post),
        }
    }

    fn revised_finding(&self, post: &Post) -> Option<String> {
        let findings = self.report.ranked_findings();
        if let Some(finding) = findings.iter().find(|found| finding_key(found) == post.marker.key) {
            return Some(self.finding_marker(finding).before(&markdown::finding(finding)));
        }
        // A finding that was not looked for is not mended.
        let mut unchecked = self.report.functions_with(Outcome::NotChecked);
        unchecked.extend(self.report.functions.iter().filter(|it| it.proposal_pending));
        let is_its = |function: &&FunctionReport| {
            post.marker.function.as_ref() == Some(&key_of(&[&function.name]))
        };
        if unchecked.iter().any(is_its) {
            return None;
        }
        let commit = markdown::short_commit(self.head);
        let earlier = markup::fold("What was found", &post.text);
        settle(post, &format!("**Mended:** this is no longer found at {commit}.\n\n{earlier}"))
    }

    /// A suggestion is never left standing when the code has moved on: committing it would block.
    fn revised_proposal(&self, post: &Post) -> Option<String> {
        let mut functions = self.report.functions.iter();
        let function = functions.find(|function| proposal_key(function) == post.marker.key);
        let contract = function.and_then(|function| function.contract.as_ref());
        match function {
            Some(function) if function.proposal_pending => None,
            Some(function)
                if function.outcome() == Outcome::Proposed
                    && !self.report.has_crash_in(function) =>
            {
                let marker = Marker { settled: false, ..post.marker.clone() };
                Some(marker.before(&self.proposal_text(function, post.fields.line)))
            }
            Some(function) if contract.is_some_and(|found| found.origin == Origin::Accepted) => {
                let name = markup::code(&function.name);
                let text = format!("**Accepted:** {name} now has a contract, which is enforced.");
                Some(Marker { settled: true, ..post.marker.clone() }.before(&text))
            }
            _ => settle(post, "**Withdrawn:** this contract is not proposed for the latest code."),
        }
    }

    fn finding_marker(&self, finding: &Finding) -> Marker {
        let function = finding.input.as_ref().map(|_| key_of(&[&finding.function]));
        Marker { key: finding_key(finding), function, ..self.blank.clone() }
    }

    fn finding_anchor(&self, finding: &Finding) -> Option<u32> {
        if self.diff.text(&finding.file, finding.line).is_some() {
            return Some(finding.line);
        }
        let named = (self.report.functions.iter())
            .filter(|function| function.name == finding.function && function.file == finding.file);
        self.anchor_in(named.min_by_key(|function| function.line.abs_diff(finding.line))?)
    }

    fn anchor_in(&self, function: &FunctionReport) -> Option<u32> {
        let more_lines = function.source.trim_end().matches('\n').count() as u32;
        let last_line = function.line.saturating_add(more_lines);
        self.diff.anchor_within(&function.file, function.line..=last_line)
    }

    /// A suggestion replaces the line that the comment is on. So it is made only on the function's
    /// first line, with that line as GitHub has it, and only if the report saw the same line.
    fn proposal_text(&self, function: &FunctionReport, comment_line: Option<u32>) -> String {
        let reported = function.source.lines().next();
        (self.diff.text(&function.file, function.line))
            .filter(|_| comment_line == Some(function.line))
            .filter(|shown| reported.is_none_or(|reported| reported.trim() == shown.trim()))
            .and_then(|shown| markdown::suggestion(function, shown))
            .unwrap_or_else(|| markdown::proposal(function))
    }
}

fn settle(post: &Post, text: &str) -> Option<String> {
    (!post.marker.settled).then(|| Marker { settled: true, ..post.marker.clone() }.before(text))
}
