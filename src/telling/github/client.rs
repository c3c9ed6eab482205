//! Requests to one repository's REST API, with paging, rate limits and retries.
//!
//! octocrab's own retries are compiled out: they repeat a POST at once, which posts it twice.

use std::fmt;
use std::time::{Duration, Instant, SystemTime};

use anyhow::{Context, Result, bail, ensure};
use http::{HeaderMap, Method};
use octocrab::Octocrab;
use serde::de::DeserializeOwned;
use serde_json::Value;

use crate::telling::report::plain;

const REQUEST_TIMEOUT: Duration = Duration::from_secs(30);
const RETRIES: u32 = 3;
const MOST_PAGES: usize = 100;

pub struct Client {
    octocrab: Octocrab,
    /// `owner/name`.
    pub repository: String,
    /// No wait goes past this.
    deadline: Instant,
}

/// A request that failed. Callers that can do something about it find it with [`status_of`].
#[derive(Debug)]
struct Failure {
    request: String,
    /// None if no reply came.
    status: Option<u16>,
    message: String,
}

impl fmt::Display for Failure {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let status = self.status.map_or("no reply".to_owned(), |status| status.to_string());
        let advice = match self.status {
            None => "; check GITHUB_API_URL and the network",
            Some(401) => "; check GITHUB_TOKEN",
            Some(404) => "; check the repository's name, and that the token can see it",
            Some(_) => "",
        };
        let message = plain::line(&plain::clip(&self.message, 300));
        write!(formatter, "{} got {status} ({message}){advice}", self.request)
    }
}

impl std::error::Error for Failure {}

pub fn status_of(error: &anyhow::Error) -> Option<u16> {
    error.downcast_ref::<Failure>()?.status
}

/// Whether the request may pass if it is repeated, and may have been carried out already.
fn is_uncertain(error: &anyhow::Error) -> bool {
    error.downcast_ref::<Failure>().is_some_and(|failure| failure.status.is_none_or(|s| s >= 500))
}

struct Reply {
    status: u16,
    headers: HeaderMap,
    body: String,
}

impl Client {
    pub fn new(api_url: &str, token: &str, repository: &str, patience: Duration) -> Result<Client> {
        let is_name =
            |part: &str| !part.trim_matches('.').is_empty() && plain::percent_encoded(part) == part;
        let parts: Vec<&str> = repository.split('/').collect();
        ensure!(
            parts.len() == 2 && parts.into_iter().all(is_name),
            "the repository must be written OWNER/NAME, not {repository:?}"
        );
        let token = token.trim();
        ensure!(token.bytes().all(|byte| byte.is_ascii_graphic()), "GITHUB_TOKEN is not a token");
        let uri = (api_url.parse::<http::Uri>().ok())
            .filter(|uri| matches!(uri.scheme_str(), Some("http" | "https")))
            .context("GITHUB_API_URL must be a URL such as https://HOST/api/v3")?;
        let octocrab = Octocrab::builder()
            .personal_token(token.to_owned())
            .base_uri(uri)
            .and_then(|builder| builder.build())
            .map_err(|error| anyhow::anyhow!(root_cause(&error)))
            .context("cannot set up HTTPS; install ca-certificates")?;
        let deadline = Instant::now() + patience.min(Duration::from_secs(24 * 3600));
        Ok(Client { octocrab, repository: repository.to_owned(), deadline })
    }

    /// The account behind the token. None for the token of a workflow or an app, which has none.
    pub async fn login(&self) -> Result<Option<String>> {
        match self.repeat(Method::GET, "/user", None).await {
            Ok(reply) => Ok(parse::<Value>(&reply)?["login"].as_str().map(str::to_owned)),
            Err(error) if matches!(status_of(&error), Some(403 | 404)) => Ok(None),
            Err(error) => Err(error),
        }
    }

    /// Here and below, `path` follows `/repos/OWNER/NAME/`.
    pub async fn get<T: DeserializeOwned>(&self, path: &str) -> Result<T> {
        parse(&self.repeat(Method::GET, &self.route(path), None).await?)
    }

    /// Every page of a list.
    pub async fn list<T: DeserializeOwned>(&self, path: &str) -> Result<Vec<T>> {
        let separator = if path.contains('?') { '&' } else { '?' };
        let mut route = format!("{}{separator}per_page=100", self.route(path));
        let mut items = Vec::new();
        for _ in 0..MOST_PAGES {
            let reply = self.repeat(Method::GET, &route, None).await?;
            items.extend(parse::<Vec<T>>(&reply)?);
            let Some(next) = next_page(&reply.headers) else { return Ok(items) };
            route = next;
        }
        bail!("{path} has more than {MOST_PAGES} pages")
    }

    pub async fn edit(&self, path: &str, body: &Value) -> Result<()> {
        self.repeat(Method::PATCH, &self.route(path), Some(body)).await.map(drop)
    }

    /// A POST that does no harm if it is carried out twice.
    pub async fn post<T: DeserializeOwned>(&self, path: &str, body: &Value) -> Result<T> {
        parse(&self.repeat(Method::POST, &self.route(path), Some(body)).await?)
    }

    /// A POST that must happen once. When its reply is lost, `exists` says whether it did.
    pub async fn create(
        &self,
        path: &str,
        body: &Value,
        exists: impl AsyncFn() -> Result<bool>,
    ) -> Result<()> {
        let mut attempt = 0;
        loop {
            let error = match self.send(&Method::POST, &self.route(path), Some(body)).await {
                Err(error) if is_uncertain(&error) => error,
                result => return result.map(drop),
            };
            let may_retry = self.pause_before_retry(attempt).await;
            if exists().await? {
                return Ok(());
            }
            if !may_retry {
                return Err(error);
            }
            attempt += 1;
        }
    }

    fn route(&self, path: &str) -> String {
        format!("/repos/{}/{path}", self.repository).trim_end_matches('/').to_owned()
    }

    async fn repeat(&self, method: Method, route: &str, body: Option<&Value>) -> Result<Reply> {
        let mut attempt = 0;
        loop {
            match self.send(&method, route, body).await {
                Err(error) if is_uncertain(&error) && self.pause_before_retry(attempt).await => {}
                result => return result,
            }
            attempt += 1;
        }
    }

    async fn pause_before_retry(&self, attempt: u32) -> bool {
        attempt < RETRIES && self.wait(Duration::from_secs(1 << attempt)).await
    }

    /// False, at once, if the wait would end after the deadline.
    async fn wait(&self, pause: Duration) -> bool {
        if pause > self.deadline.saturating_duration_since(Instant::now()) {
            return false;
        }
        tokio::time::sleep(pause).await;
        true
    }

    /// Waits out rate limits. That is safe for any method: a limited request is not carried out.
    async fn send(&self, method: &Method, route: &str, body: Option<&Value>) -> Result<Reply> {
        let request = format!("{method} {route}");
        let mut refusals = 0;
        loop {
            tracing::debug!("{request}");
            let reply = tokio::time::timeout(REQUEST_TIMEOUT, self.exchange(method, route, body));
            let reply = match reply.await.unwrap_or_else(|_| Err("timed out".to_owned())) {
                Ok(reply) if (200..300).contains(&reply.status) => return Ok(reply),
                Ok(reply) => reply,
                Err(message) => bail!(Failure { request, status: None, message }),
            };
            let Some(pause) = rate_limit_pause(&reply, refusals, SystemTime::now()) else {
                bail!(Failure { request, status: Some(reply.status), message: complaint(&reply) });
            };
            let seconds = pause.as_secs();
            tracing::info!("rate limited for {seconds} s");
            ensure!(
                self.wait(pause).await,
                "GitHub's rate limit holds for {seconds} s more; publish later, or raise --budget"
            );
            refusals += 1;
        }
    }

    async fn exchange(
        &self,
        method: &Method,
        route: &str,
        body: Option<&Value>,
    ) -> Result<Reply, String> {
        let exchange = async {
            let builder = http::Request::builder().method(method).uri(route);
            let builder = builder.header(http::header::ACCEPT, "application/vnd.github+json");
            let response =
                self.octocrab.execute(self.octocrab.build_request(builder, body)?).await?;
            let (status, headers) = (response.status().as_u16(), response.headers().clone());
            Ok(Reply { status, headers, body: self.octocrab.body_to_string(response).await? })
        };
        exchange.await.map_err(|error: octocrab::Error| root_cause(&error))
    }
}

/// octocrab's own messages carry a backtrace.
fn root_cause(error: &(dyn std::error::Error + 'static)) -> String {
    let root = std::iter::successors(Some(error), |error| error.source()).last().unwrap_or(error);
    root.to_string().lines().next().unwrap_or_default().to_owned()
}

fn parse<T: DeserializeOwned>(reply: &Reply) -> Result<T> {
    serde_json::from_str(&reply.body).context("the reply is not GitHub's; check GITHUB_API_URL")
}

fn complaint(reply: &Reply) -> String {
    let body: Value = serde_json::from_str(&reply.body).unwrap_or_default();
    let message = body["message"].as_str().unwrap_or("no message");
    body.get("errors").map_or(message.to_owned(), |errors| format!("{message}: {errors}"))
}

/// Only the link's path and query are used, so the token goes to no other host.
fn next_page(headers: &HeaderMap) -> Option<String> {
    let links = headers.get("link")?.to_str().ok()?;
    let next = links.split('<').find(|link| link.contains(r#"rel="next""#))?;
    let uri: http::Uri = next.split_once('>')?.0.parse().ok()?;
    Some(uri.path_and_query()?.to_string())
}

/// How long GitHub wants us to wait. None if the refusal is not a rate limit.
fn rate_limit_pause(reply: &Reply, refusals: u32, now: SystemTime) -> Option<Duration> {
    if !matches!(reply.status, 403 | 429) {
        return None;
    }
    let number = |name: &str| reply.headers.get(name)?.to_str().ok()?.parse::<u64>().ok();
    let now = now.duration_since(SystemTime::UNIX_EPOCH).unwrap_or_default().as_secs();
    let reset = number("x-ratelimit-reset").filter(|_| number("x-ratelimit-remaining") == Some(0));
    let is_limit = reply.status == 429 || reply.body.to_lowercase().contains("rate limit");
    let seconds = (number("retry-after"))
        .or(reset.map(|reset| reset.saturating_sub(now)))
        .or(is_limit.then(|| 60 << refusals.min(10)))?;
    Some(Duration::from_secs(seconds.max(1)))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn headers(pairs: &[(&'static str, &str)]) -> HeaderMap {
        pairs.iter().map(|(name, value)| (name.parse().unwrap(), value.parse().unwrap())).collect()
    }

    #[test]
    fn rate_limits_are_obeyed_in_the_documented_order() {
        let pause = |status, pairs: &[(&'static str, &str)], body: &str, refusals| {
            let reply = Reply { status, headers: headers(pairs), body: body.to_owned() };
            let now = SystemTime::UNIX_EPOCH + Duration::from_secs(1000);
            rate_limit_pause(&reply, refusals, now).map(|pause| pause.as_secs())
        };
        let (reset, spent) = (("x-ratelimit-reset", "1030"), ("x-ratelimit-remaining", "0"));
        let plenty = ("x-ratelimit-remaining", "900");
        assert_eq!(pause(403, &[("retry-after", "7"), reset, spent], "", 0), Some(7));
        assert_eq!(pause(403, &[reset, spent], "", 0), Some(30));
        assert_eq!(pause(403, &[reset, plenty], "a secondary rate limit", 0), Some(60));
        assert_eq!(pause(429, &[], "", 2), Some(240));
        assert_eq!(pause(403, &[reset, plenty], "not accessible", 0), None);
        assert_eq!(pause(422, &[reset, spent], "", 0), None);
    }

    #[test]
    fn the_next_page_stays_on_our_host() {
        let link =
            r#"<https://h/a?page=1>; rel="prev", <https://other/a?x=1,2&page=3>; rel="next""#;
        assert_eq!(next_page(&headers(&[("link", link)])).as_deref(), Some("/a?x=1,2&page=3"));
        assert_eq!(next_page(&headers(&[("link", r#"<https://h/a>; rel="prev""#)])), None);
    }
}
