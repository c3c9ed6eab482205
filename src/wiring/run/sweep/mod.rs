//! `sweep`: verifies the accepted contracts, then infers the missing ones, file by file.

mod sample;

use std::collections::HashSet;

use anyhow::Result;
use futures_util::{StreamExt, stream};

use super::enforce::Request;
use super::inferences::Purpose;
use super::scope::Scope;
use super::subject::{self, Subject, Written};
use super::{Context, case_index, inferences, probe, verify};
use crate::reading::impact::Place;
use crate::reading::scan::{ItemKind, Scanned};
use crate::reading::{comments, test_cases};
use crate::running::unit;
use crate::services::repo::Tree;
use crate::thinking::gate::Policy;
use crate::thinking::gate::case::{Case, Gap};
use crate::vocabulary::english::count;
use crate::vocabulary::findings::{Report, Status};

/// Inference counts its seeds up from 0.
const UNUSED_SEED: u64 = 1000;

pub struct Options {
    /// Only build and run each harness.
    pub probe: bool,
    /// Verify what was inferred, as it is printed.
    pub recheck: bool,
    /// Only public functions with documentation.
    pub documented: bool,
    /// Only functions that a test names.
    pub tested: bool,
    /// Only this many functions, drawn with the seed.
    pub sample: Option<usize>,
}

impl Options {
    /// Whether it takes clang to tell which functions are wanted.
    fn is_selective(&self) -> bool {
        self.documented || self.tested
    }
}

/// A file's part of the sweep.
struct Share {
    file: String,
    /// The functions that the scan sees and the run wants.
    scanned: Vec<(String, Place)>,
    /// Whether those that only clang sees are wanted too.
    is_open: bool,
}

struct Sweep<'a> {
    context: &'a Context,
    tree: &'a Tree,
    scope: &'a Scope,
    options: &'a Options,
    /// The file, line and name of each function whose contract was verified already.
    verified: HashSet<(&'a str, u32, &'a str)>,
}

pub async fn run(
    context: &Context,
    tree: &Tree,
    scope: &Scope,
    options: &Options,
) -> Result<Report> {
    let is_benchmark = options.probe || options.is_selective() || options.sample.is_some();
    let accepted = match is_benchmark {
        true => Vec::new(),
        false => verify::cases(context, tree, scope, true).await,
    };
    let verified =
        accepted.iter().map(|it| (it.row.file.as_str(), it.row.line, it.row.name.as_str()));
    let sweep = Sweep { context, tree, scope, options, verified: verified.collect() };

    let files = scope.files.iter().filter(|file| options.sample.is_some() || scope.is_ours(file));
    let mut shares: Vec<Share> = files.filter_map(|file| sweep.share(file)).collect();
    if let Some(size) = options.sample {
        shares = sample::draw(&sweep, shares, size).await;
        shares.retain(|share| scope.is_ours(&share.file));
    }
    // What an earlier run finished costs little, so a deadline falls on work that is still to do.
    shares.sort_by_cached_key(|share| !inferences::was_swept(context, &share.file));

    let stage = if options.probe { "Probing" } else { "Inferring contracts" };
    context.progress.stage(stage, shares.iter().map(|share| share.scanned.len()).sum());
    let files = stream::iter(&shares).map(|share| sweep.file(share));
    let mut cases: Vec<Case> = files.buffer_unordered(context.width()).concat().await;
    cases.extend(accepted);
    cases.sort_by(|a, b| (&a.row.file, a.row.line).cmp(&(&b.row.file, b.row.line)));
    scope.ensure_found(cases.iter().map(|case| case.row.name.as_str()))?;

    let unindexed = match scope.is_whole && !is_benchmark && !scope.files.is_empty() {
        true => case_index::update(context, tree, scope).await,
        false => 0,
    };

    let mut report = context.report(&cases, Policy::default(), None);
    if unindexed > 0 {
        let files = count(unindexed, "test file");
        report
            .notes
            .push(format!("The next sweep goes on to note what the cases of {files} reach."));
    }
    if scope.files.is_empty() {
        report
            .notes
            .push("The repository has no C++ beside tests, vendored and excluded code.".into());
    }
    Ok(report)
}

impl Sweep<'_> {
    /// None if the file cannot define a function that is wanted.
    fn share(&self, file: &str) -> Option<Share> {
        let mut scanned = subject::scanned(self.tree, file);
        scanned.retain(|(name, _)| self.scope.may_want(name));
        for (_, place) in scanned.iter().filter(|_| self.scope.is_by_name()) {
            unit::focus_on(&self.context.tools, file, &place.short_name);
        }
        // A macro call may define functions, and a file that cannot be read must say so.
        let hides_functions = || {
            let Ok(text) = self.tree.text(file) else { return true };
            Scanned::of(&text)
                .items
                .iter()
                .any(|it| it.kind == ItemKind::Unknown && !it.is_in_class)
        };
        let is_wanted = !scanned.is_empty() || (!self.scope.is_by_name() && hides_functions());
        is_wanted.then(|| Share { file: file.to_owned(), scanned, is_open: true })
    }

    fn wants(&self, subject: &Subject) -> bool {
        let function = subject.function();
        let is_documented =
            || function.is_public && !comments::docs(self.tree, function).is_empty();
        let is_tested =
            || !test_cases::of(self.tree, &self.context.tools.config, function).is_empty();
        self.scope.wants(&function.name)
            && (!self.options.documented || is_documented())
            && (!self.options.tested || is_tested())
    }

    fn is_new(&self, name: &str, place: &Place) -> bool {
        !self.verified.contains(&(&place.file, place.first_line, name))
    }

    async fn file(&self, share: &Share) -> Vec<Case> {
        let Sweep { context, tree, .. } = *self;
        let loaded = subject::load(context, tree, &share.file).await;
        let (mut cases, mut subjects) = (Vec::new(), Vec::new());
        for (name, place) in &share.scanned {
            match Subject::at(place, &loaded) {
                Ok(subject) => subjects.push(subject),
                Err(_) if !self.is_new(name, place) => {}
                Err(_) if share.is_open && self.options.is_selective() && loaded.is_ok() => {}
                Err(gap) => cases.push(subject::unseen(tree, name, place, false, gap)),
            }
        }
        match &loaded {
            Ok(unit) if share.is_open => subjects = Subject::all(unit).collect(),
            Err(gap) if tree.text(&share.file).is_err() => cases.push(unreadable(&share.file, gap)),
            _ => {}
        }
        let is_drawn = !share.is_open;
        subjects.retain(|it| {
            (is_drawn || self.wants(it)) && self.is_new(&it.function().name, &it.place())
        });
        context.progress.done(&share.file, share.scanned.len().saturating_sub(subjects.len()));

        let mut requests = Vec::new();
        subjects.retain(|subject| {
            let Some(written) = subject.written().filter(|_| !self.options.probe) else {
                return true;
            };
            requests.push(Request::new(subject.clone(), written));
            false
        });
        cases.extend(verify::enforced(context, requests, true).await);
        let inferences = match self.options.probe {
            true => probe::probe(context, subjects.clone()).await,
            false => inferences::infer(context, Purpose::Sweep, &subjects).await,
        };
        let case = |(subject, inference): (&Subject, _)| Case {
            inference: Some(inference),
            ..subject.case()
        };
        let mut inferred: Vec<Case> = subjects.iter().zip(inferences).map(case).collect();
        if self.options.recheck {
            recheck(context, &subjects, &mut inferred).await;
        }
        cases.extend(inferred);
        cases
    }
}

/// Enforces each contract that `accept` would write, from its text.
async fn recheck(context: &Context, subjects: &[Subject], cases: &mut [Case]) {
    let request = |(position, (subject, case)): (usize, (&Subject, &Case))| {
        let inference = case.inference.as_ref()?;
        let is_worthy = matches!(inference.status, Status::Validated | Status::BelowTarget);
        let contract =
            crate::thinking::inferred::parsed(inference.contract.as_ref().filter(|_| is_worthy)?);
        let written = Written { contract, place: (case.row.file.clone(), case.row.line) };
        Some((position, Request { seed: UNUSED_SEED, ..Request::new(subject.clone(), written) }))
    };
    let (positions, requests): (Vec<usize>, Vec<Request>) =
        subjects.iter().zip(&*cases).enumerate().filter_map(request).unzip();
    for (position, case) in
        positions.into_iter().zip(verify::enforced(context, requests, false).await)
    {
        cases[position] = case;
    }
}

fn unreadable(file: &str, gap: &Gap) -> Case {
    let mut case = Case { gap: Some(gap.clone()), ..Case::default() };
    (case.row.name, case.row.file, case.row.line) = (file.to_owned(), file.to_owned(), 1);
    case
}
