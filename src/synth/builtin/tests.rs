//! What the proposer says of each function in `cases.cpp`, before any fuzzing.

use super::{Proposer, symbolic};
use crate::config::Config;
use crate::lab::{Lab, Options};
use crate::mine::fixture::tree_of;
use crate::store::Store;
use crate::synth::{documented, file_of};

const CASES: &str = include_str!("cases.cpp");

/// Each function's name, and every clause that is proposed for it.
async fn proposals(source: &str) -> Vec<(u32, String, Vec<String>)> {
    let (folder, tree) = tree_of(&[("cases.cpp", source)]);
    let store = Store::open(&folder.path().join(".store")).unwrap();
    let options = Options {
        jobs: 1,
        seed: 0,
        deadline: None,
        compile_commands: None,
        clang: None,
        allow_unconfined: false,
    };
    let lab = Lab::open(options, &tree, Config::default(), store).await.unwrap();
    let unit = lab.unit(&tree, "cases.cpp").await.unwrap();
    let file = file_of(&unit, &lab.config.assertion_macros);
    let of_one = |index: usize| {
        let subject = documented(&file, &unit, index)?;
        let summary = symbolic::summarise(&subject);
        let proposer = Proposer::new(&subject, &summary);
        let guards = proposer.guards().into_iter().map(|it| format!("{:?} {}", it.kind, it.clause));
        let others =
            proposer.ensures(&[], false).into_iter().map(|it| it.clause).chain(proposer.throws());
        let clauses = guards.chain(others.map(|it| it.to_string())).collect();
        Some((subject.function.first_line, subject.function.name.clone(), clauses))
    };
    (0..unit.facts.functions.len()).filter_map(of_one).collect()
}

#[tokio::test]
#[ignore = "prints the proposals for the file that DUMP names"]
async fn dump() {
    let source = std::fs::read_to_string(std::env::var("DUMP").unwrap()).unwrap();
    for (_, name, clauses) in proposals(&source).await {
        println!("== {name}");
        for clause in clauses.iter().filter(|it| !it.starts_with("Guess")) {
            println!("   {clause}");
        }
    }
    let _ = CASES;
}
