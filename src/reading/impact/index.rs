//! Looks names up across the files of a revision. A file is scanned only if its text has the name.

use std::cell::{OnceCell, RefCell};
use std::collections::HashMap;
use std::hash::Hash;
use std::rc::Rc;
use std::sync::Arc;

use indexmap::IndexSet;

use super::site::Site;
use super::vocabulary::Vocabulary;
use crate::reading::includes::{Includes, stem};
use crate::reading::scan::{ItemKind, Scanned, lexer, looks_like_macro, may_have_contract};
use crate::services::config::Config;
use crate::services::repo::Tree;
use crate::vocabulary::source::{Rewritten, is_c, is_compiled, is_header};

pub struct Index<'a> {
    tree: &'a Tree,
    config: &'a Config,
    includes: Includes,
    /// The files that the build generates and that the change alters, by their made-up paths.
    generated: HashMap<String, Arc<str>>,
    relevant: OnceCell<Vec<String>>,
    with_contracts: OnceCell<Vec<String>>,
    vocabularies: Memo<String, Vocabulary>,
    files: Memo<String, Rc<Indexed>>,
    seen: Memo<Rc<str>, Rc<IndexSet<String>>>,
    audiences: Memo<Vec<String>, Rc<IndexSet<String>>>,
    declarations: Memo<Site, Vec<Site>>,
}

type Memo<K, V> = RefCell<HashMap<K, V>>;

pub struct Indexed {
    pub sites: Vec<Site>,
    /// For each word, the items that have it in their code, their conditions or their contract.
    mentions: OnceCell<HashMap<String, Vec<usize>>>,
}

/// Vendored code is no target, but targets depend on it. They do not depend on tests.
pub fn is_relevant(path: &str, config: &Config) -> bool {
    is_compiled(path) && (config.is_target(path) || !config.is_test(path))
}

fn memoised<K: Eq + Hash, V: Clone>(memo: &Memo<K, V>, key: K, make: impl FnOnce() -> V) -> V {
    let known = memo.borrow().get(&key).cloned();
    known.unwrap_or_else(|| {
        let value = make();
        memo.borrow_mut().insert(key, value.clone());
        value
    })
}

impl<'a> Index<'a> {
    pub fn new(tree: &'a Tree, config: &'a Config) -> Self {
        Self {
            tree,
            config,
            includes: Includes::new(tree),
            generated: HashMap::new(),
            relevant: OnceCell::new(),
            with_contracts: OnceCell::new(),
            vocabularies: Memo::default(),
            files: Memo::default(),
            seen: Memo::default(),
            audiences: Memo::default(),
            declarations: Memo::default(),
        }
    }

    pub fn with_generated(self, texts: &[Rewritten]) -> Self {
        let text = |it: &Rewritten| (super::generated::path_of(it), it.after.as_str().into());
        Self { generated: texts.iter().map(text).collect(), ..self }
    }

    fn text(&self, path: &str) -> Arc<str> {
        self.generated
            .get(path)
            .cloned()
            .unwrap_or_else(|| self.tree.text(path).unwrap_or_default())
    }

    /// An unreadable file has no items.
    pub fn file(&self, path: &str) -> Rc<Indexed> {
        memoised(&self.files, path.to_owned(), || {
            let sites = Site::all_in(path, &Scanned::of(&self.text(path)));
            Rc::new(Indexed { sites, mentions: OnceCell::new() })
        })
    }

    pub fn has_word(&self, path: &str, word: &str) -> bool {
        let mut vocabularies = self.vocabularies.borrow_mut();
        if let Some(vocabulary) = vocabularies.get_mut(path) {
            return vocabulary.has(word);
        }
        let vocabulary = Vocabulary::new(self.text(path));
        vocabularies.entry(path.to_owned()).or_insert(vocabulary).has(word)
    }

    /// Whether the file, or one that it includes directly, has the word.
    pub fn knows(&self, path: &str, word: &str) -> bool {
        self.has_word(path, word)
            || self.includes.included_by(path).iter().any(|header| self.has_word(header, word))
    }

    pub fn mentioning(&self, path: &str, word: &str) -> Vec<Site> {
        if !self.has_word(path, word) {
            return Vec::new();
        }
        let file = self.file(path);
        let positions = file.mentions.get_or_init(|| mentions(&file.sites)).get(word);
        positions.into_iter().flatten().map(|&position| file.sites[position].clone()).collect()
    }

    /// The files that may hold a contract.
    pub fn files_with_contracts(&self) -> &[String] {
        self.with_contracts.get_or_init(|| {
            let has_one =
                |path: &&String| self.tree.text(path).is_ok_and(|text| may_have_contract(&text));
            self.relevant().iter().filter(has_one).cloned().collect()
        })
    }

    /// The files in which code can name the item.
    pub fn audience(&self, site: &Site) -> Rc<IndexSet<String>> {
        if self.generated.contains_key(&*site.path) {
            let mut generated: Vec<&String> = self.generated.keys().collect();
            generated.sort();
            let all = || Rc::new(self.relevant().iter().chain(generated).cloned().collect());
            return memoised(&self.audiences, Vec::new(), all);
        }
        let audience = self.audience_in_cpp(site);
        // C files are not among the includers of a header.
        let is_shared = audience.iter().any(|path| is_header(path));
        let sees_it = |path: &&String| {
            is_c(path)
                && is_shared
                && self.has_word(path, &site.name)
                && self.includes.included_by(path).iter().any(|it| audience.contains(it))
        };
        let in_c: Vec<&String> = self.relevant().iter().filter(sees_it).collect();
        if in_c.is_empty() {
            audience
        } else {
            Rc::new(audience.iter().chain(in_c).cloned().collect())
        }
    }

    fn audience_in_cpp(&self, site: &Site) -> Rc<IndexSet<String>> {
        let declarations = self.declarations(site);
        let homes = || std::iter::once(site).chain(&declarations).map(|home| home.path.to_string());
        let audience = memoised(&self.audiences, homes().collect(), || {
            match homes().any(|home| is_header(&home)) {
                true => Rc::new(self.includes.includers_of(homes(), self.config)),
                false => Rc::new(homes().collect()),
            }
        });
        let has_linkage =
            matches!(site.kind, ItemKind::Function | ItemKind::Variable | ItemKind::Prototype);
        if !has_linkage
            || site.is_internal
            || self.class_of(site).is_some()
            || !lexer::is_word(&site.name)
        {
            return audience;
        }
        // Any file may declare a free function or a global for itself.
        let declares =
            |path: &&String| !audience.contains(*path) && !self.namesakes(path, site).is_empty();
        let others: Vec<String> = self.relevant().iter().filter(declares).cloned().collect();
        if others.is_empty() {
            return audience;
        }
        Rc::new(self.includes.includers_of(homes().chain(others), self.config))
    }

    /// The file, and all that it includes.
    pub fn seen_from(&self, path: &Rc<str>) -> Rc<IndexSet<String>> {
        memoised(&self.seen, path.clone(), || Rc::new(self.includes.seen_from(path)))
    }

    /// The declarations that a definition of a function or a variable sees.
    pub fn declarations(&self, definition: &Site) -> Vec<Site> {
        if definition.is_in_class
            || !matches!(
                definition.kind,
                ItemKind::Function | ItemKind::Variable | ItemKind::Prototype
            )
        {
            return Vec::new();
        }
        memoised(&self.declarations, definition.clone(), || {
            let seen = self.seen_from(&definition.path);
            let is_qualified = definition.is_qualified(&definition.file.code);
            let mut namesakes = Vec::new();
            for path in seen.iter().take(if definition.is_internal { 1 } else { usize::MAX }) {
                namesakes.extend(self.namesakes(path, definition));
                namesakes.retain(|site| site != definition && site.kind != ItemKind::Function);
                // A class is in one file, so there is no need to read on.
                if is_qualified && namesakes.iter().any(|site| site.is_in_class) {
                    break;
                }
            }
            closest_overloads(namesakes, definition)
        })
    }

    /// A definition's own site, or the definitions of what a prototype declares.
    pub fn definitions(&self, site: &Site) -> Vec<Site> {
        if site.kind == ItemKind::Function {
            return vec![site.clone()];
        }
        let mut namesakes: Vec<Site> =
            self.audience(site).iter().flat_map(|path| self.namesakes(path, site)).collect();
        namesakes.retain(|other| {
            // A definition need not see its declaration.
            let declarations = || self.declarations(other);
            other.kind == ItemKind::Function
                && (declarations().contains(site)
                    || (declarations().is_empty()
                        && !other.is_internal
                        && other.overload() == site.overload()))
        });
        namesakes
    }

    /// The name of the class that the item is a member of.
    pub fn class_of(&self, site: &Site) -> Option<String> {
        let is_member = site.is_in_class || self.declarations(site).iter().any(|d| d.is_in_class);
        site.scope.last().filter(|_| is_member).cloned()
    }

    /// Whether it holds of the item or of one of its declarations.
    pub fn anywhere(&self, site: &Site, holds: impl Fn(&Site) -> bool) -> bool {
        holds(site) || self.declarations(site).iter().any(holds)
    }

    fn relevant(&self) -> &[String] {
        self.relevant.get_or_init(|| {
            let files = self.tree.paths().iter().filter(|path| is_relevant(path, self.config));
            files.cloned().collect()
        })
    }

    /// The functions or variables of a file that have the name and scope of `site`.
    fn namesakes(&self, path: &str, site: &Site) -> Vec<Site> {
        let word = site.name.trim_start_matches('~');
        let word = if lexer::is_word(word) { word } else { "operator" };
        let is_member = site.is_in_class || site.is_qualified(&site.file.code);
        let owner = site.scope.last().filter(|_| is_member);
        if !self.has_word(path, word) || owner.is_some_and(|owner| !self.has_word(path, owner)) {
            return Vec::new();
        }
        let is_namesake = |other: &&Site| {
            other.name == site.name
                && (other.parameters.is_some() || other.kind == ItemKind::Variable)
                && other.parameters.is_some() == site.parameters.is_some()
                && (!other.is_internal || other.path == site.path)
                && is_same_scope(other, site)
        };
        self.file(path).sites.iter().filter(is_namesake).cloned().collect()
    }
}

/// After `using namespace`, a qualified name leaves outer names out. Macros hide others.
fn is_same_scope(one: &Site, other: &Site) -> bool {
    fn names(site: &Site) -> Vec<&String> {
        let last = site.scope.last();
        site.scope.iter().filter(|name| !looks_like_macro(name) || Some(*name) == last).collect()
    }
    let shortens = |short: &Site, long: &Site| {
        short.is_qualified(&short.file.code) && names(long).ends_with(&names(short))
    };
    names(one) == names(other) || shortens(one, other) || shortens(other, one)
}

/// A typedef can make the same type read differently, and then only the count is left to go by.
fn closest_overloads(namesakes: Vec<Site>, definition: &Site) -> Vec<Site> {
    let wanted = definition.overload();
    let (exact, mut others): (Vec<_>, Vec<_>) =
        namesakes.into_iter().partition(|site| site.overload() == wanted);
    if !exact.is_empty() {
        return exact;
    }
    others.retain(|site| {
        let (types, is_const) = site.overload();
        types.len() == wanted.0.len() && is_const == wanted.1
    });
    others
}

fn mentions(sites: &[Site]) -> HashMap<String, Vec<usize>> {
    let mut mentions: HashMap<String, Vec<usize>> = HashMap::new();
    for site in sites {
        let contract = site.contract().unwrap_or_default();
        let mut texts = site.file.code.texts(site.tokens.clone());
        let included = texts.windows(2).filter(|pair| pair[0] == "include");
        let included: Vec<&str> = included.map(|pair| stem(pair[1].trim_matches('"'))).collect();
        texts.extend(
            included.into_iter().chain(site.condition_texts()).chain(contract.split_whitespace()),
        );
        texts.extend(site.scope.last().map(String::as_str));
        for word in texts.into_iter().filter(|text| lexer::is_word(text)) {
            match mentions.get_mut(word) {
                Some(positions) if positions.last() == Some(&site.position) => {}
                Some(positions) => positions.push(site.position),
                None => _ = mentions.insert(word.to_owned(), vec![site.position]),
            }
        }
    }
    mentions
}
