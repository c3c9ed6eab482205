//! Links a harness into a shared object, compiling only the files that define what it still needs.

use std::collections::{BTreeSet, HashMap};
use std::path::Path;
use std::sync::LazyLock;

use anyhow::Result;
use regex::Regex;
use serde::{Deserialize, Serialize};

use super::Tools;
use super::command::LONGEST_COMPILE;
use super::command::run_tool;
use super::host::Host;
use super::library::add_known;
use super::library::find_definitions;
use super::library::find_initialisers;
use super::library::recall_links;
use super::library::remember_links;
use super::library::{Library, Linked};
use super::objects::OBJECT;
use super::reach::{self, Name, Sections};
use super::{diagnostics, gap, regexes, symbols};
use crate::services::sandbox::Exit;
use crate::vocabulary::digest::Key;

const ENTRY: &str = "contractgate_case";
const EXPORTS: &str =
    "{ global: contractgate_case; contractgate_missing; contractgate_missing_end; local: *; };";

/// A linked harness in the store.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Module {
    pub key: Key,
    /// The project's source files in it, beside the unit.
    pub sources: Vec<String>,
    /// Those and the headers that they read.
    pub files: Vec<String>,
    /// The symbols that nothing defines, each with the reason if there is one.
    pub missing: Vec<String>,
}

/// Out of a precompiled header, clang marks the section of a variable read-only even if its
/// initializer runs at start-up. One writable part makes the whole section so.
fn writable(objects: &[&Sections]) -> String {
    let names: BTreeSet<&String> = objects.iter().flat_map(|object| &object.constant).collect();
    names.iter().map(|name| format!(".section {name},\"awR\",%progbits\n")).collect()
}

/// Links the [`OBJECT`] of `folder`. The inner error is the linker's.
pub async fn link(
    tools: &Tools,
    host: &Host,
    library: &Library,
    unit: &str,
    folder: &Path,
) -> Result<Result<Module, String>> {
    tools.scratch.write(folder.join("exports"), EXPORTS)?;
    let harness = Sections::of(&folder.join(OBJECT))?;
    recall_links(tools, library, unit);
    let link = Link { tools, host, library, unit, folder, harness: &harness };
    let mut parts = match link.complete(Parts::default()).await? {
        Ok(parts) => parts,
        Err(error) => return Ok(Err(error)),
    };
    let found = find_initialisers(tools, library, (unit, &harness, ENTRY), &parts.linked).await?;
    if !found.is_empty() {
        let mut more = Parts { last: found.keys().cloned().collect(), ..parts.clone() };
        more.linked.extend(found);
        // An initialiser that needs what is missing would keep the whole module from loading.
        let whole =
            link.complete(more).await?.ok().filter(|it| it.missing.is_subset(&parts.missing));
        parts = match whole {
            Some(whole) => whole,
            None => link.complete(parts).await?.map_err(anyhow::Error::msg)?,
        };
    }
    let Parts { linked, missing, reasons, .. } = parts;
    library.note_lacking(&missing);
    remember_links(tools, library, unit, &linked);
    let path = folder.join("module.so");
    let key = Key::of_reader(std::fs::File::open(&path)?)?;
    tools.cache.keep(&key, &path)?;
    let files: BTreeSet<&String> = linked.values().flat_map(|object| &object.files).collect();
    let explain = |symbol: &String| {
        symbols::readable(symbol) + reasons.get(symbol).map_or("", String::as_str)
    };
    Ok(Ok(Module {
        key,
        sources: linked.keys().map(|file| tools.scratch.portable(file)).collect(),
        files: files.into_iter().cloned().collect(),
        missing: missing.iter().map(explain).collect(),
    }))
}

/// What goes into a module beside the harness.
#[derive(Clone, Default)]
struct Parts {
    linked: Linked,
    /// Those of `linked` whose initialisers run after the others', since they use what those make.
    last: BTreeSet<String>,
    missing: BTreeSet<String>,
    /// Why the file that may define a missing symbol does not compile.
    reasons: HashMap<String, String>,
}

struct Link<'a> {
    tools: &'a Tools,
    host: &'a Host,
    library: &'a Library,
    unit: &'a str,
    folder: &'a Path,
    harness: &'a Sections,
}

impl Link<'_> {
    /// Adds objects until the module links.
    async fn complete(&self, mut parts: Parts) -> Result<Result<Parts, String>> {
        let Link { tools, host, library, unit, folder, harness } = *self;
        let Parts { linked, last, missing, reasons } = &mut parts;
        let mut sought = BTreeSet::new();
        loop {
            add_known(tools, library, (unit, harness, ENTRY), linked).await?;
            let sections = linked.values().map(|object| &object.sections);
            let sections: Vec<&Sections> = std::iter::once(harness).chain(sections).collect();
            let needed = reach::undefined(&sections, ENTRY);
            // With no library of the project's choice in the link, only its sources can define
            // these. That saves a run of the linker for each step of the chain.
            if tools.project.link_flags().iter().all(|it| is_the_systems(it)) {
                let mut own = reach::spelled(&sections, &needed);
                own.retain(|it| {
                    !missing.contains(it) && !host.exports.contains(it) && sought.insert(it.clone())
                });
                let found = find_definitions(tools, library, unit, &own, reasons).await?;
                if found.keys().any(|file| !linked.contains_key(file)) {
                    linked.extend(found);
                    continue;
                }
            }
            let mut undefined = library.lacking_among(&needed);
            if undefined.is_subset(missing) {
                let mut objects: Vec<_> = linked.iter().collect();
                objects.sort_by_key(|(file, _)| last.contains(*file));
                let language = library.language_of(tools, unit);
                let regexes = regexes::object_for(tools, &sections, &language).await?;
                let paths = regexes.into_iter().chain([OBJECT.into()]);
                let paths = paths.chain(objects.iter().map(|it| it.1.path.clone()));
                let mut words: Vec<_> = paths.map(|it| it.display().to_string()).collect();
                let is_thread_local = |name: &&String| {
                    sections.iter().any(|it| it.thread_local.contains(&Name::of(name)))
                };
                let thread_local: BTreeSet<&String> =
                    missing.iter().filter(is_thread_local).collect();
                words.extend(
                    gap::THREAD_LOCAL_FLAG.filter(|_| !thread_local.is_empty()).map(String::from),
                );
                let assembly = writable(&sections) + &gap::assembly(missing, &thread_local);
                undefined = match try_link(tools, host, folder, words, &assembly, missing).await? {
                    Ok(undefined) if undefined.is_subset(missing) => return Ok(Ok(parts)),
                    Ok(undefined) => undefined,
                    Err(error) => return Ok(Err(error)),
                };
            }
            let found = find_definitions(tools, library, unit, &undefined, reasons).await?;
            let count = linked.len();
            linked.extend(found);
            if linked.len() == count {
                missing.extend(undefined);
            }
        }
    }
}

fn is_the_systems(flag: &str) -> bool {
    ["-pthread", "-lpthread", "-lm", "-ldl", "-lrt", "-latomic"].contains(&flag)
}

/// The symbols that reachable code needs and nothing in the link defines.
async fn try_link(
    tools: &Tools,
    host: &Host,
    folder: &Path,
    objects: Vec<String>,
    assembly: &str,
    missing: &BTreeSet<String>,
) -> Result<Result<BTreeSet<String>, String>> {
    static UNDEFINED: LazyLock<Regex> =
        LazyLock::new(|| Regex::new(r"(?m)undefined (?:\w+ )?symbol: (\S+)$").unwrap());
    let fixed = [
        "-shared",
        "-Wl,--gc-sections,--no-demangle,--error-limit=0,--allow-multiple-definition,--version-script=exports,--undefined-version",
        "-Wl,--unresolved-symbols=report-all,--warn-unresolved-symbols,--allow-shlib-undefined,--threads=1,-O0,--build-id=none",
    ];
    let mut words: Vec<String> = fixed.map(String::from).into_iter().chain(objects).collect();
    if !assembly.is_empty() {
        tools.scratch.write(folder.join("added.s"), assembly)?;
        words.push("added.s".to_string());
    }
    let wrapped: BTreeSet<&str> =
        host.exports.iter().filter_map(|name| name.strip_prefix("__wrap_")).collect();
    words.extend(wrapped.into_iter().map(|name| format!("-Wl,--wrap={name}")));
    words.extend([
        format!("--ld-path={}", tools.toolchain.linker.display()),
        "-Wl,--as-needed".to_string(),
    ]);
    for flag in tools.project.link_flags() {
        let folder =
            Path::new(&flag).parent().filter(|_| flag.starts_with('/') && flag.contains(".so"));
        words.extend(folder.map(|folder| format!("-Wl,-rpath,{}", folder.display())));
        words.push(flag);
    }
    words.extend(["-latomic", "-o", "module.so"].map(String::from));
    let finished = run_tool(tools, &tools.toolchain.clang, words, folder, LONGEST_COMPILE).await?;
    let stderr = String::from_utf8_lossy(&finished.stderr);
    let names = UNDEFINED.captures_iter(&stderr).map(|found| found[1].to_string());
    let undefined: BTreeSet<String> = names.filter(|name| !host.exports.contains(name)).collect();
    if finished.exit != Exit::Code(0) && undefined.is_subset(missing) {
        return Ok(Err(format!(
            "it does not link: {}",
            tools.scratch.portable(&diagnostics::first_error(&stderr))
        )));
    }
    Ok(Ok(undefined))
}
