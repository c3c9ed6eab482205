//! Which source file defines a symbol that the linker misses. It goes by what the files say,
//! not by what they are called.

mod claim;
mod initialisers;
mod symbol;

use std::cell::{OnceCell, RefCell};
use std::cmp::Reverse;
use std::collections::HashMap;
use std::rc::Rc;
use std::sync::Arc;

use indexmap::IndexSet;
use memchr::memmem;

use self::claim::{Claim, claim_of};
use self::symbol::Symbol;
use super::includes::Includes;
use super::scan::{ItemKind, Scanned, lexer, looks_like_macro};
use crate::services::config::Config;
use crate::services::repo::Tree;
use crate::vocabulary::digest::Key;
use crate::vocabulary::source::{is_cpp, is_header};

/// Each candidate that is tried costs a compilation.
const MOST_CANDIDATES: usize = 6;

pub struct Definers {
    tree: Tree,
    config: Config,
    sources: Shelf,
    c_sources: Shelf,
    headers: Shelf,
    tests: Shelf,
    scanned: RefCell<HashMap<String, Rc<Scanned>>>,
    /// By the symbols that they may use. Each link of a unit asks about much the same ones.
    initialisers: RefCell<HashMap<Key, Vec<String>>>,
}

/// Files of one kind, read when first needed.
#[derive(Default)]
struct Shelf {
    files: OnceCell<Vec<(String, Arc<str>)>>,
    /// For each word that was looked for, the positions of the files that have it.
    mentions: RefCell<HashMap<String, Vec<usize>>>,
}

impl Definers {
    pub fn new(tree: &Tree, config: &Config) -> Self {
        Self {
            tree: tree.clone(),
            config: config.clone(),
            sources: Shelf::default(),
            c_sources: Shelf::default(),
            headers: Shelf::default(),
            tests: Shelf::default(),
            scanned: RefCell::default(),
            initialisers: RefCell::default(),
        }
    }

    /// The source files likely to define a symbol, best first. Tests are a last resort.
    pub fn candidates(&self, mangled_symbol: &str) -> Vec<String> {
        let Some(symbol) = Symbol::parse(mangled_symbol) else { return Vec::new() };
        let is_source = |file: &str| is_cpp(file) && !is_header(file);
        let is_test = |file: &str| self.config.is_test(file);
        let mut found = self.claimants(&symbol, &self.sources, |f| is_source(f) && !is_test(f));
        if found.is_empty() && symbol.is_c_name {
            found = self.claimants(&symbol, &self.c_sources, |file| file.ends_with(".c"));
        }
        if found.is_empty() {
            found = self.through_headers(&symbol);
        }
        if found.is_empty() {
            found = self.claimants(&symbol, &self.tests, |file| is_source(file) && is_test(file));
        }
        if found.is_empty() && !symbol.template_words.is_empty() {
            found = self.beside_its_class(&symbol);
        }
        found.truncate(MOST_CANDIDATES);
        found
    }

    /// The same, where a header prefixes a C library's symbols with `#define inflate z_inflate`.
    pub fn candidates_by_written_name(&self, linked_name: &str) -> Vec<String> {
        let written =
            |line: &str| match *line.replace('#', "").split_whitespace().collect::<Vec<_>>() {
                ["define", written, linked] if linked == linked_name => Some(written.to_owned()),
                _ => None,
            };
        let is_c_name = !linked_name.starts_with("_Z");
        let headers = if is_c_name { self.headers.having(linked_name) } else { Vec::new() };
        let lines = headers.into_iter().flat_map(|(_, text)| text.lines());
        let name = lines.filter(|line| line.contains(linked_name)).find_map(written);
        name.map(|name| self.candidates(&name)).unwrap_or_default()
    }

    /// A definition in a header is emitted by a source that includes it and asks for it.
    fn through_headers(&self, symbol: &Symbol) -> Vec<String> {
        let is_wanted = |file: &str| is_header(file) && !self.config.is_test(file);
        let headers = self.claimants(symbol, &self.headers, is_wanted);
        if headers.is_empty() {
            return headers;
        }
        let includes = Includes::new(&self.tree);
        let includers = |header: &String| {
            let sources = self.sources.files.get().into_iter().flatten();
            let mut includers: Vec<_> =
                sources.filter(|(file, _)| includes.included_by(file).contains(header)).collect();
            // Such a source tends to be a `#define` and an `#include`, and little else.
            includers.sort_by_key(|(_, text)| text.len());
            includers.into_iter().take(2).map(|(file, _)| file.clone())
        };
        // The likeliest header may have only an overload.
        headers.iter().take(3).flat_map(includers).collect::<IndexSet<_>>().into_iter().collect()
    }

    /// A macro may instantiate a template, mostly in the source that is named after its header.
    fn beside_its_class(&self, symbol: &Symbol) -> Vec<String> {
        let Some(class) = symbol.scope.last() else { return Vec::new() };
        let defines_it = |(file, text): &&(String, Arc<str>)| {
            self.scan(file, text)
                .items
                .iter()
                .any(|it| it.kind == ItemKind::Type && it.name == *class)
        };
        let headers = self.headers.having(class).into_iter().filter(defines_it);
        let without_ending = |file: &str| file.rsplit_once('.').map(|(start, _)| start.to_owned());
        let homes: Vec<_> = headers.map(|(file, _)| without_ending(file)).collect();
        let sources = self.sources.files.get().into_iter().flatten().map(|(file, _)| file);
        sources.filter(|file| homes.contains(&without_ending(file))).cloned().collect()
    }

    fn fill(&self, shelf: &Shelf, holds: impl Fn(&str) -> bool) {
        shelf.files.get_or_init(|| {
            let files = self.tree.paths().iter().filter(|file| holds(file));
            files.filter_map(|file| Some((file.clone(), self.text_to_search(file)?))).collect()
        });
    }

    fn scan(&self, file: &str, text: &str) -> Rc<Scanned> {
        self.scanned
            .borrow_mut()
            .entry(file.to_owned())
            .or_insert_with(|| Scanned::of(text))
            .clone()
    }

    fn claimants(
        &self,
        symbol: &Symbol,
        shelf: &Shelf,
        holds: impl Fn(&str) -> bool,
    ) -> Vec<String> {
        self.fill(shelf, holds);
        let name = match lexer::is_word(&symbol.name) {
            true => &symbol.name,
            false if symbol.name.starts_with('~') => "~",
            false => "operator",
        };
        // One search for a class serves all its members. But a macro may open a namespace.
        let in_scope =
            symbol.scope.last().map(|owner| self.rank(symbol, shelf.having(owner), name));
        let is_sure =
            |found: &Vec<(Claim, String)>| found.iter().any(|it| it.0 != Claim::MacroCall);
        let found = in_scope.filter(is_sure).unwrap_or_else(|| {
            let unpasted = name.split_once('_').filter(|(prefix, _)| looks_like_macro(prefix));
            let word = unpasted.map_or(name, |(_, rest)| rest);
            self.rank(symbol, shelf.having(word), word)
        });
        found.into_iter().map(|(_, file)| file).collect()
    }

    fn rank(
        &self,
        symbol: &Symbol,
        files: Vec<&(String, Arc<str>)>,
        word: &str,
    ) -> Vec<(Claim, String)> {
        let mut claims = Vec::new();
        for (file, text) in files {
            let may_instantiate = || !symbol.template_words.is_empty() && has(text, "template");
            if !has(text, word) && !may_instantiate() {
                continue;
            }
            let scanned = &self.scan(file, text);
            if let Some(claim) = claim_of(scanned, symbol) {
                let has_main = scanned.functions().any(|f| f.name == "main" && f.scope.is_empty());
                // As `lexer.in.cc`, from which a generator makes the real source.
                let is_template = file.contains(".in.");
                claims.push((
                    has_main || is_template,
                    is_for_windows(scanned),
                    Reverse(claim),
                    text.len(),
                    file,
                ));
            }
        }
        // A macro that only names it is no rival to a definition, and each try costs a compile.
        if claims.iter().any(|it| matches!(it.2.0, Claim::Defines { .. })) {
            claims.retain(|it| it.2.0 != Claim::MacroCall);
        }
        claims.sort();
        claims.into_iter().map(|(_, _, claim, _, file)| (claim.0, file.clone())).collect()
    }

    /// A test driver is a program of its own, and drivers can outweigh all other code.
    fn text_to_search(&self, file: &str) -> Option<Arc<str>> {
        const LARGEST_DRIVER: usize = 16 << 10;
        if self.config.is_test(file) {
            let bytes = self.tree.bytes(file).ok()?;
            let has = |mark: &str| memmem::find(&bytes, mark.as_bytes()).is_some();
            if bytes.len() > LARGEST_DRIVER && (has("int main(") || has("\nTEST")) {
                return None;
            }
        }
        self.tree.text(file).ok()
    }
}

impl Shelf {
    fn having(&self, word: &str) -> Vec<&(String, Arc<str>)> {
        let files = self.files.get().map_or(&[][..], Vec::as_slice);
        let mut mentions = self.mentions.borrow_mut();
        let positions = mentions
            .entry(word.to_owned())
            .or_insert_with(|| (0..files.len()).filter(|&at| has(&files[at].1, word)).collect());
        positions.iter().map(|&position| &files[position]).collect()
    }
}

fn has(text: &str, word: &str) -> bool {
    match lexer::is_word(word) {
        true => lexer::has_word(text, word),
        false => text.contains(word),
    }
}

/// Portable projects define the same symbols once for each system.
fn is_for_windows(file: &Scanned) -> bool {
    file.items.iter().any(|item| {
        item.kind == ItemKind::Directive
            && item.conditions.is_empty()
            && file.code.at(item.tokens.start).to_ascii_lowercase().contains("<windows.h>")
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::reading::fixture::tree_of;

    #[test]
    fn the_first_candidate_is_the_definer() {
        let (_folder, tree) = tree_of(&[
            (
                "a.cpp",
                "namespace n { int f(int); extern int total; void g() { f(1); A::count++; } }",
            ),
            ("b.cpp", "namespace n { static int f(int) {} }  namespace other { int f(int) {} }"),
            ("c.cpp", "namespace n { int f(int) {} int A::count = 0; A::A() {} }"),
            ("d.cpp", "using namespace n; int n::f(const A&) {} A::~A() = default;"),
            (
                "e.cpp",
                "namespace n { int total; bool operator<(A, A) {} A::operator Flag() const {} }",
            ),
            ("f.cpp", "namespace n { bool operator<(B, B) {} } extern \"C\" int plain() {}"),
            ("g.cpp", "template class n::Box<int>; DEFINE_FLAG(verbose); DEFINE_FLAG(total);"),
            ("h.cpp", "template <> int n::Box<char>::get() {} std::string n::text() {}"),
            ("i.cpp", "#define IMPLEMENT\n#include \"i.h\""),
            ("i.h", "#ifdef IMPLEMENT\nvoid single() {}\n#endif"),
            ("j.cpp", "int plain() {} int main() {}"),
            ("j.in.cpp", "int plain() {}"),
            ("k.cpp", "#include <windows.h>\nint plain() {}"),
            (
                "l.cpp",
                "namespace n { A operator\"\"_s(const char*, Size) {} template void operator<< <int>(A, int); }",
            ),
            ("m.h", "#  define squeeze z_squeeze"),
            ("o.cpp", "namespace OUTER { thread_local int level = 1; }"),
            ("p.cpp", "namespace store { PRINT_FIELD(level); }"),
            ("q.cpp", "namespace inner = n::detail; void inner::step() {}"),
            ("r.h", "struct Arg { template <class T> static void take(T) {} };"),
            ("r.cpp", "INSTANTIATE_ALL();"),
            ("m.c", "int squeeze(int level) {}"),
            ("tests/helper.cpp", "void helper() {}"),
        ]);
        let definers = Definers::new(&tree, &Config::default());
        for (symbol, expected) in [
            ("_ZN1n1fEi", "c.cpp d.cpp"),
            ("_ZN1n1fERKNS_1AE", "d.cpp c.cpp"),
            ("_ZN1n1AC1Ev", "c.cpp"),
            ("_ZN1n1AD2Ev", "d.cpp"),
            ("_ZThn8_N1n1AD1Ev", "d.cpp"),
            ("_ZN1n1A5countE", "c.cpp"),
            ("_ZN1n5totalE", "e.cpp"),
            ("_ZTWN1n5totalE", "e.cpp"),
            ("_ZN1nltENS_1BES0_", "f.cpp e.cpp"),
            ("_ZNK1n1AcvbEv", "e.cpp"),
            ("_ZN1n3BoxIiE3setEv", "g.cpp"),
            ("_ZN1n3BoxIcE3getEv", "h.cpp g.cpp"),
            ("_ZTVN1n3BoxIiEE", "h.cpp g.cpp"),
            ("_ZN1n4textB5cxx11Ev", "h.cpp"),
            ("_Z6singlev", "i.cpp"),
            ("_ZN1nli2_sEPKcm", "l.cpp"),
            ("_ZN1nlsIiEEvNS_1AET_", "l.cpp"),
            ("_Z6helperv", "tests/helper.cpp"),
            ("plain", "f.cpp k.cpp j.in.cpp j.cpp"),
            ("_ZN5store5levelE", "o.cpp"),
            ("_ZN1n6detail4stepEv", "q.cpp"),
            ("_ZN3Arg4takeIcEEvT_", "r.cpp"),
            ("squeeze", "m.c"),
            ("z_squeeze", ""),
            ("_Z7missingv", ""),
            ("_Z!", ""),
        ] {
            assert_eq!(definers.candidates(symbol).join(" "), expected, "{symbol}");
        }
        assert_eq!(definers.candidates_by_written_name("z_squeeze"), ["m.c"]);
        assert_eq!(definers.candidates("_ZTVN1n1AE"), ["d.cpp", "c.cpp", "e.cpp"]);
    }
}
