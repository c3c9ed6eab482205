//! The pipelines behind `check`, `sweep`, `verify` and `replay`. They gather evidence for the gate.

pub mod as_test;
mod case_index;
pub mod check;
mod enforce;
pub mod fitness;
mod guards;
mod in_place;
mod inferences;
mod isolation;
pub mod merged;
mod probe;
mod progress;
pub mod replay;
pub mod scope;
mod search;
mod shards;
pub mod subject;
pub mod sweep;
pub mod verify;
mod watch;

use futures_util::{StreamExt, stream};
use indexmap::IndexMap;

use self::progress::Progress;
use self::watch::Watch;
use crate::running::build::Tools;
use crate::running::fuzz::plan::Effort;
use crate::services::config::Config;
use crate::thinking::gate::case::{Case, Gap};
use crate::thinking::gate::{self, Policy};
use crate::thinking::synth::model::Model;
use crate::vocabulary::english::count;
use crate::vocabulary::findings::Report;

/// The most functions in one build. More would make one compiler the slowest part of the run.
const BATCH: usize = 60;

/// What every stage of a run needs.
pub struct Context {
    pub tools: Tools,
    model: Option<Model>,
    /// For accepted contracts and comparisons.
    effort: Effort,
    progress: Progress,
    /// Empty outside `check`.
    watch: Watch,
}

impl Context {
    pub fn new(tools: Tools, model: Option<Model>, effort: Effort) -> Context {
        Context { tools, model, effort, progress: Progress::new(), watch: Watch::default() }
    }

    /// What a failure of the tools means. Past the deadline, everything fails.
    fn gap(&self, reason: impl std::fmt::Display) -> Gap {
        if self.tools.out_of_time() {
            return Gap::out_of_budget();
        }
        Gap::no_harness(format!("{reason:#}"))
    }

    /// How many files are in hand at once: enough to keep every job busy, and few enough that a
    /// deadline leaves most of them finished.
    fn width(&self) -> usize {
        self.tools.options.jobs + 1
    }

    /// Runs `work` on batches of items that share a key, and gives its results in the items' order.
    /// `failed` gives the result of an item on which it panics.
    async fn batched<Item: Clone, Group: std::hash::Hash + Eq, Done>(
        &self,
        items: Vec<Item>,
        group: impl Fn(&Item) -> Group,
        work: impl AsyncFn(Vec<Item>) -> Vec<Done>,
        failed: impl Fn(&Item, Gap) -> Done,
    ) -> Vec<Done> {
        let mut batches: IndexMap<Group, Vec<Vec<(usize, Item)>>> = IndexMap::new();
        for (position, item) in items.into_iter().enumerate() {
            let own = batches.entry(group(&item)).or_default();
            match own.last_mut().filter(|batch| batch.len() < BATCH) {
                Some(batch) => batch.push((position, item)),
                None => own.push(vec![(position, item)]),
            }
        }
        let (work, failed) = (&work, &failed);
        let running = stream::iter(batches.into_values().flatten()).map(|batch| async move {
            let (positions, items): (Vec<usize>, Vec<Item>) = batch.into_iter().unzip();
            stream::iter(positions.into_iter().zip(isolation::each(items, work, failed).await))
        });
        let mut done: Vec<_> = running.buffer_unordered(self.width()).flatten().collect().await;
        done.sort_by_key(|(position, _)| *position);
        done.into_iter().map(|(_, result)| result).collect()
    }

    /// Judges the cases, and keeps each finding's input for `replay` and for later runs.
    fn report(&self, cases: &[Case], policy: Policy, base: Option<&replay::Base>) -> Report {
        let Config { block, block_inferred, block_refactors, .. } = self.tools.config.clone();
        let policy = Policy { block, block_inferred, block_refactors, ..policy };
        let judgment = gate::judge(cases, &self.watch.changed, &policy);
        for charge in &judgment.charges {
            replay::remember(&self.tools.store, charge, &cases[charge.case].row, base);
        }
        let findings = judgment.charges.into_iter().map(|charge| charge.finding).collect();
        let mut report = Report { functions: judgment.functions, findings, ..Report::default() };
        if judgment.old_faults > 0 {
            let contracts = count(judgment.old_faults, "contract");
            report.notes.push(format!("Not this change's doing: {contracts} that base does not keep either. `contractgate verify` tells more."));
        }
        report.functions.sort_by(|a, b| (&a.file, a.line).cmp(&(&b.file, b.line)));
        report.findings.sort_by(|a, b| (&a.file, a.line, &a.id).cmp(&(&b.file, b.line, &b.id)));
        report
    }

    /// Clears the progress bar, and adds what the tools and the model have to say. It is an error if
    /// the disk filled up, since the report then tells of the disk and not of the code.
    pub fn close(self, report: &mut Report) -> anyhow::Result<()> {
        report.stats = self.tools.cache.stats.get();
        report.run.max_comments = Some(self.tools.config.max_comments);
        report.notes.extend(self.tools.project.notes());
        report.notes.extend(self.model.iter().flat_map(Model::notes));
        self.tools.store.keep_under(self.tools.config.store_limit);
        self.tools.scratch.ensure_room()
    }
}
