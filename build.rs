//! Lists what the crate embeds, and gives it `SOURCE_DIGEST`, a digest of the sources that decide
//! what is inferred. Stored inferences are filed under that, so a changed synthesizer never serves an older one's.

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
    let root = std::env::current_dir()?.join("src");
    embed(&root, Path::new(&std::env::var_os("OUT_DIR").unwrap_or_default()))
}

/// Writes the lists of the runtime's files, the templates and the domains, and the headers that
/// follow from those and from the Rust sources.
fn embed(source: &Path, out: &Path) -> io::Result<()> {
    let (runtime, harness) = (source.join("writing/runtime"), source.join("writing/harness"));
    let headers = files(&runtime, "domains", ".hpp")?;
    let includes: String = headers.iter().map(|it| format!("#include \"{it}\"\n")).collect();
    let evidence = fs::read_to_string(source.join("vocabulary/evidence.rs"))?;
    let names =
        names("CG_FAULTS", "Fault", &evidence) + &names("CG_SYMPTOMS", "Symptom", &evidence);
    fs::write(out.join("domains.hpp"), includes)?;
    fs::create_dir_all(out.join("host"))?;
    fs::write(out.join("host/evidence.hpp"), names)?;
    let list = |folder: &Path, suffix| -> io::Result<String> {
        let entry = |name: &String| format!("({name:?}, include_str!({:?})),", folder.join(name));
        Ok(files(folder, "", suffix)?
            .iter()
            .filter(|it| !it.starts_with("tests/"))
            .map(entry)
            .collect())
    };
    let (runtime, generated) = (list(&runtime, "pp")?, list(out, ".hpp")?);
    fs::write(out.join("runtime.rs"), format!("[{runtime}{generated}]"))?;
    fs::write(out.join("templates.rs"), format!("[{}]", list(&harness.join("templates"), ".j2")?))?;
    let modules = files(&harness.join("domains"), "", ".rs")?;
    let modules = modules.iter().filter(|it| *it != "mod.rs");
    let domains: String = modules.map(|it| format!("&{}::DOMAIN,", &it[..it.len() - 3])).collect();
    fs::write(out.join("domains.rs"), format!("[{domains}]"))
}

/// The files below `root/folder` with this suffix, relative to `root` and in order.
fn files(root: &Path, folder: &str, suffix: &str) -> io::Result<Vec<String>> {
    let mut all = Vec::new();
    for entry in fs::read_dir(root.join(folder))? {
        let name = Path::new(folder).join(entry?.file_name()).display().to_string();
        match root.join(&name).is_dir() {
            true => all.extend(files(root, &name, suffix)?),
            false => all.extend(name.ends_with(suffix).then_some(name)),
        }
    }
    all.sort();
    Ok(all)
}

/// A C++ macro that applies its argument to each variant of a Rust enum.
fn names(name: &str, of: &str, source: &str) -> String {
    let lines = source.lines().skip_while(|line| *line != format!("pub enum {of} {{")).skip(1);
    let variants = lines.take_while(|line| *line != "}").filter_map(|line| {
        line.trim().split(['(', ',']).next().filter(|it| it.starts_with(char::is_uppercase))
    });
    let applied: Vec<String> = variants.map(|variant| format!("X({variant})")).collect();
    format!("#define {name}(X) {}\n", applied.join(", "))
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
