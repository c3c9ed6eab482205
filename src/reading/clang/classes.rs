//! Follows types outwards from a file's functions, as far as making their inputs may need.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};

use clang_sys::*;

use super::cursor::{ClangType, Cursor};
use super::functions::{is_operator, qualified};
use super::index::Index;
use super::instances::Uses;
use super::probes::{Answers, Probes};
use super::templates;
use crate::vocabulary::cpp::facts::{Facts, Param};
use crate::vocabulary::cpp::types::{Class, Enum, Method, Shape, Type, TypeKind};

/// Classes further than this from a function are not described, and so cannot be made.
const FURTHEST: u32 = 4;
const MOST_CLASSES: usize = 400;
const MOST_FACTORIES: usize = 8;
/// A tagged union has a factory for each of its kinds, and a method for each that needs it.
const MOST_FACTORIES_OF_AN_OWNER: usize = 32;
const MOST_SUBCLASSES: usize = 4;

pub struct Miner<'a, 'p> {
    pub index: &'p Index<'a>,
    pub uses: &'p Uses,
    pub probes: &'p mut Probes,
    pub answers: Answers<'a>,
    /// The pattern and the arguments of the instances that were chosen for templates' members.
    pub instances: HashMap<String, (Cursor<'a>, Vec<String>)>,
    pub facts: Facts,
    /// The identity and distance of the templates that were instantiated for another's sake.
    pub searched_users: HashSet<(usize, u32)>,
    /// By [`Cursor::file_identity`].
    pub texts: HashMap<usize, &'a [u8]>,
    owners: HashSet<String>,
    /// By distance and spelling, so that each class is described at its least distance.
    waiting: BTreeMap<(u32, String), ClangType<'a>>,
}

impl<'a, 'p> Miner<'a, 'p> {
    pub fn new(
        index: &'p Index<'a>,
        uses: &'p Uses,
        probes: &'p mut Probes,
        answers: Option<Cursor<'a>>,
    ) -> Self {
        let facts = Facts {
            globals: index.globals.clone(),
            shared_globals: index.shared_globals.clone(),
            ..Facts::default()
        };
        Miner {
            index,
            uses,
            probes,
            answers: Answers::new(answers),
            facts,
            instances: HashMap::new(),
            searched_users: HashSet::new(),
            texts: HashMap::new(),
            owners: HashSet::new(),
            waiting: BTreeMap::new(),
        }
    }

    pub fn run(mut self) -> Facts {
        let index = self.index;
        self.facts.functions = index.targets.iter().map(|target| self.function(*target)).collect();
        for (file, class) in &index.fixtures {
            let spelling = self.describe(class.ty(), 0).spelling;
            self.facts.fixtures.insert(file.clone(), spelling);
        }
        while let Some(((distance, spelling), ty)) = self.waiting.pop_first() {
            if self.facts.classes.contains_key(&spelling)
                || (distance > 0 && self.facts.classes.len() >= MOST_CLASSES)
            {
                continue;
            }
            if let Some(class) = self.class(ty, &spelling, distance) {
                self.facts.classes.insert(spelling, class);
            }
        }
        self.facts.undefined_classes = undefined_classes(&self.facts);
        self.facts
    }

    /// Describes the class that a function is a member of, with all its members.
    pub fn owner(&mut self, ty: ClangType<'a>) -> String {
        let spelling = self.describe(ty, 0).spelling;
        self.owners.insert(spelling.clone());
        spelling
    }

    pub fn describe(&mut self, ty: ClangType<'a>, distance: u32) -> Type {
        let canonical = ty.canonical();
        let bare = canonical.unqualified();
        let spelling = bare.spelling();
        let mut inner = |ty| Box::new(self.describe(ty, distance));
        let bits = || bare.bits();
        let kind = match bare.kind() {
            _ if ["(unnamed", "(anonymous", "(lambda", "__va_list"]
                .iter()
                .any(|mark| spelling.contains(mark)) =>
            {
                TypeKind::Other
            }
            CXType_Void => TypeKind::Void,
            CXType_Bool => TypeKind::Bool,
            CXType_Char_S | CXType_Char_U | CXType_WChar | CXType_Char16 | CXType_Char32 => {
                TypeKind::Char { bits: bits() }
            }
            _ if spelling == "char8_t" => TypeKind::Char { bits: 8 },
            CXType_UChar | CXType_UShort | CXType_UInt | CXType_ULong | CXType_ULongLong
            | CXType_UInt128 => TypeKind::Int { bits: bits(), signed: false },
            CXType_SChar | CXType_Short | CXType_Int | CXType_Long | CXType_LongLong
            | CXType_Int128 => TypeKind::Int { bits: bits(), signed: true },
            CXType_Float | CXType_Double | CXType_LongDouble => TypeKind::Float { bits: bits() },
            CXType_Pointer => TypeKind::Pointer(inner(bare.pointee())),
            CXType_LValueReference => TypeKind::Reference(inner(bare.pointee())),
            CXType_RValueReference => TypeKind::RvalueReference(inner(bare.pointee())),
            CXType_ConstantArray => TypeKind::Array(inner(bare.element()), bare.array_size()),
            CXType_FunctionProto => TypeKind::Function {
                result: inner(bare.result()),
                params: bare.parameters().into_iter().map(|each| *inner(each)).collect(),
            },
            // It has one value, with a name.
            CXType_NullPtr => {
                let enumerators = vec![("nullptr".to_string(), 0)];
                self.facts.enums.insert(spelling.clone(), Enum { enumerators });
                TypeKind::Enum
            }
            CXType_Enum => {
                self.facts
                    .enums
                    .entry(spelling.clone())
                    .or_insert_with(|| enumeration(bare, &spelling));
                TypeKind::Enum
            }
            CXType_Record => {
                if distance <= FURTHEST && !self.facts.classes.contains_key(&spelling) {
                    self.waiting.insert((distance, spelling.clone()), bare);
                }
                TypeKind::Class
            }
            _ => TypeKind::Unlisted {
                kind: bare.kind_name(),
                parts: bare.parts().map(|part| self.describe(part, distance + 1)).collect(),
            },
        };
        Type { spelling, is_const: canonical.is_const(), kind }
    }

    /// None if the class is only declared.
    fn class(&mut self, ty: ClangType<'a>, spelling: &str, distance: u32) -> Option<Class> {
        let declaration = ty.declaration()?;
        let body = self.body_of(ty);
        let is_system = self.index.is_system(body.unwrap_or(declaration));
        let shape = self.shape(ty, body, is_system, distance);
        let mut class = Class {
            spelling: spelling.to_string(),
            is_union: declaration.kind() == CXCursor_UnionDecl,
            is_move_only: self.is_move_only(ty, 0),
            is_system,
            distance,
            shape,
            ..Class::default()
        };
        if class.shape == Shape::Object || self.owners.contains(spelling) {
            body?;
            self.add_members(&mut class, ty, true, true);
            class.is_abstract = class.methods.iter().any(|method| method.is_pure)
                || declaration.definition().is_some_and(Cursor::is_abstract);
        }
        self.add_factories(&mut class, declaration);
        let has_constructor = class.constructors.iter().any(|each| each.is_public);
        if class.shape == Shape::Object && (class.is_abstract || !has_constructor) {
            class.subclasses = self.subclasses(declaration, distance);
        }
        Some(class)
    }

    fn subclasses(&mut self, base: Cursor<'a>, distance: u32) -> Vec<Type> {
        let mut pending = vec![base];
        let mut concrete = Vec::new();
        while let Some(class) = pending.pop() {
            for derived in self.index.derived.get(&class.global_name()).into_iter().flatten() {
                pending.push(*derived);
                if !derived.is_abstract()
                    && concrete.len() < MOST_SUBCLASSES
                    && templates::parameters(*derived).is_empty()
                {
                    concrete.push(self.describe(derived.ty(), distance + 1));
                }
            }
        }
        concrete
    }

    /// The user's generators if there are any. Else the class's own static functions, and other
    /// functions only where no constructor takes anything.
    fn add_factories(&mut self, class: &mut Class, declaration: Cursor<'a>) {
        let index = self.index;
        let is_plain = |function: &Cursor| {
            templates::parameters(*function).is_empty()
                && function.template().is_none()
                && !is_operator(&function.name())
                && function.is_public()
                && !function.is_deleted()
        };
        let mut producers: Vec<Cursor> = index
            .producers
            .get(&declaration.global_name())
            .into_iter()
            .flatten()
            .copied()
            .filter(is_plain)
            .collect();
        let is_generator =
            |function: &Cursor| index.request.generators.contains(&index.file_of(*function));
        class.has_generator = producers.iter().any(is_generator);
        let is_own = |function: &Cursor| {
            function
                .parent()
                .is_some_and(|parent| parent.global_name() == declaration.global_name())
        };
        let is_method =
            |function: &Cursor| function.kind() == CXCursor_CXXMethod && !function.is_static();
        let public = || class.constructors.iter().filter(|each| each.is_public);
        let can_begin =
            !class.is_abstract && (class.constructors.is_empty() || public().next().is_some());
        let can_vary = public().any(|each| !each.params.is_empty())
            || class.fields.is_empty()
            || class.fields.iter().any(|field| field.is_public)
            || class
                .methods
                .iter()
                .any(|each| each.is_public && !each.is_const && !is_operator(&each.name));
        let is_constructible = can_begin && can_vary;
        producers.retain(|function| match () {
            () if class.has_generator => is_generator(function),
            () if class.shape != Shape::Object || class.is_system => false,
            () if is_own(function) => !is_method(function),
            () => function.name() == "begin" || !is_constructible,
        });
        producers.sort_by_key(|function| {
            (
                function.name() != "begin",
                !is_own(function),
                is_method(function),
                function.parameters().len(),
            )
        });
        let is_owner = self.owners.contains(&class.spelling);
        let most = if is_owner { MOST_FACTORIES_OF_AN_OWNER } else { MOST_FACTORIES };
        for function in producers.into_iter().take(most) {
            let distance = class.distance + u32::from(!class.has_generator);
            let mut params =
                self.params(function, function.ty().canonical().parameters(), distance);
            let mut name = qualified(function, &function.name());
            if let Some(owner) = function.parent().filter(|parent| parent.is_class()) {
                name = format!("{}::{}", owner.ty().canonical().spelling(), function.name());
                if is_method(&function) {
                    name = format!(".{}", function.name());
                    let object = Type {
                        is_const: function.is_const(),
                        ..self.describe(owner.ty(), distance)
                    };
                    let ty = Type {
                        spelling: object.spelled() + " &",
                        is_const: false,
                        kind: TypeKind::Reference(Box::new(object)),
                    };
                    params.insert(0, Param { name: "object".to_string(), ty, has_default: false });
                }
            }
            let result = self.describe(function.result(), class.distance);
            class.factories.push(Method {
                name,
                params,
                result,
                is_public: true,
                is_static: true,
                demands: self.demands(function),
                ..Method::default()
            });
        }
    }
}

fn enumeration(ty: ClangType, spelling: &str) -> Enum {
    let Some(definition) = ty.declaration().and_then(Cursor::definition) else {
        return Enum::default();
    };
    let is_named = !definition.name().is_empty() && !definition.is_anonymous();
    let scope = match (definition.is_scoped_enum() && is_named, spelling.rsplit_once("::")) {
        (true, _) => format!("{spelling}::"),
        (false, Some((scope, _))) => format!("{scope}::"),
        (false, None) => String::new(),
    };
    let constants =
        definition.children().into_iter().filter(|child| child.kind() == CXCursor_EnumConstantDecl);
    Enum {
        enumerators: constants
            .map(|each| (format!("{scope}{}", each.name()), each.enumerator_value()))
            .collect(),
    }
}

fn undefined_classes(facts: &Facts) -> BTreeSet<String> {
    let constructors = facts
        .functions
        .iter()
        .filter_map(|each| facts.owner_of(each))
        .flat_map(|owner| &owner.constructors);
    let params = facts
        .functions
        .iter()
        .flat_map(|each| &each.params)
        .chain(constructors.flat_map(|each| &each.params));
    let types = params
        .filter(|param| !param.has_default)
        .map(|param| param.ty.pointee().unwrap_or(param.ty.value()));
    let undefined = types.filter(|ty| {
        ty.kind == TypeKind::Class && !ty.spelling.contains('<') && facts.class_of(ty).is_none()
    });
    undefined.filter_map(|ty| ty.spelling.rsplit(':').next().map(String::from)).collect()
}
