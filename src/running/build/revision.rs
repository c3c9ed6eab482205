//! A revision as clang sees it: the working directory, under an overlay of the files that differ.

use std::collections::BTreeMap;
use std::io::Read;
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use anyhow::Result;
use serde_json::json;

use super::Tools;
use super::command::LONGEST_COMPILE;
use super::command::run_tool;
use crate::services::repo::Tree;
use crate::services::sandbox::Finished;
use crate::vocabulary::digest::Key;
use crate::vocabulary::source;
use crate::writing::runtime;
pub use crate::writing::runtime::RUNTIME;

#[derive(Clone)]
pub struct Revision {
    pub tree: Tree,
    /// Files of our own making, such as one with mutants in it. They hide the tree's.
    pub additions: BTreeMap<String, Arc<str>>,
    /// How long one run of clang on it may take.
    pub longest_compile: Duration,
}

impl Revision {
    pub fn new(tree: &Tree) -> Revision {
        Revision {
            tree: tree.clone(),
            additions: BTreeMap::new(),
            longest_compile: LONGEST_COMPILE,
        }
    }

    pub fn with(&self, file: &str, text: &str) -> Revision {
        let mut revision = self.clone();
        revision.additions.insert(file.to_string(), text.into());
        revision
    }

    pub fn hash(&self, file: &str) -> Option<Key> {
        match self.additions.get(file) {
            Some(text) => Some(Key::of_bytes(text.as_bytes())),
            None => self.tree.hash(file),
        }
    }

    /// Whether the file is not the one in the working directory.
    pub fn replaces(&self, file: &str) -> bool {
        self.additions.contains_key(file) || self.tree.overrides().contains_key(file)
    }

    pub fn text(&self, file: &str) -> Result<Arc<str>> {
        self.additions.get(file).cloned().map_or_else(|| self.tree.text(file), Ok)
    }

    /// Stands for its differences from the working directory.
    pub fn key(&self) -> Key {
        let added: Vec<_> = self.additions.keys().map(|file| (file, self.hash(file))).collect();
        Key::of(&(self.tree.key(), added))
    }

    pub fn absolute(&self, file: &str) -> String {
        self.tree.root().join(file).display().to_string()
    }
}

fn is_utf16(bytes: &[u8]) -> bool {
    bytes.starts_with(&[0xff, 0xfe]) || bytes.starts_with(&[0xfe, 0xff])
}

/// Runs clang, or the miner, on a revision. `command` gets the flags that show it the revision.
pub async fn run_on(
    tools: &Tools,
    revision: &Revision,
    program: &Path,
    folder: &Path,
    command: impl Fn(Vec<String>) -> Result<Vec<String>>,
) -> Result<Finished> {
    loop {
        let transcoded = tools.transcodes.get();
        let args = command(overlay(tools, revision, folder)?)?;
        let finished = run_tool(tools, program, args, folder, revision.longest_compile).await?;
        if transcoded
            || !String::from_utf8_lossy(&finished.stderr).contains("byte order mark detected")
        {
            return Ok(finished);
        }
        tools.transcodes.set(true);
    }
}

fn overlay(tools: &Tools, revision: &Revision, folder: &Path) -> Result<Vec<String>> {
    let tree = &revision.tree;
    let overrides =
        tree.overrides().iter().filter_map(|(file, bytes)| Some((file.as_str(), bytes.clone()?)));
    let mut files: BTreeMap<&str, Arc<[u8]>> = overrides.collect();
    for file in tree.files().iter().filter(|_| tools.transcodes.get()) {
        let mut start = [0; 2];
        let is_read = std::fs::File::open(tree.root().join(file))
            .and_then(|mut opened| opened.read_exact(&mut start));
        if is_read.is_ok() && is_utf16(&start) && !files.contains_key(file.as_str()) {
            files.insert(file, tree.bytes(file)?.into());
        }
    }
    files.extend(
        revision.additions.iter().map(|(file, text)| (file.as_str(), text.as_bytes().into())),
    );
    let runtime = |(name, _): &(&str, &str)| {
        let (seen, real) =
            (format!("{RUNTIME}/{name}"), format!("{}/{name}", tools.scratch.runtime()));
        json!({ "type": "file", "name": seen, "external-contents": real })
    };
    let mut roots: Vec<_> = runtime::FILES.iter().map(runtime).collect();
    for (file, bytes) in files {
        let copy = tools.scratch.path().join(Key::of(&(file, Key::of_bytes(&bytes))).to_string());
        if !copy.exists() {
            let text = is_utf16(&bytes).then(|| source::decode(&bytes).text);
            tools
                .scratch
                .write(copy.clone(), text.as_ref().map_or(&*bytes, |text| text.as_bytes()))?;
        }
        roots.push(
            json!({ "type": "file", "name": revision.absolute(file), "external-contents": copy }),
        );
    }
    let overlay = json!({ "version": 0, "use-external-names": false, "roots": roots });
    let path = folder.join("overlay.yaml");
    tools.scratch.write(path.clone(), overlay.to_string())?;
    Ok(vec!["-ivfsoverlay".to_string(), path.display().to_string()])
}
