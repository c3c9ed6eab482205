//! What the proposer says of each function in `cases.cpp`, before any fuzzing.

use super::{Proposer, symbolic};
use crate::mine::comments;
use crate::synth::fixture::{PATH, facts_of};
use crate::synth::subject::File;

/// For each function: its name, the comment above it, and every clause that is proposed for it.
fn proposals(source: &str) -> Vec<(String, String, Vec<String>)> {
    let (facts, macros) = (facts_of(source), ["assert".to_owned()]);
    let file = File::new(PATH, source.into(), &facts, &macros);
    let of_one = |index: usize| {
        let function = &facts.functions[index];
        let comment =
            comments::above(source, function.first_line).map(|it| it.text).unwrap_or_default();
        let docs: Vec<&str> =
            comment.lines().filter_map(|line| line.trim().strip_prefix("/// ")).collect();
        let subject = file.subject(index, docs.join("\n")).unwrap();
        let summary = symbolic::summarise(&subject);
        let proposer = Proposer::new(&subject, &summary);
        let guards = proposer.guards().into_iter().map(|it| format!("{:?} {}", it.kind, it.clause));
        let others =
            proposer.ensures(&[], false).into_iter().map(|it| it.clause).chain(proposer.throws());
        (function.name.clone(), comment, guards.chain(others.map(|it| it.to_string())).collect())
    };
    (0..facts.functions.len()).map(of_one).collect()
}

#[test]
#[ignore = "prints the proposals for the file that DUMP names"]
fn dump() {
    let source = std::fs::read_to_string(std::env::var("DUMP").unwrap()).unwrap();
    for (name, _, clauses) in proposals(&source).into_iter().filter(|it| !it.0.ends_with("issame"))
    {
        println!("== {name}");
        for clause in clauses.iter().filter(|it| !it.starts_with("Guess")) {
            println!("   {}", clause.replace("ensures: ", "").replace("requires: ", ""));
        }
    }
}
