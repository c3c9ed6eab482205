//! Reading the files in which a commit differs from the working directory.

use std::collections::BTreeMap;
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use git2::{Oid, Repository};

use super::listing::{Content, Listing};
use super::remote;
use super::tree::{Contents, Tree};
use crate::vocabulary::source;

/// The most C++ files in which two revisions may differ.
pub(super) const MAX_FILES: usize = 10_000;
/// The most text that is held for one revision.
const MAX_BYTES: u64 = 256 << 20;

impl Tree {
    /// The same revision, with other text in one of its files.
    pub fn with(&self, path: &str, text: &str) -> Tree {
        let mut contents = self.contents().clone();
        contents.overrides.insert(path.to_owned(), Some(text.as_bytes().into()));
        Tree::new(contents)
    }
}

pub(super) fn contents(root: &Path, commit: &Listing, working: &Listing) -> Result<Contents> {
    let mut contents = Contents { root: root.to_owned(), ..Contents::default() };
    contents.submodules = commit.submodules.clone();
    contents.dependencies = working.dependencies.clone();
    // What must be read, by the repository or submodule that has it.
    let mut wanted: BTreeMap<&str, Vec<(&String, Oid)>> = BTreeMap::new();
    for (path, content) in &commit.files {
        match (*content, working.files.get(path).copied()) {
            (Content::Blob(id), Some(Content::Sparse(other))) if id == other => continue,
            (_, Some(Content::Sparse(_))) => {
                refuse_if_source(path)?;
                continue;
            }
            (Content::Blob(id), on_disk) if on_disk != Some(*content) => {
                wanted.entry(owner(path, &commit.submodules)).or_default().push((path, id));
            }
            _ => {}
        }
        contents.paths.push(path.clone());
    }
    for (path, content) in &working.files {
        match content {
            _ if commit.files.contains_key(path) => {}
            _ if working.is_in_dependency(path) => contents.paths.push(path.clone()),
            Content::Sparse(_) => refuse_if_source(path)?,
            _ => drop(contents.overrides.insert(path.clone(), None)),
        }
    }
    contents.paths.sort();
    let differing = wanted.values().flatten().map(|(path, _)| *path);
    let absent = contents.overrides.keys().filter(|path| !working.untracked.contains(*path));
    let count = differing.chain(absent).filter(|p| source::is_cpp(p)).count();
    ensure!(
        count <= MAX_FILES,
        "the revisions differ in {count} C++ files, past the limit of {MAX_FILES}; choose a nearer \
         --base, or run `contractgate verify`"
    );
    let mut budget = MAX_BYTES;
    for (folder, files) in wanted {
        read(&Repository::open(root.join(folder))?, &files, &mut contents, &mut budget)?;
    }
    Ok(contents)
}

fn read(
    git: &Repository,
    files: &[(&String, Oid)],
    contents: &mut Contents,
    budget: &mut u64,
) -> Result<()> {
    remote::require_objects(git, &files.iter().map(|(_, id)| *id).collect::<Vec<_>>())?;
    let database = git.odb()?;
    for &(path, id) in files {
        // Checkout leaves out what a damaged clone has lost. There is nothing to compare it with.
        if !database.exists(id) && !contents.root.join(path).exists() {
            contents.paths.retain(|known| known != path);
            contents.lost.push(path.clone());
            continue;
        }
        let cannot_read = || format!("cannot read {path} from git; run `git fsck`");
        let size = database.read_header(id).with_context(cannot_read)?.0 as u64;
        let is_cpp = source::is_cpp(path);
        if !is_cpp && size > source::MAX_BYTES {
            contents.unread.insert(path.clone(), id);
            continue;
        }
        ensure!(
            size <= *budget,
            "the revisions differ in more than {} MiB of text, which is the limit; choose a nearer \
             --base, or run `contractgate verify`",
            MAX_BYTES >> 20
        );
        let blob = database.read(id).with_context(cannot_read)?;
        if !is_cpp && source::is_binary(blob.data()) {
            contents.unread.insert(path.clone(), id);
            continue;
        }
        let on_disk = read_small_file(&contents.root.join(path));
        let bytes = as_checked_out(blob.data(), on_disk.as_deref().unwrap_or_default());
        if on_disk.as_ref() != Some(&bytes) {
            *budget -= size;
            contents.overrides.insert(path.clone(), Some(bytes.into()));
        }
    }
    Ok(())
}

fn read_small_file(path: &Path) -> Option<Vec<u8>> {
    let metadata = path.symlink_metadata().ok()?;
    (metadata.is_file() && metadata.len() <= source::MAX_BYTES).then(|| std::fs::read(path).ok())?
}

/// Under `core.autocrlf` git holds LF and checks out CRLF, which must not look like an edit to
/// every line.
fn as_checked_out(blob: &[u8], on_disk: &[u8]) -> Vec<u8> {
    let first_line_end = memchr::memchr(b'\n', on_disk);
    let disk_has_crlf = first_line_end.is_some_and(|at| on_disk[..at].ends_with(b"\r"));
    if !disk_has_crlf || memchr::memchr2(b'\r', 0, blob).is_some() {
        return blob.to_vec();
    }
    blob.split(|byte| *byte == b'\n').collect::<Vec<_>>().join(&b"\r\n"[..])
}

/// The folder of the innermost submodule that has the path, or the empty path.
fn owner<'a>(path: &str, submodules: &'a [String]) -> &'a str {
    let holders = submodules.iter().filter(|folder| Path::new(path).starts_with(folder));
    holders.max_by_key(|folder| folder.len()).map_or("", String::as_str)
}

/// Passing over a changed source file would be a green check on code that never ran.
fn refuse_if_source(path: &str) -> Result<()> {
    if source::is_compiled(path) {
        bail!(
            "{path} changed but is outside the sparse checkout; run `git sparse-checkout disable`"
        );
    }
    Ok(())
}
