//! Compares the revisions under the project's own tests and fuzz targets, nearest first.

use std::cell::Cell;
use std::collections::BTreeSet;
use std::pin::Pin;
use std::rc::Rc;
use std::time::Duration;

use futures_util::StreamExt;
use futures_util::future::{LocalBoxFuture, MaybeDone, maybe_done};
use futures_util::stream::FuturesOrdered;
use tokio::sync::{Notify, Semaphore};

use super::test_queues::Queues;
use super::test_run::{self, TestRun};
use super::worklist::Worklist;
use super::{Change, simple};
use crate::services::repo::Tree;
use crate::thinking::gate::blame;
use crate::vocabulary::changed::{CodeLine, Side};
use crate::vocabulary::findings::DriverKind;
use crate::wiring::run::guards::{self, Guard};
use crate::wiring::run::search::Rig;
use crate::wiring::run::{Context, isolation};
use crate::writing::suite::program::Recipe;

/// Each costs a compile for both revisions.
const MOST_PROGRAMS: usize = 14;
/// The programs that are chosen before the first of them has ended, so that a slow one leaves no core
/// idle. Results are taken in their order: neither the number of jobs nor their speed may change
/// what is found.
const AHEAD: usize = 3;
const AT_ONCE: usize = 2;
/// Programs that compare no more of the change once some test has come near it. Others hardly will.
const MOST_IDLE: usize = 4;
/// Stages that end sooner than this after their first compile have the machine to themselves.
const HEAD_START: Duration = Duration::from_secs(6);

/// The tests, however far they have come. It holds jobs and locks, so it must be finished at once.
pub struct Started<'a> {
    runs: MaybeDone<LocalBoxFuture<'a, Vec<TestRun>>>,
    pace: Rc<Pace>,
}

struct Pace {
    go: Notify,
    /// A permit for each program that may be under way.
    turns: Semaphore,
    /// The check has a finding already, or little to find, so the first programs are the last.
    is_hurried: Cell<bool>,
}

/// Runs `stages`, and the tests too if those take long. A harness for one template can take all of
/// the budget, where a test gets to it in seconds. When the tests start has no say in what they find,
/// except that an early start may finish more of them before the check is hurried.
pub async fn beside<'a>(
    context: &'a Context,
    change: &'a Change,
    stages: impl Future<Output = ()>,
) -> Started<'a> {
    // A test's compile is long, and the stages' many short jobs must not wait behind two.
    let pace =
        Rc::new(Pace { go: Notify::new(), turns: Semaphore::new(1), is_hurried: Cell::new(false) });
    let own_pace = pace.clone();
    let runs: LocalBoxFuture<_> = Box::pin(async move {
        let is_slow = async {
            context.tools.compiling.notified().await;
            tokio::time::sleep(HEAD_START).await;
        };
        tokio::select! {
            () = is_slow => {}
            () = own_pace.go.notified() => {}
        }
        let trees = [change.head.clone(), change.base.clone()];
        context.tools.jobs.with_own_slot(run(context, change, &trees, &own_pace)).await
    });
    let mut runs = maybe_done(runs);
    tokio::select! {
        biased;
        () = stages => {}
        () = async { (&mut runs).await; std::future::pending().await } => {}
    }
    pace.turns.add_permits(AT_ONCE - 1);
    Started { runs, pace }
}

/// Takes what the tests show, unless the stages before them have left nothing to show.
pub async fn finish(worklist: &mut Worklist<'_>, started: Started<'_>) -> Vec<TestRun> {
    let (context, change, Started { mut runs, pace }) =
        (worklist.context, worklist.change, started);
    let open = open_lines(worklist);
    let is_wanted = !worklist.is_same_code && !open.is_empty();
    pace.is_hurried.set(worklist.has_finding() || simple::are_in_accessors(worklist, &open));
    let trees = guarded(worklist);
    let is_guarded = trees[0].key() != change.head.key() || trees[1].key() != change.base.key();
    context.progress.stage("Running the project's tests", usize::from(is_wanted));
    let runs = if is_wanted && !is_guarded {
        pace.go.notify_one();
        (&mut runs).await;
        Pin::new(&mut runs).take_output().unwrap_or_default()
    } else {
        drop(runs);
        keep_only(context, &[]);
        if is_wanted { run(context, change, &trees, &pace).await } else { Vec::new() }
    };
    let order = |kind: DriverKind, name: &String| {
        let position = runs.iter().position(|it| it.rig.driver.name.name == *name);
        kind.is_the_projects().then_some((position.unwrap_or(usize::MAX), name.clone()))
    };
    context.watch.coverage.borrow_mut().sort_by_cached_key(|it, _| order(it.kind, &it.name));
    // A test's finding is filed under a function that clang has seen.
    if worklist.entries.iter().all(|it| it.head.is_none()) && !runs.is_empty() {
        let nearest = worklist.those(|_| true);
        worklist.find(Side::Head, &nearest[..nearest.len().min(1)]).await;
    }
    runs.iter().for_each(|run| worklist.add_driven(&run.driven));
    runs
}

/// `trees` are head and base.
async fn run(context: &Context, change: &Change, trees: &[Tree; 2], pace: &Pace) -> Vec<TestRun> {
    let mut queues = Queues::new(&context.tools, change, &context.watch.changed.lines);
    let attempt = async |recipe: Recipe| {
        let _turn = pace.turns.acquire().await;
        tracing::debug!("trying {} cases of {}", recipe.cases.len(), recipe.path);
        let run =
            isolation::guarded(test_run::compare(context, change, trees, recipe.clone())).await;
        let run = run.map_err(|gap| gap.reason).and_then(|it| it.map_err(|it| format!("{it:#}")));
        let run = run.inspect_err(|error| tracing::debug!("{} is not run: {error}", recipe.path));
        (recipe.path, run)
    };
    let (mut all, mut under_way) = (Vec::<TestRun>::new(), FuturesOrdered::new());
    let (mut started, mut idle, mut last_error) = (0, 0, None);
    loop {
        let room = (AHEAD - under_way.len()).min(MOST_PROGRAMS - started);
        let goes_on = idle < MOST_IDLE && !context.tools.out_of_time();
        for _ in 0..if goes_on { room } else { 0 } {
            let Some(recipe) = queues.next(under_way.len()) else { break };
            under_way.push_back(attempt(recipe));
            started += 1;
        }
        let Some((path, outcome)) = under_way.next().await else { return all };
        // What stops two programs alike is in the project, and will stop the rest.
        let error = outcome.as_ref().err().cloned();
        let is_stuck =
            error.is_some() && error == std::mem::replace(&mut last_error, error.clone());
        let run = outcome.ok().flatten();
        match run {
            Some(_) => queues.note_success(&path),
            None => queues.note_failure(&path),
        }
        let is_useful = match queues.has_open_lines() {
            true => {
                let compared = run.iter().flat_map(|it| &it.driven.compared);
                queues.settle(compared, under_way.len()) > 0 || (all.is_empty() && run.is_none())
            }
            false => run.is_some(),
        };
        idle += usize::from(is_stuck || !is_useful);
        all.extend(run);
        let has_found = all.iter().any(|it| !it.driven.witnesses.is_empty());
        if has_found || (pace.is_hurried.get() && started - under_way.len() >= AT_ONCE) {
            drop(under_way);
            keep_only(context, &all);
            return all;
        }
    }
}

/// Forgets how far the other programs had come, which depends on their speed.
fn keep_only(context: &Context, runs: &[TestRun]) {
    context.watch.coverage.borrow_mut().retain(|driver, _| !driver.kind.is_the_projects());
    runs.iter().for_each(|run| context.watch.record(&run.rig.driver, &run.hits));
}

/// Head and base with the edited functions asserting their preconditions, so that a test whose
/// values break one is set aside as any that crashes base is.
fn guarded(worklist: &Worklist) -> [Tree; 2] {
    let [mut on_head, mut on_base] = [Vec::new(), Vec::new()];
    for entry in worklist.entries.iter().filter(|it| it.affected.edited) {
        let (Some(head), Some(base)) = (entry.subject(Side::Head), entry.subject(Side::Base))
        else {
            continue;
        };
        let Some(Rig { clauses, plan, .. }) = &entry.pair_rig else { continue };
        let source = head.case().row.source;
        let assumed = plan.assume.iter().map(|at| clauses[*at].clone());
        let unasserted: Vec<_> = assumed.filter(|it| !source.contains(&it.text)).collect();
        on_base.push(Guard::like(base, head, &unasserted));
        on_head.push(Guard::like(head, head, &unasserted));
    }
    let Change { head, base, .. } = worklist.change;
    guards::both(worklist.context, (head, &on_head), (base, &on_base))
}

/// The lines on which more runs could still show something: no difference is known to go through
/// their statement.
pub fn open_lines<'a>(worklist: &Worklist<'a>) -> Vec<&'a CodeLine> {
    let watch = &worklist.context.watch;
    let shown = (0..worklist.cases.len()).flat_map(|at| blame::shown(&worklist.cases, at));
    let shown: BTreeSet<u32> = shown.flat_map(|it| watch.changed.groups_of(&it.through)).collect();
    let is_open = |line: &&CodeLine| {
        watch.changed.groups_of(&line.targets).is_disjoint(&shown)
            && !simple::is_exhausted(worklist, line)
    };
    watch.changed.lines.iter().filter(|line| !line.is_new).filter(is_open).collect()
}
