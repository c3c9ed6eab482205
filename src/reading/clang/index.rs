//! One walk over the project's declarations in a unit, for all later look-ups.

use std::collections::{BTreeSet, HashMap};
use std::rc::Rc;

use clang_sys::*;
use indexmap::IndexSet;

use super::Request;
use super::bodies::Summary;
use super::cursor::{ClangType, Cursor};
use super::instances::class_arguments;
use super::relatives::Relatives;
use super::templates;
use super::users::Users;
use super::variables::Groups;
use crate::vocabulary::cpp::roles::words;
use crate::vocabulary::source::is_header;

pub struct Index<'a> {
    pub request: &'a Request,
    /// The definitions in the wanted file.
    pub targets: Vec<Cursor<'a>>,
    /// Each function's declarations, by [`Cursor::identity`].
    pub declarations: HashMap<usize, Vec<Cursor<'a>>>,
    /// The functions that return each class, and its subclasses, by [`Cursor::global_name`].
    pub producers: HashMap<String, Vec<Cursor<'a>>>,
    pub derived: HashMap<String, Vec<Cursor<'a>>>,
    pub globals: BTreeSet<String>,
    pub shared_globals: BTreeSet<String>,
    /// The names of the free functions outside anonymous namespaces.
    pub exported: BTreeSet<String>,
    /// The first struct of each harness file.
    pub fixtures: Vec<(String, Cursor<'a>)>,
    pub users: Users<'a>,
    /// By [`Cursor::identity`].
    pub bodies: HashMap<usize, Rc<Summary<'a>>>,
    pub groups: Groups<'a>,
    pub relatives: Relatives,
    /// Explicit specialisations of class templates.
    specialisations: Vec<Cursor<'a>>,
    /// The arguments that aliases give each class template, by [`Cursor::global_name`].
    aliased: HashMap<String, IndexSet<Vec<String>>>,
    /// The plain classes, and the aliases of instances, by the last word of their names.
    classes: HashMap<String, Vec<Cursor<'a>>>,
    files: HashMap<usize, String>,
}

impl<'a> Index<'a> {
    pub fn new(root: Cursor<'a>, request: &'a Request) -> Index<'a> {
        let mut index = Index {
            request,
            targets: Vec::new(),
            declarations: HashMap::new(),
            producers: HashMap::new(),
            derived: HashMap::new(),
            globals: BTreeSet::new(),
            shared_globals: BTreeSet::new(),
            exported: BTreeSet::new(),
            fixtures: Vec::new(),
            users: Users::default(),
            bodies: HashMap::new(),
            groups: Groups::default(),
            relatives: Relatives::default(),
            specialisations: Vec::new(),
            aliased: HashMap::new(),
            classes: HashMap::new(),
            files: HashMap::new(),
        };
        index.walk(root);
        index.walk_bodies();
        index.groups = Groups::of(&index);
        index
    }

    /// Relative to the repository, or absolute outside it.
    pub fn file_of(&self, cursor: Cursor) -> String {
        match self.files.get(&cursor.file_identity()) {
            Some(file) => file.clone(),
            None => self.request.relative(&cursor.place().0),
        }
    }

    /// A project may name its own headers with `-isystem`.
    pub fn is_system(&self, cursor: Cursor) -> bool {
        cursor.is_in_system_header() && self.file_of(cursor).starts_with('/')
    }

    /// The first few plain classes on whose objects a method of this name can be called.
    pub fn classes_with(&self, method: &str) -> Vec<String> {
        let is_it = |each: &&Cursor| {
            each.kind() == CXCursor_CXXMethod && each.is_public() && each.name() == method
        };
        let methods = self.declarations.values().filter_map(|all| all.first()).filter(is_it);
        let is_plain = |class: &Cursor| {
            !class.is_abstract() && super::templates::parameters(*class).is_empty()
        };
        let ranked = methods.filter_map(|each| {
            Some((each.is_static(), each.parent().filter(is_plain)?.ty().canonical().spelling()))
        });
        ranked.collect::<BTreeSet<_>>().into_iter().map(|(_, class)| class).take(3).collect()
    }

    /// For a template parameter such as `ALLOC` or `Mutex`, the classes with the shortest such names.
    pub fn classes_named_like(&self, parameter: &str) -> Vec<String> {
        let is_telling = |word: &String| word.len() > 3 && word != "type";
        let Some(word) = words(parameter).into_iter().rfind(is_telling) else { return Vec::new() };
        let alike = self.classes.iter().filter(|(last, _)| last.starts_with(&word));
        let classes = alike.flat_map(|(_, classes)| classes);
        let ranked = classes.map(|it| (it.name().len(), it.ty().canonical().spelling()));
        ranked.collect::<BTreeSet<_>>().into_iter().map(|(_, class)| class).take(2).collect()
    }

    /// For `BasicTextType`, a class with each of those words in its name. One word says too little.
    pub fn class_named_by(&self, parameter: &str) -> Option<String> {
        let mut wanted = words(parameter);
        wanted.retain(|word| !["type", "t"].contains(&word.as_str()));
        let classes = self.classes.get(wanted.last().filter(|_| wanted.len() > 1)?)?;
        let has_all = |(_, spelling): &(usize, String)| {
            let own = words(spelling.split('<').next().unwrap_or_default());
            wanted.iter().all(|word| own.contains(word))
        };
        let plain = classes.iter().filter(|it| !it.is_abstract());
        let ranked = plain.map(|it| (it.name().len(), it.ty().canonical().spelling()));
        ranked.filter(has_all).min().map(|(_, spelling)| spelling)
    }

    /// As in `typedef basic_text<char> text`, which is how most users name a template.
    pub fn aliases_of(&self, template: Cursor) -> impl Iterator<Item = &Vec<String>> {
        self.aliased.get(&template.global_name()).into_iter().flatten().take(3)
    }

    /// The first few types for which the class template of this name is specialised.
    pub fn specialised_for(&self, template: &str) -> Vec<String> {
        let named = self.specialisations.iter().filter(|each| each.name() == template);
        named
            .filter_map(|each| {
                Some((*each.ty().template_arguments().first()?)?.canonical().spelling())
            })
            .take(3)
            .collect()
    }

    fn walk(&mut self, scope: Cursor<'a>) {
        for child in scope.children() {
            let request = self.request;
            let file = self.files.entry(child.file_identity());
            let file = file.or_insert_with(|| request.relative(&child.place().0)).clone();
            if !self.is_system(child) {
                self.add(child, scope, file);
            }
        }
    }

    fn add_globals(&mut self, cursors: &[Cursor<'a>], file: &str) {
        let names = cursors.iter().map(|it| it.name());
        self.shared_globals.extend(names.clone().filter(|_| is_header(file)));
        self.globals.extend(names);
    }

    fn add(&mut self, cursor: Cursor<'a>, scope: Cursor<'a>, file: String) {
        match cursor.kind() {
            CXCursor_Namespace
            | CXCursor_LinkageSpec
            | CXCursor_UnexposedDecl
            | CXCursor_FriendDecl => self.walk(cursor),
            CXCursor_CXXBaseSpecifier if !scope.is_class_template() && cursor.is_public() => {
                if let Some(base) = cursor.ty().canonical().declaration() {
                    self.derived.entry(base.global_name()).or_default().push(scope);
                }
            }
            CXCursor_VarDecl if !scope.is_class() => self.add_globals(&[cursor], &file),
            CXCursor_EnumDecl if !scope.is_class() && !cursor.is_scoped_enum() => {
                self.add_globals(&cursor.children(), &file)
            }
            CXCursor_TypedefDecl | CXCursor_TypeAliasDecl if !scope.is_class() => {
                self.add_alias(cursor)
            }
            CXCursor_TypeAliasTemplateDecl if !scope.is_class() => {
                if let Some((template, arguments)) = templates::behind_alias(cursor) {
                    self.aliased.entry(template.global_name()).or_default().insert(arguments);
                }
            }
            _ if cursor.is_class() && cursor.is_definition() => {
                // Helpers may come first, if the harness's own name says what it is.
                let is_new = self.fixtures.iter().all(|(known, _)| *known != file);
                if self.request.fixtures.contains(&file)
                    && (is_new || cursor.name().ends_with("_harness"))
                {
                    self.fixtures.retain(|(known, _)| *known != file);
                    self.fixtures.push((file, cursor));
                }
                if !cursor.is_class_template() && cursor.template().is_some() {
                    self.specialisations.push(cursor);
                } else if !cursor.is_class_template() && !scope.is_class() {
                    let word = words(&cursor.name()).pop().unwrap_or_default();
                    self.classes.entry(word).or_default().push(cursor);
                }
                self.walk(cursor);
            }
            _ if cursor.is_function() => self.add_function(cursor, &file),
            _ => {}
        }
    }

    fn add_alias(&mut self, alias: Cursor<'a>) {
        let ty = alias.ty().canonical();
        let class = ty.declaration().filter(|_| ty.kind() == CXType_Record);
        let template = class.and_then(Cursor::template).filter(|it| !self.is_system(*it));
        let Some((template, arguments)) = template.zip(class_arguments(ty)) else { return };
        if template.kind() == CXCursor_ClassTemplate {
            self.aliased.entry(template.global_name()).or_default().insert(arguments);
        }
        self.classes.entry(words(&alias.name()).pop().unwrap_or_default()).or_default().push(alias);
    }

    fn add_function(&mut self, function: Cursor<'a>, file: &str) {
        // An instance stands where its template does, and an explicit specialisation elsewhere.
        let is_at = |template: Cursor| {
            template.definition().unwrap_or(template).place() == function.place()
        };
        if function.template().is_some_and(is_at) {
            return;
        }
        if function.parent().is_none_or(|parent| !parent.is_class() && !parent.is_anonymous()) {
            self.exported.insert(function.name());
        }
        let declarations = self.declarations.entry(function.identity()).or_default();
        declarations.push(function);
        if let (1, Some(class)) = (declarations.len(), produced_class(function.result())) {
            self.producers.entry(class.global_name()).or_default().push(function);
        }
        let is_wanted = file == self.request.file;
        if (is_wanted || !self.users.definitions.is_empty())
            && function.is_definition()
            && !function.is_defaulted()
            && !function.is_deleted()
            && function.name() != "contractgate_main"
        {
            self.users.definitions.push(function);
            self.targets.extend(is_wanted.then_some(function));
        }
    }
}

/// The class that a result is, points to or owns.
fn produced_class(result: ClangType<'_>) -> Option<Cursor<'_>> {
    let result = result.canonical();
    match result.kind() {
        CXType_Pointer | CXType_LValueReference => result.pointee().declaration(),
        CXType_Record => {
            let class = result.declaration()?;
            match class.name().as_str() {
                "unique_ptr" | "shared_ptr" => {
                    (*result.template_arguments().first()?)?.declaration()
                }
                _ => Some(class),
            }
        }
        _ => None,
    }
}
