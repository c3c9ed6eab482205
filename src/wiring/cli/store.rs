//! `store`: looking after the cache.

use std::path::PathBuf;

use anyhow::Result;
use indicatif::HumanBytes;

use super::{Exit, Global};
use crate::services::config::{self, Config};
use crate::services::repo::Repo;
use crate::services::store::Store;

#[derive(clap::Args)]
pub struct Args {
    #[command(subcommand)]
    action: Action,
}

#[derive(clap::Subcommand)]
enum Action {
    /// Show what the store holds
    Stats,
    /// Drop the least recently used entries until the store fits its limit, and compact it
    Gc {
        /// A size such as 500MB [default: store_limit in .contractgate.yml]
        #[arg(long, value_name = "SIZE", value_parser = config::parse_size)]
        limit: Option<u64>,
    },
    /// Write the whole store to one file
    Export { file: PathBuf },
    /// Join exported files or other stores' folders to this store. The later write wins
    Import {
        #[arg(required = true, value_name = "FILE")]
        files: Vec<PathBuf>,
    },
}

pub async fn run(args: Args, global: &Global) -> Result<Exit> {
    // A store that is named needs no repository around it.
    let repo = Repo::open(&global.directory);
    let (store, repo) = match (&global.store, repo) {
        (_, Ok(repo)) => (Store::open(global.store_directory(repo.root()))?, Some(repo)),
        (Some(folder), Err(_)) => (Store::open(global.resolve(folder))?, None),
        (None, Err(error)) => return Err(error),
    };
    let text = match args.action {
        Action::Stats => stats(&store),
        Action::Gc { limit } => {
            let limit = match (limit, repo) {
                (Some(limit), _) => limit,
                (None, Some(repo)) => Config::load(&repo.working_tree()?)?.store_limit,
                (None, None) => Config::default().store_limit,
            };
            let before = HumanBytes(store.size_on_disk());
            let dropped = entries(store.collect_garbage(limit)?);
            format!("Dropped {dropped}: {before} is now {}.\n", HumanBytes(store.size_on_disk()))
        }
        Action::Export { file } => {
            let count = entries(store.export(&global.resolve(&file))?);
            format!("Wrote {count} to {}.\n", file.display())
        }
        Action::Import { files } => {
            let import = |file: &PathBuf| {
                let count = entries(store.import(&global.resolve(file))?);
                Ok(format!("Took {count} from {}.\n", file.display()))
            };
            files.iter().map(import).collect::<Result<String>>()?
        }
    };
    global.write(&text)?;
    Ok(Exit::Passed)
}

fn stats(store: &Store) -> String {
    let mut lines = vec![format!("{:<10} {:>8} {:>12}", "table", "entries", "content")];
    lines.extend(store.usage().iter().map(|usage| {
        let name = format!("{:?}", usage.table).to_lowercase();
        format!("{name:<10} {:>8} {:>12}", usage.entries, HumanBytes(usage.bytes).to_string())
    }));
    lines.push(format!(
        "{} on disk in {}\n",
        HumanBytes(store.size_on_disk()),
        store.dir().display()
    ));
    lines.join("\n")
}

fn entries(count: usize) -> String {
    format!("{count} {}", if count == 1 { "entry" } else { "entries" })
}
