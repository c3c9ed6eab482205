//! What a caller can see of an object, and what is left out of that. Nothing is left out for
//! its name alone.

use crate::vocabulary::cpp::facts::Facts;
use crate::vocabulary::cpp::roles::{Role, roles, words};
use crate::vocabulary::cpp::types::{Class, Field, Method, Shape, Type, TypeKind};

#[derive(Clone, Copy)]
pub enum Observer<'a> {
    Field(&'a Field),
    Accessor(&'a Method),
    /// A field that points to elements, and the one that has their end or their count.
    Range(&'a Field, &'a Field),
    /// An accessor that points to another object.
    Neighbour(&'a Method),
    /// `data()`, as far as `size()`.
    Contiguous(&'a Method),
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
            Observer::Field(field) | Observer::Range(field, _) => field.name.clone(),
            Observer::Accessor(method)
            | Observer::Neighbour(method)
            | Observer::Contiguous(method) => method.name.clone() + "()",
            Observer::Elements { .. } => "begin()".to_string(),
        }
    }

    pub fn ty(&self) -> Option<&'a Type> {
        match self {
            Observer::Field(field) | Observer::Range(field, _) => Some(&field.ty),
            Observer::Accessor(method)
            | Observer::Neighbour(method)
            | Observer::Contiguous(method) => Some(&method.result),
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
    let mut add = |observer: Observer<'a>, reason: Option<&'static str>| match reason {
        Some(reason) => omitted.push(observer.omitted(reason)),
        None => observers.push(observer),
    };
    let roles = roles(&class.field_params(), facts);
    for (field, role) in class.fields.iter().zip(roles).filter(|(field, _)| field.is_public) {
        let element =
            field.ty.pointee().filter(|to| to.is_scalar() || facts.class_of(to).is_some());
        let observer = match (role, element) {
            (Role::Begin { end }, Some(_)) => Observer::Range(field, &class.fields[end]),
            (Role::End { begin }, Some(_)) if class.fields[begin].is_public => continue,
            // Where the elements may be written to, the count may be of the room for them.
            (Role::Buffer { length }, Some(to))
                if to.is_const && to.is_scalar() && class.fields[length].ty.is_scalar() =>
            {
                Observer::Range(field, &class.fields[length])
            }
            _ => Observer::Field(field),
        };
        let is_nameless = field.ty.kind == TypeKind::Other;
        add(
            observer,
            if class.is_union {
                Some("it is a member of a union")
            } else {
                is_nameless.then_some("its type has no name")
            },
        );
    }
    let named = |name: &str| class.accessors().find(|method| method.name == name);
    let has_elements = named("begin")
        .zip(named("end"))
        .is_some_and(|(begin, _)| is_position(facts, &begin.result));
    let data = named("data").filter(|it| {
        it.result.pointee().is_some_and(|to| !to.is_void()) && named("size").is_some()
    });
    let (mut room, mut room_for_neighbours) = if class.distance == 0 { (32, 6) } else { (6, 0) };
    for method in class.accessors() {
        let is_neighbour = method.result.pointee().is_some_and(|to| to.kind == TypeKind::Class);
        let (observer, room) = match is_neighbour {
            true => (Observer::Neighbour(method), &mut room_for_neighbours),
            false => (Observer::Accessor(method), &mut room),
        };
        let is_own = method.result.value().spelling == class.spelling;
        let reason =
            why_not(facts, class, method).or(is_own.then_some("it is another of its class"));
        if reason == Some(POSITION) && (has_elements || data.is_some()) {
            continue;
        }
        let reason = reason.or((*room == 0).then_some("the class has too many accessors"));
        *room -= usize::from(reason.is_none());
        add(observer, reason);
    }
    let mut words = class.methods.iter().flat_map(|method| words(&method.name));
    let is_ordered = !words.any(|word| word == "bucket" || word == "rehash");
    observers.extend(if has_elements {
        Some(Observer::Elements { is_ordered })
    } else {
        data.map(Observer::Contiguous)
    });
    (observers, omitted)
}

const POSITION: &str = "it is the address of an element";

/// Why the result of a call says nothing that a caller may rely on, if it does not.
pub fn why_not(facts: &Facts, class: &Class, method: &Method) -> Option<&'static str> {
    let result = &method.result;
    // A pointer to characters may be to a string, or to a place among them. Its type does not say.
    let is_a_place = || {
        let is_end = |word: &str| ["begin", "end"].contains(&word.trim_start_matches(['c', 'r']));
        words(&method.name).iter().any(|word| word == "data" || is_end(word))
    };
    match result.pointee() {
        _ if tells_storage(facts, class, method) => {
            Some("it tells a standard container's capacity, or an object's size")
        }
        Some(_) if is_a_place() => Some(POSITION),
        Some(to) if to.spelling == "char" => None,
        Some(to) if facts.class_of(to).is_none() || facts.is_service(result) => {
            Some("it is an address")
        }
        None if facts.is_simple(result) => None,
        None if is_position(facts, result) => Some(POSITION),
        _ => (class.distance > 0).then_some("it is too many objects away from the function"),
    }
}

fn is_position(facts: &Facts, ty: &Type) -> bool {
    let Some(class) = facts.class_of(ty) else {
        return ty.pointee().is_some() || ty.value().kind == TypeKind::Class;
    };
    matches!(class.shape, Shape::Iterator(_))
        || class.is_system && class.shape == Shape::Object && class.spelling.to_lowercase().contains("iterator")
        || ["operator++", "operator*"].iter().all(|name| class.methods.iter().any(|it| it.name == *name))
        // Of a class that is further away, only the name is known.
        || class.methods.is_empty() && class.spelling.to_lowercase().contains("iter")
}

/// Without its body, a standard container's own member is taken to be handed on from one.
pub fn tells_storage(facts: &Facts, class: &Class, method: &Method) -> bool {
    let is_standard = |field: &Field| facts.class_of(&field.ty).is_some_and(|it| it.is_system);
    method.body.as_ref().map_or_else(
        || {
            ["capacity", "bucket_count", "load_factor"].contains(&&*words(&method.name).join("_"))
                && class.fields.iter().any(is_standard)
        },
        |body| body.tells_storage,
    )
}
