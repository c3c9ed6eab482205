//! Sends a conversation over HTTP, with retries. Only this module sees the key.

use std::net::IpAddr;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;

use anyhow::{Context, Result, bail};
use reqwest::header::{AUTHORIZATION, HeaderMap, HeaderValue, RETRY_AFTER};
use reqwest::{StatusCode, Url};
use serde_json::Value;

use super::args::{KEY_VARIABLE, ModelArgs};
use super::wire::{self, Conversation, Protocol, Reply, Usage};

const RETRIES: u32 = 3;
const FIRST_PAUSE: Duration = Duration::from_secs(1);
/// A server that asks for a longer pause is out of quota, not busy.
const LONGEST_PAUSE: Duration = Duration::from_secs(90);
const MAX_BODY_BYTES: usize = 4 << 20;
const MAX_MESSAGE_LETTERS: usize = 300;

pub struct Client {
    http: reqwest::Client,
    url: Url,
    pub protocol: Protocol,
    pub model: String,
    pub reply_tokens: u64,
    /// The key, and whatever in the URL may serve as one.
    secrets: Vec<String>,
    /// Ollama knows only `max_tokens`, and some of OpenAI's models only `max_completion_tokens`.
    wants_completion_limit: AtomicBool,
}

#[derive(Debug)]
pub struct Failure {
    pub message: String,
    pub remedy: Remedy,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Remedy {
    /// The same request may pass later, after this long if the server said.
    Wait(Option<Duration>),
    OtherRequest,
    /// The key, the URL or the model's name is wrong.
    OtherSettings,
}

impl Client {
    pub fn new(model: &str, url: &str, key: Option<&str>, args: &ModelArgs) -> Result<Client> {
        let (url, protocol) = endpoint(url)?;
        // An error means that a provider is installed already.
        #[expect(deprecated, reason = "ring is the one provider that this crate builds")]
        let _ = rustls::crypto::ring::default_provider().install_default();
        let mut builder = reqwest::Client::builder()
            .user_agent(concat!("contractgate/", env!("CARGO_PKG_VERSION")))
            .default_headers(headers(protocol, key)?)
            // A redirect would carry `x-api-key` to another host.
            .redirect(reqwest::redirect::Policy::none())
            .connect_timeout(args.model_timeout.min(Duration::from_secs(20)))
            .timeout(args.model_timeout);
        if is_loopback(&url) {
            builder = builder.no_proxy();
        }
        if url.scheme() == "http" {
            // A container without certificates can still reach a plain server.
            builder = builder.tls_certs_only([]);
        }
        let in_query = url.query_pairs().map(|(_, value)| value.into_owned());
        let secrets = key.into_iter().chain(url.password()).map(String::from).chain(in_query);
        Ok(Client {
            http: builder.build().context("cannot set up TLS; install ca-certificates")?,
            // A stand-in such as `x` or `none` is no secret, and hiding it would garble answers.
            secrets: secrets.filter(|secret| secret.len() >= 8).collect(),
            url,
            protocol,
            model: model.to_string(),
            reply_tokens: args.model_reply_tokens,
            wants_completion_limit: AtomicBool::new(false),
        })
    }

    /// The usage is None if the server gave none.
    pub async fn send(
        &self,
        conversation: &Conversation,
        reply_tokens: u64,
    ) -> Result<(Reply, Option<Usage>), Failure> {
        let mut retries = 0;
        loop {
            let renames_limit = self.wants_completion_limit.load(Relaxed);
            let failure = match self.send_once(conversation, reply_tokens, renames_limit).await {
                Ok(answered) => return Ok(answered),
                Err(failure) => failure,
            };
            match failure.remedy {
                Remedy::OtherRequest
                    if !renames_limit && failure.message.contains("max_completion_tokens") =>
                {
                    self.wants_completion_limit.store(true, Relaxed);
                }
                Remedy::Wait(asked) if retries < RETRIES && asked <= Some(LONGEST_PAUSE) => {
                    tracing::debug!("asking the model again: {}", failure.message);
                    tokio::time::sleep(asked.unwrap_or(FIRST_PAUSE * (1 << retries))).await;
                    retries += 1;
                }
                _ => return Err(failure),
            }
        }
    }

    async fn send_once(
        &self,
        conversation: &Conversation,
        reply_tokens: u64,
        renames_limit: bool,
    ) -> Result<(Reply, Option<Usage>), Failure> {
        let limit = if renames_limit { "max_completion_tokens" } else { "max_tokens" };
        let request = self.protocol.request(&self.model, conversation, (limit, reply_tokens));
        let sent = self.http.post(self.url.clone()).json(&request).send().await;
        let mut response = sent.map_err(|error| self.unreachable(error))?;
        let mut bytes = Vec::new();
        while let Some(chunk) = response.chunk().await.map_err(|error| self.unreachable(error))? {
            bytes.extend_from_slice(&chunk);
            if bytes.len() > MAX_BODY_BYTES {
                return Err(self.failure("the reply is over 4 MiB", Remedy::OtherRequest));
            }
        }
        let body: Value = serde_json::from_slice(&bytes).unwrap_or_default();
        match self.protocol.reply(&body).filter(|_| response.status().is_success()) {
            Some(reply) => Ok((
                Reply { text: self.redacted(&reply.text), ..reply },
                self.protocol.usage(&body),
            )),
            None => Err(self.refusal(response.status(), response.headers(), &body)),
        }
    }

    fn unreachable(&self, error: reqwest::Error) -> Failure {
        if error.is_timeout() && !error.is_connect() {
            // Asking again would pay again for a reply that nobody waits for.
            return self.failure("no reply in time; raise --model-timeout", Remedy::OtherRequest);
        }
        let cause = anyhow::Error::new(error.without_url()).root_cause().to_string();
        let message = format!("cannot reach the server ({cause}); check --model-url");
        self.failure(&message, Remedy::Wait(None))
    }

    fn refusal(&self, status: StatusCode, headers: &HeaderMap, body: &Value) -> Failure {
        let said = wire::error_message(body).map(|message| {
            let words = self.redacted(message).split_whitespace().collect::<Vec<_>>().join(" ");
            format!(" ({})", words.chars().take(MAX_MESSAGE_LETTERS).collect::<String>())
        });
        let (advice, remedy) = match status.as_u16() {
            401..=403 => (format!("; check {KEY_VARIABLE}"), Remedy::OtherSettings),
            300..=399 | 404 | 405 => {
                ("; check --model-url and --model".into(), Remedy::OtherSettings)
            }
            408 | 409 | 429 | 500.. => (String::new(), Remedy::Wait(asked_pause(headers))),
            200..=299 => (" with no chat reply; check --model-url".into(), Remedy::OtherRequest),
            _ => (String::new(), Remedy::OtherRequest),
        };
        let (code, said) = (status.as_u16(), said.unwrap_or_default());
        self.failure(&format!("the server answered {code}{said}{advice}"), remedy)
    }

    fn failure(&self, message: &str, remedy: Remedy) -> Failure {
        Failure { message: self.redacted(message), remedy }
    }

    fn redacted(&self, text: &str) -> String {
        self.secrets.iter().fold(text.to_string(), |text, secret| text.replace(secret, "[hidden]"))
    }
}

/// The full address to post to, from a server's root, its API base or the address itself.
pub fn endpoint(given: &str) -> Result<(Url, Protocol)> {
    let Some(mut url) = Url::parse(given).ok().filter(|it| matches!(it.scheme(), "http" | "https"))
    else {
        bail!("--model-url is not a URL that starts with http:// or https://");
    };
    let path = url.path().trim_end_matches('/');
    let is_anthropic = url.host_str() == Some("api.anthropic.com");
    let (protocol, last) = match path.ends_with("/chat/completions") {
        false if is_anthropic || path.ends_with("/messages") => (Protocol::Messages, "/messages"),
        _ => (Protocol::ChatCompletions, "/chat/completions"),
    };
    let base = if path.is_empty() { "/v1" } else { path.strip_suffix(last).unwrap_or(path) };
    url.set_path(&format!("{base}{last}"));
    Ok((url, protocol))
}

fn is_loopback(url: &Url) -> bool {
    let host = url.host_str().unwrap_or_default().trim_matches(['[', ']']);
    host == "localhost" || host.parse().is_ok_and(|address: IpAddr| address.is_loopback())
}

fn headers(protocol: Protocol, key: Option<&str>) -> Result<HeaderMap> {
    let mut headers = HeaderMap::new();
    if protocol == Protocol::Messages {
        headers.insert("anthropic-version", HeaderValue::from_static("2023-06-01"));
    }
    let Some(key) = key else { return Ok(headers) };
    let secret = |text: &str| {
        let mut value = HeaderValue::from_str(text)
            .with_context(|| format!("{KEY_VARIABLE} holds a control character; set it again"))?;
        value.set_sensitive(true);
        anyhow::Ok(value)
    };
    match protocol {
        Protocol::ChatCompletions => {
            headers.insert(AUTHORIZATION, secret(&format!("Bearer {key}"))?)
        }
        Protocol::Messages => headers.insert("x-api-key", secret(key)?),
    };
    Ok(headers)
}

fn asked_pause(headers: &HeaderMap) -> Option<Duration> {
    let seconds = headers.get(RETRY_AFTER)?.to_str().ok()?.trim().parse().ok()?;
    Duration::try_from_secs_f64(seconds).ok()
}
