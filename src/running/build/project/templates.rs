//! Stand-ins for the headers that a build would have made from templates, had it configured.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::LazyLock;

use regex::{Captures, Regex};

use crate::services::repo::Tree;
use crate::vocabulary::source;

static SETTING: LazyLock<Regex> = LazyLock::new(|| {
    let pattern =
        r"(?m-u)#[ \t]*(cmakedefine01|cmakedefine|mesondefine)[ \t]+(\w+)(?u:.*)|@\w+@|\$\{\w+\}";
    Regex::new(pattern).expect("the pattern is valid")
});

/// Writes a header in `folder` for each template whose header is neither in the tree nor among
/// `made`. Every feature is off in it, and every value 0.
pub(super) fn fill_in(tree: &Tree, made: &[PathBuf], folder: &Path) -> Vec<PathBuf> {
    let write = |template: &String| {
        let header = template.strip_suffix(".in").or_else(|| template.strip_suffix(".cmake"))?;
        let header = Some(header).filter(|path| source::is_header(path) && !tree.contains(path))?;
        let path = folder.join(header);
        if made.iter().any(|made| made.file_name() == path.file_name()) {
            return None;
        }
        let text = tree.text(template).ok()?;
        let filled = SETTING.replace_all(&text, |found: &Captures| match found.get(1) {
            None => "0".to_owned(),
            Some(kind) if kind.as_str().ends_with("01") => format!("#define {} 0", &found[2]),
            Some(_) => String::new(),
        });
        fs::create_dir_all(path.parent()?).and_then(|()| fs::write(&path, &*filled)).ok()?;
        Some(path)
    };
    tree.paths().iter().filter_map(write).collect()
}
