//! Effects beyond the result: fakes, variables, files, threads, later calls and failure paths.

use serde_json::Value;

use crate::comparison::side;
use crate::harness::reproducer_passes;
use crate::support::{Fixture, findings, function, rows};

fn check(text: &str) -> (Fixture, Value) {
    let fixture = Fixture::with_host(&[("lib.cpp", &side(text, false))]);
    fixture.write("lib.cpp", side(text, true));
    let report = fixture.report(&["check", "--no-proposals"]);
    (fixture, report)
}

#[test]
fn every_kind_of_effect_is_seen_and_told_briefly() {
    const SEEN: &str = include_str!("../fixtures/effects/seen.cpp");
    let (fixture, report) = check(SEEN);
    // The function, a part of its input, and a part of what base did.
    let expected = [
        ("padded", "", "result.end is 1"),
        ("speed_for", "load = 7", "returns Speed::Slow"),
        ("edge_for", "side = 3", "returns &Extent::begin"),
        (
            "commits_first",
            "Fake_Journal journal",
            r#"calls journal.write("ab", 2), journal.commit()"#,
        ),
        ("ignores_an_answer", "journal.find_answers.push_back(true);", "returns"),
        ("forgets_to_undo", "fail_command(1)", "journal.commit(), journal.undo()"),
        ("undoes_what_it_opened", "open_journal_answers.push_back(&", ".commit()"),
        ("notifies", "level = 1", "argument 2 of call 1 is 0.5"),
        ("swaps_callbacks", "Callback<void>", "calls fail()"),
        ("retries", "Callback<bool>", "attempt(), attempt(), attempt()"),
        ("visits", "count = 1", "calls visit(0)"),
        ("reads_a_global", "longest_name = ", "returns"),
        ("remembers", "remembered();", "after it gives 2"),
        ("tallies", "Tally<short>::count();", "after it gives 1"),
        ("truncates", "put_file(", "the file "),
        ("reads_a_file", r#"memory_file(std::string("Y"))"#, "returns 1"),
        ("complains", "code = -1", r#"the standard error is "bad\n""#),
        ("gives_up", "", "exits with status 2"),
        ("lowers", "by = *std::next(all.begin(), 0)", "all is {0, 4294967295}"),
        ("Queue::put", "self.take();", "after it gives"),
        ("Purse::spend", "price = 6", "throws std::range_error, and self.coins() is 5"),
        ("Rope::is_last", "knot = self.tie();\nself.tie();", "returns false"),
        ("Label::operator=", "auto& other = self;", "self.text is"),
        ("first_word", "line(", "returns"),
        ("in_a_thread", "", "returns 0"),
        ("leaks_on_failure", "fail_allocation(2)", "throws std::bad_alloc"),
        ("half_appends", "fail_allocation(2)", "to is {}"),
        ("counted_copy", "fail_allocation(1)", "throws std::bad_alloc, and copies is 0"),
        ("is_blank", "wchar_t letter", "returns false"),
        ("Basket::empty", "self.add();\nself.total();", "self.total() is 0"),
        ("is_verbose", r#"setenv("SHOP_VERBOSE", "", 1);"#, "returns true"),
        ("leaks_by_design", "number = 5", "returns 0"),
        ("twice", "Element_ value", "result[1].value() is 0"),
        ("Note::tear_up", "Note self", "returns"),
        ("Cell::is_wide", "Cell self(0)", "returns false"),
        ("reserves_two", "fail_malloc(2)", "returns false"),
        ("shared_sieve", "result.stops(", "returns"),
        ("is_hooked", "nullptr", "returns false"),
        ("is_word", "_", "returns false"),
        ("reports_a_code", "size = 9", "bool(error) is true"),
        ("oddments", "size = 3", "01"),
        ("code_of", "is_early = true", "iostream"),
        ("first_listed", "all{}", "returns 0"),
        ("stamped", "is_urgent = true", r#"returns "! "#),
        ("Console::use_profile", "self.start();", "after it gives false"),
        ("parsed_or_none", "text", "returns -1"),
        ("scanned", "letter = 43", "returns 1"),
        ("fits", "fits<unsigned long, int>", "returns true"),
        ("Slots::trade", "Slots<int, Allocator_<int>", "returns"),
        ("Book::after", ".cover();", "returns 1"),
        ("is_at_the_end", "std::next(text.begin(), ", "returns"),
    ];
    for (name, input, base) in expected {
        let [finding] = findings(&report, name)[..] else { panic!("{name} in {report:#}") };
        let text = |field: &str| finding[field].as_str().unwrap();
        assert!(
            text("input").contains(input) && text("base").contains(base),
            "{name}: {}\n{}",
            text("input"),
            text("base")
        );
        assert!(text("input").lines().count() <= 5, "{}", text("input"));
    }
    assert_eq!(rows(&report, "findings").len(), expected.len());
    for finding in rows(&report, "findings") {
        assert_ne!(finding["through"], Value::Array(Vec::new()), "{finding:#}");
    }
    let replayed =
        fixture.report(&["replay", findings(&report, "twice")[0]["id"].as_str().unwrap()]);
    assert_eq!(findings(&replayed, "twice").len(), 1, "{replayed:#}");

    for is_head in [true, false] {
        fixture.write("lib.cpp", side(SEEN, is_head));
        for name in ["forgets_to_undo", "truncates", "counted_copy", "reserves_two"] {
            assert_eq!(reproducer_passes(&fixture, findings(&report, name)[0]), !is_head, "{name}");
        }
    }
}

#[test]
fn an_effect_that_no_caller_can_tell_raises_nothing() {
    let (_, report) = check(include_str!("../fixtures/effects/unseen.cpp"));
    assert_eq!(report["findings"], Value::Array(Vec::new()), "{:#}", report["findings"]);
    let functions = rows(&report, "functions");
    assert_eq!(functions.len(), 16);
    let left_out: Vec<String> = functions.iter().map(|row| row["unobserved"].to_string()).collect();
    assert!(left_out.concat().contains("varies from run to run"), "{left_out:?}");
    assert!(functions.iter().all(|row| row["executions"].as_u64() > Some(100)), "{report:#}");
}

#[test]
fn misuse_in_a_set_up_is_no_finding_and_neither_is_an_exit_or_a_wait_a_crash() {
    let source = include_str!("../fixtures/effects/misuse.cpp");
    let report = Fixture::with_host(&[("lib.cpp", source)]).report(&["verify"]);
    for name in ["Window::last", "Cursor::letter", "Session::greet", "fatal", "through_the_heap"] {
        assert_eq!(function(&report, name)["status"], "validated", "{:?}", findings(&report, name));
    }
    assert_eq!(function(&report, "Window::past_the_last")["status"], "violated");
    let waiting = function(&report, "waits_with_signals_blocked");
    assert_eq!(waiting["reason"], "the call waits for something that never comes");
}
