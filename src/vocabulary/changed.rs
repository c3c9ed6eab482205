//! The lines of a change that hold code, and what must run for each to count as checked.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Default)]
pub struct ChangedCode {
    /// In the order of their files and numbers.
    pub lines: Vec<CodeLine>,
    pub targets: Vec<Target>,
    /// The targets of each changed condition, and of the first statement that it guards.
    pub branches: Vec<(usize, usize)>,
}

#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize,
)]
#[serde(rename_all = "kebab-case")]
pub enum Side {
    #[default]
    Head,
    Base,
}

#[derive(Clone, Debug, Default)]
pub struct CodeLine {
    pub file: String,
    pub line: u32,
    /// Base for code that the change deletes.
    pub side: Side,
    /// One for each changed statement on it. All of them must run.
    pub targets: Vec<usize>,
    pub owner: Owner,
    /// Base has nothing to compare it with.
    pub is_new: bool,
}

#[derive(Clone, Debug)]
pub enum Owner {
    /// `position` is among the affected functions, and `entry` is the target at its start.
    Function { name: String, position: Option<usize>, entry: usize },
    /// A constant, macro, type or default argument, which runs only as part of what uses it.
    Declaration { name: String, has_users: bool },
}

impl CodeLine {
    /// Whether it is in the function at this position of the change's list.
    pub fn is_of(&self, function: usize) -> bool {
        matches!(self.owner, Owner::Function { position: Some(it), .. } if it == function)
    }

    /// The target at the start of its function.
    pub fn entry(&self) -> Option<&usize> {
        match &self.owner {
            Owner::Function { entry, .. } => Some(entry),
            Owner::Declaration { .. } => None,
        }
    }
}

impl Owner {
    pub fn name(&self) -> &str {
        let (Owner::Function { name, .. } | Owner::Declaration { name, .. }) = self;
        name
    }
}

impl Default for Owner {
    fn default() -> Owner {
        Owner::Declaration { name: String::new(), has_users: false }
    }
}

/// What may differ between the revisions without a finding, because the diff itself shows it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize)]
pub struct Leeway {
    /// It edits a text, so the messages of exceptions are not compared.
    pub rewords: bool,
    /// It may give an enumerator another number, so a test does not compare those.
    pub renumbers: bool,
}

/// A piece of the source that a run watches.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Target {
    pub side: Side,
    /// The targets of one statement share it. It is 0 for one that is only near the change.
    pub group: u32,
    /// The first of these that has machine code stands for the target, and any of that code may
    /// run. A label or a constant has none of its own, and goes with its neighbours.
    pub choices: Vec<Vec<Span>>,
    /// An unchanged statement of an edited function. Only a survey watches it, to tell which tests
    /// go where few others do.
    pub is_landmark: bool,
}

/// From a line and column up to another. Columns count bytes from 1.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Span {
    pub file: String,
    pub from: (u32, u32),
    pub to: (u32, u32),
}

/// What one run did with the targets, by their positions.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Hits {
    /// The driver was built with their code.
    pub compiled: BTreeSet<usize>,
    pub ran: BTreeSet<usize>,
    /// They ran on an input that base finished too.
    pub compared: BTreeSet<usize>,
    /// How many inputs were run, wherever they went.
    pub inputs: u64,
}

impl Hits {
    /// Fewer say too little of a line for it to pass.
    pub const ENOUGH_INPUTS: u64 = 1000;

    /// Those of an input that shows what a change does, so that no more are needed.
    pub fn shown_by_one(through: BTreeSet<usize>) -> Hits {
        let inputs = if through.is_empty() { 0 } else { Hits::ENOUGH_INPUTS };
        Hits { ran: through.clone(), compared: through, inputs, ..Hits::default() }
    }

    pub fn add(&mut self, more: &Hits) {
        self.compiled.extend(&more.compiled);
        self.ran.extend(&more.ran);
        self.compared.extend(&more.compared);
        self.inputs += more.inputs;
    }
}

impl ChangedCode {
    /// The lines on which any of these targets lies.
    pub fn lines_of<'a>(&'a self, hit: &'a [usize]) -> impl Iterator<Item = &'a CodeLine> {
        self.lines.iter().filter(|line| line.targets.iter().any(|target| hit.contains(target)))
    }

    /// The hunks that these targets are in.
    pub fn groups_of(&self, hit: &[usize]) -> BTreeSet<u32> {
        let groups = hit.iter().filter_map(|target| Some(self.targets.get(*target)?.group));
        groups.filter(|group| *group > 0).collect()
    }
}
