//! Where a test shows a difference, sees whether it breaks an accepted contract on the way.

use anyhow::Result;

use super::test_run::TestRun;
use super::worklist::{Side, Worklist};
use crate::running::suite;
use crate::telling::export::marker;
use crate::thinking::gate::case::{Breach, Driven, Verdict};
use crate::vocabulary::contract::{ClauseKind, Contract};
use crate::vocabulary::evidence::{Fault, Symptom, Witness};
use crate::wiring::run::search::{self, Rig};
use crate::wiring::run::subject::Subject;
use crate::wiring::run::{in_place, isolation};

/// The nearest to the change. One clause that does not compile in place costs all of them.
const MOST_CONTRACTS: usize = 8;

pub async fn contracts(worklist: &mut Worklist<'_>, tests: &[TestRun]) {
    let kept = |position: usize| {
        let (case, entry) = (&worklist.cases[position], &worklist.entries[position]);
        let accepted = case.accepted.as_ref().filter(|_| !entry.affected.contract_edited)?;
        let contract = accepted.contract.clone().filter(|it| !it.ensures.is_empty())?;
        let is_unbroken = matches!(accepted.verdict, Verdict::Holds | Verdict::Unchecked(_));
        is_unbroken.then_some((position, (entry.subject(Side::Head)?.clone(), contract)))
    };
    let kept = (0..worklist.cases.len()).filter_map(kept).take(MOST_CONTRACTS);
    let (positions, functions): (Vec<usize>, Vec<(Subject, Contract)>) = kept.unzip();
    let shown = worklist.cases.iter().flat_map(|it| &it.driven).find(|it| !it.witnesses.is_empty());
    let Some(driven) = shown.filter(|_| !functions.is_empty()).cloned() else { return };
    let Some(test) = tests.iter().find(|it| it.driven.recipe == driven.recipe) else { return };
    worklist.context.progress.stage("Checking contracts under a test", 1);
    let found = isolation::guarded(failures(worklist, test, &driven, &functions))
        .await
        .unwrap_or(Ok(Vec::new()));
    let found = found
        .inspect_err(|error| tracing::debug!("contracts under {}: {error:#}", driven.recipe.path));
    for witness in found.unwrap_or_default() {
        for (position, (subject, contract)) in positions.iter().zip(&functions) {
            let is_named = |it: &&_| witness.head.contains(&marker(subject.function(), it));
            let Some(clause) =
                contract.clauses().find(is_named).filter(|it| it.kind == ClauseKind::Ensures)
            else {
                continue;
            };
            let head = format!("leaves `{}` false in `{}`", clause.text, subject.function().name);
            let witness = Witness { head, base: Some("keeps it".to_owned()), ..witness.clone() };
            let breach = Breach { clause: Some(clause.clone()), witness, base_is_clean: true };
            let case = &mut worklist.cases[*position];
            case.broken_under = Some(driven.recipe.clone());
            case.accepted
                .iter_mut()
                .for_each(|it| it.verdict = Verdict::Violated(vec![breach.clone()]));
        }
    }
}

/// The assertions that fail on head alone, from the inputs that differ and from those near them.
async fn failures(
    worklist: &Worklist<'_>,
    test: &TestRun,
    driven: &Driven,
    functions: &[(Subject, Contract)],
) -> Result<Vec<Witness>> {
    let (context, change) = (worklist.context, worklist.change);
    let [head, base] = &in_place::trees(context, [&change.head, &change.base], functions).await;
    let built =
        suite::build::build(&context.tools, &change.base, &[head, base], driven.recipe.clone())
            .await?;
    anyhow::ensure!(built.program.recipe == driven.recipe, "the test does not compile with them");
    let mut rig = Rig { driver: suite::driver(&built, head, 0, Some(1)), ..test.rig.clone() };
    rig.plan.first.splice(..0, driven.witnesses.iter().map(|it| it.input.clone()));
    let fails = |it: &Symptom| *it == Symptom::NewCrash(Fault::Assertion);
    Ok(search::search(context, &rig, fails).await?.witnesses)
}
