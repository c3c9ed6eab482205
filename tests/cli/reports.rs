//! The renderings of a report, and `merge`. The builders here serve the tests of `publish` too.

use serde_json::{Value, json};

use crate::support::{Fixture, Run};

/// Text that tries every way out of its place.
pub const HOSTILE: &str = "x\n```\n````\n</details></script><img src=EVIL> @EVIL [EVIL](//e) \
                           \r\n::error::EVIL\n  ::stop-commands::EVIL ##[error]EVIL \x1b[2J --> `";

pub fn report(functions: Vec<Value>, findings: Vec<Value>) -> Value {
    json!({"schema": 1, "run": {"command": "check"}, "functions": functions, "findings": findings,
        "stats": {"compilations": 2, "cache_hits": 0, "model_calls": 0, "input_tokens": 0,
            "output_tokens": 0}})
}

pub fn proposal(name: &str, line: u32, strength: f64) -> Value {
    json!({"name": name, "signature": format!("int {name}()"), "file": "lib.cpp", "line": line,
        "status": "validated", "target_logic": "prop", "executions": 2000,
        "source": format!("  int {name}();"),
        "contract": {"requires": [], "ensures": [format!("__out == {line}")], "throws": [],
            "logic": "prop", "origin": "builtin", "strength": strength}})
}

pub fn unchecked(name: &str, line: u32) -> Value {
    json!({"name": name, "signature": format!("int {name}()"), "file": "lib.cpp", "line": line,
        "status": "no-harness", "reason": "it takes a `FILE*`", "target_logic": "prop",
        "executions": 0})
}

pub fn finding(name: &str, line: u32) -> Value {
    json!({"id": format!("id-{name}"), "kind": "contract-violated",
        "blocking": true, "function": name, "file": "lib.cpp", "line": line,
        "message": "The result is negative.", "clause": "ensures: __out >= 0",
        "input": format!("{name}(-1);"), "base": "returns 1", "head": "returns -1",
        "reproducer": "int main() {}"})
}

/// A finding, a proposal and an unchecked function, with `HOSTILE` wherever text can be.
pub fn hostile_report() -> Value {
    let mut report =
        report(vec![proposal("f", 21, 0.9), unchecked("g", 22)], vec![finding("h", 40)]);
    for field in ["id", "function", "message", "clause", "input", "base", "head", "reproducer"] {
        report["findings"][0][field] = json!(HOSTILE);
    }
    report["functions"][0]["name"] = json!(HOSTILE);
    report["functions"][0]["contract"]["ensures"] = json!([HOSTILE]);
    for field in ["name", "file", "reason", "source"] {
        report["functions"][1][field] = json!(HOSTILE);
    }
    report["notes"] = json!([HOSTILE]);
    report
}

#[track_caller]
pub fn assert_holds(text: &str, wanted: &[&str]) {
    for part in wanted {
        assert!(text.contains(part), "{part:?} is not in:\n{text}");
    }
}

/// Asserts that a Markdown parser finds nothing of `HOSTILE` but text and code.
pub fn assert_harmless_markdown(markdown: &str) {
    use pulldown_cmark::{Event, Options, Parser, Tag, TagEnd, TextMergeStream};

    let (mut is_in_code, mut open_folds) = (false, 0);
    for event in TextMergeStream::new(Parser::new_ext(markdown, Options::all())) {
        match event {
            Event::Start(Tag::CodeBlock(_)) => is_in_code = true,
            Event::End(TagEnd::CodeBlock) => is_in_code = false,
            Event::Text(text) => assert!(is_in_code || !text.contains("@EVIL"), "{text}"),
            Event::Start(Tag::Link { dest_url, .. }) => assert_holds(&dest_url, &["example.com"]),
            Event::Html(html) | Event::InlineHtml(html) => {
                assert!(!html.contains("EVIL") && !html.contains("script"), "{html}");
                open_folds += html.matches("<details>").count() as i32;
                open_folds -= html.matches("</details>").count() as i32;
            }
            _ => {}
        }
    }
    assert_eq!(open_folds, 0, "{markdown}");
}

fn merge(reports: &[&Value], format: &str) -> Run {
    let fixture = Fixture::new(&[]);
    let mut command = fixture.command(&["merge", "--format", format]);
    for (index, report) in reports.iter().enumerate() {
        fixture.write(&format!("{index}.json"), report.to_string());
        command.arg(format!("{index}.json"));
    }
    Run::of(&mut command)
}

#[test]
fn the_text_report_is_short_and_ends_with_the_verdict() {
    let functions = vec![proposal("good", 1, 0.9), proposal("poor", 2, 0.25), unchecked("io", 3)];
    let run = merge(&[&report(functions, vec![finding("f", 9)])], "text");
    assert_eq!((run.code, run.stdout.as_str()), (1, include_str!("expected/report.txt")));
}

#[test]
fn code_that_never_ran_has_not_passed() {
    let mut never_called = proposal("f", 1, 1.0);
    never_called["executions"] = json!(0);
    let mut cut_short = proposal("f", 1, 1.0);
    cut_short["status"] = json!("out-of-budget");
    for function in [unchecked("f", 1), never_called, cut_short] {
        let report = report(vec![function], vec![]);
        for format in ["text", "markdown", "html"] {
            let text = merge(&[&report], format).stdout;
            assert_holds(&text, &["1 function could not be checked"]);
            assert!(!text.contains("Passed"), "{text}");
        }
        assert_holds(&merge(&[&report], "sarif").stdout, &["f was not checked"]);
    }
    let passed = report(vec![proposal("f", 1, 1.0)], vec![]);
    assert!(merge(&[&passed], "text").stdout.ends_with("Passed: no findings.\n"));
}

#[test]
fn hostile_text_stays_text_in_every_format() {
    let report = hostile_report();
    let [text, json, markdown, sarif, html] =
        ["text", "json", "markdown", "sarif", "html"].map(|it| merge(&[&report], it).stdout);
    for output in [&text, &json, &markdown, &sarif, &html] {
        assert_holds(output, &["EVIL"]);
        assert!(!output.contains("##[") && !output.contains(['\r', '\x1b']), "{output}");
        assert!(!output.lines().any(|line| line.trim_start().starts_with("::")), "{output}");
    }
    assert_eq!(serde_json::from_str::<Value>(&json).unwrap()["notes"][0], HOSTILE);
    assert_harmless_markdown(&markdown);
    assert_eq!((html.matches("</script>").count(), html.contains("<img")), (2, false));
}

#[test]
fn sarif_gives_each_finding_a_rule_a_level_and_a_place() {
    let mut warning = finding("g", 2);
    warning["kind"] = json!("new-crash");
    warning["blocking"] = json!(false);
    warning["file"] = json!("src/é 1.cpp");
    warning["input"] = json!("std::vector<int> v{0};");
    let run = merge(&[&report(vec![], vec![warning, finding("f", 1)])], "sarif");
    let sarif: Value = serde_json::from_str(&run.stdout).unwrap();
    let (rules, results) =
        (&sarif["runs"][0]["tool"]["driver"]["rules"], &sarif["runs"][0]["results"]);
    assert_eq!([&rules[0]["id"], &rules[1]["id"]], [&results[0]["ruleId"], &results[1]["ruleId"]]);
    assert_eq!([&results[0]["level"], &results[1]["level"]], ["error", "warning"]);
    let place = &results[1]["locations"][0]["physicalLocation"];
    assert_eq!(place["artifactLocation"]["uri"], "src/%C3%A9%201.cpp");
    assert_eq!(place["region"]["startLine"], 2);
    assert_holds(results[1]["message"]["text"].as_str().unwrap(), &["v{{0}};"]);
    assert_eq!(results[0]["partialFingerprints"]["primaryLocationLineHash"], finding("f", 1)["id"]);
}

#[test]
fn merge_joins_only_the_shards_of_one_sweep_and_names_a_missing_one() {
    let shard = |index: u32| {
        let mut report = report(vec![proposal("f", 10 - index, 1.0)], vec![]);
        report["run"] = json!({"command": "sweep", "shard": {"index": index, "count": 3}});
        report["notes"] = json!(["In every shard."]);
        report
    };
    let [one, two, three] = [1, 2, 3].map(shard);
    let merged = merge(&[&two, &one, &three], "json").report();
    assert_eq!([0, 1, 2].map(|index| &merged["functions"][index]["line"]), [7, 8, 9]);
    assert_eq!(merged["stats"]["compilations"], 6);
    assert_eq!(merged["notes"], json!(["In every shard."]));

    let partial = merge(&[&one, &three], "text");
    partial.assert_refused("no report for shard 2/3");
    assert_holds(&partial.stdout, &["2 functions", "Incomplete: 1 shard missing."]);

    merge(&[&one, &one], "text").assert_refused("both shard 1/3");
    merge(&[&one, &report(vec![], vec![])], "text").assert_refused("1.json is not a shard's");
    let mut later = two.clone();
    later["run"]["head"] = json!("abc");
    merge(&[&one, &later], "text").assert_refused("different commits");
    merge(&[&json!({"schema": 2})], "text").assert_refused("upgrade contractgate");
    merge(&[&json!([])], "text").assert_refused("is not a report");
}
