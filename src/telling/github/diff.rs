//! The lines of a pull request that can carry a comment, from GitHub's own patches.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use serde::Deserialize;

#[derive(Deserialize)]
pub struct ChangedFile {
    pub filename: String,
    /// Absent for binary and very large files, which then take no comments.
    pub patch: Option<String>,
}

struct Line {
    text: String,
    is_added: bool,
}

/// Added and context lines, by file and by their number in the head.
pub struct Diff(BTreeMap<String, BTreeMap<u32, Line>>);

impl Diff {
    pub fn new(files: Vec<ChangedFile>) -> Diff {
        let parse = |file: ChangedFile| Some((file.filename, head_lines(&file.patch?)));
        Diff(files.into_iter().filter_map(parse).collect())
    }

    /// The line's text, if the diff shows it.
    pub fn text(&self, file: &str, line: u32) -> Option<&str> {
        Some(&self.0.get(file)?.get(&line)?.text)
    }

    /// The first added line in the range, or else the first that the diff shows.
    pub fn anchor_within(&self, file: &str, range: RangeInclusive<u32>) -> Option<u32> {
        let lines = self.0.get(file)?.range(range);
        lines.min_by_key(|(_, line)| !line.is_added).map(|(number, _)| *number)
    }
}

fn head_lines(patch: &str) -> BTreeMap<u32, Line> {
    let mut lines = BTreeMap::new();
    let mut next: Option<u32> = None;
    for line in patch.split('\n').map(|line| line.strip_suffix('\r').unwrap_or(line)) {
        if let Some(header) = line.strip_prefix("@@ -") {
            let start = header.split_once('+').and_then(|(_, rest)| rest.split([',', ' ']).next());
            next = start.and_then(|start| start.parse().ok());
        } else if let (Some(number), Some(text)) = (next, line.strip_prefix(['+', ' '])) {
            lines.insert(number, Line { text: text.to_owned(), is_added: line.starts_with('+') });
            next = number.checked_add(1);
        }
    }
    lines
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lines_are_numbered_as_in_the_head() {
        let patch = "@@ -1,3 +1,3 @@ a+1\n one\r\n-old\n+++two\n three\n\
                     @@ -20 +30 @@\n-x\n\\ No newline at end of file\n+y\r";
        let diff = Diff::new(vec![
            ChangedFile { filename: "a".into(), patch: Some(patch.into()) },
            ChangedFile { filename: "huge".into(), patch: None },
        ]);
        let texts = [1, 2, 3, 4, 30, 31].map(|line| diff.text("a", line));
        assert_eq!(texts, [Some("one"), Some("++two"), Some("three"), None, Some("y"), None]);
        assert_eq!(diff.anchor_within("a", 1..=9), Some(2));
        assert_eq!(diff.anchor_within("a", 3..=9), Some(3));
        assert_eq!(diff.anchor_within("a", 4..=9), None);
        assert_eq!(diff.anchor_within("huge", 1..=9), None);
    }
}
