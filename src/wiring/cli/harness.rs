//! `contractgate harness`: prints a function's harness.

use anyhow::{Result, anyhow, bail};

use super::invocation::Invocation;
use super::{Exit, Global};
use crate::running::harness;
use crate::running::harness::lifting;
use crate::running::unit;
use crate::thinking::synth::model::Model;
use crate::wiring::run::scope::{Scope, is_named};
use crate::wiring::run::subject::scanned;
use crate::writing::harness::starter::starter;
use crate::writing::harness::trial::Trial;

#[derive(clap::Args)]
pub struct Args {
    /// The function, such as `push` or `Ring::push`
    name: String,

    /// Print the whole harness that is generated and run, in place of one to edit
    #[arg(long)]
    generated: bool,

    /// Print one that keeps the fixture and set-up of one of the function's tests
    #[arg(long, conflicts_with = "generated")]
    from_test: bool,
}

pub async fn run(args: Args, global: &Global) -> Result<Exit> {
    let invocation = Invocation::start(global)?;
    let (tree, config) = invocation.working()?;
    let scope = Scope::new(&tree, &config, &[], vec![args.name.clone()], None)?;
    let last_word = args.name.rsplit([':', ' ']).next().unwrap_or_default();
    let defines = |file: &&String| {
        scope.holds(file)
            && tree.text(file).is_ok_and(|text| text.contains(last_word))
            && scanned(&tree, file).iter().any(|(name, _)| scope.may_want(name))
    };
    let files: Vec<&String> = tree.files().iter().filter(defines).collect();
    let tools = invocation.tools(config, invocation.store()?).await?;
    let mut found = Vec::new();
    let mut failure = None;
    for file in files {
        match unit::load(&tools, &tree, file).await {
            Ok(unit) => {
                let functions = unit.facts.functions.iter().enumerate();
                let named = functions.filter(|(_, each)| is_named(&each.name, &args.name));
                found.extend(named.map(|(index, each)| (each.name.clone(), unit.clone(), index)));
            }
            Err(error) => failure = Some(error),
        }
    }
    let Some((name, unit, function)) = found.first() else {
        return Err(failure
            .unwrap_or_else(|| anyhow!("no function is named {}; check its spelling", args.name)));
    };
    if let Some((other, ..)) = found.iter().find(|(other, ..)| other != name) {
        bail!("{} may be {name} or {other}; give more of its name", args.name);
    }
    if args.from_test {
        let Some(lifted) = lifting::lifted(&tools, unit, *function).await else {
            bail!(
                "no test of {name} gives a harness that runs; leave out --from-test to write one"
            );
        };
        global.write(&lifted.text)?;
        return Ok(Exit::Passed);
    }
    if !args.generated {
        let written = match Model::new(&global.model)? {
            Some(model) => model.write_harness(&tools, unit, *function).await,
            None => Ok(None),
        };
        let written = written.inspect_err(|error| tracing::warn!("{error:#}")).unwrap_or_default();
        let blank = || starter(&unit.facts.functions[*function], &unit.facts);
        global.write(&written.map_or_else(blank, |written| written.text))?;
        return Ok(Exit::Passed);
    }
    let trial = Trial { function: *function, ..Trial::default() };
    let harness = harness::build(&tools, unit, &[trial]).await.remove(0);
    global.write(&harness.map_err(|reason| anyhow!("{name} has no harness: {reason}"))?.source)?;
    Ok(Exit::Passed)
}
