//! Finds the changed lines that hold code. Comments, layout and lone braces hold none.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use indexmap::IndexSet;
use similar::{Algorithm, DiffTag};

use super::change::Edit;
use super::site::Site;
use super::statements::{self, Statement};
use super::uses::Tie;
use super::walk::Walk;
use super::{Affected, may_change_behaviour};
use crate::reading::scan::ItemKind;
use crate::vocabulary::changed::{ChangedCode, CodeLine, Owner, Side, Span, Target};

/// Any one use will do, so a constant that is used everywhere is watched only in so many places.
const MOST_USERS: usize = 200;
/// In one function, and in all. Each costs a breakpoint for every input of a survey.
const MOST_LANDMARKS_EACH: usize = 80;
const MOST_LANDMARKS: usize = 240;

#[derive(Default)]
pub struct Collector {
    lines: BTreeMap<(String, u32, Side), CodeLine>,
    targets: Vec<Target>,
    branches: Vec<(usize, usize)>,
    groups: u32,
}

impl Collector {
    /// `edits` are those of the files that are checked. `copies` pairs some with their repeats in a
    /// joined header, whose code counts for theirs, since a test may include either.
    pub fn new(edits: &[&Edit], copies: &[(&Edit, &Edit)], walk: &mut Walk) -> Collector {
        let mut collector = Collector::default();
        for edit in edits.iter().filter(|edit| may_change_behaviour(edit)) {
            let first = collector.targets.len();
            collector.edit(edit, edits, walk);
            for (_, copy) in copies.iter().filter(|(original, _)| std::ptr::eq(*original, *edit)) {
                let mut twin = Collector::default();
                twin.edit(copy, edits, walk);
                // The original has fewer landmarks once the room for them has run out.
                let own = &mut collector.targets[first..];
                let has_all = own.len() == twin.targets.len();
                twin.targets.retain(|it| has_all || !it.is_landmark);
                let own: Vec<_> = own.iter_mut().filter(|it| has_all || !it.is_landmark).collect();
                if own.len() != twin.targets.len() {
                    continue;
                }
                let choices = own
                    .into_iter()
                    .zip(twin.targets)
                    .flat_map(|(own, twin)| own.choices.iter_mut().zip(twin.choices));
                choices.for_each(|(spans, more)| spans.extend(more));
            }
        }
        collector
    }

    fn edit(&mut self, edit: &Edit, all: &[&Edit], walk: &mut Walk) {
        match edit.site().kind {
            ItemKind::Directive => {}
            ItemKind::Type | ItemKind::Alias if edit.base.is_none() => {}
            ItemKind::Function if edit.head.is_none() && !was_called(edit, all, walk) => {}
            ItemKind::Function if edit.head.is_none() => {
                // Tests are chosen on head, where these tell which of them came near.
                let users = walk.users_of(&edit.site().as_removed(), 0);
                let is_overload =
                    |it: &&Site| it.kind == ItemKind::Function && it.name == edit.site().name;
                for overload in users.iter().map(|(it, _)| it).filter(is_overload) {
                    self.target(Side::Head, 0, vec![vec![statements::entry(overload)]]);
                }
                self.function(edit, walk);
            }
            ItemKind::Function => self.function(edit, walk),
            _ => self.declaration(edit, walk),
        }
    }

    pub fn finish(self, functions: &[Affected]) -> ChangedCode {
        let mut lines: Vec<CodeLine> = self.lines.into_values().collect();
        for CodeLine { file, line, side, owner, .. } in &mut lines {
            let has_line = |function: &Affected| {
                let place = if *side == Side::Head { &function.head } else { &function.base };
                place.as_ref().is_some_and(|place| {
                    place.file == *file && (place.first_line..=place.last_line).contains(line)
                })
            };
            if let Owner::Function { name, position, .. } = owner {
                *position = functions.iter().position(|it| it.name == *name && has_line(it));
            }
        }
        ChangedCode { lines, targets: self.targets, branches: self.branches }
    }

    fn target(&mut self, side: Side, group: u32, choices: Vec<Vec<Span>>) -> usize {
        self.targets.push(Target { side, group, choices, is_landmark: false });
        self.targets.len() - 1
    }

    fn add(&mut self, line: CodeLine) {
        let key = (line.file.clone(), line.line, line.side);
        let known =
            self.lines.entry(key).or_insert(CodeLine { targets: Vec::new(), ..line.clone() });
        known.targets.extend(line.targets);
    }

    fn function(&mut self, edit: &Edit, walk: &mut Walk) {
        let defaults = |site: &Site| -> Vec<String> {
            site.defaults().into_iter().map(|it| site.file.code.texts(it).join(" ")).collect()
        };
        if let (Some(base), Some(head)) = (&edit.base, &edit.head)
            && defaults(base).iter().any(|old| !defaults(head).contains(old))
            && let Some(default) = head.defaults().first()
        {
            // A harness passes every argument, so only a caller shows what became of a default.
            let line = head.file.code.tokens[default.start].line;
            self.through(edit, [line].into(), uses_of(head, walk));
        }
        let hunks = hunks(edit.base.as_ref(), edit.head.as_ref());
        if let (true, Some(head)) = (hunks.is_empty(), &edit.head) {
            // Only its braces, its scope or the conditions around it changed.
            return self.through(edit, [edit.line].into(), vec![statements::entry(head)]);
        }
        let mut entries = BTreeMap::new();
        // Even where code is only deleted, a driver that gets into the function has come near.
        if let Some(head) = &edit.head {
            entries.insert(
                Side::Head,
                self.target(Side::Head, 0, vec![vec![statements::entry(head)]]),
            );
        }
        if let (Some(head), Some(_)) = (&edit.head, &edit.base) {
            self.landmarks(head, edit.line);
        }
        let mut last = None;
        for (side, site, statement, line) in hunks.into_iter().flatten() {
            let own = Some((side, statement.tokens.start));
            self.groups += u32::from(std::mem::replace(&mut last, own) != own);
            let entry = *entries
                .entry(side)
                .or_insert_with(|| self.target(side, 0, vec![vec![statements::entry(site)]]));
            let choices = statement.choices(site, Some(line)).into_iter().map(|it| vec![it]);
            let targets = vec![self.target(side, self.groups, choices.collect())];
            if let Some(guarded) = statement.guarded(site) {
                let choices = guarded.choices(site, None).into_iter().map(|it| vec![it]);
                let guarded = self.target(side, 0, choices.collect());
                self.branches.push((targets[0], guarded));
            }
            let owner = Owner::Function { name: site.qualified_name(), position: None, entry };
            let (file, is_new) = (site.path.to_string(), edit.base.is_none());
            self.add(CodeLine { file, line, side, targets, owner, is_new });
        }
    }

    /// The statements nearest to this line.
    fn landmarks(&mut self, function: &Site, line: u32) {
        let room = MOST_LANDMARKS - self.targets.iter().filter(|it| it.is_landmark).count();
        let all = statements::of(function).into_iter().skip(1);
        let mut spans: Vec<Span> = all.map(|it| statements::span(function, it.tokens)).collect();
        spans.sort_by_key(|it| it.from.0.abs_diff(line));
        for span in spans.into_iter().take(room.min(MOST_LANDMARKS_EACH)) {
            let position = self.target(Side::Head, 0, vec![vec![span]]);
            self.targets[position].is_landmark = true;
        }
    }

    fn declaration(&mut self, edit: &Edit, walk: &mut Walk) {
        let Some(head) = &edit.head else {
            let spans = uses_of(&edit.site().as_removed(), walk);
            // What nothing names any more has left with its uses, which are lines of their own.
            let line = Some(edit.site().file.name_line(edit.site())).filter(|_| !spans.is_empty());
            return self.through(edit, line.into_iter().collect(), spans);
        };
        let parts = head.file.code.parts(head.tokens.clone());
        let old = edit.base.iter().flat_map(|base| base.file.code.texts(base.tokens.clone()));
        let new: Vec<&str> = parts.iter().map(|(text, _)| *text).collect();
        let (_, touched) = differing(&old.collect::<Vec<_>>(), &new);
        let mut lines: BTreeSet<u32> = touched.into_iter().map(|at| parts[at].1).collect();
        if lines.is_empty() && edit.base.as_ref().is_some_and(|base| base.ordinal == head.ordinal) {
            lines.insert(edit.line);
        }
        // A use of it does not run each of its statements, unless the compiler runs them.
        let has_own_code = matches!(head.kind, ItemKind::Variable | ItemKind::Alias)
            && !head.file.has_specifier(head, "constexpr");
        for statement in statements::within(head).into_iter().filter(|_| has_own_code) {
            let Span { from, to, .. } = statements::span(head, statement.tokens.clone());
            let own: BTreeSet<u32> = lines.range(from.0..=to.0).copied().collect();
            lines.retain(|line| !own.contains(line));
            self.through(edit, own, statement.spans_of_use(head));
        }
        let spans = match head.kind {
            ItemKind::Unknown => vec![whole(head)],
            _ => uses_of(head, walk),
        };
        self.through(edit, lines, spans);
    }

    /// Adds lines that have run once any of the code in `spans` has.
    fn through(&mut self, edit: &Edit, lines: BTreeSet<u32>, spans: Vec<Span>) {
        let site = edit.site();
        let side = if edit.head.is_some() { Side::Head } else { Side::Base };
        let has_users = !spans.is_empty();
        let mut own = None;
        for line in lines {
            // One `#if` stands above several items, and never are all of them compiled.
            if let Some(known) = self.lines.get_mut(&(site.path.to_string(), line, side))
                && let Owner::Declaration { has_users: known_has_users, .. } = &mut known.owner
            {
                *known_has_users |= has_users;
                self.targets[known.targets[0]].choices[0].extend(spans.iter().cloned());
                continue;
            }
            let target = *own.get_or_insert_with(|| {
                self.groups += 1;
                self.target(Side::Head, self.groups, vec![spans.clone()])
            });
            let name = Some(site.qualified_name()).filter(|_| !site.name.is_empty());
            let name = name.unwrap_or_else(|| site.file.code.at(site.tokens.start).to_owned());
            let owner = Owner::Declaration { name, has_users };
            let (file, is_new) = (site.path.to_string(), edit.base.is_none());
            self.add(CodeLine { file, line, side, targets: vec![target], owner, is_new });
        }
    }
}

/// Whether a function that is gone was part of what some remaining function did, or leaves an overload.
fn was_called(removed: &Edit, edits: &[&Edit], walk: &mut Walk) -> bool {
    let site = removed.site();
    let mut kept = edits.iter().filter(|edit| edit.head.is_some()).flat_map(|edit| &edit.base);
    kept.any(|old| old.kind == ItemKind::Function && mentions(old, &old.tokens, &[&site.name]))
        || walk.users_of(&site.as_removed(), 0).iter().any(|(_, tie)| *tie == Tie::Likely)
}

fn mentions(site: &Site, tokens: &Range<usize>, names: &[&str]) -> bool {
    site.file.code.texts(tokens.clone()).iter().any(|text| names.contains(text))
}

fn whole(site: &Site) -> Span {
    Span { from: (site.file.first_line(site), 0), ..statements::span(site, site.tokens.clone()) }
}

/// The statements that use an item, by its name or through other declarations.
fn uses_of(item: &Site, walk: &mut Walk) -> Vec<Span> {
    let (mut declarations, mut functions) = (IndexSet::from([item.clone()]), IndexSet::new());
    let mut next = 0;
    while let Some(site) = declarations.get_index(next).filter(|_| next < MOST_USERS).cloned() {
        next += 1;
        for (user, _) in walk.users_of(&site, 0).iter().filter(|(_, tie)| *tie != Tie::Contract) {
            match user.kind {
                // The definition has the name too, and is no use of its own default arguments.
                ItemKind::Function if item.parameters.is_some() && user.name == item.name => false,
                ItemKind::Function => functions.insert(user.clone()),
                _ => declarations.insert(user.clone()),
            };
        }
    }
    let names: Vec<&str> = declarations.iter().map(|site| site.name.as_str()).collect();
    let spans = |function: &Site| {
        let all = statements::of(function);
        let naming = all.iter().skip(1).filter(|it| mentions(function, &it.tokens, &names));
        let spans: Vec<Span> = naming.flat_map(|it| it.spans_of_use(function)).collect();
        if spans.is_empty() { vec![statements::entry(function)] } else { spans }
    };
    // A macro's call outside any function may define some, and all their code is where it is.
    let calls = declarations.iter().filter(|site| site.kind == ItemKind::Unknown).map(whole);
    functions.iter().take(MOST_USERS).flat_map(spans).chain(calls).collect()
}

/// The positions of the old items that are gone, and of the new ones that are added or stand where
/// some are gone.
fn differing(old: &[&str], new: &[&str]) -> (BTreeSet<usize>, BTreeSet<usize>) {
    let (mut gone, mut touched) = (BTreeSet::new(), BTreeSet::new());
    for operation in similar::capture_diff_slices(Algorithm::Myers, old, new) {
        let (tag, before, after) = operation.as_tag_tuple();
        if tag != DiffTag::Equal {
            gone.extend(before);
            let beside = after.start.min(new.len().saturating_sub(1));
            touched.extend(after.chain((!new.is_empty()).then_some(beside)));
        }
    }
    (gone, touched)
}

/// A changed statement, once for each of its lines that changed.
type Hunk<'a> = Vec<(Side, &'a Site, Statement, u32)>;

fn hunks<'a>(base: Option<&'a Site>, head: Option<&'a Site>) -> Vec<Hunk<'a>> {
    let [old, new] = [base, head].map(|site| site.map(statements::of).unwrap_or_default());
    let [old_texts, new_texts] = [(base, &old), (head, &new)].map(|(site, all)| {
        let text = |it: &Statement| Some(site?.file.code.texts(it.tokens.clone()).join(" "));
        all.iter().filter_map(text).collect::<Vec<_>>()
    });
    let operations = similar::capture_diff_slices(Algorithm::Patience, &old_texts, &new_texts);
    let changed = operations.iter().filter(|operation| operation.tag() != DiffTag::Equal);
    changed.map(|it| hunk((base, &old[it.old_range()]), (head, &new[it.new_range()]))).collect()
}

type Run<'a, 'b> = (Option<&'a Site>, &'b [Statement]);

fn hunk<'a>(old: Run<'a, '_>, new: Run<'a, '_>) -> Hunk<'a> {
    // Each token's text and line, and the position of its statement.
    let parts = |(site, all): Run<'a, '_>| {
        let mut parts = Vec::new();
        for (number, statement) in all.iter().enumerate() {
            let own = site.into_iter().flat_map(|it| it.file.code.parts(statement.tokens.clone()));
            parts.extend(own.map(|(text, line)| (text, line, number)));
        }
        parts
    };
    let (old_parts, new_parts) = (parts(old), parts(new));
    let texts = |parts: &[(&'a str, u32, usize)]| parts.iter().map(|it| it.0).collect::<Vec<_>>();
    let (gone, touched) = differing(&texts(&old_parts), &texts(&new_parts));

    // What was rewritten counts on head. Of more statements than that, the least kept are deleted.
    let mut kept = vec![(0, 0); old.1.len()];
    for (at, (_, _, number)) in old_parts.iter().enumerate() {
        kept[*number] = (kept[*number].0 + usize::from(!gone.contains(&at)), kept[*number].1 + 1);
    }
    let mut deleted: Vec<usize> = (0..old.1.len()).collect();
    deleted.sort_by_key(|number| 100 * kept[*number].0 / kept[*number].1.max(1));
    deleted.truncate(old.1.len().saturating_sub(new.1.len()));
    // A handler that now catches less runs in base alone.
    let is_a_handler = |at: &usize| {
        old.0.is_some_and(|site| site.file.code.at(old.1[*at].tokens.start) == "catch")
    };
    deleted.extend((0..old.1.len()).filter(is_a_handler));

    let on_base = old_parts.iter().filter(|(_, _, number)| deleted.contains(number));
    let on_head = touched.iter().map(|at| &new_parts[*at]);
    let lines = on_base.map(|it| (Side::Base, it)).chain(on_head.map(|it| (Side::Head, it)));
    let lines = lines.filter(|(_, (text, ..))| !matches!(*text, "{" | "}" | ")" | ";"));
    let mut lines: BTreeSet<_> = lines.map(|(side, it)| (side, it.2, it.1)).collect();
    if lines.is_empty() {
        lines.extend(new_parts.first().map(|it| (Side::Head, it.2, it.1)));
    }
    let placed = |(side, number, line): (Side, usize, u32)| {
        let (site, all) = if side == Side::Head { new } else { old };
        Some((side, site?, all[number].clone(), line))
    };
    lines.into_iter().filter_map(placed).collect()
}
