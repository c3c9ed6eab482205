//! Which functions a change may affect, and why.
//!
//! This goes by names, with no compiler, and errs on the generous side: listing a function costs
//! a fuzz run, and only that run can raise a finding.

mod amalgamation;
mod change;
mod generated;
mod index;
mod lines;
mod listing;
mod neighbours;
mod pairing;
mod setters;
mod site;
mod statements;
mod uses;
mod vocabulary;
mod walk;

use std::collections::{HashMap, HashSet};
use std::ops::RangeInclusive;

use indexmap::IndexSet;

use self::change::{Changes, Edit};
pub use self::generated::Built;
use self::index::Index;
use self::listing::Listing;
pub use self::neighbours::{Neighbour, neighbours};
pub use self::setters::Setter;
use self::site::Site;
use self::walk::{Route, Walk};
use super::comments;
use super::scan::{ItemKind, Scanned};
use crate::services::config::Config;
use crate::services::repo::{FileChange, Tree};
use crate::vocabulary::changed::ChangedCode;
use crate::vocabulary::contract;
use crate::vocabulary::cpp::facts::Facts;
use crate::vocabulary::source::is_header;

#[derive(Clone, Debug, Default)]
pub struct Impact {
    /// Targets only, by distance. Removed ones come last.
    pub functions: Vec<Affected>,
    pub unplaced: Vec<Unplaced>,
    pub changed: ChangedCode,
    /// Every edit is to a macro, or to code under or around an `#if`, and may have no effect on this platform.
    pub is_for_the_preprocessor: bool,
    pub notes: Vec<String>,
}

#[derive(Clone, Debug)]
pub struct Affected {
    pub name: String,
    /// None if it was added.
    pub base: Option<Place>,
    /// None if it was removed.
    pub head: Option<Place>,
    /// Its own tokens differ.
    pub edited: bool,
    /// At its definition or at a declaration.
    pub contract_edited: bool,
    /// In head.
    pub has_contract: bool,
    /// It is `static`, in an anonymous namespace, or a private or protected member.
    pub is_private: bool,
    /// 0 if it or its contract is edited, 1 if it uses what is edited, and so on.
    pub distance: u32,
    /// Its own edit first, then the nearest. Empty if only its contract changed.
    pub causes: Vec<Cause>,
    /// The positions in [`Impact::functions`] of those that use it.
    pub callers: Vec<usize>,
}

/// An edit of a function, constant, macro or type.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Cause {
    pub name: String,
    pub file: String,
    /// A changed line of head.
    pub line: u32,
    /// Its position in [`Impact::functions`], if it is there.
    pub function: Option<usize>,
}

/// Where a function is defined.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Place {
    pub file: String,
    pub first_line: u32,
    pub name_line: u32,
    pub last_line: u32,
    pub short_name: String,
}

/// Affected lines of head that only clang can place, such as a macro call that defines functions.
#[derive(Clone, Debug)]
pub struct Unplaced {
    pub file: String,
    pub base_file: Option<String>,
    pub lines: RangeInclusive<u32>,
    /// The nearest, and how many calls away it is.
    pub cause: Cause,
    pub distance: u32,
}

#[derive(Clone, Debug, Default)]
pub struct Contracted {
    /// The definitions of targets with a contract, on them or on a declaration.
    pub functions: Vec<Place>,
    /// The file and line of each contract that is above nothing with a definition.
    pub strays: Vec<(String, u32)>,
}

impl Place {
    /// Its position in `facts.functions`. None if it is not compiled, as under a false `#if`.
    pub fn find(&self, facts: &Facts) -> Option<usize> {
        let lines = self.first_line..=self.last_line;
        let functions = facts.functions.iter().enumerate();
        let within = functions.filter(|(_, f)| f.file == self.file && lines.contains(&f.name_line));
        let best = within.min_by_key(|(_, f)| {
            (f.short_name != self.short_name, f.name_line.abs_diff(self.name_line))
        });
        best.map(|(position, _)| position)
    }
}

pub fn contracted(tree: &Tree, config: &Config) -> Contracted {
    let (sites, strays) = contracted_sites(&Index::new(tree, config), tree, config);
    let mut functions: Vec<Place> = sites.iter().map(Site::place).collect();
    functions.sort();
    Contracted { functions, strays }
}

fn contracted_sites(
    index: &Index,
    tree: &Tree,
    config: &Config,
) -> (IndexSet<Site>, Vec<(String, u32)>) {
    let (mut sites, mut strays) = (IndexSet::new(), Vec::new());
    for path in index.files_with_contracts() {
        let mut attached = HashSet::new();
        for site in index.file(path).sites.iter().filter(|site| site.parameters.is_some()) {
            let Some((comment, _)) = comments::contract_of(&site.file, site) else { continue };
            for definition in index.definitions(site) {
                attached.extend(comment.first_line..=comment.last_line);
                sites.extend(config.is_target(&definition.path).then_some(definition));
            }
        }
        let file = Scanned::of(&tree.text(path).unwrap_or_default());
        for comment in file.code.comments.iter().filter(|comment| !attached.contains(&comment.line))
        {
            let is_contract = contract::in_comment(&file.code.text[comment.span()], 1).is_some();
            if is_contract && config.is_target(path) {
                strays.push((path.clone(), comment.line));
            }
        }
    }
    (sites, strays)
}

pub fn affected(base: &Tree, head: &Tree, files: &[FileChange], config: &Config) -> Impact {
    affected_with(base, head, files, config, &Built::default())
}

pub fn affected_with(
    base: &Tree,
    head: &Tree,
    files: &[FileChange],
    config: &Config,
    built: &Built,
) -> Impact {
    let mut changes = change::compare(base, head, files, config);
    let repeats = amalgamation::take_repeats(&mut changes.edits);
    changes.edits.extend(built.edits(base, head));
    let options = built.edit_of_options(base, head).map(|edit| {
        changes.edits.push(edit);
        changes.edits.len() - 1
    });
    let index = Index::new(head, config).with_generated(&built.texts);
    let mut walk = Walk::new(&index, config);
    walk.joined = repeats.first().map(|it| it.edit.site().path.clone());
    let mut notes = Vec::new();

    let roots = || changes.edits.iter().enumerate().filter(|(_, edit)| may_change_behaviour(edit));
    for (position, edit) in roots() {
        let is_checkable = matches!(edit.site().kind, ItemKind::Function | ItemKind::Unknown);
        if let Some(site) =
            edit.head.as_ref().filter(|site| is_checkable && config.is_target(&site.path))
        {
            walk.reach(site, Route::own(position));
        }
    }
    for (position, edit) in roots() {
        let site = edit.head.clone().unwrap_or_else(|| edit.site().as_removed());
        walk.start_from(&site, position, !is_plain_addition(edit));
    }
    if let Some(edit) = walk.overflowed_at {
        notes.push(
            "The change reaches too far to follow, so all accepted contracts count as affected."
                .into(),
        );
        for site in contracted_sites(&index, head, config).0 {
            walk.reach(&site, Route::untraced(edit));
        }
    }
    if let Some(edit) = options {
        notes.push("The change alters compiler flags, so the accepted contracts of the files that have them count as affected. Their other functions were not compared.".into());
        let is_recompiled =
            |site: &Site| is_header(&site.path) || built.recompiled.contains(&*site.path);
        for site in contracted_sites(&index, head, config).0.into_iter().filter(is_recompiled) {
            walk.reach(&site, Route::untraced(edit));
        }
    }
    let with_edited_contracts = with_edited_contracts(&changes, &Index::new(base, config), &index);
    for site in with_edited_contracts.iter().filter(|site| config.is_target(&site.path)) {
        walk.reached.entry(site.clone()).or_default();
    }

    let is_checked = |edit: &&Edit| config.is_target(&edit.site().path);
    let checked: Vec<&Edit> = changes.edits.iter().filter(is_checked).collect();
    let copies: Vec<_> = repeats.iter().map(|it| (&changes.edits[it.original], &it.edit)).collect();
    let lines = lines::Collector::new(&checked, &copies, &mut walk);
    notes.extend(repeats.first().map(|it| {
        format!("{} repeats the edits of the files that it is joined from, and is checked through those.", it.edit.site().path)
    }));

    let listing = Listing { changes: &changes, walk: &walk, with_edited_contracts, files, config };
    let mut impact = listing.impact();
    for (file, reason) in &changes.unreadable {
        notes.push(format!("A changed file could not be read: {reason}."));
        impact.unplaced.extend(file.new.iter().filter(|path| config.is_target(path)).map(|path| {
            Unplaced {
                file: path.clone(),
                base_file: file.old.clone(),
                lines: 1..=u32::MAX,
                cause: Cause { name: path.clone(), file: path.clone(), line: 1, function: None },
                distance: 0,
            }
        }));
    }
    let has_a_condition = |site: &Site| {
        site.kind == ItemKind::Macro
            || !site.conditions.is_empty()
            || site.tokens.clone().any(|at| site.file.code.directive(at).starts_with("if"))
    };
    let is_conditional = |edit: &Edit| {
        !edit.changes_contract && edit.head.iter().chain(&edit.base).any(has_a_condition)
    };
    let is_for_the_preprocessor =
        !changes.edits.is_empty() && changes.edits.iter().all(is_conditional);
    Impact { notes, is_for_the_preprocessor, changed: lines.finish(&impact.functions), ..impact }
}

/// A new type or operator is tied to all that name its class, yet old code hardly ever picks it up.
fn is_plain_addition(edit: &Edit) -> bool {
    let site = edit.site();
    let is_operator = site.parameters.is_some() && site.name.starts_with("operator");
    edit.base.is_none()
        && (site.kind == ItemKind::Type || (is_operator && site.name != "operator="))
}

fn may_change_behaviour(edit: &Edit) -> bool {
    // Of a prototype, only this does not show in the definition too.
    let effect = |site: &Option<Site>| -> Vec<String> {
        let Some(site) = site else { return Vec::new() };
        let mut texts: Vec<&str> =
            site.defaults().into_iter().flat_map(|tokens| site.file.code.texts(tokens)).collect();
        texts.extend(
            ["default", "delete"].into_iter().filter(|word| site.file.has_suffix(site, word)),
        );
        texts.extend(site.file.has_specifier(site, "virtual").then_some("virtual"));
        texts.into_iter().map(str::to_owned).collect()
    };
    edit.changes_code
        && match edit.site().kind {
            ItemKind::Inert => false,
            ItemKind::Prototype => effect(&edit.base) != effect(&edit.head),
            _ => true,
        }
}

/// The definitions, in head, whose contract was added, edited or removed.
fn with_edited_contracts(changes: &Changes, base: &Index, head: &Index) -> IndexSet<Site> {
    let successors: HashMap<&Site, &Site> =
        changes.origins.iter().filter_map(|(new, old)| Some((old.as_ref()?, new))).collect();
    let mut sites = IndexSet::new();
    for edit in changes.edits.iter().filter(|edit| edit.changes_contract) {
        sites.extend(edit.head.iter().flat_map(|site| head.definitions(site)));
        for old in edit.base.iter().flat_map(|site| base.definitions(site)) {
            // In a file that did not change, it is where it was.
            let unmoved = || {
                let site = head.file(&old.path).sites.get(old.position).cloned();
                site.filter(|site| !changes.origins.contains_key(site))
            };
            sites.extend(successors.get(&old).map(|&new| new.clone()).or_else(unmoved));
        }
    }
    sites
}

#[cfg(test)]
mod tests;
