//! `doctor` and `store`.

use std::path::Path;

use crate::support::{Fixture, Run, contractgate};

#[test]
fn doctor_passes_a_sound_set_up_and_names_each_fault_with_its_fix() {
    let project = Fixture::new(&[("src/a.cpp", "int a;\n"), ("test/a.cpp", "")]);
    let sound = project.run(&["doctor"]);
    assert_eq!(sound.code, 0, "{}", sound.stdout);
    for wanted in ["ok    fuzzing", "1 of 2 C++ files are targets", "inferred from the tree"] {
        assert!(sound.stdout.contains(wanted), "{wanted} is not in {}", sound.stdout);
    }
    assert_eq!(project.git(&["status", "--porcelain"]), "");

    project.write(".contractgate.yml", "exlude: [a]\n");
    let faulty = Run::of(project.command(&["doctor"]).env("CONTRACTGATE_CLANG", "/no/clang++"));
    assert_eq!(faulty.code, 2);
    for wanted in ["no compiler at /no/clang++; run `sudo apt", "did you mean `exclude`?"] {
        assert!(faulty.stdout.contains(wanted), "{wanted} is not in {}", faulty.stdout);
    }
}

#[test]
fn a_store_is_imported_measured_exported_and_emptied_without_a_repository() {
    let folder = tempfile::tempdir().unwrap();
    let store = |name: &str, args: &[&str]| {
        let run = Run::of(contractgate(folder.path(), &["store", "--store", name]).args(args));
        assert_eq!(run.code, 0, "{}", run.stderr);
        run.stdout.split_whitespace().collect::<Vec<_>>().join(" ")
    };
    let archive = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/store-1/archive");
    assert!(store("one", &["import", archive.to_str().unwrap()]).starts_with("Took 4 entries"));
    assert_eq!(store("one", &["export", "copy"]), "Wrote 4 entries to copy.");
    assert_eq!(store("two", &["import", "copy"]), "Took 4 entries from copy.");
    assert!(store("two", &["gc"]).starts_with("Dropped 0 entries"));
    assert!(store("two", &["stats"]).contains("facts 3 "));
    assert!(store("two", &["gc", "--limit", "0"]).starts_with("Dropped 4 entries"));
    assert!(store("two", &["stats"]).contains("facts 0 "));
}

#[test]
fn a_store_that_came_with_the_commit_is_refused() {
    let project = Fixture::new(&[("a.cpp", "")]);
    assert_eq!(project.run(&["store", "stats"]).code, 0);
    project.git(&["add", "--force", ".contractgate"]);
    project.run(&["store", "stats"]).assert_refused("git rm -r");

    let linked = Fixture::new(&[("elsewhere/format", "contractgate store 1\n")]);
    std::os::unix::fs::symlink("elsewhere", linked.root().join(".contractgate")).unwrap();
    linked.commit();
    linked.run(&["store", "stats"]).assert_refused("git rm -r");
}
