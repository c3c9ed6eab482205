//! Finds what we posted before: comments, issues and pull requests that carry our marker.

use anyhow::Result;
use serde::Deserialize;
use serde_json::{Value, json};

use super::client::Client;
use super::marker::{Kind, Marker};

/// GitHub takes 65,536 characters in a body. The difference is room for the marker.
pub const LONGEST_TEXT: usize = 55_000;

/// The bot, in one repository and one category.
pub struct Bot {
    pub client: Client,
    category: String,
    login: Option<String>,
}

/// The fields that we read of a comment, an issue or a pull request.
#[derive(Default, Deserialize)]
#[serde(default)]
pub struct Fields {
    pub id: u64,
    pub number: u64,
    pub html_url: String,
    /// Of an issue or a pull request.
    pub state: String,
    /// Where a review comment is now. None once that line has changed.
    pub line: Option<u32>,
    body: Option<String>,
    user: Value,
}

pub struct Post {
    pub fields: Fields,
    pub marker: Marker,
    /// The body after the marker.
    pub text: String,
}

impl Post {
    pub fn says(&self, body: &str) -> bool {
        self.marker.before(&self.text.replace("\r\n", "\n")) == body
    }

    pub fn is_open(&self) -> bool {
        self.fields.state == "open"
    }
}

impl Bot {
    pub async fn new(client: Client, category: &str) -> Result<Bot> {
        let login = client.login().await?;
        Ok(Bot { client, category: category.to_owned(), login })
    }

    pub fn marker(&self, kind: Kind) -> Marker {
        Marker::new(kind, &self.category)
    }

    /// Our posts of these kinds, in the order of the list.
    pub async fn posts(&self, path: &str, kinds: &[Kind]) -> Result<Vec<Post>> {
        let ours = |fields: Fields| {
            let (marker, text) = Marker::split(fields.body.as_deref()?)?;
            let text = text.to_owned();
            let is_wanted = kinds.contains(&marker.kind)
                && marker.category == self.marker(marker.kind).category;
            (is_wanted && self.is_author(&fields.user)).then_some(Post { fields, marker, text })
        };
        Ok(self.client.list(path).await?.into_iter().filter_map(ours).collect())
    }

    pub async fn first_post(&self, path: &str, kind: Kind) -> Result<Option<Post>> {
        Ok(self.posts(path, &[kind]).await?.into_iter().next())
    }

    /// Edits the post at `path` unless it says so already, and tells whether it did.
    pub async fn update(&self, path: &str, post: &Post, body: &str) -> Result<bool> {
        if post.says(body) {
            return Ok(false);
        }
        self.client.edit(path, &json!({"body": body})).await?;
        Ok(true)
    }

    /// Anyone can paste a marker, to silence a finding or to have their comment edited. A token
    /// with no account cannot learn its name, but only the repository's owners can install a bot.
    fn is_author(&self, user: &Value) -> bool {
        user["type"] == "Bot" || self.login.as_deref().is_some_and(|login| user["login"] == login)
    }
}
