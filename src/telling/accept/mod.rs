//! Accepting inferred contracts: from the store into the source. It needs no compiler.

pub mod edit;
mod invariants;

use std::io::Write;
use std::os::unix::fs::MetadataExt;
use std::path::Path;

use anyhow::{Context, Result, bail};

use crate::reading::comments;
use crate::reading::impact::{self, Place};
use crate::reading::scan::{Item, Scanned};
use crate::services::config::Config;
use crate::services::repo::{Repo, Tree};
use crate::thinking::inferred::Inferred;
use crate::vocabulary::contract::Contract;
use crate::vocabulary::source;

#[derive(Clone, Debug, PartialEq)]
pub enum Outcome {
    Written,
    AlreadyHasOne,
    /// The function changed, or went, after its contract was inferred.
    Stale,
    Failed(String),
}

/// The records that the names stand for. A name may leave out scopes, and takes every overload.
pub fn select(records: Vec<Inferred>, names: &[String]) -> Result<Vec<Inferred>> {
    let mut is_chosen = vec![false; records.len()];
    for name in names {
        let matching = |test: &dyn Fn(&Inferred) -> bool| -> Vec<usize> {
            (0..records.len()).filter(|&position| test(&records[position])).collect()
        };
        let mut found = matching(&|record| record.name == *name || record.signature == *name);
        if found.is_empty() {
            found = matching(&|record| record.name.ends_with(&format!("::{name}")));
        }
        let Some(&first) = found.first() else { bail!(unknown_name(name, &records)) };
        if let Some(&other) = found.iter().find(|&&at| records[at].name != records[first].name) {
            bail!(
                "`{name}` may be {} or {}; give the full name",
                records[first].name,
                records[other].name
            );
        }
        found.into_iter().for_each(|position| is_chosen[position] = true);
    }
    Ok(records.into_iter().zip(is_chosen).filter_map(|(record, is)| is.then_some(record)).collect())
}

fn unknown_name(name: &str, records: &[Inferred]) -> String {
    let short = |name: &str| name.rsplit("::").next().unwrap_or_default().to_owned();
    let distances = records
        .iter()
        .map(|record| (strsim::levenshtein(&short(&record.name), &short(name)), &record.name));
    let advice = match distances.min().filter(|&(distance, _)| distance <= 2) {
        Some((_, nearest)) => format!("did you mean `{nearest}`? Else run"),
        None => "run".to_owned(),
    };
    format!(
        "the store has no non-trivial contract for `{name}`; {advice} `contractgate sweep --function {name}` first"
    )
}

/// Writes the records, which are sorted by file. A file is changed whole or not at all.
pub fn write(tree: &Tree, config: &Config, records: &[Inferred]) -> Vec<Outcome> {
    let contracted = impact::contracted(tree, config).functions;
    let by_file = records.chunk_by(|one, next| one.file == next.file);
    let outcomes = by_file.flat_map(|records| {
        write_file(tree, records, &contracted)
            .unwrap_or_else(|error| vec![Outcome::Failed(format!("{error:#}")); records.len()])
    });
    outcomes.collect()
}

/// Writes the invariants of the classes that the `chosen` records are of. Gives each class's file,
/// its name and the outcome.
pub fn write_invariants(
    repo: &Repo,
    config: &Config,
    chosen: &[Inferred],
    all: &[Inferred],
) -> Result<Vec<(String, String, Outcome)>> {
    let (mut written, mut tree) = (Vec::new(), repo.working_tree()?);
    for record in chosen.iter().filter(|it| !it.contract.invariants.is_empty()) {
        for path in std::iter::once(&record.file)
            .chain(&record.declared_in)
            .filter(|it| config.is_target(it))
        {
            let Ok(bytes) = tree.bytes(path) else { continue };
            let decoded = source::decode(&bytes);
            let file = Scanned::of(&decoded.text);
            let Some(class) = invariants::class_of(&file, record) else { continue };
            let contract = invariants::upheld(&tree, &file, class, all);
            if contract.ensures.is_empty() {
                continue;
            }
            let write = || {
                let bytes = decoded.encode(&edit::insert_all(&file, vec![(class, contract)])?)?;
                replace(&tree.root().join(path), &bytes)
                    .with_context(|| format!("cannot write {path}"))
            };
            let outcome =
                write().map_or_else(|it| Outcome::Failed(format!("{it:#}")), |()| Outcome::Written);
            written.push((path.clone(), class.qualified_name(), outcome));
            tree = repo.working_tree()?;
        }
    }
    Ok(written)
}

fn write_file(tree: &Tree, records: &[Inferred], contracted: &[Place]) -> Result<Vec<Outcome>> {
    let path = &records[0].file;
    if !tree.contains(path) {
        return Ok(vec![Outcome::Stale; records.len()]);
    }
    let decoded = source::decode(&tree.bytes(path)?);
    let file = Scanned::of(&decoded.text);
    let has_contract = |record: &Inferred, item: &Item| {
        let is_here = |place: &Place| {
            (&place.file, place.name_line, &place.short_name)
                == (path, file.name_line(item), &item.name)
        };
        (contracted.iter().any(is_here) && !invariants::are_all_that_binds(tree, record, item))
            || comments::own_contract_of(&file, item).is_some()
    };
    let mut contracts: Vec<(&Item, Contract)> = Vec::new();
    let mut outcomes = Vec::new();
    for record in records {
        outcomes.push(match (record.definition_in(&file), record.parsed()) {
            (None, _) => Outcome::Stale,
            // Two instances of a template share one definition.
            (Some(item), _)
                if has_contract(record, item)
                    || contracts.iter().any(|(other, _)| other.body == item.body) =>
            {
                Outcome::AlreadyHasOne
            }
            (Some(_), Err(diagnostic)) => Outcome::Failed(diagnostic.message),
            (Some(item), Ok(contract)) => {
                contracts.push((item, contract));
                Outcome::Written
            }
        });
    }
    if !contracts.is_empty() {
        let bytes = decoded.encode(&edit::insert_all(&file, contracts)?)?;
        replace(&tree.root().join(path), &bytes).with_context(|| format!("cannot write {path}"))?;
    }
    Ok(outcomes)
}

/// By renaming, so that a crash or a full disk leaves the old file whole. A link stays a link.
fn replace(path: &Path, bytes: &[u8]) -> std::io::Result<()> {
    let path = path.canonicalize()?;
    let metadata = path.metadata()?;
    let mut file = tempfile::NamedTempFile::new_in(path.parent().unwrap_or(Path::new("/")))?;
    file.write_all(bytes)?;
    // Only root may give a file away, and only root would otherwise take one over.
    _ = std::os::unix::fs::fchown(file.as_file(), Some(metadata.uid()), Some(metadata.gid()));
    file.as_file().set_permissions(metadata.permissions())?;
    file.as_file().sync_all()?;
    file.persist(&path)?;
    Ok(())
}

#[cfg(test)]
mod tests {
    use std::fs;
    use std::os::unix::fs::PermissionsExt;

    use super::*;
    use crate::reading::fixture::tree_of;
    use crate::services::store::Store;
    use crate::thinking::inferred;
    use crate::vocabulary::cpp::facts::Function;
    use crate::vocabulary::findings::ContractReport;

    fn remember(store: &Store, tree: &Tree, name: &str, line: u32, ensures: &str) -> Function {
        let function = Function {
            name: name.into(),
            short_name: name.rsplit("::").next().unwrap().into(),
            file: "a.cpp".into(),
            first_line: line,
            name_line: line,
            last_line: line,
            ..Function::default()
        };
        let contract =
            ContractReport { ensures: vec![ensures.into()], ..ContractReport::default() };
        inferred::remember(store, tree, &function, &contract);
        function
    }

    #[test]
    fn each_encoding_and_the_mode_are_kept_and_a_second_run_changes_nothing() {
        let encodings: [fn(&str) -> Vec<u8>; 3] = [
            |text| format!("\u{feff}{text}").into_bytes(),
            |text| text.chars().map(|letter| letter as u8).collect(),
            |text| format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
        ];
        for encode in encodings {
            let (folder, _) = tree_of(&[("a.cpp", "")]);
            let path = folder.path().join("a.cpp");
            fs::write(&path, encode("int f() { return 1; } // é\r\n")).unwrap();
            fs::set_permissions(&path, fs::Permissions::from_mode(0o751)).unwrap();
            let tree = || Repo::open(folder.path()).unwrap().working_tree().unwrap();
            let store = Store::open(folder.path().join("store")).unwrap();
            remember(&store, &tree(), "f", 1, "__out == 1");

            for expected in [Outcome::Written, Outcome::AlreadyHasOne] {
                assert_eq!(write(&tree(), &Config::default(), &inferred::all(&store)), [expected]);
                let edited = "// ensures: __out == 1\r\nint f() { return 1; } // é\r\n";
                assert_eq!(fs::read(&path).unwrap(), encode(edited));
                assert_eq!(path.metadata().unwrap().mode() & 0o777, 0o751);
            }
        }
    }

    #[test]
    fn only_an_unchanged_function_without_a_contract_gets_one() {
        let text = "#include \"a.h\"\nint A::get() { return 1; }\nint B::get() { return 2; }\nint h() { return 3; }\n";
        let (folder, tree) =
            tree_of(&[("a.cpp", text), ("a.h", "// ensures: __out > 0\nint h();")]);
        let store = Store::open(folder.path().join("store")).unwrap();
        let moved = remember(&store, &tree, "A::get", 2, "__out == 1");
        remember(&store, &tree, "B::get", 3, "__out == 2");
        remember(&store, &tree, "h", 4, "__out == 3");
        assert!(inferred::recall(&store, &tree, &moved).unwrap().is_current);

        let chosen =
            |name: &str| select(inferred::all(&store), &[name.into()]).map_err(|e| e.to_string());
        assert_eq!(chosen("B::get").unwrap().len(), 1);
        assert!(chosen("get").unwrap_err().contains("A::get or B::get"));
        assert!(chosen("gte").unwrap_err().contains("did you mean `A::get`"));

        let later = format!("\n{}", text.replace("return 2", "return 4"));
        fs::write(folder.path().join("a.cpp"), &later).unwrap();
        let tree = Repo::open(folder.path()).unwrap().working_tree().unwrap();
        let outcomes = write(&tree, &Config::default(), &inferred::all(&store));
        assert_eq!(outcomes, [Outcome::Written, Outcome::Stale, Outcome::AlreadyHasOne]);
        let expected = later.replace("int A", "// ensures: __out == 1\nint A");
        assert_eq!(fs::read_to_string(folder.path().join("a.cpp")).unwrap(), expected);
    }
}
