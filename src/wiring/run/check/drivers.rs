//! Compares the revisions under the project's own tests and fuzz targets, nearest first.

use std::collections::BTreeSet;

use anyhow::Result;
use futures_util::future::join_all;
use indexmap::IndexSet;

use super::Change;
use super::worklist::Worklist;
use crate::reading::impact::{Affected, Neighbour, neighbours};
use crate::reading::includes::tests_near;
use crate::reading::scan::{Literal, Scanned};
use crate::reading::test_cases;
use crate::running::driver::Driver;
use crate::running::fuzz::plan::{Effort, Plan};
use crate::running::fuzz::{self, survey::Visit};
use crate::running::suite::{self, build::Built};
use crate::services::repo::Tree;
use crate::thinking::gate::blame;
use crate::thinking::gate::case::{Case, Driven, Reach};
use crate::vocabulary::changed::{CodeLine, Hits, Owner, Side};
use crate::vocabulary::cpp::lexer;
use crate::vocabulary::evidence::{Input, Symptom};
use crate::vocabulary::findings::DriverKind;
use crate::vocabulary::source;
use crate::wiring::run::guards::{self, Guard};
use crate::wiring::run::search::{self, Rig};
use crate::wiring::run::{Context, isolation};
use crate::writing::suite::holes::LONGEST_TEXT;
use crate::writing::suite::program::Recipe;
use crate::writing::suite::ranking::{self, Clues};

/// Each costs a compile for both revisions. They are tried a few at a time, whatever the number of
/// jobs, which must not change what is found.
const MOST_PROGRAMS: usize = 8;
const AT_ONCE: usize = 2;
/// Rounds that come near the change and compare no more of it, after which others hardly will.
const MOST_IDLE_ROUNDS: usize = 1;
const MOST_SLICES: usize = 48;
const MOST_SEEDS: usize = 600;
/// The files whose neighbourhoods are searched for tests.
const MOST_HOMES: usize = 4;

pub async fn all(worklist: &mut Worklist<'_>) {
    let (context, change) = (worklist.context, worklist.change);
    if open_lines(worklist).is_empty() {
        return;
    }
    let recipes = recipes(change, &open_lines(worklist));
    let recipes = &recipes[..recipes.len().min(MOST_PROGRAMS)];
    context.progress.stage("Running the project's tests", recipes.len());
    let trees = guarded(worklist);
    let (mut open, mut idle_rounds) = (open_lines(worklist).len(), 0);
    for some in recipes.chunks(AT_ONCE) {
        let has_found = worklist.cases.iter().any(Case::is_shown_by_a_test);
        if context.tools.out_of_time() || open == 0 || has_found || idle_rounds > MOST_IDLE_ROUNDS {
            break;
        }
        let runs = some.iter().map(async |recipe| {
            let driven = isolation::guarded(compare(context, change, &trees, recipe.clone())).await;
            context.progress.done(&recipe.path, 1);
            let driven = driven.map_err(|gap| anyhow::anyhow!(gap.reason)).and_then(|it| it);
            driven.inspect_err(|error| tracing::debug!("{} is not run: {error:#}", recipe.path))
        });
        let driven: Vec<Driven> = join_all(runs).await.into_iter().flatten().flatten().collect();
        driven.iter().for_each(|driven| worklist.add_driven(driven));
        let before = std::mem::replace(&mut open, open_lines(worklist).len());
        idle_rounds += usize::from(open == before && !driven.is_empty());
    }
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

/// The lines on which a test could still show something: no test has compared them, and no
/// difference is known to go through their hunk.
fn open_lines<'a>(worklist: &Worklist<'a>) -> Vec<&'a CodeLine> {
    let watch = &worklist.context.watch;
    let shown = (0..worklist.cases.len()).flat_map(|at| blame::shown(&worklist.cases, at));
    let shown: BTreeSet<u32> = shown.flat_map(|it| watch.changed.groups_of(&it.through)).collect();
    let coverage = watch.coverage.borrow();
    let is_compared_by = |line: &CodeLine, kinds: &[DriverKind]| {
        let hits = coverage.iter().filter(|(driver, _)| kinds.contains(&driver.kind));
        line.targets.iter().all(|target| hits.clone().any(|(_, it)| it.compared.contains(target)))
    };
    // A harness tries all there is to try of a few numbers.
    let is_exhausted = |line: &CodeLine| {
        let Owner::Function { position: Some(position), .. } = line.owner else { return false };
        let own = worklist.entries[position]
            .pair_rig
            .as_ref()
            .and_then(|rig| rig.driver.function.as_ref());
        own.is_some_and(|it| {
            it.is_public && it.template_args.is_empty() && search::takes_only_scalars(it)
        }) && is_compared_by(line, &[DriverKind::Generated])
    };
    let is_open = |line: &&CodeLine| {
        !is_compared_by(line, &[DriverKind::Test, DriverKind::FuzzTarget])
            && watch.changed.groups_of(&line.targets).is_disjoint(&shown)
            && !is_exhausted(line)
    };
    // Base's tests get to new code only through a line that was there before.
    watch.changed.lines.iter().filter(|line| !line.is_new).filter(is_open).collect()
}

fn recipes(change: &Change, lines: &[&CodeLine]) -> Vec<Recipe> {
    let functions = change.impact.functions.iter().enumerate();
    let is_wanted = |(position, function): &(usize, &Affected)| {
        lines.iter().any(|line| match &line.owner {
            Owner::Function { position: own, .. } => *own == Some(*position),
            Owner::Declaration { name, .. } => {
                function.causes.iter().any(|cause| cause.name == *name)
            }
        })
    };
    let functions: Vec<&Affected> = functions.filter(is_wanted).map(|(_, it)| it).collect();
    let neighbours: Vec<Neighbour> = neighbours(&change.head, &change.config, &functions);
    let homes: IndexSet<&String> = neighbours.iter().map(|it| &it.file).collect();
    let tests =
        homes.iter().take(MOST_HOMES).flat_map(|it| tests_near(&change.base, &change.config, it));
    let tests: IndexSet<String> = tests.filter(|path| !source::is_header(path)).collect();
    let names: BTreeSet<&String> =
        neighbours.iter().flat_map(|it| it.owner.iter().chain([&it.name])).collect();
    let scanned = |path: String| {
        let text = change.base.text(&path).ok()?;
        names.iter().any(|name| lexer::has_word(&text, name)).then(|| (path, Scanned::of(&text)))
    };
    let files: Vec<_> = tests.into_iter().filter_map(scanned).collect();
    ranking::recipes(&files, &Clues { neighbours: &neighbours, names: &change.words_on(lines) })
}

/// None if no slice of the program comes near the change.
async fn compare(
    context: &Context,
    change: &Change,
    [head, base]: &[Tree; 2],
    recipe: Recipe,
) -> Result<Option<Driven>> {
    let tools = &context.tools;
    // Most guesses are wrong, and head alone tells that.
    let alone = suite::build::build(tools, base, &[head], recipe).await?;
    if chosen(context, &survey(context, &suite::driver(&alone, head, 0, None), &alone).await?)
        .is_empty()
    {
        return Ok(None);
    }
    let built =
        suite::build::build(tools, base, &[head, base], alone.program.recipe.clone()).await?;
    let visits = survey(context, &suite::driver(&built, head, 0, None), &built).await?;
    let slices = chosen(context, &visits);
    let mut driver = suite::driver(&built, head, 0, Some(1));
    driver.steps =
        slices.iter().map(|it| 10 * visits[*it].steps).max().unwrap_or(0).min(driver.steps);
    let mut rig = Rig::new(context, driver, Vec::new());
    (rig.plan.effort, rig.plan.is_focused) = (Effort::Test, true);
    rig.plan.literals = context.watch.literals.clone();
    rig.plan.first = seeds(change, &built, &slices, &mut rig.plan.literals);
    let is_wanted = |symptom: &Symptom| matches!(symptom, Symptom::Differs | Symptom::NewCrash(_));
    let mut found = search::search(context, &rig, is_wanted).await?;
    // Whatever else moved, such as a line number in a message, is not the changed code's doing.
    found.witnesses.retain(|it| !context.watch.changed.groups_of(&it.through).is_empty());
    Ok(Some(Driven {
        recipe: built.program.recipe.clone(),
        reach: Reach::of(&found.evidence),
        compared: found.evidence.hits.compared,
        witnesses: found.witnesses,
    }))
}

/// Runs each slice as it is written, on a driver of one revision.
pub(super) async fn survey(
    context: &Context,
    driver: &Driver,
    built: &Built,
) -> Result<Vec<Visit>> {
    let program = &built.program;
    let aim = context.watch.aim_for(driver);
    let is_fuzz_target = driver.name.kind == DriverKind::FuzzTarget;
    let first = (0..program.slices.len()).map(|slice| program.input(slice, &[])).collect();
    let plan = Plan { first, aim, ..Plan::default() };
    let mut visits = fuzz::survey::survey(&context.tools, driver, &plan).await?;
    let compiled = plan.aim.compiled_in(&context.tools, driver)?;
    // A fuzz target has no input of its own to go by.
    for visit in visits.iter_mut().filter(|_| is_fuzz_target) {
        (visit.through, visit.steps) = (compiled.iter().copied().collect(), 0);
    }
    context.watch.record(driver, &Hits { compiled, ..Default::default() });
    Ok(visits)
}

/// The slices worth fuzzing: those that get furthest into the change, and of them the cheapest.
fn chosen(context: &Context, visits: &[Visit]) -> Vec<usize> {
    let mut near: Vec<usize> =
        (0..visits.len()).filter(|at| !visits[*at].through.is_empty()).collect();
    let depth = |at: &usize| context.watch.changed.lines_of(&visits[*at].through).count();
    near.sort_by_key(|at| (!visits[*at].finishes, std::cmp::Reverse(depth(at)), visits[*at].steps));
    let usual = near.get(near.len() / 4).map_or(0, |at| visits[*at].steps);
    let mut seen = BTreeSet::new();
    // One slow slice would take the time of all the others, unless it alone gets somewhere.
    near.retain(|at| {
        let goes_further = visits[*at].through.iter().fold(false, |any, it| seen.insert(*it) | any);
        goes_further || visits[*at].steps <= 20 * usual.max(5000)
    });
    near.truncate(MOST_SLICES);
    near
}

/// The slices as written, then each hole in turn. A fuzz target has its corpus and dictionary.
fn seeds(
    change: &Change,
    built: &Built,
    slices: &[usize],
    literals: &mut Vec<Literal>,
) -> Vec<Input> {
    let program = &built.program;
    let mut seeds: Vec<Input> = slices.iter().map(|slice| program.input(*slice, &[])).collect();
    if program.holes.first().is_some_and(|hole| hole.kind == 'd') {
        let (corpus, dictionary) = test_cases::fuzzing_aids(&change.base, &program.recipe.path);
        literals.extend(dictionary);
        let corpus = corpus.into_iter().chain([Vec::new()]).filter(|it| it.len() <= LONGEST_TEXT);
        seeds.extend(corpus.map(|it| program.input(0, &[(0, &Literal::Text(it))])));
    } else {
        let each: Vec<Vec<Input>> = slices.iter().map(|slice| program.seeds(*slice)).collect();
        let longest = each.iter().map(Vec::len).max().unwrap_or(0);
        seeds.extend(
            (0..longest).flat_map(|turn| each.iter().filter_map(move |it| it.get(turn).cloned())),
        );
        let holes = slices.iter().flat_map(|slice| &program.slices[*slice].holes);
        literals
            .extend(holes.take(MOST_SEEDS / 4).map(|hole| program.holes[*hole].written.clone()));
    }
    seeds.truncate(MOST_SEEDS);
    seeds
}

impl Change {
    fn words_on(&self, lines: &[&CodeLine]) -> Vec<String> {
        let words = |line: &&CodeLine| {
            let tree = if line.side == Side::Head { &self.head } else { &self.base };
            let text = tree.text(&line.file).unwrap_or_default();
            let text = text.lines().nth(line.line as usize - 1).unwrap_or_default();
            let tokens = lexer::tokens(text).into_iter().filter(|it| it.kind == lexer::Kind::Word);
            tokens.map(|it| text[it.span()].to_owned()).collect::<Vec<_>>()
        };
        lines.iter().flat_map(words).collect()
    }
}
