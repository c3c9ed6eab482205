//! The client against a scripted loopback server, and the reading of answers and writing of prompts.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use serde_json::{Value, json};

use super::*;
use crate::vocabulary::contract::{Logic, in_comment};

const KEY: &str = "sk-test-0123456789";

struct Seen {
    path: String,
    headers: BTreeMap<String, String>,
    body: Value,
}

/// A model whose server gives these statuses and bodies in turn, and then never answers.
struct Scripted {
    model: Model,
    store: Store,
    seen: Arc<Mutex<Vec<Seen>>>,
    server: Arc<tiny_http::Server>,
    _folder: tempfile::TempDir,
}

fn args(url: &str) -> ModelArgs {
    ModelArgs {
        model: Some("small".into()),
        model_url: Some(url.into()),
        model_tokens: 1_000,
        model_reply_tokens: 100,
        model_timeout: Duration::from_secs(60),
    }
}

impl Scripted {
    fn new(path: &str, script: Vec<(u16, Value)>) -> Scripted {
        Scripted::with(script, |root| args(&format!("{root}{path}")))
    }

    fn with(script: Vec<(u16, Value)>, args: impl Fn(&str) -> ModelArgs) -> Scripted {
        let server = Arc::new(tiny_http::Server::http("127.0.0.1:0").unwrap());
        let root = format!("http://{}", server.server_addr());
        let seen = Arc::new(Mutex::new(Vec::new()));
        let (listener, log, location) =
            (server.clone(), seen.clone(), format!("Location: {root}/x"));
        std::thread::spawn(move || {
            for ((status, body), mut request) in
                script.into_iter().zip(listener.incoming_requests())
            {
                let headers = (request.headers().iter())
                    .map(|it| (it.field.to_string().to_lowercase(), it.value.to_string()))
                    .collect();
                let sent = serde_json::from_reader(request.as_reader()).unwrap();
                log.lock().unwrap().push(Seen { path: request.url().into(), headers, body: sent });
                let pause = format!("Retry-After: {}", body["pause"].as_u64().unwrap_or(0));
                let response = tiny_http::Response::from_string(body.to_string())
                    .with_status_code(status)
                    .with_header(pause.parse::<tiny_http::Header>().unwrap())
                    .with_header(location.parse::<tiny_http::Header>().unwrap());
                request.respond(response).unwrap();
            }
        });
        let folder = tempfile::tempdir().unwrap();
        let model = Model::with_key(&args(&root), Some(format!("{KEY}\n"))).unwrap().unwrap();
        Scripted {
            model,
            store: Store::open(folder.path()).unwrap(),
            seen,
            server,
            _folder: folder,
        }
    }

    async fn ask(&self, question: &str) -> Result<(Reply, Stats)> {
        self.model.ask(&conversation(question), 100, &self.store, None).await
    }

    async fn failure(&self, question: &str) -> String {
        format!("{:#}", self.ask(question).await.unwrap_err())
    }

    fn requests(&self) -> usize {
        self.seen.lock().unwrap().len()
    }
}

impl Drop for Scripted {
    fn drop(&mut self) {
        self.server.unblock();
    }
}

fn conversation(question: &str) -> Conversation {
    let rounds = vec![("first try".into(), "wrong".into())];
    Conversation { instructions: "rules".into(), question: question.into(), rounds }
}

fn chat(content: Value, reason: &str) -> (u16, Value) {
    let message = json!({ "content": content, "reasoning_content": "ensures: musing" });
    let usage = json!({ "prompt_tokens": 400, "completion_tokens": 50 });
    (200, json!({ "choices": [{ "message": message, "finish_reason": reason }], "usage": usage }))
}

fn error(status: u16, message: &str) -> (u16, Value) {
    (status, json!({ "error": { "message": message } }))
}

#[tokio::test]
async fn chat_completions_are_sent_counted_and_cached() {
    let scripted = Scripted::new("", vec![chat(json!("<think>hm</think>\nyes"), "stop")]);
    let (reply, cost) = scripted.ask("q").await.unwrap();
    assert_eq!(reply, Reply { text: "yes".into(), is_cut_off: false });
    assert_eq!((cost.model_calls, cost.input_tokens, cost.output_tokens), (1, 400, 50));
    assert_eq!(
        scripted.ask("q").await.unwrap(),
        (reply, Stats { cache_hits: 1, ..Stats::default() })
    );

    let seen = &scripted.seen.lock().unwrap()[0];
    assert_eq!(seen.path, "/v1/chat/completions");
    assert_eq!(seen.headers["authorization"], format!("Bearer {KEY}"));
    let turns = [("system", "rules"), ("user", "q"), ("assistant", "first try"), ("user", "wrong")];
    let messages = turns.map(|(role, content)| json!({ "role": role, "content": content }));
    assert_eq!(seen.body, json!({ "model": "small", "max_tokens": 100, "messages": messages }));
}

#[tokio::test]
async fn messages_mark_the_prefix_and_count_cached_tokens() {
    let reply = json!({
        "content": [{ "type": "thinking", "thinking": "hm" }, { "type": "text", "text": "half" }],
        "stop_reason": "max_tokens",
        "usage": { "input_tokens": 1, "cache_read_input_tokens": 20,
                   "cache_creation_input_tokens": 300, "output_tokens": 100 },
    });
    let scripted = Scripted::new("/v1/messages", vec![error(529, "Overloaded"), (200, reply)]);
    let (reply, cost) = scripted.ask("q").await.unwrap();
    assert_eq!((reply, cost.input_tokens), (Reply { text: "half".into(), is_cut_off: true }, 321));

    let seen = &scripted.seen.lock().unwrap()[1];
    assert_eq!((&*seen.path, &*seen.headers["x-api-key"]), ("/v1/messages", KEY));
    assert_eq!(seen.headers["anthropic-version"], "2023-06-01");
    assert_eq!(seen.body["system"][0]["cache_control"]["type"], "ephemeral");
    assert_eq!(seen.body["messages"][0]["content"][0]["text"], "q");
    assert_eq!(seen.body["max_tokens"], 100);
}

#[tokio::test]
async fn the_limit_is_renamed_for_a_server_that_asks_and_an_empty_reply_is_not_kept() {
    let complaint = error(400, "Use 'max_completion_tokens' instead.");
    let script = vec![complaint, chat(Value::Null, "length"), chat(json!("yes"), "stop")];
    let scripted = Scripted::new("/v1/", script);
    assert_eq!(scripted.ask("q").await.unwrap().0, Reply { text: String::new(), is_cut_off: true });
    assert_eq!(scripted.ask("q").await.unwrap().0.text, "yes");
    let body = &scripted.seen.lock().unwrap()[2].body;
    assert_eq!((&body["max_tokens"], &body["max_completion_tokens"]), (&Value::Null, &json!(100)));
}

#[tokio::test]
async fn a_failing_server_is_retried_and_then_left_alone() {
    let mut script = vec![error(503, "busy"); 4];
    script.extend([(429, json!({ "pause": 3_600 })), (200, json!("<html>")), error(500, "unsent")]);
    let scripted = Scripted::new("", script);
    assert!(scripted.failure("a").await.contains("answered 503 (busy)"));
    assert!(scripted.failure("b").await.contains("answered 429"));
    assert!(scripted.failure("c").await.contains("no chat reply"));
    assert!(scripted.failure("d").await.contains("no chat reply"));
    assert_eq!(scripted.requests(), 6);
}

#[tokio::test]
async fn the_key_stays_out_of_replies_errors_and_redirects() {
    let echo = format!("your key is {KEY}");
    let scripted = Scripted::new("", vec![chat(json!(echo), "stop"), error(401, &echo)]);
    assert_eq!(scripted.ask("a").await.unwrap().0.text, "your key is [hidden]");
    let expected = "401 (your key is [hidden]); check CONTRACTGATE_MODEL_KEY";
    assert!(scripted.failure("b").await.contains(expected));
    assert!(scripted.failure("c").await.contains(expected));
    assert!(matches!(&scripted.model.notes()[..], [note] if note.contains(expected)));
    assert_eq!(scripted.ask("a").await.unwrap().1.cache_hits, 1);

    let moved = Scripted::new("/messages", vec![error(307, "moved"), error(500, "unsent")]);
    assert!(moved.failure("a").await.contains("check --model-url"));
    assert_eq!(moved.requests(), 1);
}

#[tokio::test]
async fn no_call_is_made_that_could_pass_the_budget() {
    let scripted = Scripted::new("", vec![chat(json!("yes"), "stop"); 3]);
    scripted.ask("a").await.unwrap();
    scripted.ask("b").await.unwrap();
    assert!(scripted.failure("c").await.contains("--model-tokens"));
    assert_eq!(scripted.requests(), 2);
    assert!(scripted.model.notes()[0].contains("budget of 1000 tokens ran out"));
}

#[tokio::test]
async fn silence_ends_at_the_time_out_or_the_deadline() {
    let short = Duration::from_millis(200);
    let impatient = Scripted::with(vec![], |root| ModelArgs { model_timeout: short, ..args(root) });
    assert!(impatient.failure("a").await.contains("--model-timeout"));
    let patient = Scripted::new("", vec![]);
    let asked = patient
        .model
        .ask(&conversation("a"), 100, &patient.store, Some(Instant::now() + short))
        .await;
    assert!(asked.unwrap_err().to_string().contains("time"));
}

#[test]
fn settings_are_checked_before_any_call() {
    let outcome = |args: ModelArgs, key: &str| match Model::with_key(&args, Some(key.into())) {
        Ok(model) => model.is_some().to_string(),
        Err(error) => error.to_string(),
    };
    assert_eq!(outcome(ModelArgs { model: Some(String::new()), ..args("") }, ""), "false");
    assert!(outcome(args(""), "").contains("set --model-url"));
    assert!(outcome(args("localhost:8080"), "").contains("http://"));
    assert!(outcome(args("http://localhost"), "a\nb").contains("control character"));
    assert_eq!(outcome(args("https://localhost"), ""), "true");
    for (given, posted) in [
        ("https://api.anthropic.com", "https://api.anthropic.com/v1/messages"),
        ("http://localhost/a/chat/completions/?v=1", "http://localhost/a/chat/completions?v=1"),
        ("http://localhost/openai", "http://localhost/openai/chat/completions"),
    ] {
        assert_eq!(client::endpoint(given).unwrap().0.as_str(), posted);
    }
}

fn read(text: &str, is_cut_off: bool) -> (Vec<String>, Vec<String>) {
    let answer = answer::read(&Reply { text: text.into(), is_cut_off });
    (answer.contract.clauses().map(ToString::to_string).collect(), answer.problems)
}

#[test]
fn clauses_are_found_however_they_are_dressed() {
    for text in [
        "Here:\n```cpp\n// requires: *p\n// ensures: a &&\n//   b\nint f() {}\n```\nIt ensures: that.",
        "```\nensures: draft\n```\nRather:\n```c++\nrequires: *p\nensures: a && b\n```\n```\nf();\n```",
        "1. **Requires:** `*p`\n- `ensures: a && b`\n- ensures: a  &&  b\nThat's all.",
        "/* requires: *p\n * ensures: a && b */",
    ] {
        assert_eq!(
            read(text, false),
            (vec!["requires: *p".into(), "ensures: a && b".into()], vec![])
        );
    }
}

#[test]
fn what_parses_is_kept_and_the_rest_is_explained() {
    for (text, is_cut_off, kept, words) in [
        ("ensures: a => b\nensures: c", false, 1, "`ensures: a => b` does not parse"),
        ("```cpp\n// ensures: a\n// ensures: b == 1", true, 1, "cut off"),
        ("I cannot.", false, 0, "no line that starts"),
    ] {
        let (clauses, problems) = read(text, is_cut_off);
        assert_eq!(clauses.len(), kept, "{text}");
        assert!(matches!(&problems[..], [only] if only.contains(words)), "{problems:?}");
    }
}

#[test]
fn a_prompt_teaches_its_logic_and_keeps_a_stable_prefix() {
    let [name, source, docs, declarations] =
        ["f", "int f() { return {{ 1 }} < 2; }", "Counts.", "enum E;"].map(String::from);
    let subject =
        prompt::Subject { name, source, docs, declarations, first_line: 1, callees: String::new() };
    let best = in_comment("// ensures: __out > 0", 1).unwrap().unwrap();
    let history: Vec<Attempt> = (0..5)
        .map(|it| Attempt { answer: String::new(), feedback: format!("wrong {it}") })
        .collect();
    for logic in [Logic::Prop, Logic::Fol, Logic::PropSl, Logic::Fosl] {
        let first = prompt::for_contract(&subject, logic, None, "", &[]).unwrap();
        assert_eq!(first.instructions.contains("FORALL"), logic.reaches(Logic::Fol));
        assert_eq!(first.instructions.contains("|->"), logic.reaches(Logic::PropSl));
        for part in [&subject.source, &subject.docs, &subject.declarations] {
            assert!(first.question.contains(part), "{}", first.question);
        }
        let later = prompt::for_contract(&subject, logic, Some(&best), "", &history).unwrap();
        assert_eq!((&later.instructions, &later.question), (&first.instructions, &first.question));
        assert_eq!(later.rounds[0], ("(nothing)".into(), "wrong 2".into()));
        assert!(later.rounds[2].1.contains("// ensures: __out > 0"));
    }
}
