//! The refinement loop against a scripted model on loopback.

use std::sync::{Arc, Mutex};

use serde_json::{Value, json};

use crate::support::{Fixture, Run, function, rows};

const KEY: &str = "sk-test-0123456789";
/// Stands for a reply that is cut off before it answers.
const THINKING: &str = "";

/// Gives its replies in turn, and after them status 401.
struct ScriptedModel {
    server: Arc<tiny_http::Server>,
    requests: Arc<Mutex<Vec<Value>>>,
}

impl ScriptedModel {
    fn new(replies: &'static [&str]) -> ScriptedModel {
        let server = Arc::new(tiny_http::Server::http("127.0.0.1:0").unwrap());
        let requests = Arc::new(Mutex::new(Vec::new()));
        let (listener, log) = (server.clone(), requests.clone());
        std::thread::spawn(move || {
            for (turn, mut request) in listener.incoming_requests().enumerate() {
                log.lock().unwrap().push(serde_json::from_reader(request.as_reader()).unwrap());
                let (status, body) = match replies.get(turn) {
                    Some(&THINKING) => {
                        let choice = json!({ "message": { "content": "<think>" }, "finish_reason": "length" });
                        let usage = json!({ "prompt_tokens": 100, "completion_tokens": 10 });
                        (200, json!({ "choices": [choice], "usage": usage }))
                    }
                    Some(reply) => {
                        let message = json!({ "content": format!("```cpp\n{reply}\n```") });
                        let usage = json!({ "prompt_tokens": 100, "completion_tokens": 10 });
                        (200, json!({ "choices": [{ "message": message }], "usage": usage }))
                    }
                    None => (401, json!({ "error": { "message": format!("{KEY} has expired") } })),
                };
                let response = tiny_http::Response::from_string(body.to_string());
                request.respond(response.with_status_code(status)).unwrap();
            }
        });
        ScriptedModel { server, requests }
    }

    fn run(&self, fixture: &Fixture, args: &[&str]) -> Run {
        let mut command = fixture.command(args);
        command.env("CONTRACTGATE_MODEL", "scripted").env("CONTRACTGATE_MODEL_KEY", KEY);
        command.env("CONTRACTGATE_MODEL_URL", format!("http://{}", self.server.server_addr()));
        Run::of(&mut command)
    }

    /// The last message of each request.
    fn heard(&self) -> Vec<String> {
        let last = |request: &Value| {
            rows(request, "messages").last().unwrap()["content"].as_str().unwrap().to_string()
        };
        self.requests.lock().unwrap().iter().map(last).collect()
    }
}

impl Drop for ScriptedModel {
    fn drop(&mut self) {
        self.server.unblock();
    }
}

const SWEEP: &[&str] = &["sweep", "--format", "json", "-vv"];

/// Its loop is of no kind that the built-in proposer knows.
const BIT_COUNT: &str = "
/// Counts the bits that are set.
int bit_count(unsigned word) {
    int count = 0;
    for (;; count += 1) {
        if (word == 0) break;
        word = word bitand (word - 1);
    }
    return count;
}
";

fn bit_count() -> Fixture {
    let test = "int bit_count(unsigned);\nint main() { return bit_count(424242) != 11; }\n";
    Fixture::with_host(&[("bits.cpp", BIT_COUNT), ("tests/bits_test.cpp", test)])
}

#[test]
fn each_kind_of_failure_is_fed_back_until_the_contract_is_strong() {
    let model = ScriptedModel::new(&[
        "// ensures: word == 0 => __out == 0\n// ensures: __out == word.count()",
        "// ensures: __out < 2",
        THINKING,
        "// let: bit(i) = (word >> i) & 1\n// ensures: __out == COUNT(0, 32, i, bit(i))",
    ]);
    let fixture = bit_count();
    let report = model.run(&fixture, SWEEP).report();

    let heard = model.heard();
    let expected = ["Counts the bits", "implication is `==>`", "is false for", "is false for"];
    assert!(heard[1].contains("does not compile") && heard[1].contains("on line"), "{heard:#?}");
    assert_eq!(heard.len(), expected.len(), "{heard:#?}");
    for (message, words) in heard.iter().zip(expected) {
        assert!(message.contains(words), "{words:?} is not in {message}");
        assert!(!message.contains("424242"), "a unit test is in {message}");
    }
    let row = function(&report, "bit_count");
    assert_eq!(
        (&row["status"], &row["contract"]["origin"]),
        (&json!("validated"), &json!("model"))
    );
    let ensures = row["contract"]["ensures"].to_string();
    assert!(ensures.contains("COUNT(0, 32") && !ensures.contains("< 2"), "{ensures}");
    assert_eq!(row["contract"]["lets"], json!(["bit(i) = (word >> i) & 1"]));
    let limits: Vec<Value> =
        model.requests.lock().unwrap().iter().map(|it| it["max_tokens"].clone()).collect();
    assert_eq!(limits[2..], [2048, 8192]);
    let usage = ["model_calls", "input_tokens", "output_tokens"].map(|it| &report["stats"][it]);
    assert_eq!(usage, [4, 400, 40]);

    let again = model.run(&fixture, SWEEP).report();
    assert_eq!(again["stats"]["model_calls"], 0);
    assert_eq!(function(&again, "bit_count")["contract"], row["contract"]);
}

#[test]
fn a_failing_model_leaves_the_built_in_result_and_a_note_without_the_key() {
    let (model, fixture) = (ScriptedModel::new(&[]), bit_count());
    let run = model.run(&fixture, SWEEP);
    let report = run.report();

    assert_eq!(function(&report, "bit_count")["contract"]["origin"], "builtin");
    assert!(report["notes"].to_string().contains("check CONTRACTGATE_MODEL_KEY"), "{report:#}");
    assert!(!run.stdout.contains(KEY) && !run.stderr.contains(KEY));
    let mut search = std::process::Command::new("grep");
    let found = search.args(["-rq", KEY, ".contractgate"]).current_dir(fixture.root()).status();
    assert_eq!(found.unwrap().code(), Some(1), "the key is in the store");
}

#[test]
fn a_harness_is_lifted_from_the_tests_mended_and_offered() {
    let model = ScriptedModel::new(&[
        "struct read_with_harness { Reader reader = &Point::z; Point point; };",
        "struct read_with_harness {
             Point point;
             Reader reader;
             read_with_harness(int x, int y) : reader(&Point::y) { point.x = x; point.y = y; }
         };",
    ]);
    // The fields are private, so no `Reader` is generated.
    let source = "class Point { int x, y; };\nusing Reader = int Point::*;\n\
        int read_with(const Point& point, Reader reader) { return point.*reader; }\n";
    // The test does not compile here, so no harness can be lifted from it without the model.
    let test = "#include <absent_framework.h>\n#include \"../point.cpp\"\n\
        int main() { return read_with({1, 424242}, &Point::y); }\n";
    let fixture = Fixture::with_host(&[("point.cpp", source), ("tests/point_test.cpp", test)]);
    let report = model.run(&fixture, SWEEP).report();

    let heard = model.heard();
    assert!(heard[0].contains("424242") && heard[1].contains("no member named 'z'"), "{heard:#?}");
    let row = function(&report, "read_with");
    assert!(row["status"] == "no-harness" && row["executions"].as_u64() > Some(0), "{row:#}");
    assert!(row["reason"].to_string().contains("contractgate harness 'read_with'"), "{row:#}");

    fixture.write("harness.hpp", model.run(&fixture, &["harness", "read_with"]).stdout);
    fixture.write(".contractgate.yml", "harnesses:\n  read_with: harness.hpp\n");
    fixture.edit("point.cpp", "int read_with", "// ensures: __out == point.y\nint read_with");
    assert_eq!(function(&fixture.report(&["verify"]), "read_with")["status"], "validated");
}

#[test]
fn a_line_that_nothing_reaches_is_put_to_the_model() {
    let model = ScriptedModel::new(&["7, \"abracadabra\",\n\"open sesame\","]);
    let source = "int treasure(const char *words) {\n\
        unsigned long long sum = 0xcbf29ce484222325;\n\
        while (*words) sum = (sum ^ *words++) * 0x100000001b3;\n\
        if (sum != 0x973571b0f8a8c691) return 0;\n\
        return 40;\n}\n";
    let fixture = Fixture::with_host(&[("cave.cpp", source)]);
    fixture.edit("cave.cpp", "return 40", "return 41");
    let report = model.run(&fixture, &["check", "--no-proposals", "--format", "json"]).report();

    let heard = model.heard();
    assert!(heard.len() == 1 && heard[0].contains("return 41;  // line 5"), "{heard:#?}");
    assert!(report["findings"][0]["input"].to_string().contains("open sesame"), "{report:#}");
    assert_eq!(report["changed_lines"][0]["state"], "compared");
}
