//! Which source files have a static initialiser that may write to some shared state.
//!
//! No symbol leads the linker to a file that only registers itself, yet the program has it.

use std::collections::{BTreeMap, BTreeSet, HashSet};
use std::rc::Rc;

use super::symbol::Symbol;
use super::{Definers, has};
use crate::reading::scan::{Item, ItemKind, Scanned, lexer};
use crate::vocabulary::digest::Key;
use crate::vocabulary::source::{is_cpp, is_header};

/// A name that more files than this have is common property, and tells nothing.
const MOST_HEADERS: usize = 24;
const MOST_SOURCES: usize = 400;
/// As from a registry to a registrar class, and on to the macro that declares one.
const WRAPPERS: usize = 2;

impl Definers {
    /// `accessors` are the symbols of the state, and of the functions that touch it.
    pub fn initialisers_using(&self, accessors: &BTreeSet<&str>) -> Vec<String> {
        let mut known = self.initialisers.borrow_mut();
        known.entry(Key::of(accessors)).or_insert_with(|| self.search(accessors)).clone()
    }

    fn search(&self, accessors: &BTreeSet<&str>) -> Vec<String> {
        let is_test = |file: &str| self.config.is_test(file);
        self.fill(&self.sources, |file| is_cpp(file) && !is_header(file) && !is_test(file));
        self.fill(&self.headers, |file| is_header(file) && !is_test(file));
        let symbols = accessors.iter().filter_map(|symbol| Symbol::parse(symbol));
        // Each name goes with that of its class or namespace, since `instance` alone is anyone's.
        let mut names: BTreeSet<(String, Option<String>)> = symbols
            .filter(|symbol| lexer::is_word(&symbol.name))
            .map(|mut symbol| (symbol.name, symbol.scope.pop()))
            .collect();
        let files = |shelf: &super::Shelf, (name, scope): &(String, Option<String>), most| {
            let mut files = shelf.having(scope.as_ref().unwrap_or(name));
            files.retain(|(_, text)| has(text, name));
            let files = if files.len() <= most { files } else { Vec::new() };
            files
                .into_iter()
                .map(|(file, text)| (file.clone(), self.scan(file, text)))
                .collect::<Vec<_>>()
        };
        let mut newest = names.clone();
        for _ in 0..WRAPPERS {
            let mut wrappers = BTreeSet::new();
            for name in &newest {
                for (_, header) in files(&self.headers, name, MOST_HEADERS) {
                    let users = header.items.iter().filter(|item| mentions(&header, item, &name.0));
                    let users = users
                        .filter(|item| matches!(item.kind, ItemKind::Macro | ItemKind::Function));
                    wrappers
                        .extend(users.map(|item| (item.name.clone(), item.scope.last().cloned())));
                }
            }
            wrappers.retain(|wrapper| lexer::is_word(&wrapper.0) && names.insert(wrapper.clone()));
            newest = wrappers;
        }
        let mut sources: BTreeMap<String, (Rc<Scanned>, HashSet<&str>)> = BTreeMap::new();
        for name in &names {
            for (file, source) in files(&self.sources, name, MOST_SOURCES) {
                sources.entry(file).or_insert((source, HashSet::new())).1.insert(&name.0);
            }
        }
        sources.retain(|_, (source, words)| starts_with_use_of(source, words.clone()));
        sources.into_keys().collect()
    }
}

fn mentions(file: &Scanned, item: &Item, word: &str) -> bool {
    lexer::has_word(&file.code.text[file.code.span(&item.tokens)], word)
}

/// The words for what running the item may call or make. To point to a class, or to name something
/// inside it, does neither, and nor does an assertion that the compiler decides.
fn used_by<'a>(file: &'a Scanned, item: &Item) -> HashSet<&'a str> {
    let code = &file.code;
    let end =
        if item.kind == ItemKind::Prototype { item.name_tokens.start } else { item.tokens.end };
    let is_use = |at: &usize| !matches!(code.at(at + 1), "::" | ">" | "&" | "*");
    let mut words: HashSet<&str> = match item.kind {
        ItemKind::Macro => code.texts(item.tokens.clone()).into_iter().collect(),
        _ if code.at(item.tokens.start).to_ascii_lowercase().contains("assert") => HashSet::new(),
        _ => (item.tokens.start..end).filter(is_use).map(|at| code.at(at)).collect(),
    };
    words.remove(item.name.as_str());
    words
}

/// Whether what runs before `main` names one of the words, by itself or through the file's own code.
fn starts_with_use_of<'a>(file: &'a Scanned, mut words: HashSet<&'a str>) -> bool {
    if file.functions().any(|function| function.name == "main" && function.scope.is_empty()) {
        return false;
    }
    let used: Vec<_> = file.items.iter().map(|item| used_by(file, item)).collect();
    loop {
        let count = words.len();
        for (item, used) in file.items.iter().zip(&used) {
            if used.is_disjoint(&words) {
                continue;
            }
            let is_constructor = item.scope.last() == Some(&item.name);
            match item.kind {
                ItemKind::Variable if !item.is_in_class => return true,
                ItemKind::Unknown => return true,
                // `Registrar one(name);` reads as a prototype.
                ItemKind::Prototype if item.is_internal && !item.is_in_class => return true,
                ItemKind::Function if file.has_specifier(item, "constructor") => return true,
                ItemKind::Function if is_constructor && declares_an_object(file, &item.name) => {
                    return true;
                }
                ItemKind::Function | ItemKind::Macro if lexer::is_word(&item.name) => {
                    _ = words.insert(&item.name)
                }
                _ => {}
            }
        }
        if words.len() == count {
            return false;
        }
    }
}

/// As in `struct Install { ... } install;`.
fn declares_an_object(file: &Scanned, class: &str) -> bool {
    let code = &file.code;
    let types = file.items.iter().filter(|item| item.kind == ItemKind::Type && item.name == class);
    let opening =
        |item: &Item| (item.tokens.start..code.tokens.len()).find(|at| code.at(*at) == "{");
    types.filter_map(opening).any(|open| lexer::is_word(code.at(code.after(open))))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::reading::fixture::tree_of;
    use crate::services::config::Config;

    #[test]
    fn each_way_to_register_is_found_and_a_plain_user_is_not() {
        let (_folder, tree) = tree_of(&[
            ("r.h", "Table& table();\nstruct Registrar { Registrar(int n) { table().add(n); } };"),
            ("m.h", "#define ENROL(n) static Registrar registrar(n)"),
            ("attribute.cpp", "__attribute__((constructor)) static void f() { table().add(1); }"),
            ("call.cpp", "static bool f() { return table().add(1); }\nconst bool is_done = f();"),
            ("class.cpp", "namespace { struct In { In() { table().add(1); } } in; }"),
            ("lambda.cpp", "static int one = [] { return table().add(1); }();"),
            ("macro.cpp", "ENROL(1);"),
            ("object.cpp", "static Registrar one(number);"),
            ("program.cpp", "ENROL(1);\nint main() {}"),
            ("tests/a.cpp", "ENROL(1);"),
            ("traits.cpp", "A::A() { table(); }\nLIB_ASSERT(sizeof(A));\nint A::count = 0;"),
            ("helper.cpp", "A::A() { table(); }\nstatic int f(A a);\nA* first = nullptr;"),
            ("user.cpp", "int count = 0;\nint size() { return table().size(); }"),
        ]);
        let found =
            Definers::new(&tree, &Config::default()).initialisers_using(&["_Z5tablev"].into());
        assert_eq!(
            found.join(" "),
            "attribute.cpp call.cpp class.cpp lambda.cpp macro.cpp object.cpp"
        );
    }
}
