//! C++ types as the harness and the proposers see them: typedefs resolved, look-alikes recognised.

use serde::{Deserialize, Serialize};

use crate::vocabulary::cpp::facts::Param;

/// The last resort for a template argument: the struct of `runtime/callable.hpp`.
pub const ANY_CALLABLE: &str = "AnyCallable_";
/// The class of `runtime/element.hpp`.
pub const ELEMENT: &str = "Element_";
/// The template of `runtime/allocator.hpp`.
pub const ALLOCATOR: &str = "Allocator_";

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Type {
    /// Canonical and fully qualified, without top-level `const`.
    pub spelling: String,
    pub is_const: bool,
    pub kind: TypeKind,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub enum TypeKind {
    #[default]
    Void,
    Bool,
    /// `char`, `wchar_t` and the `charN_t`. `signed char` and `unsigned char` are 8-bit integers.
    Char {
        bits: u32,
    },
    Int {
        bits: u32,
        signed: bool,
    },
    Float {
        bits: u32,
    },
    /// Described in `Facts::enums`.
    Enum,
    /// Described in `Facts::classes`, unless it is incomplete.
    Class,
    Pointer(Box<Type>),
    Reference(Box<Type>),
    RvalueReference(Box<Type>),
    Array(Box<Type>, u64),
    Function {
        result: Box<Type>,
        params: Vec<Type>,
    },
    /// A kind with no variant of its own, by libclang's name for it: `MemberPointer`, `Vector`,
    /// `Complex`. Its parts are those that it has of a pointee, a class, and an element.
    Unlisted {
        kind: String,
        parts: Vec<Type>,
    },
    /// `va_list`, and whatever has no name that code can write.
    Other,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Enum {
    /// Qualified names and values.
    pub enumerators: Vec<(String, i64)>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Class {
    pub spelling: String,
    pub shape: Shape,
    pub is_abstract: bool,
    pub is_union: bool,
    pub is_move_only: bool,
    /// How many constructors or calls away it is from a function of the unit.
    pub distance: u32,
    /// Its factories are the user's generators, and the only way to make one.
    pub has_generator: bool,
    /// Declared in a system header.
    pub is_system: bool,
    /// Its own, then those of its bases.
    pub fields: Vec<Field>,
    pub constructors: Vec<Method>,
    /// Its own, then those of its bases that it does not hide.
    pub methods: Vec<Method>,
    /// Functions that return one, by value or by pointer. Their names are qualified.
    /// A method of another class has a dot before its name, and its object as its first parameter.
    pub factories: Vec<Method>,
    /// Concrete classes that derive from it.
    pub subclasses: Vec<Type>,
    /// Nested types, enumerators and static data, and those of the classes around it:
    /// the name, and the spelling of the class that qualifies it.
    pub scoped_names: Vec<(String, String)>,
}

/// What a class behaves as, judged by its members and not by its name.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub enum Shape {
    /// Built through constructors and calls, or field by field.
    #[default]
    Object,
    /// Owns characters: `size()`, `data()`, `[]`.
    String(Type),
    /// Refers to elements that it does not own: `size()`, `data()`.
    View(Type),
    /// `begin()`, `end()`, and `[]` with `size()` if `indexed`.
    Sequence {
        element: Type,
        indexed: bool,
    },
    /// `std::array`.
    FixedArray(Type),
    InitializerList(Type),
    /// `push` and `pop`, with no iteration.
    Adaptor(Type),
    Set {
        element: Type,
        ordered: bool,
    },
    Map {
        key: Type,
        value: Type,
        ordered: bool,
    },
    Optional(Type),
    Variant(Vec<Type>),
    /// Pairs too.
    Tuple(Vec<Type>),
    SmartPointer(Type),
    /// A duration or a time point, built from one value.
    Wrapper(Type),
    /// An iterator of a standard container, given here.
    Iterator(Type),
    /// `std::back_insert_iterator` of the container given here.
    Inserter(Type),
    /// The signature of a `std::function` or its like.
    Callable(Type),
    OutputStream,
    InputStream,
    StreamBuffer,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Field {
    pub name: String,
    pub ty: Type,
    pub is_public: bool,
    /// Declared `_Atomic`, which `ty` leaves out.
    pub is_atomic: bool,
    #[serde(default)]
    pub is_mutable: bool,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Method {
    pub name: String,
    pub params: Vec<Param>,
    pub result: Type,
    pub is_public: bool,
    pub is_const: bool,
    pub is_static: bool,
    pub is_pure: bool,
    /// The field that it returns, if its body is in sight and does nothing else.
    pub returns_field: Option<String>,
    pub demands: Demands,
    #[serde(default)]
    pub is_noexcept: bool,
    #[serde(default)]
    pub body: Option<Body>,
}

/// What a method's body shows, where it is in sight.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Body {
    /// It is virtual, and does nothing unless it is overridden.
    pub is_hook: bool,
    /// Its result depends on a standard container's capacity, or on the size of an object.
    pub tells_storage: bool,
    /// The fields that it sets, if its name or its documentation says that it comes first.
    pub opens: Vec<String>,
}

/// What a constructor or a method asks of its caller.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Demands {
    /// Plain C++, under the declaration's names.
    pub conditions: Vec<String>,
    /// Its documentation asks for more in words, and its body takes that on trust.
    pub has_unchecked_prose: bool,
}

impl Type {
    pub fn class(spelling: &str) -> Type {
        Type { spelling: spelling.to_string(), is_const: false, kind: TypeKind::Class }
    }

    /// With its top-level `const`.
    pub fn spelled(&self) -> String {
        match (self.is_const, &self.kind) {
            (false, _) => self.spelling.clone(),
            (true, TypeKind::Pointer(_)) => format!("{} const", self.spelling),
            (true, _) => format!("const {}", self.spelling),
        }
    }

    /// The type behind a reference, or the type itself.
    pub fn value(&self) -> &Type {
        match &self.kind {
            TypeKind::Reference(inner) | TypeKind::RvalueReference(inner) => inner,
            _ => self,
        }
    }

    pub fn pointee(&self) -> Option<&Type> {
        match &self.value().kind {
            TypeKind::Pointer(inner) => Some(inner),
            _ => None,
        }
    }

    pub fn is_void(&self) -> bool {
        self.kind == TypeKind::Void
    }

    /// A number, a character, a `bool` or an enum.
    pub fn is_scalar(&self) -> bool {
        use TypeKind::{Bool, Char, Enum, Float, Int};
        matches!(self.kind, Bool | Char { .. } | Int { .. } | Float { .. } | Enum)
    }

    /// A scalar that is not an enum.
    pub fn is_plain_number(&self) -> bool {
        self.is_scalar() && self.kind != TypeKind::Enum
    }

    /// A reference through which the callee may write.
    pub fn is_mutable_reference(&self) -> bool {
        matches!(&self.kind, TypeKind::Reference(inner) if !inner.is_const)
    }
}

impl Shape {
    pub fn is_stream(&self) -> bool {
        matches!(self, Shape::OutputStream | Shape::InputStream | Shape::StreamBuffer)
    }
}

impl Method {
    /// The parameter that gives the size, if it looks as if it allocates.
    pub fn size_parameter(&self) -> Option<usize> {
        self.result.pointee().filter(|to| to.is_void())?;
        self.params.iter().position(|param| matches!(param.ty.kind, TypeKind::Int { .. }))
    }

    /// What tells it from the class's other members.
    pub fn key(&self) -> String {
        let types: Vec<&str> = self.params.iter().map(|it| it.ty.spelling.as_str()).collect();
        format!("{}({}){}", self.name, types.join(", "), if self.is_const { " const" } else { "" })
    }
}

impl Class {
    /// Its fields, as the parameters of a constructor that takes them all.
    pub fn field_params(&self) -> Vec<Param> {
        let param =
            |it: &Field| Param { name: it.name.clone(), ty: it.ty.clone(), has_default: false };
        self.fields.iter().map(param).collect()
    }

    /// Public const methods that take nothing and return something.
    pub fn accessors(&self) -> impl Iterator<Item = &Method> {
        self.methods.iter().filter(|method| {
            method.is_public
                && method.is_const
                && method.params.is_empty()
                && !method.result.is_void()
                && !method.name.starts_with("operator")
        })
    }
}
