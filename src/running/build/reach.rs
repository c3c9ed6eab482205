//! Follows an object's relocations as the linker will, to learn what it needs without a link.

use std::collections::BTreeSet;
use std::hash::{DefaultHasher, Hasher};
use std::path::Path;

use anyhow::{Context, Result};
use object::elf::SHF_GNU_RETAIN;
use object::{
    Object, ObjectSection, ObjectSymbol, RelocationTarget, SectionFlags, SectionKind, SymbolKind,
};
use rustc_hash::{FxHashMap as HashMap, FxHashSet as HashSet};
use serde::{Deserialize, Serialize};

use crate::reading::scan::lexer;

/// Stands for a symbol. A large project's names would take hundreds of megabytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Name(u64);

#[derive(Clone, Copy)]
enum Target {
    Section(u32),
    Symbol(Name),
}

#[derive(Default)]
pub struct Sections {
    /// The section of each global symbol that the object defines.
    defined: HashMap<Name, u32>,
    /// What each section refers to.
    targets: Vec<Box<[Target]>>,
    /// The sections that are kept whether or not anything refers to them.
    roots: Vec<u32>,
    /// The read-only sections that the code itself names.
    pub constant: Vec<String>,
    /// The thread-local symbols that it needs.
    pub thread_local: HashSet<Name>,
    /// The C++ symbols that it needs, other than those of the standard library and our runtime.
    needed: HashMap<Name, String>,
    /// For each section with a variable of the project's, that symbol and the functions that use it.
    accessors: HashMap<u32, Vec<String>>,
}

impl Name {
    pub fn of(symbol: impl AsRef<[u8]>) -> Name {
        let mut hasher = DefaultHasher::new();
        hasher.write(symbol.as_ref());
        Name(hasher.finish())
    }
}

impl Sections {
    pub fn of(path: &Path) -> Result<Sections> {
        let bytes =
            std::fs::read(path).with_context(|| format!("cannot read {}", path.display()))?;
        let file = object::File::parse(&*bytes)
            .with_context(|| format!("{} is no ELF file", path.display()))?;
        let mut sections = Sections::default();
        let mut symbols = HashMap::default();
        let mut functions = Vec::new();
        for symbol in file.symbols() {
            let section = symbol.section_index().map_or(0, |index| index.0 as u32);
            let name = Name::of(symbol.name_bytes().unwrap_or_default());
            if symbol.is_global() && !symbol.is_undefined() {
                sections.defined.insert(name, section);
            }
            let text = symbol.name().unwrap_or_default();
            if symbol.is_undefined() && text.starts_with("_Z") && !is_foreign(text) {
                sections.needed.insert(name, text.to_owned());
            }
            let home = symbol.section_index().and_then(|index| file.section_by_index(index).ok());
            match (symbol.kind(), home) {
                (SymbolKind::Tls, None) => _ = sections.thread_local.insert(name),
                (SymbolKind::Text, Some(_)) => functions.push((section, text, symbol.is_global())),
                (SymbolKind::Data | SymbolKind::Tls, Some(home))
                    if is_state(text, home.name().unwrap_or_default()) =>
                {
                    sections.accessors.insert(
                        section,
                        Vec::from_iter(symbol.is_global().then(|| text.to_owned())),
                    );
                }
                _ => {}
            }
            let target =
                if symbol.is_global() { Target::Symbol(name) } else { Target::Section(section) };
            // The link is whole without a weak symbol.
            if !(symbol.is_weak() && symbol.is_undefined()) {
                symbols.insert(symbol.index(), target);
            }
        }
        for section in file.sections() {
            let target = |(_, relocation): (u64, object::Relocation)| match relocation.target() {
                RelocationTarget::Symbol(index) => symbols.get(&index).copied(),
                _ => None,
            };
            let is_retained = matches!(section.flags(), SectionFlags::Elf { sh_flags, .. } if sh_flags.contains(SHF_GNU_RETAIN));
            if is_retained || section.name().is_ok_and(|name| name.starts_with(".init_array")) {
                sections.roots.push(section.index().0 as u32);
            }
            let own = section.name().ok().filter(|name| lexer::is_word(name));
            let is_constant = section.kind() == SectionKind::ReadOnlyData;
            sections.constant.extend(own.filter(|_| is_constant).map(String::from));
            sections.targets.resize_with(section.index().0, Box::default);
            sections.targets.push(section.relocations().filter_map(target).collect());
        }
        sections.find_accessors(&functions);
        Ok(sections)
    }

    /// Other files reach a variable through the global functions that use it, or its static ones.
    fn find_accessors(&mut self, functions: &[(u32, &str, bool)]) {
        let used = |section: u32| {
            self.targets.get(section as usize).into_iter().flatten().filter_map(|target| {
                match target {
                    Target::Section(section) => Some(*section),
                    Target::Symbol(name) => self.defined.get(name).copied(),
                }
            })
        };
        let statics: HashSet<u32> = functions.iter().filter(|it| !it.2).map(|it| it.0).collect();
        let mut found = HashSet::default();
        for (section, name, _) in functions.iter().filter(|it| it.2 && !is_foreign(it.1)) {
            let further = used(*section).filter(|it| statics.contains(it)).flat_map(used);
            let states = used(*section).chain(further).filter(|it| self.accessors.contains_key(it));
            found.extend(states.map(|state| (state, *name)));
        }
        for (state, name) in found {
            self.accessors.entry(state).or_default().push(name.to_owned());
        }
    }

    pub fn defines(&self, symbol: &str) -> bool {
        self.has(Name::of(symbol))
    }

    pub fn has(&self, name: Name) -> bool {
        self.defined.contains_key(&name)
    }
}

/// Whether the symbol is the compiler's, the standard library's or our runtime's.
fn is_foreign(symbol: &str) -> bool {
    let name = symbol.trim_start_matches(['_', 'Z', 'N', 'K']);
    ["__", ".L", "DW.", "_ZGV", "contractgate"].iter().any(|start| symbol.starts_with(start))
        || (symbol.starts_with("_Z")
            && ["St", "2cg", "9__gnu"].iter().any(|start| name.starts_with(start)))
}

fn is_state(symbol: &str, section: &str) -> bool {
    [".bss.", ".data.", ".tbss.", ".tdata."].iter().any(|start| section.starts_with(start))
        && !section.starts_with(".data.rel.ro")
        && !is_foreign(symbol)
}

/// The symbols through which other code can get at the variables that `entry` may use.
pub fn accessors<'a>(objects: &[&'a Sections], entry: &str) -> BTreeSet<&'a str> {
    let (sections, _) = follow(objects, vec![(0, Target::Symbol(Name::of(entry)))]);
    let states = sections.into_iter().filter_map(|(number, it)| objects[number].accessors.get(&it));
    states.flatten().map(String::as_str).collect()
}

/// The symbols that code reachable from `entry` needs, and that none of the objects defines.
pub fn undefined(objects: &[&Sections], entry: &str) -> HashSet<Name> {
    let mut pending: Vec<(usize, Target)> = vec![(0, Target::Symbol(Name::of(entry)))];
    for (number, object) in objects.iter().enumerate() {
        pending.extend(object.roots.iter().map(|root| (number, Target::Section(*root))));
    }
    follow(objects, pending).1
}

/// Those of the names that are C++ of some project's, spelled out.
pub fn spelled(objects: &[&Sections], names: &HashSet<Name>) -> BTreeSet<String> {
    let spelling = |name| objects.iter().find_map(|it| it.needed.get(name)).cloned();
    names.iter().filter_map(spelling).collect()
}

/// The sections that are reached, each with its object's position, and the symbols that are not found.
fn follow(
    objects: &[&Sections],
    mut pending: Vec<(usize, Target)>,
) -> (HashSet<(usize, u32)>, HashSet<Name>) {
    let (mut sections, mut symbols, mut undefined) =
        (HashSet::default(), HashSet::default(), HashSet::default());
    while let Some((number, target)) = pending.pop() {
        match target {
            Target::Symbol(name) if symbols.insert(name) => {
                let definition = objects.iter().enumerate().find_map(|(number, object)| {
                    Some((number, Target::Section(*object.defined.get(&name)?)))
                });
                undefined.extend(definition.is_none().then_some(name));
                pending.extend(definition);
            }
            Target::Section(section) if sections.insert((number, section)) => {
                let targets = objects[number].targets.get(section as usize).into_iter().flatten();
                pending.extend(targets.map(|target| (number, *target)));
            }
            _ => {}
        }
    }
    (sections, undefined)
}
