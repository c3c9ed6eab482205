//! Reads the repository's include graph, and says which layers a file may be compiled on.
//!
//! A layer moves headers ahead of the file. That keeps the file's meaning if it includes them all
//! anyway, and if nothing else in it defines a macro that they mention.

use std::cell::{OnceCell, RefCell};
use std::cmp::Reverse;
use std::collections::{HashMap, HashSet};
use std::rc::Rc;

use fixedbitset::FixedBitSet;
use indexmap::IndexSet;

use super::plan::{self, LEAST_WEIGHT};
use super::preamble::Preamble;
use crate::reading::includes::Includes;
use crate::reading::scan::lexer::{self, Kind};
use crate::running::build::revision::Revision;
use crate::services::config::Config;
use crate::services::repo::Tree;
use crate::vocabulary::source;
use crate::vocabulary::source::is_header;

/// The plan is made from this many sources, however large the repository.
const MOST_SOURCES: usize = 160;

pub struct Layer {
    pub parent: Option<usize>,
    /// With its parent's, in the order in which `example` includes them.
    pub headers: IndexSet<String>,
    pub example: String,
    weight: usize,
    /// All that its headers may include.
    possible: IndexSet<String>,
    words: OnceCell<HashSet<Box<str>>>,
}

/// A file's preamble, with its includes found in the repository.
struct Resolved {
    preamble: Preamble,
    certain: Vec<String>,
    possible: Vec<String>,
}

pub struct Survey {
    pub working: Revision,
    config: Config,
    includes: Includes,
    files: RefCell<HashMap<String, Rc<Resolved>>>,
    layers: OnceCell<Vec<Layer>>,
}

impl Survey {
    pub fn new(working: &Tree, config: &Config) -> Survey {
        Survey {
            working: Revision::new(working),
            config: config.clone(),
            includes: Includes::new(working),
            files: RefCell::default(),
            layers: OnceCell::new(),
        }
    }

    pub fn layers(&self) -> &[Layer] {
        self.layers.get_or_init(|| self.plan())
    }

    /// The layers on which `roots` mean the same, heaviest first. None of them has `avoided`.
    pub fn fitting(&self, revision: &Revision, roots: &[String], avoided: &str) -> Vec<usize> {
        let certain = self.reached(revision, roots, |file| &file.certain);
        let is_configured = |root: &String| self.file(revision, root).preamble.early_macros > 0;
        if !self.config.share_headers
            || self.weight(revision, &certain) < LEAST_WEIGHT
            || roots.iter().any(|root| !source::is_header(root) && is_configured(root))
        {
            return Vec::new();
        }
        let possible = self.reached(revision, roots, |file| &file.possible);
        if roots.iter().any(|root| self.instantiates(revision, root, &possible)) {
            return Vec::new();
        }
        let fits = |layer: &Layer| {
            let is_changed = |file: &String| file == avoided || revision.replaces(file);
            if !layer.headers.is_subset(&certain) || layer.possible.iter().any(is_changed) {
                return false;
            }
            // What the last source defines after its includes comes too late to matter.
            let is_late = |file: &String| Some(file) == roots.last() && !source::is_header(file);
            let mut others = possible.difference(&layer.possible).filter(|file| !is_late(file));
            others.all(|file| {
                let resolved = self.file(revision, file);
                let mut macros = resolved.preamble.macros.iter().enumerate();
                let clash = macros.find(|(position, name)| {
                    self.mentions(layer, name) && !self.only_amends(revision, &resolved, *position)
                });
                clash
                    .inspect(|(_, name)| tracing::trace!("{name} keeps {roots:?} off a layer"))
                    .is_none()
            })
        };
        let layers = self.layers();
        let mut fitting: Vec<usize> = (0..layers.len()).filter(|at| fits(&layers[*at])).collect();
        fitting.sort_by_key(|at| Reverse(layers[*at].weight));
        fitting
    }

    /// Clang emits no code for an explicit instantiation in one precompiled header of what another
    /// has declared already.
    fn instantiates(&self, revision: &Revision, root: &str, included: &IndexSet<String>) -> bool {
        let text = revision.text(root).unwrap_or_default();
        let is_used = |name: &String| lexer::has_word(&text, name);
        let does = |path: &String| {
            let preamble = &self.file(revision, path).preamble;
            // A source that it includes is a part of it, as in a unity build.
            (preamble.instantiates && !is_header(path))
                || preamble.instantiators.iter().any(is_used)
        };
        self.file(revision, root).preamble.instantiates || included.iter().any(does)
    }

    /// Whether a file's macro is one that the headers before it have settled already.
    fn only_amends(&self, revision: &Revision, file: &Resolved, position: usize) -> bool {
        let Preamble { macros, early_macros, borrowed, .. } = &file.preamble;
        let name = &macros[position];
        let defines = |header: &String| self.file(revision, header).preamble.macros.contains(name);
        position >= *early_macros
            && (borrowed.contains(name)
                || self.reached(revision, &file.certain, |it| &it.certain).iter().any(defines))
    }

    /// The system's headers are not read, and are configured by names such as `_GNU_SOURCE`.
    fn mentions(&self, layer: &Layer, name: &str) -> bool {
        let parent = layer.parent.map(|parent| &self.layers()[parent]);
        let words = layer.words.get_or_init(|| {
            let own = layer.possible.iter();
            let own = own.filter(|file| parent.is_none_or(|it| !it.possible.contains(*file)));
            let mut words = HashSet::new();
            own.flat_map(|file| self.working.tree.text(file))
                .for_each(|it| add_words(&it, &mut words));
            words
        });
        (name.starts_with('_')
            && ["_SOURCE", "_BITS", "_GLIBCXX"].iter().any(|it| name.contains(it)))
            || words.contains(name)
            || parent.is_some_and(|parent| self.mentions(parent, name))
    }

    fn plan(&self) -> Vec<Layer> {
        let working = &self.working;
        let is_source = |file: &&String| {
            !source::is_header(file) && !file.ends_with(".c") && !self.config.is_test(file)
        };
        let sources: Vec<&String> = working.tree.files().iter().filter(is_source).collect();
        let step = sources.len().div_ceil(MOST_SOURCES).max(1);
        let sources: Vec<&String> = sources.into_iter().step_by(step).collect();
        let headers_of = |source: &&String| {
            let mut headers = self.reached(working, &[(*source).clone()], |file| &file.certain);
            headers.retain(|file| source::is_header(file));
            headers
        };
        let headers: Vec<IndexSet<String>> = sources.iter().map(headers_of).collect();
        let all: IndexSet<&String> = headers.iter().flatten().collect();
        let as_bits = |headers: &IndexSet<String>| {
            let mut bits = FixedBitSet::with_capacity(all.len());
            bits.extend(headers.iter().filter_map(|header| all.get_index_of(header)));
            bits
        };
        let weights: Vec<usize> =
            all.iter().map(|header| self.file(working, header).preamble.weight).collect();
        let layer = |planned: plan::Planned| {
            let mut own = headers[planned.example].clone();
            own.retain(|it| all.get_index_of(it).is_some_and(|at| planned.headers.contains(at)));
            let roots: Vec<String> = own.iter().cloned().collect();
            Layer {
                parent: planned.parent,
                possible: self.reached(working, &roots, |file| &file.possible),
                headers: own,
                example: sources[planned.example].clone(),
                weight: planned.weight,
                words: OnceCell::new(),
            }
        };
        let files: Vec<FixedBitSet> = headers.iter().map(as_bits).collect();
        plan::plan(&files, &weights).into_iter().map(layer).collect()
    }

    fn weight(&self, revision: &Revision, files: &IndexSet<String>) -> usize {
        files.iter().map(|file| self.file(revision, file).preamble.weight).sum()
    }

    /// The roots and what they lead to, in the order in which a compiler opens them.
    fn reached(
        &self,
        revision: &Revision,
        roots: &[String],
        next: fn(&Resolved) -> &Vec<String>,
    ) -> IndexSet<String> {
        let mut reached = IndexSet::new();
        let mut pending: Vec<String> = roots.iter().rev().cloned().collect();
        while let Some(file) = pending.pop() {
            if !reached.contains(&file) {
                let resolved = self.file(revision, &file);
                let unseen = next(&resolved).iter().rev().filter(|it| !reached.contains(*it));
                pending.extend(unseen.cloned());
                reached.insert(file);
            }
        }
        reached
    }

    fn file(&self, revision: &Revision, file: &str) -> Rc<Resolved> {
        if revision.replaces(file) {
            return Rc::new(self.resolve(revision, file));
        }
        if let Some(known) = self.files.borrow().get(file) {
            return known.clone();
        }
        let resolved = Rc::new(self.resolve(revision, file));
        self.files.borrow_mut().insert(file.to_string(), resolved.clone());
        resolved
    }

    fn resolve(&self, revision: &Revision, file: &str) -> Resolved {
        let preamble = Preamble::of(&revision.text(file).unwrap_or_default());
        let found = |name: &String| self.includes.resolve(name, file);
        let only = |name: &String| self.includes.resolve_surely(name, file);
        Resolved {
            certain: preamble.certain.iter().filter_map(only).collect(),
            possible: preamble.possible.iter().flat_map(found).collect(),
            preamble,
        }
    }

    /// The headers that a layer adds to its parent. One with no guard would be read a second
    /// time, so it is left to whatever includes it.
    pub fn added_by<'a>(&'a self, layer: &'a Layer) -> impl Iterator<Item = &'a String> {
        let parent = layer.parent.map(|parent| &self.layers()[parent]);
        layer.headers.iter().filter(move |header| {
            parent.is_none_or(|parent| !parent.headers.contains(*header))
                && self.file(&self.working, header).preamble.is_guarded
        })
    }
}

fn add_words(text: &str, words: &mut HashSet<Box<str>>) {
    for token in lexer::tokens(text) {
        let parts = match token.kind {
            Kind::Word => &[&text[token.span()]][..],
            Kind::Directive => &lexer::directive_parts(&text[token.span()]),
            _ => continue,
        };
        for part in parts {
            if !words.contains(*part) {
                words.insert((*part).into());
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::reading::fixture::tree_of;

    #[test]
    fn a_layer_fits_only_where_it_changes_nothing() {
        let heavy = format!("#pragma once\n#if FAST\n#endif\n{}", "int f();".repeat(LEAST_WEIGHT));
        let plain = "#include \"heavy.h\"\n#define FAST 1\n";
        let (_folder, tree) = tree_of(&[
            ("heavy.h", &heavy),
            ("a.cpp", plain),
            ("b.cpp", plain),
            ("c.cpp", plain),
            ("configured.cpp", "#define ANY\n#include \"heavy.h\""),
            ("fast.h", "#pragma once\n#define FAST 1"),
            ("through.cpp", "#include \"fast.h\"\n#include \"heavy.h\""),
            ("explicit.cpp", "#include \"heavy.h\"\ntemplate class Box<int>;"),
            (
                "hidden.cpp",
                "#include \"heavy.h\"\n#define MAKE(T) template class T;\nMAKE(Box<int>)",
            ),
            ("sometimes.cpp", "#ifdef X\n#include \"heavy.h\"\n#endif"),
        ]);
        let survey = Survey::new(&tree, &Config::default());
        let fits = |revision: &Revision, file: &str, avoided: &str| {
            !survey.fitting(revision, &[file.to_string()], avoided).is_empty()
        };
        assert!(fits(&survey.working, "a.cpp", "a.cpp"));
        assert!(!fits(&survey.working, "a.cpp", "heavy.h"));
        assert!(!fits(&survey.working.with("heavy.h", &heavy), "a.cpp", "a.cpp"));
        for file in ["configured.cpp", "through.cpp", "explicit.cpp", "hidden.cpp", "sometimes.cpp"]
        {
            assert!(!fits(&survey.working, file, file), "{file}");
        }
    }
}
