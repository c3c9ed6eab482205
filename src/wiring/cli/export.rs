//! `contractgate export`: prints a patch that states the accepted contracts in plain C++.

use std::path::PathBuf;

use anyhow::{Result, bail};

use super::invocation::{Effort, Invocation};
use super::{Exit, Global};
use crate::reading::impact;
use crate::telling::export::{Contracted, Form, Patch};
use crate::vocabulary::english::count;
use crate::wiring::run::scope::Scope;
use crate::wiring::run::subject::{self, Subject};

#[derive(clap::Args)]
pub struct Args {
    #[arg(long = "as", value_name = "FORM", value_enum)]
    form: Form,

    /// Files or folders [default: the whole repository]
    #[arg(value_name = "PATH")]
    paths: Vec<PathBuf>,
}

pub async fn run(args: Args, global: &Global) -> Result<Exit> {
    let invocation = Invocation::start(global)?;
    let (tree, config) = invocation.working()?;
    let paths: Vec<PathBuf> = args.paths.iter().map(|path| global.resolve(path)).collect();
    let scope = Scope::new(&tree, &config, &paths, Vec::new(), None)?;
    let mut places = impact::contracted(&tree, &config).functions;
    // A header's contracts may be on functions that are defined outside the paths.
    let is_declared =
        |name: &str| scope.files.iter().any(|it| tree.text(it).is_ok_and(|it| it.contains(name)));
    places.retain(|it| scope.holds(&it.file) || is_declared(&it.short_name));
    let context = invocation.context(config, invocation.store()?, Effort::default()).await?;

    let (mut subjects, mut unread) = (Vec::new(), Vec::new());
    for places in places.chunk_by(|a, b| a.file == b.file) {
        let loaded = subject::load(&context, &tree, &places[0].file).await;
        for place in places {
            let mut leave_out = |why: String| {
                unread.push(format!(
                    "{}:{}: {}: {why}",
                    place.file, place.name_line, place.short_name
                ))
            };
            match Subject::at(place, &loaded).map(|it| (it.written(), it)) {
                Err(gap) => leave_out(gap.reason),
                Ok((Some(written), subject))
                    if scope.holds(&place.file) || scope.holds(&written.place.0) =>
                {
                    match written.contract {
                        Ok(contract) => subjects.push((subject, contract)),
                        Err(error) => leave_out(format!("its contract is invalid: {error}")),
                    }
                }
                Ok(_) => {}
            }
        }
    }
    if subjects.is_empty() && unread.is_empty() {
        bail!("there is no accepted contract to export; run `contractgate sweep`, then `accept`");
    }
    let functions = subjects.iter().map(|(subject, contract)| Contracted {
        function: subject.function(),
        facts: &subject.unit.facts,
        contract: contract.clone(),
    });
    let mut patch = Patch::of(args.form, &tree, &functions.collect::<Vec<_>>());
    patch.left_out.extend(unread.into_iter().map(|it| it.replace('\n', " ")));
    if let Some(path) = patch.clash(&tree) {
        bail!("the patch would add {path}, which exists; undo the last export, or move that file");
    }
    global.write(&patch.text(&tree))?;
    if !patch.left_out.is_empty() {
        eprintln!(
            "The patch starts with {} that it leaves out.",
            count(patch.left_out.len(), "clause")
        );
    }
    Ok(Exit::Passed)
}
