//! Compiles one of the project's source files into an instrumented object.

use std::collections::HashSet;
use std::path::PathBuf;

use anyhow::Result;
use serde::{Deserialize, Serialize};

use super::revision::Revision;
use super::workshop::Workshop;
use super::{diagnostics, symbols};
use crate::mine::clang::relative_to;
use crate::sandbox::Exit;
use crate::store::{Key, Table};

pub struct Compiled {
    pub path: PathBuf,
    pub defines: HashSet<String>,
    /// Every file that it was made from.
    pub files: Vec<String>,
}

#[derive(Serialize, Deserialize)]
struct Record {
    files: Vec<String>,
    error: Option<String>,
}

/// The prerequisites of a make rule, as `-MD` writes it.
fn prerequisites(rule: &str) -> Vec<String> {
    let list = rule.split_once(": ").map_or("", |(_, list)| list);
    let protected =
        list.replace("\\\n", " ").replace("\\ ", "\0").replace("\\#", "#").replace("$$", "$");
    protected.split_ascii_whitespace().map(|file| file.replace('\0', " ")).collect()
}

impl Workshop {
    /// The inner error is the compiler's. `file` is relative to the root, or absolute.
    pub(super) async fn object(
        &self,
        revision: &Revision,
        file: &str,
    ) -> Result<Result<Compiled, String>> {
        let language = self.language_flags(&revision.tree, file);
        let key = Key::of(&(
            "object",
            &self.toolchain.identity,
            super::flags::identity(),
            self.portable(file),
            self.portable(&language.join("\n")),
        ));
        let _only_one = self.lock(&key).await;
        if let Some((record, contents)) = self.recall::<Record>(Table::Builds, &key, revision) {
            match (record.error, self.store.file(&Key::of(&(key, contents)))) {
                (Some(error), _) => return Ok(Err(error)),
                (None, Some(path)) => {
                    self.count(|stats| stats.cache_hits += 1);
                    return Ok(Ok(Compiled {
                        defines: symbols::defined_in(&path)?,
                        path,
                        files: record.files,
                    }));
                }
                (None, None) => {}
            }
        }
        let folder = self.folder()?;
        let flags = self.compile_flags(&language)?;
        let kind = if file.ends_with(".c") { "-xc" } else { "-xc++" };
        let rest =
            [kind, "-MD", "-MF", "object.d", "-o", "object.o", "-c", &revision.absolute(file)]
                .map(String::from);
        self.count(|stats| stats.compilations += 1);
        let command = |overlay: Vec<String>| Ok([flags.clone(), overlay, rest.to_vec()].concat());
        let finished = self.run_on(revision, &self.toolchain.clang, folder.path(), command).await?;
        let rule = std::fs::read(folder.path().join("object.d")).unwrap_or_default();
        let files = prerequisites(&String::from_utf8_lossy(&rule)).into_iter();
        let files: Vec<String> = files
            .map(|each| self.portable(&relative_to(&self.root, &each)))
            .filter(|each| !each.ends_with("uncovered.txt"))
            .collect();
        let error = (finished.exit != Exit::Code(0)).then(|| {
            self.portable(&diagnostics::first_error(&String::from_utf8_lossy(&finished.stderr)))
        });
        let record = Record { files, error };
        // With a header missing there is no list of files, and installing it must make a difference.
        if record.files.is_empty() {
            return Ok(Err(record.error.unwrap_or_default()));
        }
        let contents = self.remember(Table::Builds, &key, revision, &record.files, &record);
        if let Some(error) = record.error {
            return Ok(Err(error));
        }
        let path =
            self.store.put_file(&Key::of(&(key, contents)), &folder.path().join("object.o"))?;
        Ok(Ok(Compiled { defines: symbols::defined_in(&path)?, path, files: record.files }))
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn reads_paths_with_spaces_over_several_lines() {
        let rule = "object.o: /a\\ b/x.cpp \\\n  /usr/c$$.h /é/d\\#.h\n";
        assert_eq!(super::prerequisites(rule), ["/a b/x.cpp", "/usr/c$.h", "/é/d#.h"]);
    }
}
