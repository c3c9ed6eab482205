//! A GitHub on loopback. It keeps state, pages its lists, and refuses what the real one refuses.
//!
//! It is served under `/api/v3`, as GitHub Enterprise Server is.

use std::io::Write;
use std::path::Path;
use std::sync::{Arc, Mutex, MutexGuard};

use serde_json::{Value, json};
use tiny_http::{Header, Request, Response, Server};

use super::state::{Answer, State, refuse};

pub const REPOSITORY: &str = "owner/project";
pub const TOKEN: &str = "token-of-the-job";

pub struct GitHub {
    pub url: String,
    server: Arc<Server>,
    state: Arc<Mutex<State>>,
}

/// What goes wrong with the next request that starts with some words, such as `POST pulls`.
#[derive(Clone, Copy)]
pub enum Fault {
    /// Refused with this status, and with `retry-after` if given.
    Refuse(u16, Option<u32>),
    /// Carried out, but the reply does not arrive.
    LoseReply,
}

impl GitHub {
    /// Serves the git repository at `root`.
    pub fn start(root: &Path) -> GitHub {
        let server = Arc::new(Server::http("127.0.0.1:0").unwrap());
        let url = format!("http://{}/api/v3", server.server_addr());
        let state = Arc::new(Mutex::new(State::new(root)));
        let github = GitHub { url: url.clone(), server: server.clone(), state: state.clone() };
        std::thread::spawn(move || {
            for request in server.incoming_requests() {
                serve(request, &url, &mut state.lock().unwrap());
            }
        });
        github
    }

    pub fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap()
    }
}

impl Drop for GitHub {
    fn drop(&mut self) {
        self.server.unblock();
    }
}

fn serve(mut request: Request, api: &str, state: &mut State) {
    let mut text = String::new();
    request.as_reader().read_to_string(&mut text).unwrap();
    let body: Value = serde_json::from_str(&text).unwrap_or_default();
    let (method, url) = (request.method().to_string(), request.url().to_owned());
    let (path, query) = url.split_once('?').unwrap_or((&url, ""));
    let path = path.strip_prefix("/api/v3").unwrap_or("/outside-the-api");
    record(&json!({"method": method, "path": path, "query": query, "body": body}));
    // The links between pages name a repository by its number.
    let route = (path.strip_prefix(&format!("/repos/{REPOSITORY}")))
        .or(path.strip_prefix("/repositories/1"))
        .map_or(path, |route| route.trim_start_matches('/'));
    let line = format!("{method} {route}");
    let fault = state.faults.iter().position(|(start, _)| line.starts_with(start));
    let fault = fault.map(|index| state.faults.remove(index).1);
    state.requests.push(line);

    let is_authorized = (request.headers().iter())
        .any(|sent| sent.field.equiv("authorization") && sent.value == *format!("Bearer {TOKEN}"));
    let mut headers = Vec::new();
    let answer: Answer = match fault {
        Some(Fault::Refuse(status, retry_after)) => {
            headers.extend(retry_after.map(|seconds| format!("retry-after: {seconds}")));
            refuse(status, "refused for the test")
        }
        _ if !is_authorized => refuse(401, "Bad credentials"),
        _ if route == "/user" || (state.is_read_only && method != "GET") => {
            refuse(403, "Resource not accessible by integration")
        }
        _ => state.answer(&method, route, query, &body),
    };
    if matches!(fault, Some(Fault::LoseReply)) {
        let mut socket = request.into_writer();
        return socket.write_all(b"lost\r\n\r\n").and_then(|()| socket.flush()).unwrap();
    }
    let (status, mut reply) = answer.map_or_else(|refusal| refusal, |reply| (200, reply));
    if let Some(items) = reply.as_array_mut() {
        let number = |name| parameter(query, name).and_then(|value| value.parse::<usize>().ok());
        let size = number("per_page").unwrap_or(30).min(100);
        let page = number("page").unwrap_or(1);
        if items.len() > page * size {
            let kept: Vec<_> = query.split('&').filter(|pair| !pair.starts_with("page=")).collect();
            let next = format!("{api}/repositories/1/{route}?{}&page={}", kept.join("&"), page + 1);
            headers.push(format!("link: <{next}>; rel=\"next\""));
        }
        *items = items.iter().skip((page - 1) * size).take(size).cloned().collect();
    }
    let mut response = Response::from_string(reply.to_string()).with_status_code(status);
    for header in headers {
        response.add_header(header.parse::<Header>().unwrap());
    }
    request.respond(response).unwrap();
}

pub fn parameter<'a>(query: &'a str, name: &str) -> Option<&'a str> {
    query.split('&').find_map(|pair| pair.strip_prefix(name)?.strip_prefix('='))
}

/// `scripts/check-github-api` holds the recorded requests against GitHub's description of its API.
fn record(request: &Value) {
    if let Some(path) = std::env::var_os("RECORD_GITHUB_REQUESTS") {
        let mut log = std::fs::File::options().create(true).append(true).open(path).unwrap();
        log.write_all(format!("{request}\n").as_bytes()).unwrap();
    }
}
