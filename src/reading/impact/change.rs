//! Maps a diff to the items that it edits. Comments and white space count only in a contract.

use std::collections::HashMap;
use std::ops::Range;
use std::rc::Rc;

use similar::{Algorithm, DiffTag};

use super::index::is_relevant;
use super::pairing::{self, Entry};
use super::site::Site;
use crate::reading::scan::{ItemKind, Scanned};
use crate::services::config::Config;
use crate::services::repo::{FileChange, Tree};

#[derive(Default)]
pub struct Changes {
    pub edits: Vec<Edit>,
    /// For each item of a changed file in head, what it was in base.
    pub origins: HashMap<Site, Option<Site>>,
    /// Files of head that could not be read, in head or in base, and why.
    pub unreadable: Vec<(FileChange, String)>,
}

pub struct Edit {
    pub base: Option<Site>,
    pub head: Option<Site>,
    pub changes_code: bool,
    pub changes_contract: bool,
    /// A changed line of head; of base if the file is gone.
    pub file: String,
    pub line: u32,
}

impl Edit {
    /// As it is now, or as it was if it is gone.
    pub fn site(&self) -> &Site {
        self.head.as_ref().or(self.base.as_ref()).expect("an edit has a base or a head")
    }
}

pub fn compare(base: &Tree, head: &Tree, files: &[FileChange], config: &Config) -> Changes {
    let mut changes = Changes::default();
    let (mut before, mut after) = (Vec::new(), Vec::new());
    for (change, file) in files.iter().enumerate() {
        let read = |tree: &Tree, path: &Option<String>| -> anyhow::Result<Vec<Entry>> {
            let Some(path) = path.as_ref().filter(|path| is_relevant(path, config)) else {
                return Ok(Vec::new());
            };
            let sites = Site::all_in(path, &Scanned::of(&tree.text(path)?));
            Ok(sites.into_iter().map(|site| Entry::new(site, change)).collect())
        };
        match read(base, &file.old).and_then(|old| Ok((old, read(head, &file.new)?))) {
            Ok((old, new)) => {
                before.extend(old);
                after.extend(new);
            }
            Err(error) => changes.unreadable.push((file.clone(), format!("{error:#}"))),
        }
    }
    changes.add(&before, &after, &|change| files[change].new.as_deref());
    changes
}

/// The edits between two texts of a file that is in no revision.
pub fn between_sites(old: Vec<Site>, new: Vec<Site>, path: &str) -> Vec<Edit> {
    let [before, after] = [old, new]
        .map(|sites| sites.into_iter().map(|site| Entry::new(site, 0)).collect::<Vec<_>>());
    let mut changes = Changes::default();
    changes.add(&before, &after, &|_| Some(path));
    changes.edits
}

impl Changes {
    fn add<'a>(
        &mut self,
        before: &[Entry],
        after: &[Entry],
        head_path: &dyn Fn(usize) -> Option<&'a str>,
    ) {
        let partners = pairing::pair(before, after);
        let mut successors = vec![None; before.len()];
        for (new, partner) in after.iter().zip(partners) {
            let old = partner.map(|position| &before[position]);
            if let Some(position) = partner {
                successors[position] = Some(new);
            }
            self.origins.insert(new.site.clone(), old.map(|old| old.site.clone()));
            self.edits.extend(edit_of(old, new));
        }
        // What is gone is shown just below the last item before it that stays.
        let mut kept: Option<&Entry> = None;
        for (old, successor) in before.iter().zip(successors) {
            kept = successor.filter(|new| new.change == old.change).or(kept);
            if successor.is_none() {
                let kept = kept.filter(|kept| kept.change == old.change).map(|kept| &kept.site);
                self.edits.push(removal(&old.site, head_path(old.change), kept));
            }
        }
    }
}

fn edit_of(old: Option<&Entry>, new: &Entry) -> Option<Edit> {
    let (base, head) = (old.map(|old| &old.site), &new.site);
    let changes_code =
        old.is_none_or(|old| old.fingerprint != new.fingerprint || old.site.scope != head.scope);
    let changes_contract = base.and_then(Site::contract) != head.contract();
    let line = match base {
        Some(base) if changes_code => first_changed_line(base, head),
        _ => head.file.name_line(head),
    };
    (changes_code || changes_contract).then(|| Edit {
        base: base.cloned(),
        head: Some(head.clone()),
        changes_code,
        changes_contract,
        file: head.path.to_string(),
        line,
    })
}

fn removal(site: &Site, head_path: Option<&str>, kept: Option<&Site>) -> Edit {
    let line_below = |kept: &Site| {
        let last_line = kept.file.code.tokens.last().map_or(1, |token| token.last_line);
        (kept.file.last_line(kept) + 1).min(last_line)
    };
    Edit {
        base: Some(site.clone()),
        head: None,
        changes_code: true,
        changes_contract: site.contract().is_some(),
        file: head_path.unwrap_or(&site.path).to_owned(),
        line: head_path.map_or(site.file.name_line(site), |_| kept.map_or(1, line_below)),
    }
}

/// The line of head to blame: in the body if that changed, and never one that is only laid out anew.
fn first_changed_line(base: &Site, head: &Site) -> u32 {
    let body = |site: &Site| site.body.unwrap_or(site.tokens.start)..site.tokens.end;
    let differing = |old, new| differing_line(&base.file, old, &head.file, new);
    let condition = || {
        let known: Vec<&str> = base.conditions.iter().map(|&at| base.file.code.at(at)).collect();
        let new = head.conditions.iter().find(|&&at| !known.contains(&head.file.code.at(at)))?;
        Some(head.file.code.tokens[*new].line)
    };
    let new_member = || {
        let known = |name: &str| base.file.items.iter().any(|item| item.name == name);
        let mut members =
            head.file.items[head.position..].iter().filter(|_| head.kind == ItemKind::Type);
        Some(head.file.name_line(members.find(|member| !known(&member.name))?))
    };
    differing(body(base), body(head))
        .or_else(|| differing(base.tokens.clone(), head.tokens.clone()))
        .or_else(condition)
        .or_else(new_member)
        .unwrap_or(head.file.name_line(head))
}

fn differing_line(
    base: &Rc<Scanned>,
    old: Range<usize>,
    head: &Rc<Scanned>,
    new: Range<usize>,
) -> Option<u32> {
    let (old, new) = (base.code.parts(old), head.code.parts(new));
    let shared = old.iter().zip(&new).take_while(|(old, new)| old.0 == new.0).count();
    if shared == old.len() && shared == new.len() {
        return None;
    }
    let first_difference = new.get(shared).or(new.last())?.1;
    // Tokens alone can point past an inserted or deleted line that starts as its neighbour does.
    let ((old_lines, _), (new_lines, numbers)) = (lines_of(&old), lines_of(&new));
    let operations = similar::capture_diff_slices(Algorithm::Myers, &old_lines, &new_lines);
    let changed = operations.iter().filter(|operation| operation.tag() != DiffTag::Equal);
    let touched = changed.flat_map(|operation| {
        let range = operation.new_range();
        range.start..range.end.max(range.start + 1)
    });
    let lines = touched.filter_map(|position| numbers.get(position).copied());
    Some(lines.min_by_key(|line| line.abs_diff(first_difference)).unwrap_or(first_difference))
}

/// The tokens of each line that has any, and the numbers of those lines.
fn lines_of(parts: &[(&str, u32)]) -> (Vec<String>, Vec<u32>) {
    let lines = parts.chunk_by(|one, next| one.1 == next.1);
    lines
        .map(|line| (line.iter().flat_map(|part| [part.0, " "]).collect::<String>(), line[0].1))
        .unzip()
}
