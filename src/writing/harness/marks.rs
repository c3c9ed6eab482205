//! Knows which fragment each line of a harness belongs to.
//!
//! A template puts `//@ N` above the lines of fragment N and `//@ end` below them. Regions nest.

use indexmap::IndexSet;

use super::Fragment;

#[derive(Default)]
pub struct Marks(IndexSet<Fragment>);

impl Marks {
    pub fn number(&mut self, fragment: Fragment) -> usize {
        self.0.insert_full(fragment).0
    }

    /// The text without its marks and indented by its braces, and the fragment of each line.
    pub fn remove(&self, marked: &str) -> (String, Vec<Option<Fragment>>) {
        let (mut text, mut fragments, mut open) = (String::new(), Vec::new(), Vec::new());
        let mut level = 0usize;
        for line in marked.lines().map(str::trim) {
            match line.strip_prefix("//@ ").map(str::parse) {
                Some(Ok(number)) => open.push(&self.0[number]),
                Some(Err::<usize, _>(_)) => _ = open.pop(),
                None if line.is_empty() && level > 0 => {}
                None => {
                    level = level.saturating_sub(usize::from(line.starts_with('}')));
                    text.extend(["    ".repeat(level).as_str(), line, "\n"]);
                    level += usize::from(line.ends_with('{') && !line.starts_with("namespace"));
                    fragments.push(open.last().copied().cloned());
                }
            }
        }
        (text, fragments)
    }
}
