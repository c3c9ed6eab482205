//! Finds the calls by which an edited function breaks the accepted `requires` of another.

use anyhow::{Result, anyhow};

use super::compare;
use super::worklist::{Side, Worklist};
use crate::reading::impact;
use crate::running::harness;
use crate::services::repo::Tree;
use crate::thinking::gate::case::BrokenCall;
use crate::vocabulary::contract::Clause;
use crate::vocabulary::cpp::lexer;
use crate::vocabulary::evidence::{Fault, Symptom, Witness};
use crate::wiring::run::guards::{self, Guard};
use crate::wiring::run::replay::Locator;
use crate::wiring::run::search::{self, Rig};
use crate::wiring::run::subject::{self, Subject};
use crate::wiring::run::{Context, isolation};
use crate::writing::harness::trial::Trial;
use crate::writing::suite::probes;

pub async fn all(worklist: &mut Worklist<'_>) {
    let (context, change) = (worklist.context, worklist.change);
    // A new function with no contract of its own simply inherits the precondition.
    let callers = worklist.those(|it| it.edited && (it.base.is_some() || it.has_contract));
    let source = |position: &usize| worklist.cases[*position].row.source.clone();
    let sources: Vec<String> = callers.iter().map(source).collect();
    let calls = |source: &str, name: &str| {
        source.split_once('{').is_some_and(|(_, body)| lexer::has_word(body, name))
    };
    let mut places = if callers.is_empty() {
        Vec::new()
    } else {
        impact::contracted(&change.head, &change.config).functions
    };
    places.retain(|place| sources.iter().any(|source| calls(source, &place.short_name)));

    let (mut on_head, mut on_base) = (Vec::new(), Vec::new());
    for place in places {
        let Ok(callee) =
            Subject::at(&place, &subject::load(context, &change.head, &place.file).await)
        else {
            continue;
        };
        let requires =
            callee.written().and_then(|it| it.contract.ok()).unwrap_or_default().requires;
        if requires.is_empty() {
            continue;
        }
        // Base is held to head's clauses, or a clause that the change adds would blame an old call.
        let old = Locator::of(&callee).find(context, &change.base).await;
        on_base.extend(old.map(|old| Guard::like(&old, &callee, &requires)));
        on_head.push(Guard::like(&callee, &callee, &requires));
    }
    let trees = guards::both(context, (&change.head, &on_head), (&change.base, &on_base));
    for (position, source) in callers.into_iter().zip(sources) {
        let entry = &worklist.entries[position];
        let calls_one = on_head.iter().any(|it| calls(&source, &it.subject.function().short_name));
        let Some(head) = entry.subject(Side::Head).filter(|_| calls_one) else { continue };
        let base = entry.subject(Side::Base);
        if base.is_none() && entry.affected.base.is_some() {
            continue;
        }
        let found = isolation::guarded(crashes(context, &trees, head, base))
            .await
            .unwrap_or(Ok(Vec::new()));
        let found = found.inspect_err(|error| {
            tracing::debug!("the calls of {}: {error:#}", head.function().name)
        });
        let broken = |witness: Witness| {
            let mut all = on_head
                .iter()
                .flat_map(|it| it.clauses.iter().map(move |clause| (&it.subject, clause)));
            let (callee, clause) = all.find(|(it, clause)| {
                witness.head.contains(&probes::broken(it.function(), clause))
            })?;
            let head =
                format!("calls `{}` where `{}` is false", callee.function().name, clause.text);
            Some(BrokenCall {
                callee: callee.case().row,
                clause: clause.clone(),
                witness: Witness { head, ..witness },
            })
        };
        let case = &mut worklist.cases[position];
        // Only a caller of a private function can tell which inputs it really gets.
        if !case.is_private || case.accepted.is_some() {
            case.broken_calls.extend(found.unwrap_or_default().into_iter().filter_map(broken));
        }
    }
}

/// The failed assertions that base does not have. With no base, all within head's own contract.
async fn crashes(
    context: &Context,
    trees: &[Tree; 2],
    head: &Subject,
    base: Option<&Subject>,
) -> Result<Vec<Witness>> {
    let tools = &context.tools;
    let clauses: Vec<Clause> = match base {
        Some(base) => compare::preconditions(context, base, head),
        None => head.written().and_then(|it| it.contract.ok()).unwrap_or_default().requires,
    };
    let guarded = Locator::of(head).find(context, &trees[0]).await?;
    let trial = Trial { function: guarded.index, clauses: clauses.clone(), ..Trial::default() };
    let mut built = match base {
        Some(base) => {
            let old = Locator::of(base).find(context, &trees[1]).await?;
            harness::build_pair(tools, &old.unit, &guarded.unit, &[(old.index, trial)]).await
        }
        None => harness::build(tools, &guarded.unit, &[trial]).await,
    };
    let mut rig = Rig::new(context, built.remove(0).map_err(|reason| anyhow!(reason))?, clauses);
    rig.plan.literals = head.literals(context);
    let wanted = if base.is_some() {
        Symptom::NewCrash(Fault::Assertion)
    } else {
        Symptom::Crashed(Fault::Assertion)
    };
    Ok(search::search(context, &rig, |symptom| *symptom == wanted).await?.witnesses)
}
