//! Links a harness into a shared object, compiling only the files that define what it still needs.

use std::cell::RefCell;
use std::collections::{BTreeSet, HashMap, HashSet};
use std::path::Path;
use std::rc::Rc;
use std::sync::LazyLock;

use anyhow::{Context, Result};
use futures_util::future::join_all;
use indexmap::IndexMap;
use regex::Regex;
use serde::{Deserialize, Serialize};

use super::host::Host;
use super::objects::Compiled;
use super::revision::Revision;
use super::workshop::{NO_SCRATCH, Workshop};
use super::{diagnostics, symbols};
use crate::config::Config;
use crate::mine::definers::Definers;
use crate::mine::includes::Includes;
use crate::repo::Tree;
use crate::sandbox::Exit;
use crate::source;
use crate::store::Key;

/// How many files are compiled in search of one symbol.
const MOST_CANDIDATES: usize = 3;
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

/// What the links of one revision learn, for the next.
pub struct Library {
    pub revision: Revision,
    pub includes: Includes,
    config: Config,
    definers: Definers,
    objects: RefCell<HashMap<String, Rc<Result<Compiled, String>>>>,
    /// For each unit, the files that its last link needed.
    needed: RefCell<HashMap<String, Vec<String>>>,
}

impl Library {
    /// The same library, compiled from another view of its tree.
    pub fn seeing(self, revision: Revision) -> Library {
        Library { revision, ..self }
    }

    pub fn new(tree: &Tree, config: &Config) -> Library {
        Library {
            revision: Revision::new(tree),
            includes: Includes::new(tree),
            config: config.clone(),
            definers: Definers::new(tree, config),
            objects: RefCell::default(),
            needed: RefCell::default(),
        }
    }
}

/// Assembly that puts each symbol in a gap of memory that the host makes untouchable.
fn gap_for(missing: &BTreeSet<String>) -> String {
    let label = |name: &str| format!(".globl \"{name}\"\n\"{name}\":\n");
    let labels: String = missing.iter().map(|name| label(name) + ".skip 1024\n").collect();
    let (begin, end) = (label("contractgate_missing"), label("contractgate_missing_end"));
    format!(
        ".section .bss.missing,\"aw\",%nobits\n.balign 4096\n{begin}{labels}.balign 4096\n{end}.skip 8\n"
    )
}

impl Workshop {
    /// The source file that the project's build compiles for this one. In a unity build that is
    /// another, which includes it.
    pub fn compiled_through(&self, library: &Library, file: String) -> String {
        if source::is_header(&file)
            || self.project.origin().is_none()
            || self.project.is_listed(&file)
        {
            return file;
        }
        let includers = library.includes.includers_of([file.clone()], &library.config);
        includers.into_iter().find(|each| self.project.is_listed(each)).unwrap_or(file)
    }

    /// Links `harness.o` of `folder`. The inner error is the linker's.
    pub async fn link(
        &self,
        host: &Host,
        library: &Library,
        unit: &str,
        folder: &Path,
    ) -> Result<Result<Module, String>> {
        std::fs::write(folder.join("exports"), EXPORTS).context(NO_SCRATCH)?;
        let known = library.needed.borrow().get(unit).cloned().unwrap_or_default();
        let mut linked: IndexMap<String, Rc<Result<Compiled, String>>> = IndexMap::new();
        linked.extend(
            known.into_iter().filter_map(|file| {
                Some((file.clone(), library.objects.borrow().get(&file)?.clone()))
            }),
        );
        let mut missing = BTreeSet::new();
        let mut reasons: HashMap<String, String> = HashMap::new();
        loop {
            let objects = linked.values().filter_map(|object| {
                Some(object.as_ref().as_ref().ok()?.path.display().to_string())
            });
            let undefined = match self.try_link(host, folder, objects.collect(), &missing).await? {
                Ok(undefined) if undefined.is_subset(&missing) => break,
                Ok(undefined) => undefined,
                Err(error) => return Ok(Err(error)),
            };
            let found = self.find_definitions(library, unit, &undefined, &mut reasons).await?;
            let count = linked.len();
            linked.extend(found);
            if linked.len() == count {
                missing.extend(undefined);
            }
        }
        library.needed.borrow_mut().insert(unit.to_string(), linked.keys().cloned().collect());
        let path = folder.join("module.so");
        let key = Key::of_reader(std::fs::File::open(&path)?)?;
        self.store.put_file(&key, &path)?;
        let files: BTreeSet<&String> = linked
            .values()
            .flat_map(|object| object.as_ref().iter().flat_map(|each| &each.files))
            .collect();
        let explain = |symbol: &String| {
            symbols::readable(symbol) + reasons.get(symbol).map_or("", String::as_str)
        };
        Ok(Ok(Module {
            key,
            sources: linked.keys().map(|file| self.portable(file)).collect(),
            files: files.into_iter().cloned().collect(),
            missing: missing.iter().map(explain).collect(),
        }))
    }

    /// The symbols that reachable code needs and nothing in the link defines.
    async fn try_link(
        &self,
        host: &Host,
        folder: &Path,
        objects: Vec<String>,
        missing: &BTreeSet<String>,
    ) -> Result<Result<BTreeSet<String>, String>> {
        static UNDEFINED: LazyLock<Regex> =
            LazyLock::new(|| Regex::new(r"(?m)undefined (?:\w+ )?symbol: (\S+)$").unwrap());
        let fixed = [
            "-shared",
            "-Wl,--gc-sections,--no-demangle,--error-limit=0,--allow-multiple-definition,--version-script=exports,--undefined-version",
            "-Wl,--unresolved-symbols=report-all,--warn-unresolved-symbols,--allow-shlib-undefined,--threads=1,-O0,--build-id=none",
            "harness.o",
        ];
        let mut words: Vec<String> = fixed.map(String::from).into_iter().chain(objects).collect();
        if !missing.is_empty() {
            std::fs::write(folder.join("missing.s"), gap_for(missing)).context(NO_SCRATCH)?;
            words.push("missing.s".to_string());
        }
        let wrapped: BTreeSet<&str> =
            host.exports.iter().filter_map(|name| name.strip_prefix("__wrap_")).collect();
        words.extend(wrapped.into_iter().map(|name| format!("-Wl,--wrap={name}")));
        words.extend([
            format!("--ld-path={}", self.toolchain.linker.display()),
            "-Wl,--as-needed".to_string(),
        ]);
        for flag in self.project.link_flags() {
            let folder =
                Path::new(&flag).parent().filter(|_| flag.starts_with('/') && flag.contains(".so"));
            words.extend(folder.map(|folder| format!("-Wl,-rpath,{}", folder.display())));
            words.push(flag);
        }
        words.extend(["-latomic", "-o", "module.so"].map(String::from));
        let finished = self.run_tool(&self.toolchain.clang, words, folder).await?;
        let stderr = String::from_utf8_lossy(&finished.stderr);
        let names = UNDEFINED.captures_iter(&stderr).map(|found| found[1].to_string());
        let undefined: BTreeSet<String> =
            names.filter(|name| !host.exports.contains(name)).collect();
        if finished.exit != Exit::Code(0) && undefined.is_subset(missing) {
            return Ok(Err(format!(
                "it does not link: {}",
                self.portable(&diagnostics::first_error(&stderr))
            )));
        }
        Ok(Ok(undefined))
    }

    /// The objects that define any of the symbols. Each symbol's likeliest file is compiled first.
    async fn find_definitions(
        &self,
        library: &Library,
        unit: &str,
        symbols: &BTreeSet<String>,
        reasons: &mut HashMap<String, String>,
    ) -> Result<IndexMap<String, Rc<Result<Compiled, String>>>> {
        let generated: Vec<String> = self
            .project
            .generated_sources()
            .iter()
            .map(|path| path.display().to_string())
            .collect();
        let candidates = |symbol: &String| -> Vec<String> {
            let likely = library
                .definers
                .candidates(symbol)
                .into_iter()
                .map(|file| self.compiled_through(library, file))
                .filter(|file| file != unit)
                .take(MOST_CANDIDATES);
            likely.chain(generated.iter().cloned()).collect()
        };
        let mut wanted: Vec<(&String, Vec<String>)> =
            symbols.iter().map(|symbol| (symbol, candidates(symbol))).collect();
        let mut found = IndexMap::new();
        for choice in 0.. {
            let files: BTreeSet<String> =
                wanted.iter().filter_map(|(_, files)| files.get(choice).cloned()).collect();
            if files.is_empty() {
                break;
            }
            let objects =
                join_all(files.iter().map(|file| self.library_object(library, file))).await;
            let mut satisfied = HashSet::new();
            for (file, object) in files.into_iter().zip(objects) {
                let object = object?;
                for (symbol, files) in &wanted {
                    match &*object {
                        Ok(compiled) if compiled.defines.contains(*symbol) => {
                            satisfied.insert(*symbol);
                            found.insert(file.clone(), object.clone());
                        }
                        Err(error) if files.contains(&file) => {
                            _ = reasons
                                .entry((*symbol).clone())
                                .or_insert_with(|| format!(" ({error})"))
                        }
                        _ => {}
                    }
                }
            }
            wanted.retain(|(symbol, _)| !satisfied.contains(symbol));
        }
        Ok(found)
    }

    async fn library_object(
        &self,
        library: &Library,
        file: &str,
    ) -> Result<Rc<Result<Compiled, String>>> {
        if let Some(known) = library.objects.borrow().get(file) {
            return Ok(known.clone());
        }
        let object = Rc::new(self.object(&library.revision, file).await?);
        library.objects.borrow_mut().insert(file.to_string(), object.clone());
        Ok(object)
    }
}
