//! What the loopback GitHub holds, and its rules. Diffs and commits are those of a real repository.

use std::collections::BTreeMap;
use std::path::Path;

use base64::prelude::{BASE64_STANDARD, Engine};
use git2::{FileMode, Oid, Repository, Signature};
use serde_json::{Value, json};

use super::server::{Fault, parameter};

pub type Answer = Result<Value, (u16, Value)>;

pub struct State {
    git: Repository,
    last_id: u64,
    pub pulls: Vec<Value>,
    pub reviews: Vec<Value>,
    pub review_comments: Vec<Value>,
    pub comments: Vec<Value>,
    pub issues: Vec<Value>,
    pub is_read_only: bool,
    pub faults: Vec<(&'static str, Fault)>,
    /// Such as `GET pulls/1`.
    pub requests: Vec<String>,
    /// Of the last push: each file's patch, and the head's lines that the patch shows.
    diff: BTreeMap<String, (String, BTreeMap<u64, String>)>,
}

pub fn refuse(status: u16, message: &str) -> Answer {
    Err((status, json!({"message": message})))
}

impl State {
    pub fn new(root: &Path) -> State {
        State {
            git: Repository::open(root).unwrap(),
            last_id: 1,
            pulls: Vec::new(),
            reviews: Vec::new(),
            review_comments: Vec::new(),
            comments: Vec::new(),
            issues: Vec::new(),
            is_read_only: false,
            faults: Vec::new(),
            requests: Vec::new(),
            diff: BTreeMap::new(),
        }
    }

    /// Opens pull request 1 against `main` from the branch `topic` of `source`, or moves its head.
    pub fn push(&mut self, source: &str, head: &str) {
        let label = format!("{}:topic", source.split('/').next().unwrap());
        let head_fields = json!({"sha": head, "label": label, "repo": {"full_name": source}});
        self.pulls = vec![json!({"number": 1, "state": "open", "body": null, "head": head_fields})];
        let tree = |revision| self.git.revparse_single(revision).unwrap().peel_to_tree().unwrap();
        let diff = self.git.diff_tree_to_tree(Some(&tree("main")), Some(&tree(head)), None);
        self.diff.clear();
        let print = |delta: git2::DiffDelta, _: Option<git2::DiffHunk>, line: git2::DiffLine| {
            let path = delta.new_file().path().unwrap().to_str().unwrap().to_owned();
            let (patch, lines) = self.diff.entry(path).or_default();
            let text = String::from_utf8_lossy(line.content());
            match line.origin() {
                'H' => *patch += &text,
                origin @ (' ' | '+' | '-') => *patch += &format!("{origin}{text}"),
                _ => {}
            }
            lines.extend(line.new_lineno().map(|number| (number.into(), text.into_owned())));
            true
        };
        diff.unwrap().print(git2::DiffFormat::Patch, print).unwrap();
        // A comment follows its line, and is outdated when the line is gone.
        for comment in &mut self.review_comments {
            let file = self.diff.get(comment["path"].as_str().unwrap());
            let mut lines = file.into_iter().flat_map(|(_, lines)| lines);
            let line = lines.find(|(_, text)| comment["text_of_line"] == **text);
            comment["line"] = json!(line.map(|(number, _)| number));
        }
    }

    /// The requests since the last call that were not reads.
    pub fn take_writes(&mut self) -> Vec<String> {
        self.requests.drain(..).filter(|request| !request.starts_with("GET")).collect()
    }

    pub fn answer(&mut self, method: &str, route: &str, query: &str, body: &Value) -> Answer {
        let inline = body["comments"].as_array().into_iter().flatten();
        let mut texts = inline.chain([body]).filter_map(|fields| fields["body"].as_str());
        if texts.any(|text| text.chars().count() > 65_536) {
            return refuse(422, "Body is too long (maximum is 65536 characters)");
        }
        let parts: Vec<&str> = route.split('/').collect();
        match (method, &parts[..]) {
            ("GET", [""]) => Ok(json!({"default_branch": "main"})),
            ("GET", ["pulls"]) => Ok(filtered(&self.pulls, query)),
            ("GET", ["pulls", number]) => edit(&mut self.pulls, "number", number, &json!({})),
            ("GET", ["pulls", "1", "files"]) => Ok((self.diff.iter())
                .map(|(name, (patch, _))| json!({"filename": name, "patch": patch.trim_end()}))
                .collect()),
            ("GET", ["pulls", "1", "comments"]) => Ok(json!(self.review_comments)),
            ("GET", ["issues", "1", "comments"]) => Ok(json!(self.comments)),
            ("GET", ["issues"]) => Ok(filtered(&self.issues, query)),
            ("POST", ["pulls", "1", "reviews"]) => self.review(body),
            ("POST", ["issues", "1", "comments"]) => Ok(add(self.stamp(body), &mut self.comments)),
            ("POST", ["issues"]) => Ok(add(self.stamp(body), &mut self.issues)),
            ("POST", ["pulls"]) => self.open_pull(body),
            ("PATCH", ["pulls", "comments", id]) => edit(&mut self.review_comments, "id", id, body),
            ("PATCH", ["issues", "comments", id]) => edit(&mut self.comments, "id", id, body),
            ("PATCH", ["issues", number]) => edit(&mut self.issues, "number", number, body),
            ("PATCH", ["pulls", number]) => edit(&mut self.pulls, "number", number, body),
            (_, ["git", rest @ ..]) => {
                (self.git_data(method, rest, body)).or_else(|error| refuse(422, error.message()))
            }
            _ => refuse(404, "Not Found"),
        }
    }

    fn stamp(&mut self, body: &Value) -> Value {
        self.last_id += 1;
        let mut item = body.clone();
        item["id"] = json!(self.last_id + 1000);
        item["number"] = json!(self.last_id);
        item["state"] = json!("open");
        item["html_url"] = json!(format!("https://example.com/{}", self.last_id));
        item["user"] = json!({"login": "github-actions[bot]", "type": "Bot"});
        item
    }

    fn review(&mut self, body: &Value) -> Answer {
        if body["event"] != "COMMENT" || body["body"].as_str().is_none_or(str::is_empty) {
            return refuse(422, "a review needs an event and a body");
        }
        let mut comments = body["comments"].as_array().unwrap().clone();
        for comment in &mut comments {
            let file = self.diff.get(comment["path"].as_str().unwrap());
            let text = file.and_then(|(_, lines)| lines.get(&comment["line"].as_u64()?));
            let is_current = body["commit_id"] == self.pulls[0]["head"]["sha"];
            if text.is_none() || comment["side"] != "RIGHT" || !is_current {
                return refuse(422, "Line could not be resolved");
            }
            comment["text_of_line"] = json!(text);
        }
        for comment in comments {
            add(self.stamp(&comment), &mut self.review_comments);
        }
        Ok(add(self.stamp(body), &mut self.reviews))
    }

    fn open_pull(&mut self, body: &Value) -> Answer {
        let branch = body["head"].as_str().unwrap();
        let label = format!("owner:{branch}");
        if self.pulls.iter().any(|pull| pull["state"] == "open" && pull["head"]["label"] == label) {
            return refuse(422, "A pull request already exists");
        }
        let mut pull = self.stamp(body);
        let commit = self.git.revparse_single(branch).unwrap().id().to_string();
        pull["head"] = json!({"label": label, "sha": commit});
        Ok(add(pull, &mut self.pulls))
    }

    fn git_data(
        &mut self,
        method: &str,
        route: &[&str],
        body: &Value,
    ) -> Result<Value, git2::Error> {
        let git = &self.git;
        let text = |value: &Value| value.as_str().unwrap().to_owned();
        let id = |value: &Value| text(value).parse::<Oid>();
        let made = match (method, route) {
            ("GET", ["commits", commit]) => {
                let tree = git.find_commit(commit.parse()?)?.tree_id();
                return Ok(json!({"tree": {"sha": tree.to_string()}}));
            }
            ("POST", ["blobs"]) => {
                git.blob(&BASE64_STANDARD.decode(text(&body["content"])).unwrap())?
            }
            ("POST", ["trees"]) => {
                let mut update = git2::build::TreeUpdateBuilder::new();
                for entry in body["tree"].as_array().unwrap() {
                    let is_plain = entry["mode"] == "100644";
                    let mode = if is_plain { FileMode::Blob } else { FileMode::BlobExecutable };
                    update.upsert(text(&entry["path"]), id(&entry["sha"])?, mode);
                }
                update.create_updated(git, &git.find_tree(id(&body["base_tree"])?)?)?
            }
            ("POST", ["commits"]) => {
                let bot = Signature::now("bot", "bot@example.com")?;
                let tree = git.find_tree(id(&body["tree"])?)?;
                let parent = git.find_commit(id(&body["parents"][0])?)?;
                git.commit(None, &bot, &bot, &text(&body["message"]), &tree, &[&parent])?
            }
            ("POST", ["refs"]) => {
                git.reference(&text(&body["ref"]), id(&body["sha"])?, false, "")?;
                id(&body["sha"])?
            }
            ("PATCH", ["refs", ..]) => {
                git.reference(&route.join("/"), id(&body["sha"])?, body["force"] == true, "")?;
                for pull in self.pulls.iter_mut().filter(|pull| pull["state"] == "open") {
                    pull["head"]["sha"] = body["sha"].clone();
                }
                id(&body["sha"])?
            }
            _ => return Err(git2::Error::from_str("no such route")),
        };
        Ok(json!({"sha": made.to_string()}))
    }
}

fn add(item: Value, list: &mut Vec<Value>) -> Value {
    list.push(item.clone());
    item
}

fn edit(list: &mut [Value], key: &str, wanted: &str, fields: &Value) -> Answer {
    let Some(item) = list.iter_mut().find(|item| item[key].as_u64() == wanted.parse().ok()) else {
        return refuse(404, "Not Found");
    };
    item.as_object_mut().unwrap().extend(fields.as_object().unwrap().clone());
    Ok(item.clone())
}

/// Newest first.
fn filtered(list: &[Value], query: &str) -> Value {
    let state = parameter(query, "state").unwrap_or("open");
    let has_label = |item: &Value, label| {
        item["labels"].as_array().is_some_and(|labels| labels.contains(&json!(label)))
    };
    (list.iter().rev())
        .filter(|item| state == "all" || item["state"] == state)
        .filter(|item| parameter(query, "head").is_none_or(|head| item["head"]["label"] == head))
        .filter(|item| parameter(query, "labels").is_none_or(|label| has_label(item, label)))
        .cloned()
        .collect()
}
