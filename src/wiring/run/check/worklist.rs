//! The functions that a change reaches, each found in both revisions only when a stage needs it.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use futures_util::{StreamExt, stream};

use super::Change;
use crate::reading::impact::{Affected, Cause, Place, Unplaced};
use crate::running::unit;
use crate::services::repo::Tree;
use crate::thinking::gate::blame;
use crate::thinking::gate::case::{Case, Driven, Gap, Root};
use crate::vocabulary::changed::{CodeLine, Owner};
use crate::vocabulary::cpp::facts::Function;
use crate::vocabulary::evidence::Witness;
use crate::wiring::run::search::Rig;
use crate::wiring::run::subject::{self, Loaded, Subject};
use crate::wiring::run::{Context, replay};

pub use crate::vocabulary::changed::Side;

/// Only so many get template arguments. The edited functions of the file wait for that search.
const MOST_CALLERS_IN_A_FILE: usize = 12;

pub struct Entry {
    pub affected: Affected,
    /// None until it is looked for, and if the revision does not have it.
    pub base: Option<Result<Subject, Gap>>,
    pub head: Option<Result<Subject, Gap>>,
    /// Head under its accepted contract, and base under its own.
    pub head_rig: Option<Rig>,
    pub base_rig: Option<Rig>,
    /// Both revisions in one process.
    pub pair_rig: Option<Rig>,
    /// A round of comparisons has taken it.
    pub was_tried: bool,
    /// Its accepted contract has had a short run only.
    pub was_brief: bool,
}

/// `entries` and `cases` go together, position by position.
pub struct Worklist<'a> {
    pub context: &'a Context,
    pub change: &'a Change,
    pub entries: Vec<Entry>,
    pub cases: Vec<Case>,
    /// The edited functions have passed, and are known to compile to what base's do.
    pub is_same_code: bool,
    units: HashMap<(Side, String), Loaded>,
}

impl Entry {
    pub fn subject(&self, side: Side) -> Option<&Subject> {
        let found = if side == Side::Base { &self.base } else { &self.head };
        found.as_ref()?.as_ref().ok()
    }

    fn place(&self, side: Side) -> Option<&Place> {
        if side == Side::Base { self.affected.base.as_ref() } else { self.affected.head.as_ref() }
    }
}

impl<'a> Worklist<'a> {
    pub fn new(context: &'a Context, change: &'a Change) -> Worklist<'a> {
        let mut worklist = Worklist {
            context,
            change,
            entries: Vec::new(),
            cases: Vec::new(),
            is_same_code: false,
            units: HashMap::new(),
        };
        let mut callers_in: HashMap<&String, usize> = HashMap::new();
        for affected in &change.impact.functions {
            let is_a_caller = !affected.edited && !affected.has_contract;
            let count = affected
                .head
                .as_ref()
                .filter(|_| is_a_caller)
                .map(|it| callers_in.entry(&it.file).or_default());
            let is_one_too_many = count.is_some_and(|count| {
                *count += 1;
                *count > MOST_CALLERS_IN_A_FILE
            });
            for (tree, place) in [(&change.head, &affected.head), (&change.base, &affected.base)] {
                let Some(place) = place.as_ref().filter(|_| !is_one_too_many) else { continue };
                unit::focus_on_one(&context.tools, tree, place);
            }
            worklist.add(affected.clone());
        }
        for Unplaced { file, lines, .. } in &change.impact.unplaced {
            unit::focus_on_lines(&context.tools, file, lines);
        }
        worklist
    }

    /// The positions of those functions of head that pass the test.
    pub fn those(&self, test: impl Fn(&Affected) -> bool) -> Vec<usize> {
        let passes = |affected: &Affected| {
            let is_callable = affected.has_contract || !subject::is_main(&affected.name);
            affected.head.is_some() && is_callable && test(affected)
        };
        (0..self.entries.len()).filter(|at| passes(&self.entries[*at].affected)).collect()
    }

    /// Whether some input shows a fault of the change's through the public interface.
    pub fn has_finding(&self) -> bool {
        (0..self.cases.len()).any(|at| !blame::shown(&self.cases, at).is_empty())
    }

    /// Has clang look at these functions in one revision.
    pub async fn find(&mut self, side: Side, positions: &[usize]) {
        let places = positions.iter().filter_map(|at| self.entries[*at].place(side));
        self.load(side, places.map(|place| place.file.clone()).collect()).await;
        for &position in positions {
            let entry = &mut self.entries[position];
            let Some(place) = entry.place(side).cloned() else { continue };
            let slot = if side == Side::Base { &mut entry.base } else { &mut entry.head };
            if slot.is_none() {
                *slot = Some(Subject::at(&place, &self.units[&(side, place.file.clone())]));
                if side == Side::Head {
                    self.introduce(position);
                }
            }
        }
    }

    /// Adds the functions that clang finds on the changed lines that the scan could not place.
    pub async fn add_unplaced(&mut self) {
        let unplaced = &self.change.impact.unplaced;
        self.load(Side::Head, unplaced.iter().map(|it| it.file.clone()).collect()).await;
        // Base has the same functions on other lines.
        for lines in unplaced {
            let (Ok(unit), Some(base)) =
                (&self.units[&(Side::Head, lines.file.clone())], &lines.base_file)
            else {
                continue;
            };
            for function in unit.facts.functions.iter().filter(|it| is_on(lines, it)) {
                unit::focus_on(&self.context.tools, base, &function.short_name);
            }
        }
        for lines in unplaced {
            match self.units[&(Side::Head, lines.file.clone())].clone() {
                Ok(unit) => {
                    for subject in Subject::all(&unit) {
                        self.add_if_on(lines, subject).await;
                    }
                }
                Err(gap) => {
                    let line = *lines.lines.start();
                    let place = Place {
                        file: lines.file.clone(),
                        first_line: line,
                        name_line: line,
                        last_line: line,
                        short_name: lines.cause.name.clone(),
                    };
                    let position = self.add(found_on(lines, &lines.cause.name, None, place));
                    self.entries[position].head = Some(Err(gap));
                    self.introduce(position);
                }
            }
        }
    }

    async fn add_if_on(&mut self, lines: &Unplaced, subject: Subject) {
        let function = subject.function();
        let is_listed = |entry: &Entry| match entry.subject(Side::Head) {
            Some(known) => known.unit.file == subject.unit.file && known.index == subject.index,
            None => entry
                .place(Side::Head)
                .is_some_and(|it| it.find(&subject.unit.facts) == Some(subject.index)),
        };
        if !is_on(lines, function) || self.entries.iter().any(is_listed) {
            return;
        }
        self.load(Side::Base, lines.base_file.iter().cloned().collect()).await;
        let base_unit =
            lines.base_file.as_ref().map(|file| &self.units[&(Side::Base, file.clone())]);
        let old = base_unit.and_then(|unit| {
            let is_same = |old: &Subject| {
                old.function().name == function.name
                    && old.function().signature == function.signature
            };
            Subject::all(unit.as_ref().ok()?).find(is_same)
        });
        let base_place = old.as_ref().map(Subject::place);
        let position = self.add(found_on(lines, &function.name, base_place, subject.place()));
        (self.entries[position].base, self.entries[position].head) =
            (old.map(Ok), Some(Ok(subject)));
        self.introduce(position);
    }

    /// Files a test's comparison under each function whose changed lines it got to.
    pub fn add_driven(&mut self, driven: &Driven) {
        let changed = &self.context.watch.changed;
        let owner = |line: &CodeLine| match &line.owner {
            Owner::Function { position, .. } => {
                position.filter(|it| self.entries[*it].head.is_some())
            }
            Owner::Declaration { name, .. } => (0..self.cases.len()).find(|it| {
                self.entries[*it].head.is_some()
                    && self.cases[*it].roots.iter().any(|root| root.name == *name)
            }),
        };
        let compared = Vec::from_iter(driven.compared.iter().copied());
        let mut owners: BTreeMap<usize, Vec<Witness>> = BTreeMap::new();
        owners.extend(changed.lines_of(&compared).filter_map(owner).map(|it| (it, Vec::new())));
        for witness in &driven.witnesses {
            let reached: Vec<usize> =
                changed.lines_of(&witness.through).filter_map(owner).collect();
            let blamed = reached.iter().min_by_key(|it| self.cases[**it].difference().is_none());
            let any = || self.entries.iter().position(|entry| entry.head.is_some());
            if let Some(position) = blamed.copied().or_else(any) {
                owners.entry(position).or_default().push(witness.clone());
            }
        }
        for (position, witnesses) in owners {
            self.cases[position].driven.push(Driven { witnesses, ..driven.clone() });
        }
    }

    /// Where each function that was compared is in base.
    pub fn base_for_replay(&self) -> Option<replay::Base> {
        let places =
            self.entries.iter().map(|entry| entry.subject(Side::Base).map(replay::Locator::of));
        Some(replay::Base { commit: self.change.base.commit()?, functions: places.collect() })
    }

    fn add(&mut self, affected: Affected) -> usize {
        let root = |Cause { name, file, line, function }| Root { name, file, line, case: function };
        self.cases.push(Case {
            is_private: affected.is_private,
            is_edited: affected.edited || affected.contract_edited,
            is_in_base: affected.base.is_some(),
            roots: affected.causes.iter().cloned().map(root).collect(),
            callers: affected.callers.clone(),
            ..Case::default()
        });
        self.entries.push(Entry {
            affected,
            base: None,
            head: None,
            head_rig: None,
            base_rig: None,
            pair_rig: None,
            was_tried: false,
            was_brief: false,
        });
        self.entries.len() - 1
    }

    /// Fills in the case from what clang said of head's function.
    pub fn introduce(&mut self, position: usize) {
        let Entry { affected, head, .. } = &self.entries[position];
        let (Some(found), Some(place)) = (head, &affected.head) else { return };
        let known = match found {
            Ok(subject) => subject.case(),
            Err(gap) => {
                let (name, has_contract) = (&affected.name, affected.has_contract);
                subject::unseen(&self.change.head, name, place, has_contract, gap.clone())
            }
        };
        let case = &mut self.cases[position];
        (case.row, case.gap, case.accepted) = (known.row, known.gap, known.accepted);
        case.is_private |= known.is_private;
        case.is_called = known.is_called || !case.callers.is_empty();
    }

    async fn load(&mut self, side: Side, mut files: BTreeSet<String>) {
        files.retain(|file| !self.units.contains_key(&(side, file.clone())));
        let tree: &Tree = if side == Side::Base { &self.change.base } else { &self.change.head };
        let context = self.context;
        context.progress.stage("Reading files", files.len());
        let loading = stream::iter(files).map(async |file| {
            let loaded = subject::load(context, tree, &file).await;
            context.progress.done(&file, 1);
            ((side, file), loaded)
        });
        let loaded: Vec<_> = loading.buffer_unordered(context.width()).collect().await;
        self.units.extend(loaded);
    }
}

/// It is a caller if the lines only name an edited function. An edited macro may be its very body.
fn found_on(lines: &Unplaced, name: &str, base: Option<Place>, head: Place) -> Affected {
    let edited = lines.cause.function.is_none();
    Affected {
        name: name.to_owned(),
        base,
        head: Some(head),
        edited,
        contract_edited: false,
        has_contract: false,
        is_private: false,
        distance: if edited { 0 } else { lines.distance },
        causes: vec![lines.cause.clone()],
        callers: Vec::new(),
    }
}

fn is_on(unplaced: &Unplaced, function: &Function) -> bool {
    function.first_line <= *unplaced.lines.end() && *unplaced.lines.start() <= function.last_line
}
