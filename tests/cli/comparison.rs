//! Base against head: the kinds of difference that count, and those that must not.

use serde_json::Value;

use crate::support::{Fixture, findings, function, rows};

/// The text with each `#ifdef HEAD` resolved.
pub fn side(text: &str, is_head: bool) -> String {
    let mut is_kept = true;
    let lines = text.split_inclusive('\n').filter(|line| {
        is_kept = match line.trim_end() {
            "#ifdef HEAD" => is_head,
            "#else" => !is_head,
            "#endif" => true,
            _ => return is_kept,
        };
        false
    });
    lines.collect()
}

fn check(text: &str) -> Value {
    let fixture = Fixture::with_host(&[("lib.cpp", &side(text, false))]);
    fixture.write("lib.cpp", side(text, true));
    fixture.report(&["check", "--no-proposals"])
}

#[test]
fn what_no_caller_can_rely_on_raises_nothing() {
    let report = check(include_str!("../fixtures/comparison/harmless.cpp"));
    assert_eq!(report["findings"], Value::Array(Vec::new()), "{:#}", report["findings"]);
    let functions = rows(&report, "functions");
    assert_eq!(functions.len(), 17);
    assert!(functions.iter().all(|row| row["executions"] != 0), "{report:#}");
}

#[test]
fn every_kind_of_regression_is_found() {
    let report = check(include_str!("../fixtures/comparison/harmful.cpp"));
    let found = rows(&report, "findings").iter();
    let found = found.map(|it| (it["function"].as_str().unwrap(), it["kind"].as_str().unwrap()));
    let (changed, crash) = ("behavior-changed", "new-crash");
    assert_eq!(
        found.collect::<Vec<_>>(),
        [
            ("twice_the_next", changed),
            ("leaks", crash),
            ("hangs", crash),
            ("midpoint", crash),
            ("long_inputs_only", changed),
            ("another_exception", changed),
            ("Registry::put", changed),
            ("renamed_after", changed),
            ("retyped", changed),
            ("from_a_macro", changed),
            ("under_a_lock", changed),
        ]
    );
}

#[test]
fn a_message_is_compared_unless_the_change_edits_a_text() {
    let report = check(
        "#include <stdexcept>\n#include <string>\n#define REFUSES(name) void name(short at) { \\\n\
         #ifdef HEAD\n    throw std::runtime_error(\"at \" + std::to_string(at + 1)); }\n\
         #else\n    throw std::runtime_error(\"at \" + std::to_string(at)); }\n#endif\nREFUSES(refuse)\n",
    );
    assert!(report["findings"][0]["head"].as_str().unwrap().contains("at 1"), "{report:#}");
    assert_eq!(report["changed_lines"][0]["state"], "compared");
}

#[test]
fn callers_are_spared_only_where_the_optimiser_makes_the_same_code() {
    let header = |body: &str| {
        format!(
            "#include <cassert>\n#include <cstring>\ninline int second(const char *text) {{\n{body}\n}}\n\
                 inline int kept(int n) {{ assert(n); return n; }}\n\
                 #define WRAP(f) inline int wrapped() {{ return f(\"xy\"); }}\nWRAP(second)\n"
        )
    };
    let caller = "#include \"lib.h\"\n// ensures: __out == 'b'\nint of_ab() { return kept(second(\"ab\")); }\n";
    let base = "if (!text || !text[0]) return 0;\nreturn text[1];";
    let fixture = Fixture::with_host(&[("lib.h", &header(base)), ("user.cpp", caller)]);
    let rare = "if (!text || !text[0]) return 0;\nunsigned long long sum = 0;\n\
                for (const char *at = text; *at; ++at) sum = sum * 6364136223846793005 + *at;\n\
                return text[1] + (sum * sum == 9000000000000000001);";
    let renamed = "if (text == nullptr || *text == 0) return 0;\nconst auto letter = text[1];\nreturn letter;";
    for (body, is_spared) in [(renamed, true), (rare, false)] {
        fixture.write("lib.h", header(body));
        let report = fixture.report(&["check", "--no-proposals"]);
        assert_eq!(report["verdict"], "passed", "{report:#}");
        let has_caller = rows(&report, "functions").iter().any(|it| it["name"] == "of_ab");
        let is_told = report["notes"].to_string().contains("the same code");
        assert_eq!([!has_caller, is_told], [is_spared; 2], "{report:#}");
    }
}

#[test]
fn a_mistake_in_a_template_that_nothing_uses_costs_only_the_templates() {
    let header = "template <class T> struct Old { const int size = 0; void grow() { size = 1; } };\n\
                  template <class T> T half(T x) { return x / 2; }\nint rest(int x);\n";
    let user = "#include \"old.h\"\nint next(int x) { return rest(x) + 1; }\n";
    let linked = "#include \"old.h\"\nint rest(int x) { return x % 5; }\n";
    let fixture = Fixture::with_host(&[("old.h", header), ("a.cpp", user), ("b.cpp", linked)]);
    fixture.write("a.cpp", user.replace("+ 1", "+ 2"));
    fixture.write("old.h", header.replace("/ 2", "/ 3"));
    let report = fixture.report(&["check", "--no-proposals"]);
    assert_eq!(findings(&report, "next")[0]["kind"], "behavior-changed", "{report:#}");
    assert!(function(&report, "half")["reason"].to_string().contains("old.h:1"), "{report:#}");
}
