//! `contractgate accept`: writes inferred contracts from the store into the source.

use anyhow::{Result, bail};

use super::{Exit, Global};
use crate::services::config::Config;
use crate::services::repo::Repo;
use crate::services::store::Store;
use crate::telling::accept::{self, Outcome};
use crate::thinking::inferred::{self, Inferred};

#[derive(clap::Args)]
pub struct Args {
    /// Functions, such as `push` or `Ring::push`. A name takes all its overloads
    #[arg(value_name = "NAME", required_unless_present = "all")]
    names: Vec<String>,

    /// Accept every non-trivial contract in the store
    #[arg(long, conflicts_with = "names")]
    all: bool,
}

pub async fn run(args: Args, global: &Global) -> Result<Exit> {
    let repo = Repo::open(&global.directory)?;
    let tree = repo.working_tree()?;
    let config = Config::load(&tree)?;
    let store = Store::open(global.store_directory(repo.root()))?;

    let mut ours = inferred::all(&store);
    ours.retain(|record| record.is_of(&tree));
    let is_trivial = |record: &Inferred| record.parsed().is_ok_and(|it| it.is_trivial());
    let mut records = ours.clone();
    records.retain(|record| !is_trivial(record) || !record.contract.invariants.is_empty());
    if args.all {
        records.retain(|record| config.is_target(&record.file));
    } else {
        records = accept::select(records, &args.names)?;
    }
    if records.is_empty() {
        global.write("The store has no contract to accept. Run `contractgate sweep` first.\n")?;
        return Ok(Exit::Passed);
    }

    let chosen = records.clone();
    records.retain(|record| !is_trivial(record));
    let outcomes = accept::write(&tree, &config, &records);
    let classes = accept::write_invariants(&repo, &config, &chosen, &ours)?;
    let of_functions =
        records.iter().zip(&outcomes).map(|(it, outcome)| (&it.file, it.name.clone(), outcome));
    let of_classes = classes
        .iter()
        .map(|(file, class, outcome)| (file, format!("the invariant of {class}"), outcome));
    let mut text = String::new();
    for (file, name, outcome) in of_functions.chain(of_classes) {
        let said = match outcome {
            Outcome::Written => "accepted".to_owned(),
            Outcome::AlreadyHasOne => "already has a contract".to_owned(),
            Outcome::Stale => {
                "skipped, since it changed after its contract was inferred".to_owned()
            }
            Outcome::Failed(reason) => format!("failed: {reason}"),
        };
        text += &format!("{file}: {name}: {said}\n");
    }
    global.write(&text)?;
    if let Some((_, class, Outcome::Failed(reason))) =
        classes.iter().find(|it| it.2 != Outcome::Written)
    {
        bail!("cannot accept the invariant of {class}: {reason}");
    }

    for (record, outcome) in records.iter().zip(&outcomes) {
        // The record of an overload that is gone must not spoil the name for the others.
        let is_served = || {
            let mut namesakes = records.iter().zip(&outcomes);
            namesakes
                .any(|(other, outcome)| other.name == record.name && *outcome != Outcome::Stale)
        };
        match outcome {
            Outcome::Failed(reason) => {
                bail!("cannot accept the contract of {}: {reason}", record.name)
            }
            Outcome::Stale if !args.all && !is_served() => bail!(
                "{0} changed after its contract was inferred; run `contractgate sweep --function {0}` again",
                record.name
            ),
            _ => {}
        }
    }
    Ok(Exit::Passed)
}
