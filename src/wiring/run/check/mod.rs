//! `check`: what a change did to the functions that it reaches.
//!
//! The stages run in the order of their worth, since one deadline covers them all: the edited
//! functions, their callers' contracts, the project's tests, further callers, longer runs, and last,
//! proposals. The tests need nothing of the stages before them, and start early if those are slow.

mod bystanders;
mod calls;
mod change;
mod clues;
mod compare;
mod contracts;
mod deepen;
mod drivers;
mod instances;
mod intent;
mod new_code;
mod options;
mod other_arguments;
mod preprocessed;
mod proposals;
mod same_code;
mod simple;
mod test_documents;
mod test_levers;
mod test_queues;
mod test_run;
mod test_seeds;
mod test_sizes;
mod under_tests;
mod worklist;

use std::collections::BTreeSet;
use std::convert::Infallible;
use std::pin::pin;

use futures_util::future::maybe_done;

pub use self::change::Change;
use self::compare::Round;
pub use self::proposals::{Proposals, add_to, pending};
use self::worklist::Worklist;
use super::watch::Watch;
use super::{Context, subject};
use crate::running::build::precompile::precompiled_unit;
use crate::running::unit::Unit;
use crate::thinking::gate::case::{Case, Comparison};
use crate::thinking::gate::intent::claim_of;
use crate::thinking::gate::{Label, Policy};
use crate::vocabulary::changed::Owner;
use crate::vocabulary::english::listed;
use crate::vocabulary::findings::Report;

pub struct Options {
    /// The pull request's. None where there can be none, as in a merge queue.
    pub labels: Option<Vec<String>>,
    pub proposals: Proposals,
    /// The pull request's, or the subject of each commit.
    pub titles: Vec<String>,
}

impl Context {
    /// Readies it for a check of the change.
    pub fn aim_at(&mut self, change: &Change) {
        self.watch =
            Watch::new(&change.impact.changed, &change.head, change.literals(), change.leeway());
    }
}

pub async fn run(context: &Context, change: &Change, options: &Options) -> Report {
    if let Some(report) = preprocessed::without_effect(context, change).await {
        return report;
    }
    let worklist = Worklist::new(context, change);
    tokio::select! {
        biased;
        never = prepare_base(context, change) => match never {},
        report = stages(worklist, options) => report,
    }
}

/// While clang reads the head of a small change, a core is free to read its base.
async fn prepare_base(context: &Context, change: &Change) -> Infallible {
    let edited = change.impact.functions.iter().filter(|it| it.edited && it.head.is_some());
    let files: BTreeSet<&String> = edited.filter_map(|it| Some(&it.base.as_ref()?.file)).collect();
    let tools = &context.tools;
    if files.len() < tools.options.jobs {
        // A run that finds everything in the store compiles nothing, and must stay that quick.
        tools.compiling.notified().await;
        for file in files {
            let Ok(unit) = subject::load(context, &change.base, file).await else { continue };
            let Unit { revision, included, flags, .. } = &*unit;
            _ = precompiled_unit(tools, revision, included, file, flags).await;
        }
    }
    std::future::pending().await
}

async fn stages(mut worklist: Worklist<'_>, options: &Options) -> Report {
    let (context, change) = (worklist.context, worklist.change);
    let proofs = {
        let mut edited_tests = pin!(maybe_done(intent::of_edited_tests(context, change)));
        tokio::select! {
            biased;
            () = search(&mut worklist) => {}
            () = async { edited_tests.as_mut().await; std::future::pending().await } => {}
        }
        let shown = async {
            edited_tests.as_mut().await;
            edited_tests.as_mut().take_output().unwrap_or_default()
        };
        intent::proofs(&worklist, shown).await
    };
    new_code::run(&mut worklist).await;
    proposals::propose(&mut worklist, options.proposals).await;
    name_drivers(&mut worklist);

    let label = match (&change.config.contract_change_label, &options.labels) {
        (None, _) => Label::NotRequired,
        (Some(name), Some(labels)) if !labels.contains(name) => Label::Missing(name.clone()),
        (Some(_), _) => Label::Given,
    };
    let base = worklist.base_for_replay();
    let mut cases = worklist.cases;
    cases.extend(change.strays.iter().cloned());
    let policy = Policy { label, claim: claim_of(&options.titles), proofs, ..Policy::default() };
    let mut report = context.report(&cases, policy, base.as_ref());
    change.describe(&mut report, &context.watch.coverage.borrow(), &cases);
    report.notes.extend(uncompared(&cases));
    report.notes.extend(worklist.is_same_code.then(|| same_code::NOTE.to_owned()));
    super::merged::remember(&context.tools.store, &report, &change.base, change.merge.is_some());
    report
}

async fn search(worklist: &mut Worklist<'_>) {
    let started = drivers::beside(worklist.context, worklist.change, first_stages(worklist)).await;
    let tests = drivers::finish(worklist, started).await;
    if worklist.is_same_code {
        return;
    }
    contracts::in_earnest(worklist).await;
    compare::round(worklist, Round::Further).await;
    compare::press_callers(worklist).await;
    calls::all(worklist).await;
    contracts::inferred(worklist).await;
    instances::at_other_types(worklist).await;
    deepen::with_the_model(worklist, &tests).await;
    deepen::all(worklist, &tests).await;
    contracts::in_earnest(worklist).await;
    contracts::on_differences(worklist).await;
    under_tests::contracts(worklist, &tests).await;
}

async fn first_stages(worklist: &mut Worklist<'_>) {
    let with_contracts = worklist.those(|it| it.has_contract || it.contract_edited);
    let own = worklist.those(|it| it.contract_edited || (it.has_contract && it.edited));
    contracts::accepted(worklist, &own).await;
    worklist.add_unplaced().await;
    compare::round(worklist, Round::Edited).await;
    worklist.is_same_code = same_code::holds(worklist).await;
    if worklist.is_same_code {
        return;
    }
    contracts::accepted(worklist, &with_contracts).await;
    compare::round(worklist, Round::Nearest).await;
    instances::at_the_likeliest(worklist).await;
    options::compare_under_them(worklist).await;
}

/// Lists with each function its own harness, and whatever else got to its changed lines.
fn name_drivers(worklist: &mut Worklist) {
    let watch = &worklist.context.watch;
    for (entry, case) in worklist.entries.iter().zip(&mut worklist.cases) {
        let own = entry.pair_rig.as_ref().or(entry.head_rig.as_ref()).map(|rig| &rig.driver);
        case.row.drivers.extend(own.map(|driver| driver.name.clone()));
        case.row.unobserved.extend(own.iter().flat_map(|driver| watch.unobserved(driver)));
    }
    for line in &watch.changed.lines {
        let Owner::Function { position: Some(position), entry, .. } = line.owner else { continue };
        let drivers = &mut worklist.cases[position].row.drivers;
        for (driver, hits) in watch.coverage.borrow().iter() {
            if hits.ran.contains(&entry) && !drivers.contains(driver) {
                drivers.push(driver.clone());
            }
        }
    }
}

/// A function can have a contract and still not have been compared, which its status does not show.
fn uncompared(cases: &[Case]) -> Option<String> {
    let is_uncompared = |case: &&Case| {
        matches!(case.comparison, Some(Comparison::Impossible(_))) && case.driven.is_empty()
    };
    let mut names: Vec<&str> =
        cases.iter().filter(is_uncompared).map(|it| it.row.name.as_str()).collect();
    names.sort_unstable();
    names.dedup();
    (!names.is_empty()).then(|| format!("Not compared with base: {}.", listed(&names)))
}
