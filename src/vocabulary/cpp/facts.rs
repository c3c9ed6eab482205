//! What clang knows of a translation unit: its functions, and the types that they use.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};

use crate::vocabulary::cpp::effects::Effects;
use crate::vocabulary::cpp::types::{Class, Enum, Shape, Type, TypeKind};

/// How the obstacle of a template that could not be instantiated begins.
pub const NO_ARGUMENTS: &str = "it is a template that takes none of the arguments tried";

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Facts {
    /// The definitions in the files that were asked for.
    pub functions: Vec<Function>,
    /// By [`Type::spelling`].
    pub classes: BTreeMap<String, Class>,
    pub enums: BTreeMap<String, Enum>,
    /// The project's variables and enumerators at namespace scope, unqualified.
    pub globals: BTreeSet<String>,
    /// Those of them that a header declares, so that other files can name them.
    #[serde(default)]
    pub shared_globals: BTreeSet<String>,
    /// Every file that the unit reads. Those of the repository are relative to it.
    pub includes: Vec<String>,
    /// For each file with a harness of the user's, the spelling of the struct that it defines.
    pub fixtures: BTreeMap<String, String>,
    /// The short name of a template that could not be instantiated, and a member that it needs.
    pub wanted_members: BTreeSet<(String, String)>,
    /// The unqualified names of the classes that its functions take, and that are only declared.
    pub undefined_classes: BTreeSet<String>,
    /// The compiler's first error, if the unit does not compile.
    pub error: Option<String>,
}

/// The namespaces around a declaration, outermost first, up to the last that has a name. An
/// anonymous one is empty.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Namespaces(pub Vec<String>);

impl Namespaces {
    /// What qualifies a name that is in them: `outer::inner::`.
    pub fn prefix(&self) -> String {
        self.0.iter().filter(|name| !name.is_empty()).map(|name| format!("{name}::")).collect()
    }

    /// Code that reopens them. Without the anonymous ones it would make others of the same names.
    pub fn opening(&self) -> String {
        let each = self.0.iter().map(|name| format!("namespace {name} {{").replace("  ", " "));
        each.collect::<Vec<_>>().join(" ")
    }

    pub fn closing(&self) -> String {
        "}".repeat(self.0.len())
    }
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Function {
    /// Qualified, without anonymous namespaces or template arguments: `ns::Type::f`.
    pub name: String,
    /// As a caller writes it: `f`, `operator==`, or the class's name for a constructor.
    pub short_name: String,
    pub signature: String,
    pub namespaces: Namespaces,
    pub kind: FunctionKind,
    /// The spelling of the class that it is a member of.
    pub class: Option<String>,
    pub is_const: bool,
    pub is_virtual: bool,
    /// A call of it is not qualified, as for an operator or a friend defined in its class.
    pub is_found_by_arguments: bool,
    /// Declared `&&`.
    pub is_rvalue_only: bool,
    /// Code in another file may call it.
    pub is_public: bool,
    pub params: Vec<Param>,
    pub result: Type,
    /// The template parameters of the function and its class, with the arguments chosen for them.
    pub template_args: Vec<TemplateArg>,
    /// Relative to the repository.
    pub file: String,
    pub first_line: u32,
    pub name_line: u32,
    pub last_line: u32,
    /// Its other declarations in the repository.
    pub declarations: Vec<Declaration>,
    /// Why no call of it can be written, if none can.
    pub obstacle: Option<String>,
    #[serde(default)]
    pub effects: Effects,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum FunctionKind {
    #[default]
    Free,
    StaticMethod,
    Method,
    Constructor,
    Destructor,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Param {
    /// Never empty: an unnamed parameter is `arg0`, `arg1` and so on.
    pub name: String,
    pub ty: Type,
    pub has_default: bool,
}

/// Values for template parameters, by their names.
pub type Arguments = std::collections::BTreeMap<String, String>;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct TemplateArg {
    pub name: String,
    pub value: String,
    pub is_type: bool,
    /// It belongs to the function, not to its class.
    pub is_own: bool,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Declaration {
    pub file: String,
    pub first_line: u32,
    pub last_line: u32,
    pub param_names: Vec<String>,
}

impl Function {
    pub fn lacks_arguments(&self) -> bool {
        self.obstacle.as_ref().is_some_and(|obstacle| obstacle.starts_with(NO_ARGUMENTS))
    }

    /// The unqualified name of its class, without template arguments.
    pub fn class_name(&self) -> Option<&str> {
        let scope = self.name.strip_suffix(&self.short_name).unwrap_or(&self.name);
        let scope = scope.split("::operator ").next()?.trim_end_matches(':');
        scope.rsplit("::").next().filter(|_| self.kind != FunctionKind::Free)
    }
}

impl Facts {
    /// The class that `ty` is, or refers to. Pointers are not followed.
    pub fn class_of(&self, ty: &Type) -> Option<&Class> {
        self.classes.get(&ty.value().spelling)
    }

    pub fn shape_of(&self, ty: &Type) -> Option<&Shape> {
        self.class_of(ty).map(|class| &class.shape)
    }

    /// What `ty` iterates over, if it is an iterator.
    pub fn container_of(&self, ty: &Type) -> Option<&Type> {
        let class = self.class_of(ty)?;
        if let Shape::Iterator(container) = &class.shape {
            return Some(container);
        }
        let begin = class.factories.iter().find(|factory| factory.name == ".begin")?;
        Some(begin.params.first()?.ty.value())
    }

    /// A scalar or a string.
    pub fn is_simple(&self, ty: &Type) -> bool {
        ty.value().is_scalar() || matches!(self.shape_of(ty), Some(Shape::String(_)))
    }

    /// Whether a parameter of the type takes its argument away from the caller.
    pub fn is_moved(&self, ty: &Type) -> bool {
        match ty.kind {
            TypeKind::RvalueReference(_) => true,
            TypeKind::Class => self.class_of(ty).is_some_and(|class| class.is_move_only),
            _ => false,
        }
    }

    /// An allocator or another interface. As a default argument it is left alone.
    pub fn is_service(&self, ty: &Type) -> bool {
        let class = self.class_of(ty.pointee().unwrap_or(ty));
        class.is_some_and(|it| it.is_abstract || it.spelling.to_lowercase().contains("allocator"))
    }

    pub fn owner_of(&self, function: &Function) -> Option<&Class> {
        self.classes.get(function.class.as_ref()?)
    }
}
