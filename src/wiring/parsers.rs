//! Hands arbitrary bytes to each of our readers of what others write. None may panic or hang.
//!
//! Under `cargo fuzz` this is the program. CONTRIBUTING.md has the command.

use tempfile::TempDir;

use crate::reading::scan::{self, Scanned, literals};
use crate::reading::{comments, conditions, fixture};
use crate::running::build::project;
use crate::services::config::Config;
use crate::services::repo::Tree;
use crate::services::store::Store;
use crate::thinking::synth::model;
use crate::vocabulary::contract::{self, Contract};
use crate::vocabulary::source;
use crate::writing::suite::enumerators::Enumerators;
use crate::writing::suite::program::{Program, Recipe};
use crate::writing::suite::{cases, properties};

/// Says whether it took the input for what it reads.
type Parser = fn(&[u8]) -> bool;

/// Each by the name of its folder in `tests/parsers`.
const PARSERS: [(&str, Parser); 7] = [
    ("contract", contract),
    ("source", source),
    ("test", test),
    ("config", |bytes| Config::parse(&text(bytes)).is_ok()),
    ("commands", commands),
    ("reply", |bytes| model::clauses_in(&text(bytes)) > 0),
    ("archive", archive),
];

#[cfg(fuzzing)]
libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    static CHOSEN: std::sync::LazyLock<Parser> = std::sync::LazyLock::new(|| {
        let name = std::env::var("PARSER").unwrap_or_default();
        let found = PARSERS.iter().find(|it| it.0 == name);
        found.expect("set PARSER to the name of a folder in tests/parsers").1
    });
    CHOSEN(bytes);
});

fn text(bytes: &[u8]) -> String {
    source::decode(bytes).text
}

fn contract(bytes: &[u8]) -> bool {
    let Some(Ok(parsed)) = contract::in_comment(&text(bytes), 1) else { return false };
    for clause in parsed.clauses() {
        _ = (clause.in_english(), clause.logic(), clause.atoms(), clause.is_trivial());
        _ = clause.renamed(&["a".into(), "b".into()], &["b".into(), "c".into()]);
    }
    // What `accept` writes must read back as it was.
    let written = parsed.to_comment("");
    let again: Option<Contract> = contract::in_comment(&written, 1).and_then(Result::ok);
    assert!(again.as_ref() == Some(&parsed), "{written} reads back as {again:?}");
    true
}

fn source(bytes: &[u8]) -> bool {
    let text = text(bytes);
    let file = Scanned::of(&text);
    _ = literals::literals(&file.code, 0..file.code.tokens.len());
    for item in &file.items {
        _ = (item.qualified_name(), comments::invariants_of(&file, item));
    }
    for item in file.functions() {
        _ = (comments::contract_of(&file, item), file.parameter_types(item));
        _ = scan::definition(&text, file.first_line(item), file.last_line(item));
        let docs =
            comments::above(&text, file.first_line(item)).map(|it| comments::prose(&it.text));
        _ = docs.map(|it| (conditions::preconditions(&it), conditions::postconditions(&it)));
    }
    file.functions().next().is_some()
}

fn test(bytes: &[u8]) -> bool {
    let file = properties::scan(&text(bytes));
    _ = cases::cut_from(&file);
    let recipe = Recipe {
        cases: cases::of(&file).iter().map(|it| it.number).collect(),
        watched: vec!["add".into()],
        ..Recipe::for_fuzzing()
    };
    let enumerators = Enumerators::of(std::slice::from_ref(&file));
    let program = Program::new(&recipe, file, None, &[], &enumerators);
    (0..program.slices.len()).for_each(|slice| _ = program.seeds(slice));
    !program.slices.is_empty()
}

fn commands(bytes: &[u8]) -> bool {
    thread_local! {
        static PROJECT: (TempDir, Tree) = fixture::tree_of(&[("src/a.cpp", ""), ("src/a.h", "")]);
    }
    PROJECT.with(|(folder, tree)| {
        let path = folder.path().join("compile_commands.json");
        std::fs::write(&path, bytes).expect("there is room");
        project::files_listed_in(&path, tree).is_ok_and(|count| count > 0)
    })
}

fn archive(bytes: &[u8]) -> bool {
    thread_local! {
        static STORE: (Store, TempDir) = {
            let folder = TempDir::new().expect("there is room");
            (Store::open(folder.path().join("store")).expect("it is new"), folder)
        };
    }
    STORE.with(|(store, folder)| {
        let path = folder.path().join("archive");
        std::fs::write(&path, bytes).expect("there is room");
        store.import(&path).is_ok()
    })
}

#[cfg(test)]
mod tests {
    use std::path::Path;

    use super::PARSERS;

    /// A file that is named `good…` is a seed, and each other is what fuzzing once found.
    #[test]
    fn each_parser_takes_its_good_inputs_and_survives_the_rest() {
        for (name, parser) in PARSERS {
            let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/parsers").join(name);
            let mut good = 0;
            for entry in std::fs::read_dir(folder).unwrap().map(Result::unwrap) {
                let is_taken = parser(&std::fs::read(entry.path()).unwrap());
                if entry.file_name().to_string_lossy().starts_with("good") {
                    assert!(is_taken, "{:?}", entry.path());
                    good += 1;
                }
            }
            assert!(good > 0 && !parser(b"\xff\0("), "{name}");
        }
    }
}
