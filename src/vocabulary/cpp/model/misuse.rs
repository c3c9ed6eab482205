//! The states of an object that only a caller's mistake leads to.

use crate::vocabulary::cpp::facts::Facts;
use crate::vocabulary::cpp::roles::{Role, roles};
use crate::vocabulary::cpp::types::{Class, Field, Method, Shape, TypeKind};

/// The fields through which an object refers to elements that are not its own.
pub struct View<'a> {
    pub data: &'a Field,
    /// Their count, or a pointer to their end.
    pub extent: &'a Field,
}

pub struct Pointer<'a> {
    pub field: &'a Field,
    /// It is null until a step that has to come first, and no accessor tells whether that has come.
    pub waits_to_be_opened: bool,
}

pub fn view<'a>(facts: &Facts, class: &'a Class) -> Option<View<'a>> {
    let takes_elements = |constructor: &Method| {
        roles(&constructor.params, facts)
            .iter()
            .any(|role| matches!(role, Role::Buffer { .. } | Role::Begin { .. } | Role::CString))
    };
    let mut pointers = class.fields.iter().enumerate().filter(|(_, it)| it.ty.pointee().is_some());
    let (position, data) = pointers.next()?;
    let (extent, others) = match roles(&class.field_params(), facts)[position] {
        Role::Buffer { length } if class.fields[length].ty.is_scalar() => (length, 0),
        Role::Begin { end } => (end, 1),
        _ => return None,
    };
    let is_borrowed = data.ty.pointee().is_some_and(|to| to.is_const && to.is_scalar());
    // With further pointers, the count may be of another's elements.
    (is_borrowed && pointers.count() == others && class.constructors.iter().any(takes_elements))
        .then(|| View { data, extent: &class.fields[extent] })
}

pub fn pointers<'a>(facts: &Facts, class: &'a Class) -> Vec<Pointer<'a>> {
    let can_be_asked = class.methods.iter().any(|it| {
        it.is_public && it.is_const && it.params.is_empty() && it.result.kind == TypeKind::Bool
    });
    let pointer = |field: &'a Field| {
        let opens = |it: &Method| {
            it.is_public && it.body.as_ref().is_some_and(|it| it.opens.contains(&field.name))
        };
        let waits_to_be_opened = !can_be_asked && class.methods.iter().any(opens);
        let is_raw = matches!(field.ty.kind, TypeKind::Pointer(_)) && !field.is_atomic;
        let is_smart = matches!(facts.shape_of(&field.ty), Some(Shape::SmartPointer(_)));
        (is_raw || is_smart && waits_to_be_opened).then_some(Pointer { field, waits_to_be_opened })
    };
    let is_described = class.distance <= 1 && !class.is_system && !class.is_union;
    class
        .fields
        .iter()
        .filter(|field| is_described && !field.is_public)
        .filter_map(pointer)
        .collect()
}
