//! Finds the templates that are likely to instantiate another, as far as their text shows.

use std::cell::{OnceCell, RefCell};
use std::collections::{HashMap, HashSet};
use std::rc::Rc;

use clang_sys::CXCursor_Constructor;

use super::cursor::Cursor;
use super::functions::short_name;
use super::templates;
use crate::reading::scan::lexer::{self, Kind};

const MOST_USERS: usize = 3;

#[derive(Default)]
pub struct Users<'a> {
    /// The definitions from the wanted file on, which are those that can use it.
    pub definitions: Vec<Cursor<'a>>,
    templates: OnceCell<Vec<Template>>,
    /// By a function's identity, positions in `definitions`.
    found: RefCell<HashMap<usize, Vec<usize>>>,
}

struct Template {
    position: usize,
    name: String,
    words: HashSet<String>,
    /// The identity of its class, and the words in that.
    class: Option<(usize, Rc<HashSet<String>>)>,
}

fn class_of(function: Cursor<'_>) -> Option<Cursor<'_>> {
    function.parent().filter(|parent| parent.is_class())
}

impl<'a> Users<'a> {
    /// Likeliest first.
    pub fn of(&self, function: Cursor<'a>) -> Vec<Cursor<'a>> {
        let mut found = self.found.borrow_mut();
        let found = found.entry(function.identity()).or_insert_with(|| self.search(function));
        found.iter().map(|position| self.definitions[*position]).collect()
    }

    fn search(&self, function: Cursor<'a>) -> Vec<usize> {
        let (name, class) = (short_name(function), class_of(function));
        let (class_name, class) = (class.map(Cursor::name), class.map(Cursor::identity));
        let is_called_by_name = lexer::is_word(&name) && Some(&name) != class_name.as_ref();
        let has_class = |words: &HashSet<String>| class_name.iter().any(|it| words.contains(it));
        let rank = |user: &Template| {
            let is_sibling = user.class.as_ref().map(|(identity, _)| *identity) == class;
            let holds_one = user.class.iter().any(|(_, words)| has_class(words));
            let calls = is_called_by_name && user.name != name && user.words.contains(&name);
            let forwards = is_called_by_name && user.name == name;
            match () {
                () if calls && (class.is_none() || is_sibling) => Some(1),
                () if is_sibling => None,
                () if (calls || forwards) && (has_class(&user.words) || holds_one) => Some(0),
                () if has_class(&user.words) => Some(2),
                () if calls => Some(4),
                () => (holds_one
                    && self.definitions[user.position].declared_kind() == CXCursor_Constructor)
                    .then_some(3),
            }
        };
        let templates = self.templates.get_or_init(|| self.read());
        let mut ranked: Vec<(u32, usize)> =
            templates.iter().filter_map(|user| Some((rank(user)?, user.position))).collect();
        ranked
            .sort_by_cached_key(|(rank, user)| (*rank, self.definitions[*user].parameters().len()));
        ranked.into_iter().take(MOST_USERS).map(|(_, user)| user).collect()
    }

    fn read(&self) -> Vec<Template> {
        let mut texts: HashMap<usize, &[u8]> = HashMap::new();
        let mut words_of = |cursor: Cursor<'a>| -> HashSet<String> {
            let file = texts.entry(cursor.file_identity()).or_insert_with(|| cursor.file_text());
            let text = String::from_utf8_lossy(file.get(cursor.span()).unwrap_or_default());
            let words = lexer::tokens(&text).into_iter().filter(|token| token.kind == Kind::Word);
            words.map(|token| text[token.span()].to_string()).collect()
        };
        let mut classes: HashMap<usize, Rc<HashSet<String>>> = HashMap::new();
        let read = |(position, cursor): (usize, Cursor<'a>)| {
            let class = class_of(cursor).and_then(Cursor::definition).map(|class| {
                let words =
                    classes.entry(class.identity()).or_insert_with(|| words_of(class).into());
                (class.identity(), words.clone())
            });
            Template { position, name: short_name(cursor), words: words_of(cursor), class }
        };
        let is_template =
            |(_, it): &(usize, Cursor)| !templates::parameters(it.canonical()).is_empty();
        self.definitions.iter().copied().enumerate().filter(is_template).map(read).collect()
    }
}
