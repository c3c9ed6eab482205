//! What merging a change into its target would give, as a tree, and where its lines came from.

use std::collections::{BTreeSet, HashMap};
use std::sync::Arc;

use anyhow::Result;
use git2::MergeFileInput;
use similar::{Algorithm, DiffTag};

use super::tree::Contents;
use super::{FileChange, Repo, Tree, changes};
use crate::vocabulary::source;

pub struct Merge {
    pub tree: Tree,
    head: Tree,
    /// By their names in the merge, the files of head that the target has renamed.
    renamed: HashMap<String, String>,
}

/// A source file that both sides changed, in ways that do not go together.
#[derive(Debug, PartialEq)]
pub struct Conflict(pub String);

/// None on a conflict.
pub fn merge_texts(ancestor: &[u8], ours: &[u8], theirs: &[u8]) -> Option<Vec<u8>> {
    // A first line that all share keeps the result from being empty, which git2 cannot read.
    let padded = [ancestor, ours, theirs].map(|bytes| [b"\n", bytes].concat());
    let [ancestor, ours, theirs] = padded.each_ref().map(|bytes| {
        let mut input = MergeFileInput::new();
        input.content(bytes);
        input
    });
    let merged = git2::merge_file(&ancestor, &ours, &theirs, None).ok()?;
    merged.is_automergeable().then(|| merged.content()[1..].to_vec())
}

impl Repo {
    /// `fork` is the merge base of `target` and `head`. Nothing is written.
    pub fn merge(
        &self,
        fork: &Tree,
        target: &Tree,
        head: &Tree,
    ) -> Result<Result<Merge, Conflict>> {
        let theirs = changes::between(fork, target);
        let ours: HashMap<String, Option<String>> = changes::between(fork, head)
            .into_iter()
            .filter_map(|it| Some((it.old?, it.new)))
            .collect();
        let renamed = theirs.iter().filter_map(|it| Some((it.new.clone()?, it.old.clone()?)));
        let renamed = renamed.filter(|(new, old)| new != old && head.contains(old)).collect();
        let merge = |tree| Merge { tree, head: head.clone(), renamed };
        // git's own merge knows more, as of folders that were renamed.
        let parents = [target.commit(), head.commit()];
        if self.parents("HEAD").into_iter().map(Some).eq(parents) {
            return Ok(Ok(merge(self.tree_at("HEAD")?)));
        }
        let mut edits: Vec<(String, Option<Vec<u8>>)> = Vec::new();
        for FileChange { old, new } in theirs {
            let in_head = match &old {
                Some(old) => ours.get(old).cloned().unwrap_or(Some(old.clone())),
                None => new.clone().filter(|new| head.contains(new)),
            };
            let sides = [(fork, &old), (head, &in_head), (target, &new)];
            let read =
                sides.map(|(tree, path)| path.as_ref().map(|path| tree.bytes(path)).transpose());
            // No compiler reads what is binary.
            let [Ok(ancestor), Ok(own), Ok(other)] = read else { continue };
            let merged = match (ancestor, own, other) {
                (ancestor, own, other) if own == ancestor || own == other => Some(other),
                (ancestor, own, other) if other == ancestor => Some(own),
                (Some(ancestor), Some(own), Some(other)) => {
                    merge_texts(&ancestor, &own, &other).map(Some)
                }
                _ => None,
            };
            let Some(path) =
                (if in_head == old { new.clone() } else { in_head.clone() }).or(new).or(old)
            else {
                continue;
            };
            match merged {
                Some(content) => {
                    edits.extend(in_head.map(|gone| (gone, None)));
                    edits.push((path, content));
                }
                None if source::is_compiled(&path) => return Ok(Err(Conflict(path))),
                None => {}
            }
        }
        Ok(Ok(merge(self.edited(head, edits)?)))
    }

    fn edited(&self, tree: &Tree, edits: Vec<(String, Option<Vec<u8>>)>) -> Result<Tree> {
        let working = self.working_tree()?;
        let mut paths: BTreeSet<String> = tree.paths().iter().cloned().collect();
        let mut contents = Contents { commit: None, ..tree.contents().clone() };
        for (path, content) in edits {
            let is_on_disk = match &content {
                Some(bytes) => {
                    working.contains(&path) && working.bytes(&path).is_ok_and(|it| it == *bytes)
                }
                None => !working.contains(&path),
            };
            _ = if content.is_some() { paths.insert(path.clone()) } else { paths.remove(&path) };
            _ = match is_on_disk {
                true => contents.overrides.remove(&path),
                false => contents.overrides.insert(path, content.map(Arc::from)),
            };
        }
        Ok(Tree::new(Contents { paths: paths.into_iter().collect(), ..contents }))
    }

    /// As the commit records them, even where a shallow clone has cut them off.
    pub fn parents(&self, revision: &str) -> Vec<String> {
        let read = || -> Result<Vec<String>> {
            let git = self.git()?;
            let commit = git.revparse_single(revision)?.peel_to_commit()?;
            let header = String::from_utf8_lossy(commit.raw_header_bytes());
            Ok(header
                .lines()
                .filter_map(|line| line.strip_prefix("parent "))
                .map(String::from)
                .collect())
        };
        read().unwrap_or_default()
    }
}

impl Merge {
    /// The change as its author has it.
    pub fn head(&self) -> &Tree {
        &self.head
    }

    /// Where a line of the merge is in head. One that only the target has goes to the line that
    /// follows it, and one in a file that only the target has stays as it is.
    pub fn in_head(&self, file: &str, line: u32) -> (String, u32) {
        let own = self.renamed.get(file).map_or(file, String::as_str);
        let is_same = self.tree.hash(file) == self.head.hash(own);
        let texts = self.tree.text(file).ok().zip(self.head.text(own).ok());
        let Some((merged, head)) = texts.filter(|_| !is_same && self.head.contains(own)) else {
            return (own.to_owned(), line);
        };
        let [merged, head] = [&merged, &head].map(|text| text.lines().collect::<Vec<_>>());
        let index = (line as usize).saturating_sub(1);
        let operations = similar::capture_diff_slices(Algorithm::Patience, &merged, &head);
        let found =
            operations.iter().map(|it| it.as_tag_tuple()).find(|(_, old, _)| old.contains(&index));
        let moved = found.map_or(index, |(tag, old, new)| match tag {
            DiffTag::Delete => new.start,
            _ => (new.start + index - old.start).min(new.end - 1),
        });
        (own.to_owned(), (moved + 1).min(head.len().max(1)) as u32)
    }
}
