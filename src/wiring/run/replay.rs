//! `replay`: the record of a finding's input, and that input run again on the working tree.

use std::collections::BTreeSet;

use anyhow::{Context as _, Result, anyhow, bail};
use serde::{Deserialize, Serialize};

use super::guards::{self, Guard};
use super::search::Rig;
use super::subject::{self, Subject};
use super::{Context, in_place};
use crate::running::fuzz;
use crate::running::harness;
use crate::running::suite;
use crate::services::repo::{Repo, Tree};
use crate::services::store::{Store, Table};
use crate::telling::export;
use crate::thinking::gate::Charge;
use crate::vocabulary::contract::{Clause, ClauseKind};
use crate::vocabulary::cpp::facts::Arguments;
use crate::vocabulary::digest::Key;
use crate::vocabulary::english::sentence;
use crate::vocabulary::evidence::{Fault, Input, Symptom};
use crate::vocabulary::findings::{Finding, FindingKind, FunctionReport, Report, Status};
use crate::writing::harness::trial::Trial;
use crate::writing::suite::program::Recipe;

/// A function, by what outlasts an edit to its body.
#[derive(Clone, Serialize, Deserialize)]
pub struct Locator {
    file: String,
    name: String,
    signature: String,
    /// Those that a template was given in place of its likeliest.
    #[serde(default)]
    arguments: Arguments,
    /// The project's options that it was built with.
    #[serde(default)]
    settings: BTreeSet<String>,
}

/// The base of a check, and where each case's function is in it.
pub struct Base {
    pub commit: String,
    pub functions: Vec<Option<Locator>>,
}

#[derive(Serialize, Deserialize)]
pub struct Record {
    pub(super) finding: Finding,
    function: Locator,
    /// None for a finding that has no input.
    input: Option<Input>,
    /// The contract that was broken, unless it is the one in the source.
    clauses: Option<Vec<(ClauseKind, String)>>,
    /// For a comparison, the base commit and the function there.
    base: Option<(String, Locator)>,
    /// For an input of a test or a fuzz target, the base commit, and how its version was sliced.
    #[serde(default)]
    pub(super) test: Option<(String, Recipe)>,
    /// The function whose `requires` a call breaks.
    #[serde(default)]
    callee: Option<Locator>,
}

impl Locator {
    pub(super) fn of(subject: &Subject) -> Locator {
        let function = subject.function().clone();
        let (arguments, settings) = (subject.unit.arguments.clone(), subject.unit.settings.clone());
        Locator {
            arguments,
            settings,
            ..Locator::new(function.file, function.name, function.signature)
        }
    }

    fn new(file: String, name: String, signature: String) -> Locator {
        Locator { file, name, signature, arguments: Arguments::new(), settings: BTreeSet::new() }
    }

    pub(super) async fn find(&self, context: &Context, tree: &Tree) -> Result<Subject> {
        let Locator { file, name, signature, .. } = self;
        if !tree.contains(file) {
            bail!("{file} is gone; run the check again for a finding on the code as it is");
        }
        let unit = subject::load(context, tree, file).await;
        let unit = subject::under(context, unit, &self.settings)
            .await
            .map_err(|gap| anyhow!(gap.reason))?;
        let namesakes = Subject::all(&unit).filter(|it| it.function().name == *name);
        let mut found =
            namesakes.min_by_key(|it| strsim::levenshtein(&it.function().signature, signature));
        if let Some(plain) = found.take_if(|_| !self.arguments.is_empty()) {
            found = plain.with_arguments(context, &self.arguments).await;
        }
        found.with_context(|| {
            format!("`{name}` is no longer in {file}; run the check again for a finding on the code as it is")
        })
    }
}

pub(super) fn remember(store: &Store, charge: &Charge, row: &FunctionReport, base: Option<&Base>) {
    let FunctionReport { file, name, signature, .. } = row.clone();
    let is_comparison =
        matches!(charge.finding.kind, FindingKind::NewCrash | FindingKind::BehaviorChanged);
    let test = base.map(|base| base.commit.clone()).zip(charge.test.clone());
    let base = base
        .filter(|_| is_comparison)
        .and_then(|base| Some((base.commit.clone(), base.functions.get(charge.case)?.clone()?)));
    let function = match base.as_ref().filter(|_| test.is_none()) {
        Some((_, built_alike)) => Locator { file, name, signature, ..built_alike.clone() },
        None => Locator::new(file, name, signature),
    };
    let text = |clause: &Clause| (clause.kind, clause.standalone());
    let record = Record {
        finding: charge.finding.clone(),
        function,
        input: charge.witness.as_ref().map(|witness| witness.input.clone()),
        clauses: charge.contract.as_ref().map(|contract| contract.clauses().map(text).collect()),
        base,
        test,
        callee: charge.callee.clone().map(|it| Locator::new(it.file, it.name, it.signature)),
    };
    store.put(Table::Findings, &key(&charge.finding.id), &record);
}

pub fn recall(store: &Store, id: &str) -> Option<Record> {
    store.get(Table::Findings, &key(id))
}

fn key(id: &str) -> Key {
    Key::of(&("finding", id))
}

/// The report has the finding, as a blocking one, if the input still shows it.
pub async fn run(context: &Context, repo: &Repo, tree: &Tree, record: Record) -> Result<Report> {
    let mut finding = record.finding.clone();
    let input = record.input()?;
    let (rig, row) = rebuilt(context, repo, tree, &record).await?;
    let mut replay = fuzz::replay(&context.tools, &rig.driver, &rig.plan, input).await?;
    // The failed assertion of a contract under a test is in words that only the check can read.
    if record.test.is_some() && finding.clause.is_some() && export::has_marker(&replay.head) {
        replay.head = finding.head.clone().unwrap_or(replay.head);
    }

    let mut report = Report::default();
    if finding.input.as_ref() != Some(&replay.code) {
        let note =
            "The function's types or names have changed, so this input may not be the same one.";
        report.notes.push(note.to_owned());
    }
    let symptom = replay.symptoms.iter().find(|it| record.is_shown_by(&rig, it));
    let outcome = match symptom {
        Some(_) => format!("finding {} reproduces: the call {}", finding.id, replay.head),
        None if replay.ran => {
            format!("finding {} is gone: the call now {}", finding.id, replay.head)
        }
        None => format!(
            "finding {} is gone: `requires` or the set-up now refuses its input",
            finding.id
        ),
    };
    let is_violated = symptom.is_some() && !rig.plan.watch.is_empty();
    let row = FunctionReport {
        status: if is_violated { Status::Violated } else { Status::NoContract },
        reason: Some(outcome.clone()),
        executions: u64::from(replay.ran),
        ..row
    };
    match symptom {
        None => report.notes.push(sentence(&outcome)),
        Some(symptom) => {
            (finding.blocking, finding.message) = (true, sentence(&outcome));
            (finding.file, finding.line) = (row.file.clone(), row.line);
            finding.clause = rig
                .clause(symptom)
                .map(|clause| clause.to_string())
                .or(finding.clause.filter(|_| record.test.is_some()));
            finding.base = replay.base.or(finding.base);
            (finding.input, finding.head) = (Some(replay.code), Some(replay.head));
            report.findings.push(finding);
        }
    }
    report.functions.push(row);
    Ok(report)
}

impl Record {
    pub(super) fn input(&self) -> Result<&Input> {
        let id = &self.finding.id;
        self.input.as_ref().with_context(|| {
            format!("finding {id} has no input to run; `contractgate verify` checks it again")
        })
    }

    pub(super) fn is_shown_by(&self, rig: &Rig, symptom: &Symptom) -> bool {
        match self.finding.kind {
            FindingKind::NewCrash | FindingKind::BehaviorChanged => symptom.is_difference(),
            FindingKind::ExistingCrash => matches!(symptom, Symptom::Crashed(_)),
            _ if self.test.is_some() => *symptom == Symptom::NewCrash(Fault::Assertion),
            _ => !rig.clauses.is_empty() || matches!(symptom, Symptom::Crashed(_)),
        }
    }
}

/// The finding's driver on the working tree, and its function.
pub(super) async fn rebuilt(
    context: &Context,
    repo: &Repo,
    tree: &Tree,
    record: &Record,
) -> Result<(Rig, FunctionReport)> {
    Ok(match &record.test {
        Some((commit, recipe)) => {
            let source = repo.tree_at(commit)?;
            let mut contracts = Vec::new();
            if record.finding.kind == FindingKind::ContractViolated {
                let head = record.function.find(context, tree).await?;
                contracts
                    .extend(head.written().and_then(|it| it.contract.ok()).map(|it| (head, it)));
            }
            let [tree, base] = &in_place::trees(context, [tree, &source], &contracts).await;
            let built =
                suite::build::build(&context.tools, &source, &[tree, base], recipe.clone()).await;
            let built = built.with_context(|| format!("cannot build {}", recipe.path))?;
            let Locator { file, name, signature, .. } = record.function.clone();
            let row = FunctionReport {
                name,
                signature,
                file,
                line: record.finding.line,
                ..Default::default()
            };
            (Rig::new(context, suite::driver(&built, tree, 0, Some(1)), Vec::new()), row)
        }
        None => {
            let mut tree = tree.clone();
            if let Some(callee) = &record.callee {
                let callee = callee.find(context, &tree).await?;
                let requires =
                    callee.written().and_then(|it| it.contract.ok()).unwrap_or_default().requires;
                tree = guards::with(&tree, &[Guard::like(&callee, &callee, &requires)]);
            }
            let head = record.function.find(context, &tree).await?;
            (rig(context, repo, record, &head).await?, head.case().row)
        }
    })
}

/// Under the contract that the source has now, unless the finding was about another.
async fn rig(context: &Context, repo: &Repo, record: &Record, head: &Subject) -> Result<Rig> {
    let clauses: Result<Vec<Clause>, _> = match (&record.clauses, head.written()) {
        (Some(texts), _) => texts.iter().map(|(kind, text)| Clause::parse(*kind, text)).collect(),
        (None, Some(written)) => written.contract.map(|it| it.clauses().cloned().collect()),
        (None, None) => Ok(Vec::new()),
    };
    let clauses = clauses.context("the contract does not parse; mend it first")?;
    let trial = Trial { function: head.index, clauses: clauses.clone(), ..Trial::default() };
    let mut built = match &record.base {
        None => harness::build(&context.tools, &head.unit, &[trial]).await,
        Some((commit, function)) => {
            let base = function.find(context, &repo.tree_at(commit)?).await?;
            harness::build_pair(&context.tools, &base.unit, &head.unit, &[(base.index, trial)])
                .await
        }
    };
    let name = &record.function.name;
    let harness = built.pop().unwrap_or(Err(String::new()));
    let harness = harness.map_err(|reason| anyhow!("cannot build `{name}`: {reason}"))?;
    if let Some((position, words)) = harness.rejected_clauses.first_key_value() {
        bail!("`{}` does not compile: {words}", clauses[*position]);
    }
    Ok(Rig::new(context, harness, clauses))
}
