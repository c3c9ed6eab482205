//! Compares an edited template again at other arguments, where its likeliest show no difference.

use futures_util::future::join;

use super::other_arguments::{self, Leads};
use super::worklist::{Side, Worklist};
use super::{compare, drivers};
use crate::reading::includes::tests_near;
use crate::thinking::gate::case::{Case, Comparison};
use crate::vocabulary::changed::CodeLine;
use crate::vocabulary::cpp::facts::{Arguments, TemplateArg};
use crate::vocabulary::cpp::lexer;
use crate::vocabulary::cpp::types::{ALLOCATOR, ELEMENT};

/// For each template, and in all. Each costs a parse and a compile of both revisions.
const MOST_EACH: usize = 3;
const MOST_IN_ALL: usize = 8;

/// Tests seldom have elements that throw or allocators that differ, and a helper that differs is a
/// strong lead. So these do not wait for the tests.
pub async fn at_the_likeliest(worklist: &mut Worklist<'_>) {
    try_each(worklist, true).await;
}

pub async fn at_other_types(worklist: &mut Worklist<'_>) {
    try_each(worklist, false).await;
}

async fn try_each(worklist: &mut Worklist<'_>, is_early: bool) {
    let mut tries = Vec::new();
    for position in worklist.those(|_| true).into_iter().filter(|it| is_the_way_in(worklist, *it)) {
        tries.extend(
            others(worklist, position)
                .into_iter()
                .enumerate()
                .map(|(turn, it)| (turn, position, it)),
        );
    }
    tries.sort_by_key(|(turn, ..)| *turn);
    tries.truncate(MOST_IN_ALL);
    tries.retain(|(_, position, arguments)| {
        let mut leads = differing_helpers(worklist, &worklist.cases[*position]);
        let has_a_lead = leads.any(|lead| arguments.values().any(|it| it.contains(&lead.value)));
        let is_ours = |it: &String| it.contains(ELEMENT) || it.contains(ALLOCATOR);
        is_early == (has_a_lead || arguments.values().any(is_ours))
    });
    for (_, position, arguments) in tries {
        let is_open =
            drivers::open_lines(worklist).iter().any(|it| leads_to(&worklist.cases[position], it));
        if is_open && !worklist.context.tools.out_of_time() {
            compare_at(worklist, position, &arguments).await;
        }
    }
}

/// Public callers pass their arguments on to a template that is private, or did not run by itself.
fn is_the_way_in(worklist: &Worklist, position: usize) -> bool {
    let case = &worklist.cases[position];
    let mut edited = case.roots.iter().filter_map(|root| root.case);
    let needs_a_caller = |it: &Case| {
        it.is_private
            || !matches!(it.comparison, Some(Comparison::Same(_) | Comparison::Differs(..)))
    };
    !case.is_private && edited.any(|it| it == position || needs_a_caller(&worklist.cases[it]))
}

fn leads_to(case: &Case, line: &CodeLine) -> bool {
    case.roots.iter().filter_map(|root| root.case).any(|it| line.is_of(it))
}

async fn compare_at(
    worklist: &mut Worklist<'_>,
    position: usize,
    arguments: &Arguments,
) -> Option<()> {
    let context = worklist.context;
    let (case, entry) = (&mut worklist.cases[position], &mut worklist.entries[position]);
    case.difference().is_none().then_some(())?;
    context.progress.stage("Comparing at other template arguments", 1);
    let (base, head) = (entry.subject(Side::Base)?, entry.subject(Side::Head)?);
    let (base, head) =
        join(base.with_arguments(context, arguments), head.with_arguments(context, arguments))
            .await;
    let (base, head) = (base?, head?);
    let (comparison, rig) = compare::alone(context, &base, &head).await;
    if !matches!(comparison, Comparison::Impossible(_)) {
        let instantiations = head.case().row.instantiations.into_iter();
        case.row.instantiations.extend(instantiations.map(|it| format!("{it} (a guess)")));
    }
    if matches!(comparison, Comparison::Differs(..)) {
        (case.comparison, entry.base, entry.pair_rig) = (Some(comparison), Some(Ok(base)), rig);
    }
    Some(())
}

/// The further arguments that are worth a try for this function, best first.
fn others(worklist: &Worklist, position: usize) -> Vec<Arguments> {
    let (case, entry, change) =
        (&worklist.cases[position], &worklist.entries[position], worklist.change);
    let (Some(base), Some(head), Some(Comparison::Same(_))) =
        (entry.subject(Side::Base), entry.subject(Side::Head), &case.comparison)
    else {
        return Vec::new();
    };
    let own = &head.function().template_args;
    if own.is_empty() {
        return Vec::new();
    }
    let effects = [&base.function().effects, &head.function().effects];
    let edited = case.roots.iter().filter_map(|root| root.case);
    let mut files = tests_near(&change.base, &change.config, &head.unit.file);
    files.push(head.unit.file.clone());
    let leads = Leads {
        source: edited.map(|it| format!("{}\n", worklist.cases[it].row.source)).collect(),
        diff: change.edits().map(|(_, line)| format!("{line}\n")).collect(),
        differing: differing_helpers(worklist, case).map(|it| it.value.as_str()).collect(),
        forbids_throwing_moves: effects.iter().any(|it| it.forbids_throwing_moves),
        expects_failed_allocation: effects.iter().any(|it| it.expects_failed_allocation),
        is_used: &|word| {
            files.iter().any(|it| change.base.text(it).is_ok_and(|it| lexer::has_word(&it, word)))
        },
    };
    other_arguments::of(own, &leads).into_iter().take(MOST_EACH).collect()
}

/// The type arguments at which the edited private templates behind a function differ from base.
fn differing_helpers<'a>(
    worklist: &'a Worklist,
    caller: &'a Case,
) -> impl Iterator<Item = &'a TemplateArg> {
    let differs =
        |at: &usize| worklist.cases[*at].is_private && worklist.cases[*at].difference().is_some();
    let helpers = caller.roots.iter().filter_map(|root| root.case).filter(differs);
    let functions = helpers.filter_map(|at| worklist.entries[at].subject(Side::Head));
    functions
        .flat_map(|it| it.function().template_args.iter().rev())
        .filter(|it| it.is_type && it.is_own)
}
