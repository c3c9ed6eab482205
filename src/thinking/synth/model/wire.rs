//! The JSON of the two protocols: OpenAI's chat completions, and Anthropic's messages.

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
pub enum Protocol {
    ChatCompletions,
    Messages,
}

/// What is sent. The parts that change least come first, so that a server can cache them.
#[derive(Clone, Debug, Serialize)]
pub struct Conversation {
    /// The same for every function of a logic.
    pub instructions: String,
    /// The same for every attempt at a function.
    pub question: String,
    /// Earlier answers, each with what was said back.
    pub rounds: Vec<(String, String)>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Reply {
    /// Without the model's thinking.
    pub text: String,
    pub is_cut_off: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Usage {
    pub input: u64,
    pub output: u64,
}

impl Conversation {
    pub fn estimated_tokens(&self) -> u64 {
        let rounds = self.rounds.iter().flat_map(|(answer, feedback)| [answer, feedback]);
        let texts = [&self.instructions, &self.question].into_iter().chain(rounds);
        texts.map(|text| estimated_tokens(text)).sum()
    }
}

/// Code runs to about three bytes a token.
pub fn estimated_tokens(text: &str) -> u64 {
    text.len().div_ceil(3) as u64
}

impl Protocol {
    /// No temperature is sent, because several hosted models refuse any but their own.
    pub fn request(self, model: &str, conversation: &Conversation, limit: (&str, u64)) -> Value {
        let turn = |role: &str, content: Value| json!({ "role": role, "content": content });
        let cached = |text: &str| json!([{ "type": "text", "text": text, "cache_control": { "type": "ephemeral" } }]);
        let mut body = json!({ "model": model, limit.0: limit.1 });
        let mut messages = match self {
            Protocol::ChatCompletions => vec![
                turn("system", json!(conversation.instructions)),
                turn("user", json!(conversation.question)),
            ],
            Protocol::Messages => {
                body["system"] = cached(&conversation.instructions);
                vec![turn("user", cached(&conversation.question))]
            }
        };
        for (answer, feedback) in &conversation.rounds {
            messages.extend([turn("assistant", json!(answer)), turn("user", json!(feedback))]);
        }
        body["messages"] = messages.into();
        body
    }

    /// None if the body is not a reply of this protocol.
    pub fn reply(self, body: &Value) -> Option<Reply> {
        let (content, reason) = match self {
            Protocol::ChatCompletions => {
                let choice = &body["choices"][0];
                (&choice.get("message")?["content"], &choice["finish_reason"])
            }
            Protocol::Messages => (body.get("content")?, &body["stop_reason"]),
        };
        let text = match (reason.as_str(), content) {
            (Some("refusal" | "content_filter"), _) => String::new(),
            (_, Value::Array(blocks)) => (blocks.iter())
                .filter(|block| block["type"] == "text")
                .filter_map(|block| block["text"].as_str())
                .collect(),
            _ => content.as_str().unwrap_or_default().to_string(),
        };
        let is_cut_off = matches!(
            reason.as_str(),
            Some("length" | "max_tokens" | "model_context_window_exceeded")
        );
        Some(Reply { text: without_thinking(&text).to_string(), is_cut_off })
    }

    pub fn usage(self, body: &Value) -> Option<Usage> {
        let count = |field: &str| body["usage"][field].as_u64();
        match self {
            Protocol::ChatCompletions => {
                Some(Usage { input: count("prompt_tokens")?, output: count("completion_tokens")? })
            }
            Protocol::Messages => {
                let cached = ["cache_creation_input_tokens", "cache_read_input_tokens"];
                let cached = cached.into_iter().filter_map(count);
                let input = cached.fold(count("input_tokens")?, u64::saturating_add);
                Some(Usage { input, output: count("output_tokens")? })
            }
        }
    }
}

/// Some servers leave out the opening tag, and a reply that is cut off may lack the closing one.
fn without_thinking(text: &str) -> &str {
    let after = text.rsplit_once("</think>").map_or(text, |(_, after)| after);
    after.split_once("<think>").map_or(after, |(before, _)| before).trim()
}

/// The server's own words for a failure.
pub fn error_message(body: &Value) -> Option<&str> {
    let places = [&body["error"]["message"], &body["error"], &body["message"], &body["detail"]];
    places.into_iter().find_map(Value::as_str)
}
