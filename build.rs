//! Gives the crate `SOURCE_DIGEST`, a digest of the sources that decide what is inferred.
//!
//! Stored inferences are filed under it, so a changed synthesizer never serves an older one's.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::Path;
use std::{fs, io};

/// Nearly every layer has a say in an inference, so what has none is listed instead.
const SOURCES: [&str; 3] = ["Cargo.lock", "prompts", "src"];
const PRESENTATION: [&str; 2] = ["src/telling", "src/wiring/cli"];

fn main() -> io::Result<()> {
    for source in SOURCES {
        println!("cargo::rerun-if-changed={source}");
    }
    println!("cargo::rustc-env=SOURCE_DIGEST={}", digest(Path::new("."))?);
    Ok(())
}

/// The same for the same sources, wherever they lie.
pub fn digest(root: &Path) -> io::Result<String> {
    let mut hasher = DefaultHasher::new();
    for source in SOURCES {
        add(root, Path::new(source), &mut hasher)?;
    }
    Ok(format!("{:016x}", hasher.finish()))
}

fn add(root: &Path, path: &Path, hasher: &mut DefaultHasher) -> io::Result<()> {
    let whole = root.join(path);
    if whole.is_file() {
        (path, fs::read(whole)?).hash(hasher);
    } else if whole.is_dir() && !PRESENTATION.iter().any(|folder| path == Path::new(folder)) {
        let names = fs::read_dir(whole)?.map(|entry| Ok(entry?.file_name()));
        let mut names = names.collect::<io::Result<Vec<_>>>()?;
        names.sort();
        for name in names {
            add(root, &path.join(name), hasher)?;
        }
    }
    Ok(())
}
