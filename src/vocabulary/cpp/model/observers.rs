//! What a caller can see of an object, and what is left out of that.

use crate::vocabulary::cpp::facts::Facts;
use crate::vocabulary::cpp::roles::words;
use crate::vocabulary::cpp::types::{Class, Field, Method, Type, TypeKind};

#[derive(Clone, Copy)]
pub enum Observer<'a> {
    Field(&'a Field),
    Accessor(&'a Method),
    /// From `begin()` to `end()`.
    Elements {
        is_ordered: bool,
    },
}

pub struct Omission {
    pub member: String,
    pub reason: &'static str,
}

impl<'a> Observer<'a> {
    /// As it is written after a dot.
    pub fn member(&self) -> String {
        match self {
            Observer::Field(field) => field.name.clone(),
            Observer::Accessor(method) => method.name.clone() + "()",
            Observer::Elements { .. } => "begin()".to_string(),
        }
    }

    pub fn ty(&self) -> Option<&'a Type> {
        match self {
            Observer::Field(field) => Some(&field.ty),
            Observer::Accessor(method) => Some(&method.result),
            Observer::Elements { .. } => None,
        }
    }

    pub fn key(&self) -> String {
        format!("seeing {}", self.member())
    }

    pub fn omitted(&self, reason: &'static str) -> Omission {
        Omission { member: self.member(), reason }
    }
}

pub fn of<'a>(facts: &Facts, class: &'a Class) -> (Vec<Observer<'a>>, Vec<Omission>) {
    let (mut observers, mut omitted) = (Vec::new(), Vec::new());
    let mut room = if class.distance == 0 { 24 } else { 6 };
    let fields = class.fields.iter().filter(|field| field.is_public).map(Observer::Field);
    for observer in fields.chain(class.accessors().map(Observer::Accessor)) {
        let reason = match observer {
            Observer::Field(_) if class.is_union => Some("it is a member of a union"),
            Observer::Field(it) if it.ty.kind == TypeKind::Other => Some("its type has no name"),
            Observer::Field(it) if it.name != "data" && is_layout(&it.name) => Some(STORAGE),
            Observer::Accessor(_) if room == 0 => Some("the class has too many accessors"),
            Observer::Accessor(method) => why_not(facts, class, method),
            _ => None,
        };
        room -= usize::from(reason.is_none() && matches!(observer, Observer::Accessor(_)));
        match reason {
            Some(reason) => omitted.push(observer.omitted(reason)),
            None => observers.push(observer),
        }
    }
    let has = |name: &str| class.accessors().any(|method| method.name == name);
    let mut words = class.methods.iter().flat_map(|method| words(&method.name));
    let is_ordered = !words.any(|word| word == "bucket" || word == "rehash");
    observers.extend((has("begin") && has("end")).then_some(Observer::Elements { is_ordered }));
    (observers, omitted)
}

const STORAGE: &str = "it tells how the value is stored";

/// Why the result of a call says nothing of the object, if it does not.
pub fn why_not(facts: &Facts, class: &Class, method: &Method) -> Option<&'static str> {
    let result = &method.result;
    match result.pointee() {
        _ if is_layout(&method.name) => Some(STORAGE),
        Some(to) => (to.spelling != "char").then_some("it is an address"),
        None if facts.is_simple(result) => None,
        None if result.value().spelling == class.spelling => Some("it is another of its class"),
        None => (class.distance > 0).then_some("it is too far from the function"),
    }
}

fn is_layout(name: &str) -> bool {
    let layout = "capacity reserved bucket buckets factor hash memory allocator allocated address \
        data begin end iterator";
    words(name).iter().any(|word| {
        layout.split(' ').any(|it| word == it || word.strip_prefix(['c', 'r']) == Some(it))
    })
}
