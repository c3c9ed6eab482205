//! What the proposer says of each function in `cases.cpp`, before any fuzzing.

use super::{Proposer, symbolic};
use crate::reading::comments;
use crate::thinking::synth::fixture::{PATH, facts_of};
use crate::thinking::synth::subject::File;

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
        let subject = file.subject(index, docs.join("\n"))?;
        let summary = symbolic::summarise(&subject);
        let proposer = Proposer::new(&subject, &summary);
        let guards = proposer.guards().into_iter().map(|it| format!("{:?} {}", it.kind, it.clause));
        let others =
            proposer.ensures(&[], false).into_iter().map(|it| it.clause).chain(proposer.throws());
        Some((
            function.name.clone(),
            comment,
            guards
                .chain(
                    others.map(|it| {
                        format!("{}: {}", it.keyword(), it.standalone().replace('\n', "; "))
                    }),
                )
                .collect(),
        ))
    };
    (0..facts.functions.len()).filter_map(of_one).collect()
}

/// Above each case, `+` gives a clause that must be proposed, and `-` text that no proposal may hold.
#[test]
fn each_case_gets_the_clauses_listed_above_it() {
    let mut wrong = Vec::new();
    for (name, comment, clauses) in proposals(include_str!("cases.cpp")) {
        let listed =
            |sign: &'static str| comment.lines().filter_map(move |line| line.strip_prefix(sign));
        assert!(listed("// + ").chain(listed("// - ")).count() > 0, "{name} expects nothing");
        let missing = listed("// + ").filter(|wanted| !clauses.iter().any(|it| it == wanted));
        let unwanted = listed("// - ").filter(|text| clauses.iter().any(|it| it.contains(text)));
        if let Some(line) = missing.chain(unwanted).next() {
            wrong.push(format!("{name}: {line}\n    {}", clauses.join("\n    ")));
        }
    }
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
}

#[test]
fn a_body_too_large_to_follow_keeps_its_first_paths() {
    let steps = "if (x & 1) x = x * 3 + y; else y ^= x / 2;\n".repeat(500);
    let source = format!(
        "unsigned stir(unsigned x, unsigned y) {{ if (y == 0) return 7; {steps} return x; }}"
    );
    let (_, _, clauses) = proposals(&source).remove(0);
    assert!(clauses.contains(&"ensures: y == 0 ==> __out == 7".to_owned()), "{clauses:?}");
}
