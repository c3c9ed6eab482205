//! The project's objects, compiled as links ask for their symbols.

use std::cell::RefCell;
use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};
use std::rc::Rc;

use anyhow::Result;
use futures_util::future::join_all;
use rustc_hash::FxHashSet;

use super::Tools;
use super::objects::Compiled;
use super::objects::object;
use super::reach::{self, Name, Sections};
use super::revision::Revision;
use crate::reading::definers::Definers;
use crate::reading::includes::{Includes, shared_folders};
use crate::services::config::Config;
use crate::services::repo::Tree;
use crate::services::store::Table;
use crate::vocabulary::digest::Key;
use crate::vocabulary::source;

/// How many files are compiled in search of one symbol.
const MOST_CANDIDATES: usize = 3;

/// How many files are linked for their static initialisers alone.
const MOST_INITIALISERS: usize = 32;

/// The objects of a link, by file. Their order is the same however they were found.
pub(super) type Linked = BTreeMap<String, Rc<Compiled>>;
/// The error is the compiler's.
type Objects = RefCell<HashMap<String, Result<Rc<Compiled>, String>>>;

/// What the links of one revision learn, for the next.
pub struct Library {
    shared: Rc<Shared>,
    /// Another view of the tree, and the one source beside the tests that is compiled from it.
    view: Option<(Revision, String)>,
    /// The project's options that every source is compiled with.
    settings: BTreeSet<String>,
    /// The objects that the view or the options make its own.
    own: Objects,
}

struct Shared {
    revision: Revision,
    includes: Includes,
    config: Config,
    definers: Definers,
    objects: Objects,
    /// The file in which each symbol was found.
    found_in: RefCell<HashMap<Name, String>>,
    /// The symbols that some link had to do without.
    lacking: RefCell<BTreeSet<String>>,
}

impl Library {
    pub fn new(tree: &Tree, config: &Config) -> Library {
        let shared = Shared {
            revision: Revision::new(tree),
            includes: Includes::new(tree),
            config: config.clone(),
            definers: Definers::new(tree, config),
            objects: RefCell::default(),
            found_in: RefCell::default(),
            lacking: RefCell::default(),
        };
        let (view, settings, own) = Default::default();
        Library { shared: Rc::new(shared), view, settings, own }
    }

    /// The same library, with `source` and the tests compiled from another view of its tree.
    pub fn seeing(&self, revision: Revision, source: &str) -> Library {
        Library { view: Some((revision, source.to_string())), ..self.under(&self.settings) }
    }

    /// The same library under these options. Without them a source might lay a class out otherwise.
    pub fn under(&self, settings: &BTreeSet<String>) -> Library {
        let (shared, view, settings) = (self.shared.clone(), self.view.clone(), settings.clone());
        Library { shared, view, settings, own: RefCell::default() }
    }

    /// Those of the names that no library of the system defines, as an earlier link showed.
    pub(super) fn lacking_among(&self, names: &FxHashSet<Name>) -> BTreeSet<String> {
        let lacking = self.shared.lacking.borrow();
        lacking.iter().filter(|symbol| names.contains(&Name::of(symbol))).cloned().collect()
    }

    pub(super) fn note_lacking(&self, symbols: &BTreeSet<String>) {
        self.shared.lacking.borrow_mut().extend(symbols.iter().cloned());
    }

    pub(super) fn language_of(&self, tools: &Tools, file: &str) -> Vec<String> {
        super::flags::language_flags(tools, &self.shared.revision.tree, file)
    }

    pub fn includes(&self) -> &Includes {
        &self.shared.includes
    }
}

fn links_key(unit: &str) -> Key {
    // Another build of this program may hash a name otherwise, or choose a better file for it.
    Key::of(&("links", unit, env!("SOURCE_DIGEST")))
}

pub fn library(tools: &Tools, tree: &Tree) -> Rc<Library> {
    let make = || Rc::new(Library::new(tree, &tools.config));
    tools.libraries.borrow_mut().entry(tree.key()).or_insert_with(make).clone()
}

/// The source file that the project's build compiles for this one. In a unity build that is
/// another, which includes it.
pub fn compiled_through(tools: &Tools, library: &Library, file: String) -> String {
    if source::is_header(&file) || tools.project.is_listed(&file) {
        return file;
    }
    let includes = library.includes();
    let compiled = match tools.project.origin() {
        Some(_) => {
            let includers = includes.includers_of([file.clone()], &library.shared.config);
            includers.into_iter().find(|it| tools.project.is_listed(it))
        }
        // One in another folder is mostly there for the convenience of a few users.
        None => includes.joiner_of(&file).filter(|it| !tools.config.is_test(it)),
    };
    compiled.unwrap_or(file)
}

/// Takes up where the links of this unit found their symbols in earlier runs. A file that no
/// longer defines one is passed over when it is compiled.
pub(super) fn recall_links(tools: &Tools, library: &Library, unit: &str) {
    let known: Vec<(Name, String)> =
        tools.store.get(Table::Builds, &links_key(unit)).unwrap_or_default();
    let (tree, mut found_in) =
        (&library.shared.revision.tree, library.shared.found_in.borrow_mut());
    for (name, file) in known.into_iter().filter(|(_, file)| tree.contains(file)) {
        found_in.entry(name).or_insert(file);
    }
}

pub(super) fn remember_links(tools: &Tools, library: &Library, unit: &str, linked: &Linked) {
    let found_in = library.shared.found_in.borrow();
    let mut known: Vec<_> = found_in.iter().filter(|it| linked.contains_key(it.1)).collect();
    known.sort();
    tools.store.put(Table::Builds, &links_key(unit), &known);
}

/// Adds the objects in which earlier links found what this one needs, which saves a run of the
/// linker for each step of the chain.
pub(super) async fn add_known(
    tools: &Tools,
    library: &Library,
    (unit, harness, entry): (&str, &Sections, &str),
    linked: &mut Linked,
) -> Result<()> {
    loop {
        let objects = linked.values().map(|object| &object.sections);
        let objects: Vec<&Sections> = std::iter::once(harness).chain(objects).collect();
        let mut wanted: BTreeMap<String, Vec<Name>> = BTreeMap::new();
        for name in reach::undefined(&objects, entry) {
            if let Some(file) = library.shared.found_in.borrow().get(&name) {
                wanted.entry(file.clone()).or_default().push(name);
            }
        }
        wanted.retain(|file, _| file != unit && !linked.contains_key(file));
        let count = linked.len();
        let objects =
            join_all(wanted.keys().map(|file| library_object(tools, library, file))).await;
        for ((file, names), object) in wanted.into_iter().zip(objects) {
            let is_needed = |it: &Rc<Compiled>| names.iter().any(|name| it.sections.has(*name));
            linked.extend(object?.ok().filter(is_needed).map(|it| (file, it)));
        }
        if linked.len() == count {
            return Ok(());
        }
    }
}

/// The objects that define any of the symbols. Each symbol's likeliest file is compiled first.
pub(super) async fn find_definitions(
    tools: &Tools,
    library: &Library,
    unit: &str,
    symbols: &BTreeSet<String>,
    reasons: &mut HashMap<String, String>,
) -> Result<Linked> {
    let generated = tools.project.generated_sources(&library.shared.revision.tree);
    let generated: Vec<String> = generated.iter().map(|path| path.display().to_string()).collect();
    let candidates = |symbol: &String| -> Vec<String> {
        let definers = &library.shared.definers;
        let mut likely = definers.candidates(symbol);
        if likely.is_empty() {
            // Such a library has options, and flags that are only guessed may set them wrongly.
            likely = definers.candidates_by_written_name(symbol);
            likely.retain(|file| tools.project.is_vouched_for(file));
        }
        likely.sort_by_key(|file| !tools.project.is_listed(file));
        let likely = likely
            .into_iter()
            .map(|file| compiled_through(tools, library, file))
            .filter(|file| file != unit)
            .take(MOST_CANDIDATES);
        // A source that another includes may not compile without it.
        let includers = |file: &String| {
            library.includes().direct_includers(file, &library.shared.config).to_vec()
        };
        let likely: Vec<String> = likely.collect();
        let around = likely
            .iter()
            .take(1)
            .flat_map(includers)
            .filter(|it| !source::is_header(it) && it != unit);
        likely.iter().cloned().chain(around.take(1)).chain(generated.iter().cloned()).collect()
    };
    let mut wanted: Vec<(&String, Vec<String>)> =
        symbols.iter().map(|symbol| (symbol, candidates(symbol))).collect();
    let mut found = Linked::new();
    for choice in 0.. {
        let files: BTreeSet<String> =
            wanted.iter().filter_map(|(_, files)| files.get(choice).cloned()).collect();
        if files.is_empty() {
            break;
        }
        let objects = join_all(files.iter().map(|file| library_object(tools, library, file))).await;
        let mut satisfied = HashSet::new();
        for (file, object) in files.into_iter().zip(objects) {
            let object = object?;
            for (symbol, files) in &wanted {
                match &object {
                    Ok(compiled) if compiled.sections.defines(symbol) => {
                        satisfied.insert(*symbol);
                        found.insert(file.clone(), compiled.clone());
                        library.shared.found_in.borrow_mut().insert(Name::of(symbol), file.clone());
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

/// The objects, beside `linked`, whose static initialisers may write what the harness reads.
pub(super) async fn find_initialisers(
    tools: &Tools,
    library: &Library,
    (unit, harness, entry): (&str, &Sections, &str),
    linked: &Linked,
) -> Result<Linked> {
    let objects = linked.values().map(|object| &object.sections);
    let objects: Vec<&Sections> = std::iter::once(harness).chain(objects).collect();
    let accessors = reach::accessors(&objects, entry);
    if accessors.is_empty() {
        return Ok(Linked::new());
    }
    let mut files = library.shared.definers.initialisers_using(&accessors);
    let is_built =
        |file: &String| tools.project.origin().is_none() || tools.project.is_vouched_for(file);
    files.retain(|file| file != unit && !linked.contains_key(file) && is_built(file));
    files.sort_by_key(|file| Reverse(shared_folders(file, unit)));
    files.truncate(MOST_INITIALISERS);
    let objects = join_all(files.iter().map(|file| library_object(tools, library, file))).await;
    let mut found = Linked::new();
    for (file, object) in files.into_iter().zip(objects) {
        found.extend(object?.ok().map(|object| (file, object)));
    }
    Ok(found)
}

async fn library_object(
    tools: &Tools,
    library: &Library,
    file: &str,
) -> Result<Result<Rc<Compiled>, String>> {
    let shared = &library.shared;
    let (revision, objects) = match &library.view {
        Some((revision, source)) if source == file || shared.config.is_test(file) => {
            (revision, &library.own)
        }
        _ if !library.settings.is_empty() => (&shared.revision, &library.own),
        _ => (&shared.revision, &shared.objects),
    };
    if let Some(known) = objects.borrow().get(file) {
        return Ok(known.clone());
    }
    let object = object(tools, revision, file, &library.settings).await?.map(Rc::new);
    objects.borrow_mut().insert(file.to_string(), object.clone());
    Ok(object)
}
