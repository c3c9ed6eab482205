//! Runs the functions that have no base, so that their lines are known to run.

use futures_util::future::join_all;

use super::worklist::{Side, Worklist};
use crate::running::harness;
use crate::thinking::gate::case::{Gap, Reach};
use crate::thinking::synth;
use crate::vocabulary::changed::{CodeLine, Owner};
use crate::wiring::run::Context;
use crate::wiring::run::search::{self, Rig};
use crate::wiring::run::subject::Subject;
use crate::writing::harness::trial::Trial;

/// Those that cannot be compared too: a line that ran alone is better known than one that did not.
pub async fn run(worklist: &mut Worklist<'_>) {
    let context = worklist.context;
    let open = context.watch.open_lines();
    let wanted = |position: usize| {
        let case = &worklist.cases[position];
        let owns = |line: &&CodeLine| matches!(line.owner, Owner::Function { position: Some(it), .. } if it == position);
        let is_wanted = !case.is_in_base || (!case.was_compared() && open.iter().any(owns));
        let subject = worklist.entries[position].subject(Side::Head)?;
        (is_wanted && case.accepted.is_none()).then(|| (position, subject.clone()))
    };
    let edited = worklist.those(|affected| affected.edited).into_iter();
    let (positions, subjects): (Vec<usize>, Vec<Subject>) = edited.filter_map(wanted).unzip();
    context.progress.stage("Running new code", subjects.len());
    let file = |subject: &Subject| subject.unit.file.clone();
    let work = async |batch| in_one_build(context, batch).await;
    let results = context.batched(subjects, file, work, |_, gap| Err(gap)).await;
    for (position, result) in positions.into_iter().zip(results) {
        match result {
            Ok(reach) => worklist.cases[position].alone = Some(reach),
            Err(gap) if !worklist.cases[position].is_in_base => {
                worklist.cases[position].gap = Some(gap)
            }
            Err(_) => {}
        }
    }
}

async fn in_one_build(context: &Context, subjects: Vec<Subject>) -> Vec<Result<Reach, Gap>> {
    let trial = |subject: &Subject| Trial {
        function: subject.index,
        clauses: synth::stated_requires(&context.tools, &subject.unit, subject.index),
        ..Trial::default()
    };
    let trials: Vec<Trial> = subjects.iter().map(trial).collect();
    let drivers = harness::build(&context.tools, &subjects[0].unit, &trials).await;
    let runs = subjects.iter().zip(trials).zip(drivers).map(async |((subject, trial), driver)| {
        let mut rig = Rig::new(context, driver.map_err(|it| context.gap(it))?, trial.clauses);
        rig.plan.literals = subject.literals(context);
        let found = search::search(context, &rig, |_| false).await;
        context.progress.done(&subject.function().name, 1);
        let evidence = found.map_err(|error| context.gap(error))?.evidence;
        search::gap(&evidence).map_or(Ok(Reach::of(&evidence)), Err)
    });
    join_all(runs).await
}
