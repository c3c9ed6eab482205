//! The hidden first line by which we know our own comments again. It is all the memory there is.
//!
//! Markers outlive releases: add fields, and never change how keys are made.

use serde::{Deserialize, Serialize};

use crate::vocabulary::findings::{Finding, FunctionReport};

const OPENING: &str = "<!-- contractgate ";
const CLOSING: &str = " -->";

/// The most keys that a marker remembers, which keeps it far below the limit on a body.
pub const MOST_KEYS: usize = 500;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Kind {
    Finding,
    Proposal,
    Summary,
    TrackingIssue,
    PullRequest,
}

/// Every string in it is a hash, so nothing can end the HTML comment early.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Marker {
    pub kind: Kind,
    /// Keeps the comments of several jobs on one pull request apart.
    pub category: String,
    /// The finding or proposal; in a pull request of ours, the edits that it makes.
    #[serde(default, skip_serializing_if = "String::is_empty")]
    pub key: String,
    /// The function that must run before its finding can be called mended.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub function: Option<String>,
    /// The comment already says that it is mended, accepted or withdrawn.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub settled: bool,
    /// The proposals or findings that have been shown.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub seen: Vec<String>,
    /// In a pull request of ours, the commit that we last pushed.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub commit: Option<String>,
}

impl Marker {
    pub fn new(kind: Kind, category: &str) -> Marker {
        Marker {
            kind,
            category: key_of(&[category]),
            key: String::new(),
            function: None,
            settled: false,
            seen: Vec::new(),
            commit: None,
        }
    }

    /// The marker at the very start of a body, and the rest. A quoted marker does not count.
    pub fn split(body: &str) -> Option<(Marker, &str)> {
        let (json, rest) = body.strip_prefix(OPENING)?.split_once(CLOSING)?;
        Some((serde_json::from_str(json).ok()?, rest.trim()))
    }

    pub fn before(&self, text: &str) -> String {
        let json = serde_json::to_string(self).expect("a marker has only string keys");
        format!("{OPENING}{json}{CLOSING}\n\n{}", text.trim())
    }
}

pub fn key_of(parts: &[&str]) -> String {
    blake3::hash(parts.join("\0").as_bytes()).to_hex()[..12].to_owned()
}

pub fn finding_key(finding: &Finding) -> String {
    key_of(&["finding", &finding.id, &finding.file])
}

/// The contract's text is no part of it: declining one contract declines its variants too.
pub fn proposal_key(function: &FunctionReport) -> String {
    key_of(&["proposal", &function.name, &function.signature, &function.file])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_marker_counts_only_at_the_start() {
        let marker = Marker::new(Kind::Summary, "--> x");
        let body = marker.before("text -->");
        assert_eq!(Marker::split(&body), Some((marker, "text -->")));
        assert_eq!(Marker::split(&format!("> {body}")), None);
    }

    #[test]
    fn markers_of_the_first_release_are_still_known() {
        let body = r#"<!-- contractgate {"kind":"summary","category":"af1349b9f5f9"} -->"#;
        assert_eq!(Marker::split(body), Some((Marker::new(Kind::Summary, ""), "")));
    }
}
