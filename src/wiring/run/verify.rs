//! `verify`: fuzzes the accepted contracts. A sweep starts the same way.

use anyhow::Result;
use futures_util::{StreamExt, stream};

use super::Context;
use super::enforce::{self, Request};
use super::scope::Scope;
use super::subject::{self, Subject};
use crate::reading::impact::{self, Place};
use crate::reading::scan::may_have_contract;
use crate::services::repo::Tree;
use crate::thinking::gate::Policy;
use crate::thinking::gate::case::{Case, Verdict};
use crate::thinking::synth;
use crate::vocabulary::findings::Report;
use crate::vocabulary::source;

pub async fn run(context: &Context, tree: &Tree, scope: &Scope, strength: bool) -> Result<Report> {
    let cases = cases(context, tree, scope, strength).await;
    scope.ensure_found(cases.iter().map(|case| case.row.name.as_str()))?;
    let mut report = context.report(&cases, Policy::default(), None);
    if cases.is_empty() {
        let note = "No accepted contract was found. `contractgate sweep` proposes some.";
        report.notes.push(note.to_owned());
    }
    Ok(report)
}

/// A case for each accepted contract in the scope, those that belong to no function included.
pub(super) async fn cases(
    context: &Context,
    tree: &Tree,
    scope: &Scope,
    strength: bool,
) -> Vec<Case> {
    let contracted = impact::contracted(tree, &context.tools.config);
    let (mut places, outside): (Vec<_>, Vec<_>) =
        contracted.functions.into_iter().partition(|it| scope.holds(&it.file));
    places.extend(declared_in_scope(tree, scope, outside));
    places.retain(|place| scope.is_ours(&place.file));

    context.progress.stage("Verifying contracts", places.len());
    let files = stream::iter(places.chunk_by(|a, b| a.file == b.file));
    let files = files.map(|places| in_file(context, tree, scope, places, strength));
    let mut cases: Vec<Case> = files.buffer_unordered(context.width()).concat().await;

    let strays =
        contracted.strays.iter().filter(|(file, _)| scope.holds(file) && scope.is_ours(file));
    let strays = strays.map(|(file, line)| subject::stray(tree, file, *line));
    cases.extend(strays.filter(|case| scope.may_want(&case.row.name)));
    cases.sort_by(|a, b| (&a.row.file, a.row.line).cmp(&(&b.row.file, b.row.line)));
    cases
}

/// The definitions elsewhere whose contract may be in one of the scope's headers.
fn declared_in_scope(tree: &Tree, scope: &Scope, mut places: Vec<Place>) -> Vec<Place> {
    if places.is_empty() {
        return places;
    }
    let headers = scope.files.iter().filter(|file| source::is_header(file));
    let texts = headers.filter_map(|file| tree.text(file).ok());
    let texts: Vec<_> = texts.filter(|text| may_have_contract(text)).collect();
    places.retain(|place| {
        let is_operator = place.short_name.starts_with("operator");
        let name = if is_operator { "operator" } else { &place.short_name };
        texts.iter().any(|text| text.contains(name))
    });
    places
}

async fn in_file(
    context: &Context,
    tree: &Tree,
    scope: &Scope,
    places: &[Place],
    strength: bool,
) -> Vec<Case> {
    let file = &places[0].file;
    let scanned = subject::scanned(tree, file);
    let name = |place: &Place| {
        let same = scanned.iter().find(|(_, other)| other == place);
        same.map_or(place.short_name.clone(), |(name, _)| name.clone())
    };
    let places: Vec<&Place> = places.iter().filter(|place| scope.may_want(&name(place))).collect();
    if places.is_empty() {
        return Vec::new();
    }
    let loaded = subject::load(context, tree, file).await;
    let (mut cases, mut requests) = (Vec::new(), Vec::new());
    for place in places {
        match Subject::at(place, &loaded) {
            Err(gap) => cases.push(subject::unseen(tree, &name(place), place, true, gap)),
            // The scan goes by names, so it may take an overload for the one with the contract.
            Ok(subject) => requests.extend(subject.written().map(|it| Request::new(subject, it))),
        }
    }
    requests.retain(|request| {
        let is_inside = scope.holds(file) || scope.holds(&request.written.place.0);
        is_inside && scope.wants(&request.subject.function().name)
    });
    cases.extend(enforced(context, requests, strength).await);
    cases
}

/// The requests are all of one unit.
pub(super) async fn enforced(
    context: &Context,
    requests: Vec<Request>,
    strength: bool,
) -> Vec<Case> {
    let subjects: Vec<Subject> = requests.iter().map(|request| request.subject.clone()).collect();
    let results = enforce::enforce(context, requests).await;
    let mut enforcements: Vec<_> = results.into_iter().map(|it| it.enforcement).collect();
    let mut holding: Vec<_> = subjects.iter().zip(&mut enforcements).collect();
    holding.retain(|(_, it)| strength && matches!(it.verdict, Verdict::Holds));
    for batch in holding.chunks_mut(super::BATCH) {
        let contracts = batch
            .iter()
            .map(|(subject, it)| (subject.index, it.contract.clone().unwrap_or_default()));
        let contracts: Vec<_> = contracts.collect();
        let strengths = synth::strength(&context.tools, &subjects[0].unit, &contracts).await;
        for ((_, enforcement), strength) in batch.iter_mut().zip(strengths) {
            enforcement.strength = strength;
        }
    }
    let case = |(subject, enforcement): (&Subject, _)| Case {
        accepted: Some(enforcement),
        ..subject.case()
    };
    subjects.iter().zip(enforcements).map(case).collect()
}
