//! The examples of the contract language, in the manual and in the prompts, through `verify`.

use serde_json::Value;

use crate::support::{Fixture, rows};

const MANUAL: &str = include_str!("../../docs/contracts.md");

/// By the logic that each teaches.
const PROMPT_EXAMPLES: [(&str, &str); 4] = [
    ("prop", include_str!("../../prompts/examples/prop.cpp")),
    ("fol", include_str!("../../prompts/examples/fol.cpp")),
    ("prop-sl", include_str!("../../prompts/examples/prop-sl.cpp")),
    ("fosl", include_str!("../../prompts/examples/fosl.cpp")),
];

/// The comment lines that stand directly above each contract's function, in order.
fn contract_comments(source: &str) -> Vec<String> {
    let lines: Vec<&str> = source.lines().map(str::trim_start).collect();
    let is_comment = |line: &str| line.starts_with(['/', '*']) && !line.ends_with(';');
    let runs = lines.chunk_by(|above, below| is_comment(above) == is_comment(below));
    runs.map(|run| run.join("\n")).filter(|run| run.contains(" ensures:")).collect()
}

/// The functions of a file that have a contract, in order.
fn with_contracts<'a>(report: &'a Value, file: &str) -> Vec<&'a Value> {
    let in_file = rows(report, "functions").iter().filter(|row| row["file"] == file);
    let mut found: Vec<&Value> = in_file.collect();
    found.sort_by_key(|row| row["line"].as_u64());
    found
}

/// A contract holds unless its comment starts with `Violated:` or `Invalid:`.
fn assert_verdicts_are_as_marked(source: &str) {
    let report = Fixture::with_host(&[("examples.cpp", source)]).report(&["verify"]);

    let (functions, comments) =
        (with_contracts(&report, "examples.cpp"), contract_comments(source));
    assert!(!comments.is_empty() && functions.len() == comments.len(), "{report:#}");
    for (function, comment) in functions.into_iter().zip(comments) {
        let findings = rows(&report, "findings").iter();
        let own = findings.filter(|finding| finding["function"] == function["name"]);
        let kinds: Vec<&Value> = own.map(|finding| &finding["kind"]).collect();
        match comment.split(':').next() {
            Some("// Violated") => assert_eq!(kinds, ["contract-violated"], "{function:#}"),
            Some("// Invalid") => assert_eq!(kinds, ["contract-invalid"], "{function:#}"),
            _ => assert!(kinds.is_empty() && function["status"] == "validated", "{function:#}"),
        }
    }
}

#[test]
fn each_example_in_the_prompts_survives_fuzzing_in_its_logic() {
    let fixture = Fixture::with_host(&[]);
    for (logic, source) in PROMPT_EXAMPLES {
        fixture.write(&format!("{logic}.cpp"), source);
    }
    fixture.commit();
    let report = fixture.report(&["verify"]);

    assert!(rows(&report, "findings").is_empty(), "{:#}", report["findings"]);
    for (logic, source) in PROMPT_EXAMPLES {
        let functions = with_contracts(&report, &format!("{logic}.cpp"));
        assert_eq!(functions.len(), contract_comments(source).len(), "{report:#}");
        assert!((1..=10).contains(&functions.len()));
        for function in functions {
            assert_eq!(function["status"], "validated", "{function:#}");
            assert_eq!(function["contract"]["logic"], logic, "{function:#}");
        }
    }
}

#[test]
fn old_and_the_heap_mean_the_same_in_a_real_harness() {
    assert_verdicts_are_as_marked(include_str!("../fixtures/contracts.cpp"));
}

#[test]
fn the_manuals_examples_get_the_verdicts_that_it_states() {
    let blocks = MANUAL.split("```cpp\n").skip(1).filter_map(|rest| rest.split("```").next());
    assert_verdicts_are_as_marked(
        &blocks.filter(|it| !it.contains("invariant:")).collect::<String>(),
    );
}

#[test]
fn an_invariant_blocks_the_new_method_that_breaks_it_and_no_other() {
    let blocks = MANUAL.split("```cpp\n").filter_map(|rest| rest.split("```").next());
    let class = blocks.into_iter().find(|it| it.starts_with("// invariant:")).unwrap();
    let prose = "// invariant: count is never < 0\nstruct Tally { int count; void add() { count = 1; } };\n";
    let header = format!("#include <cassert>\n{class}{prose}");
    let fixture = Fixture::with_host(&[("span.h", &header), ("span.cpp", "#include \"span.h\"\n")]);
    fixture.branch("change");
    let added = "void shrink();
        void start_at(short low) { assert(low <= high_); low_ = low; }
        void scale(int by) { if (by == 7) throw by; low_ = high_ = low_ / by; }
      private:
        void spoil() { low_ = high_ + 1; }";
    fixture.edit("span.h", "  private:", added);
    fixture.write("span.cpp", "#include \"span.h\"\nvoid Span::shrink() { ++low_; }\n");
    fixture.edit("span.h", "count = 1", "count = 2 - 1");

    let report = fixture.report(&["check", "--base", "main"]);
    let blocking = rows(&report, "findings").iter().filter(|it| it["blocking"] == true);
    let blocking: Vec<_> = blocking.map(|it| [&it["function"], &it["clause"]]).collect();
    assert_eq!(blocking, [["Span::shrink", "invariant: low() <= high()"]], "{report:#}");
}
