//! The little that the proposer needs to know of a type.

use std::rc::Rc;

use crate::vocabulary::cpp::code::template_arguments;
use crate::vocabulary::cpp::facts::Facts;
use crate::vocabulary::cpp::types::{Shape, Type, TypeKind};

#[derive(Clone, Debug, Default, PartialEq)]
pub enum Ty {
    #[default]
    Unknown,
    Bool,
    Char,
    Int {
        bits: u32,
        signed: bool,
    },
    Float {
        bits: u32,
    },
    Enum,
    Pointer(Rc<Ty>),
    Iterator(Rc<Ty>),
    Array(Rc<Ty>, u64),
    /// A string or a view of one.
    Text,
    /// It has `size()` and `[]`.
    Sequence(Rc<Ty>),
    /// It has `size()`, and is reached through iterators.
    Collection(Rc<Ty>),
    Tuple(Vec<Ty>),
    Optional(Rc<Ty>),
    Stream,
    /// A class, by its spelling.
    Object(Rc<str>),
}

pub const INT: Ty = Ty::Int { bits: 32, signed: true };
pub const LONG: Ty = Ty::Int { bits: 64, signed: true };
pub const SIZE: Ty = Ty::Int { bits: 64, signed: false };
pub const DOUBLE: Ty = Ty::Float { bits: 64 };

impl Ty {
    /// References are looked through.
    pub fn of(ty: &Type, facts: &Facts) -> Ty {
        let inner = |ty: &Type| Rc::new(Ty::of(ty, facts));
        let ty = ty.value();
        match &ty.kind {
            TypeKind::Bool => Ty::Bool,
            TypeKind::Char { bits: 8 } => Ty::Char,
            TypeKind::Char { bits } => Ty::Int { bits: *bits, signed: false },
            TypeKind::Int { bits, signed } => Ty::Int { bits: *bits, signed: *signed },
            TypeKind::Float { bits } => Ty::Float { bits: *bits },
            TypeKind::Enum => Ty::Enum,
            TypeKind::Pointer(pointee) => Ty::Pointer(inner(pointee)),
            TypeKind::Array(element, length) => Ty::Array(inner(element), *length),
            TypeKind::Class => match facts.shape_of(ty) {
                Some(Shape::String(element) | Shape::View(element))
                    if element.kind == (TypeKind::Char { bits: 8 }) =>
                {
                    Ty::Text
                }
                Some(
                    Shape::String(element)
                    | Shape::View(element)
                    | Shape::FixedArray(element)
                    | Shape::Sequence { element, indexed: true },
                ) => Ty::Sequence(inner(element)),
                Some(
                    Shape::Sequence { element, .. }
                    | Shape::InitializerList(element)
                    | Shape::Set { element, .. },
                ) => Ty::Collection(inner(element)),
                Some(Shape::Map { key, value, .. }) => Ty::Collection(Rc::new(Ty::Tuple(vec![
                    Ty::of(key, facts),
                    Ty::of(value, facts),
                ]))),
                Some(Shape::Tuple(parts)) => {
                    Ty::Tuple(parts.iter().map(|part| Ty::of(part, facts)).collect())
                }
                Some(Shape::Optional(value)) => Ty::Optional(inner(value)),
                Some(Shape::Iterator(container)) => {
                    Ty::Iterator(Rc::new(Ty::of(container, facts).element()))
                }
                Some(Shape::OutputStream) => Ty::Stream,
                _ => Ty::Object(ty.spelling.as_str().into()),
            },
            _ => Ty::Unknown,
        }
    }

    /// The type that a declaration names. clang does not describe locals, so this goes by spelling.
    pub fn named(text: &str, facts: &Facts) -> Ty {
        let text = text.trim().trim_start_matches("const ").trim_end_matches("const").trim();
        if let Some(referred) = text.strip_suffix('&') {
            return Ty::named(referred, facts);
        }
        if let Some(pointee) = text.strip_suffix('*') {
            return Ty::Pointer(Rc::new(Ty::named(pointee, facts)));
        }
        if text.ends_with("iterator") {
            return Ty::Iterator(Rc::default());
        }
        if let Some((template, _)) = text.strip_suffix('>').and_then(|it| it.split_once('<')) {
            let (arguments, _) = template_arguments(text).pop().unwrap_or_default();
            let arguments: Vec<Ty> = arguments.iter().map(|it| Ty::named(it, facts)).collect();
            let first = Rc::new(arguments.first().cloned().unwrap_or_default());
            return match unqualified(template.trim()) {
                "vector" | "deque" | "span" => Ty::Sequence(first),
                "list" | "set" | "unordered_set" | "multiset" => Ty::Collection(first),
                "map" | "unordered_map" => Ty::Collection(Rc::new(Ty::Tuple(arguments))),
                "pair" | "tuple" => Ty::Tuple(arguments),
                "optional" => Ty::Optional(first),
                _ => Ty::Unknown,
            };
        }
        let name = unqualified(text);
        let is_it = |spelling: &&String| unqualified(spelling) == name;
        built_in(name)
            .or_else(|| facts.enums.keys().find(is_it).map(|_| Ty::Enum))
            .or_else(|| facts.classes.keys().find(is_it).map(|key| Ty::Object(key.as_str().into())))
            .unwrap_or_default()
    }

    pub fn element(&self) -> Ty {
        match self {
            Ty::Text => Ty::Char,
            Ty::Pointer(inner)
            | Ty::Iterator(inner)
            | Ty::Array(inner, _)
            | Ty::Sequence(inner)
            | Ty::Collection(inner)
            | Ty::Optional(inner) => (**inner).clone(),
            _ => Ty::Unknown,
        }
    }

    pub fn is_integer(&self) -> bool {
        matches!(self, Ty::Char | Ty::Int { .. })
    }

    pub fn is_float(&self) -> bool {
        matches!(self, Ty::Float { .. })
    }

    pub fn is_number(&self) -> bool {
        self.is_integer() || self.is_float()
    }

    pub fn is_scalar(&self) -> bool {
        self.is_number() || matches!(self, Ty::Bool | Ty::Enum)
    }

    pub fn is_pointer(&self) -> bool {
        matches!(self, Ty::Pointer(_))
    }

    pub fn is_indexed(&self) -> bool {
        matches!(self, Ty::Text | Ty::Sequence(_))
    }

    pub fn is_container(&self) -> bool {
        self.is_indexed() || matches!(self, Ty::Collection(_))
    }

    /// One byte of data, every value of which a function should handle.
    pub fn is_byte(&self) -> bool {
        matches!(self, Ty::Char | Ty::Int { bits: 8, .. })
    }

    pub fn is_unsigned(&self) -> bool {
        matches!(self, Ty::Int { signed: false, .. })
    }

    /// Arithmetic in this type is undefined when it overflows.
    pub fn can_overflow(&self) -> bool {
        matches!(self, Ty::Int { bits: 32.., signed: true })
    }

    /// The least and the greatest value of an integer type.
    pub fn limits(&self) -> Option<(i128, i128)> {
        match *self {
            Ty::Bool => Some((0, 1)),
            Ty::Char => Some((-128, 127)),
            Ty::Int { bits: bits @ 1..=64, signed: true } => {
                Some((-(1 << (bits - 1)), (1 << (bits - 1)) - 1))
            }
            Ty::Int { bits: bits @ 1..=64, signed: false } => Some((0, (1 << bits) - 1)),
            _ => None,
        }
    }

    /// Whether every value of `other` is a value of this type.
    pub fn holds(&self, other: &Ty) -> bool {
        match (self, other) {
            (Ty::Float { bits }, Ty::Float { bits: fewer }) => bits >= fewer,
            (Ty::Float { bits }, Ty::Int { bits: fewer, .. }) => bits > fewer,
            _ => self.limits().zip(other.limits()).is_some_and(|(a, b)| a.0 <= b.0 && b.1 <= a.1),
        }
    }

    /// The type of arithmetic on the two, by the usual conversions.
    pub fn common(&self, other: &Ty) -> Ty {
        let promoted = |ty: &Ty| match ty {
            Ty::Bool | Ty::Char | Ty::Int { bits: ..32, .. } => INT,
            other => other.clone(),
        };
        match (promoted(self), promoted(other)) {
            (Ty::Float { bits: a }, Ty::Float { bits: b }) => Ty::Float { bits: a.max(b) },
            (float @ Ty::Float { .. }, _) | (_, float @ Ty::Float { .. }) => float,
            (Ty::Int { bits: a, signed: s }, Ty::Int { bits: b, signed: t }) => {
                Ty::Int { bits: a.max(b), signed: (s || a < b) && (t || b < a) }
            }
            _ => Ty::Unknown,
        }
    }

    /// How a cast to this type is spelled, for the types that the proposer casts to.
    pub fn spelling(&self) -> Option<&'static str> {
        Some(match self {
            Ty::Bool => "bool",
            Ty::Char => "char",
            Ty::Int { bits: 8, signed: true } => "signed char",
            Ty::Int { bits: 8, signed: false } => "unsigned char",
            Ty::Int { bits: 16, signed: true } => "short",
            Ty::Int { bits: 16, signed: false } => "unsigned short",
            Ty::Int { bits: 32, signed: true } => "int",
            Ty::Int { bits: 32, signed: false } => "unsigned",
            Ty::Int { bits: 64, signed: true } => "long long",
            Ty::Int { bits: 64, signed: false } => "std::size_t",
            Ty::Float { bits: 32 } => "float",
            Ty::Float { bits: 64 } => "double",
            Ty::Float { .. } => "long double",
            _ => return None,
        })
    }
}

/// The last part of a qualified name.
pub fn unqualified(name: &str) -> &str {
    name.rsplit("::").next().unwrap_or(name)
}

fn built_in(name: &str) -> Option<Ty> {
    let sized = name.to_lowercase();
    let sized = sized.trim_end_matches("_t");
    let width = |prefix: &str| sized.strip_prefix(prefix).and_then(|bits| bits.parse::<u32>().ok());
    if let Some(bits) = width("int").or(width("uint")) {
        return Some(Ty::Int { bits, signed: !sized.starts_with('u') });
    }
    let has = |word: &str| name.split_whitespace().any(|part| part == word);
    let signed = !has("unsigned");
    Some(match name {
        "bool" => Ty::Bool,
        "char" => Ty::Char,
        "float" => Ty::Float { bits: 32 },
        "double" => DOUBLE,
        "long double" => Ty::Float { bits: 128 },
        "size_t" | "size_type" | "uintptr_t" => SIZE,
        "ptrdiff_t" | "ssize_t" | "intptr_t" => LONG,
        "string" | "string_view" => Ty::Text,
        "ostringstream" | "stringstream" | "ostream" => Ty::Stream,
        _ if has("char") => Ty::Int { bits: 8, signed },
        _ if has("short") => Ty::Int { bits: 16, signed },
        _ if has("long") => Ty::Int { bits: 64, signed },
        _ if has("int") || has("signed") || has("unsigned") => Ty::Int { bits: 32, signed },
        _ => return None,
    })
}
