//! What a change says of itself, through its tests and its title, and what it is not blamed for.

use serde_json::{Value, json};

use crate::reports::assert_holds;
use crate::support::{Fixture, rows};

const FARE: &str = "int fare(unsigned char age, bool is_night) {
    if (is_night)
        return 4;
    return age < 6 ? 0 : 3;
}
";
const TEST: &str = "#include <cassert>
int fare(unsigned char, bool);
bool check_fare(int wanted, int given) { return wanted == given; }
int main() {
    const int wrong = 7;
    assert(fare(30, false) == wrong);
}
";

fn check(fixture: &Fixture, title: &str) -> Value {
    fixture.git(&["commit", "-qam", title]);
    fixture.report(&["check", "--base", "main", "--no-proposals"])
}

fn intents(report: &Value) -> Vec<Value> {
    let intent = |it: &Value| json!([it["line"], it["intended"], it["blocking"]]);
    rows(report, "findings").iter().map(intent).collect()
}

#[test]
fn a_test_shows_what_is_meant_and_a_title_what_is_not() {
    let config = "block_refactors: true\n";
    let fixture = Fixture::with_host(&[
        ("fare.cpp", FARE),
        ("tests/fare_test.cpp", TEST),
        (".contractgate.yml", config),
    ]);
    fixture.branch("fix");
    fixture.edit("fare.cpp", "age < 6", "age <= 6");
    // An assertion that fails on both sides does not keep its neighbour from telling.
    fixture.edit(
        "tests/fare_test.cpp",
        "== wrong);",
        "== wrong);\n    check_fare(0, fare(6, false));",
    );
    let report = check(&fixture, "Let six-year-olds ride free");
    assert_eq!(
        (intents(&report), &report["verdict"]),
        (vec![json!([4, true, false])], &json!("passed"))
    );
    assert_holds(report["findings"][0]["evidence"].as_str().unwrap(), &["tests/fare_test.cpp"]);

    fixture.edit("fare.cpp", "return 4", "return 5");
    let report = check(&fixture, "Tidy up");
    assert_eq!(intents(&report), [json!([3, null, false]), json!([4, true, false])]);
    fixture.write(".git/report.json", report.to_string());
    let text = fixture.run(&["merge", ".git/report.json"]).stdout;
    assert_holds(&text, &["`fare`, as intended", "Nothing blocks, but: 1 warning."]);

    fixture.branch("refactor");
    fixture.edit("fare.cpp", "return 4", "return 5");
    let report = check(&fixture, "refactor: name the night fare");
    assert_eq!(intents(&report), [json!([3, false, true])]);
    assert_holds(report["findings"][0]["message"].as_str().unwrap(), &["name the night fare"]);
}

const SHARES: &str = "#ifdef _WIN32
#define API __declspec(dllexport)
#else
#define API
#endif
// requires: ways != 0
// ensures: __out <= total
API unsigned share(unsigned total, unsigned ways) { return ways ? total / ways : total; }
API unsigned each(unsigned total, unsigned char guests) { return share(total, guests + 1); }
// ensures: __out > 0
API unsigned tip(unsigned total) { return each(total, 9); }
";

#[test]
fn a_caller_is_blamed_for_its_own_calls_and_not_for_old_faults() {
    let fixture = Fixture::with_host(&[("lib.cpp", SHARES)]);
    fixture.branch("guests");
    fixture.edit("lib.cpp", "guests + 1", "guests == 200 ? 0 : guests + 1");
    let report = check(&fixture, "Count guests");
    let found = rows(&report, "findings");
    let told: Vec<Value> =
        found.iter().map(|it| json!([it["function"], it["clause"], it["blocking"]])).collect();
    assert_eq!(told, [json!(["each", "requires: ways != 0", true])], "{report:#}");
    assert_holds(&report["notes"].to_string(), &["1 contract that base does not keep either"]);
    assert_eq!(fixture.run(&["replay", found[0]["id"].as_str().unwrap()]).code, 1);

    fixture.branch("platform");
    fixture.edit("lib.cpp", "_WIN32", "_MSC_VER");
    let report = check(&fixture, "Export under MSVC only");
    assert_eq!((&report["functions"], &report["verdict"]), (&json!([]), &json!("unsure")));

    fixture.branch("broken");
    fixture.edit("lib.cpp", "total / ways", "total / waze");
    let report = check(&fixture, "Divide");
    assert_eq!(rows(&report, "findings").len(), 1, "{report:#}");
    assert_holds(report["findings"][0]["message"].as_str().unwrap(), &["waze", "`tip`"]);

    fixture.git(&["branch", "-f", "main"]);
    fixture.edit("lib.cpp", "total / waze", "total / ways");
    assert_eq!(rows(&check(&fixture, "Mend the build"), "findings"), [] as [Value; 0]);
}
