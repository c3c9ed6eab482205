//! Tells what a class behaves as: a standard one by its name, any other by its members.

use std::collections::HashSet;

use clang_sys::*;

use super::classes::Miner;
use super::cursor::{ClangType, Cursor};
use crate::vocabulary::cpp::types::{Class, Shape, Type, TypeKind};

/// The members of a class and of its bases, as far as they can be followed without arguments.
fn members(body: Cursor<'_>, depth: u32) -> Vec<Cursor<'_>> {
    let mut all = body.children();
    for base in all
        .clone()
        .into_iter()
        .filter(|each| each.kind() == CXCursor_CXXBaseSpecifier && each.is_public() && depth < 4)
    {
        let named = base
            .children()
            .into_iter()
            .find(|each| each.kind() == CXCursor_TemplateRef)
            .and_then(Cursor::referenced);
        if let Some(base) =
            named.or_else(|| base.ty().canonical().declaration()).and_then(Cursor::definition)
        {
            all.extend(members(base, depth + 1));
        }
    }
    all.retain(|member| member.is_public());
    all
}

/// The table behind both a set and a map has a `key_type` too, and takes whole entries.
fn holds_bare_keys(members: &[Cursor]) -> bool {
    let alias = |names: &[&str]| {
        let member = members.iter().find(|it| names.contains(&it.name().as_str()))?;
        Some(member.ty().canonical().spelling())
    };
    let key = alias(&["key_type"]).filter(|it| it.starts_with("type-parameter"));
    key.zip(alias(&["value_type", "entry_type"])).is_none_or(|(key, entry)| key == entry)
}

impl<'a> Miner<'a, '_> {
    pub fn shape(
        &mut self,
        ty: ClangType<'a>,
        body: Option<Cursor<'a>>,
        is_system: bool,
        distance: u32,
    ) -> Shape {
        let is_standard = is_system
            && ["std::", "__gnu_cxx::"].iter().any(|prefix| ty.spelling().starts_with(prefix));
        let shape = is_standard.then(|| self.standard_shape(ty, distance)).flatten();
        shape.or_else(|| self.shape_by_members(ty, body?, distance)).unwrap_or_default()
    }

    fn argument(&mut self, ty: ClangType<'a>, position: usize, distance: u32) -> Option<Type> {
        Some(self.describe((*ty.template_arguments().get(position)?)?, distance))
    }

    fn arguments(&mut self, ty: ClangType<'a>, distance: u32) -> Option<Vec<Type>> {
        (0..ty.template_arguments().len())
            .map(|position| self.argument(ty, position, distance))
            .collect()
    }

    /// Those that their members would not give away.
    fn standard_shape(&mut self, ty: ClangType<'a>, distance: u32) -> Option<Shape> {
        let name = ty.declaration()?.name();
        let mut argument = |position| self.argument(ty, position, distance);
        Some(match name.as_str() {
            "basic_ostream" | "basic_ostringstream" | "basic_ios" | "ios_base" => {
                Shape::OutputStream
            }
            "basic_istream" | "basic_istringstream" | "basic_iostream" | "basic_stringstream" => {
                Shape::InputStream
            }
            "basic_streambuf" | "basic_stringbuf" => Shape::StreamBuffer,
            "basic_string" => Shape::String(argument(0)?),
            "basic_string_view" => Shape::View(Type { is_const: true, ..argument(0)? }),
            "span" => Shape::View(argument(0)?),
            "vector" | "deque" => Shape::Sequence { element: argument(0)?, indexed: true },
            "array" => Shape::FixedArray(argument(0)?),
            "initializer_list" => Shape::InitializerList(argument(0)?),
            "stack" | "queue" | "priority_queue" => Shape::Adaptor(argument(0)?),
            "unique_ptr" | "shared_ptr" => Shape::SmartPointer(argument(0)?),
            "function" | "move_only_function" => Shape::Callable(argument(0)?),
            "duration" | "atomic" | "complex" => Shape::Wrapper(argument(0)?),
            "time_point" => Shape::Wrapper(argument(1)?),
            "__normal_iterator" => Shape::Iterator(argument(1)?),
            "back_insert_iterator" => Shape::Inserter(argument(0)?),
            "_List_iterator" | "_List_const_iterator" => {
                let element = argument(0)?;
                let spelling = format!("std::list<{}>", element.spelling);
                let shape = Shape::Sequence { element, indexed: false };
                let list = Class {
                    spelling: spelling.clone(),
                    shape,
                    is_system: true,
                    distance,
                    ..Class::default()
                };
                self.facts.classes.entry(spelling.clone()).or_insert(list);
                Shape::Iterator(Type { spelling, is_const: false, kind: TypeKind::Class })
            }
            "pair" | "tuple" => Shape::Tuple(self.arguments(ty, distance)?),
            "variant" => Shape::Variant(self.arguments(ty, distance)?),
            _ => return None,
        })
    }

    fn shape_by_members(
        &mut self,
        ty: ClangType<'a>,
        body: Cursor<'a>,
        distance: u32,
    ) -> Option<Shape> {
        let members = members(body, 0);
        let names: HashSet<String> = members.iter().map(|member| member.name()).collect();
        let has = |wanted: &[&str]| wanted.iter().all(|name| names.contains(*name));
        if let Some(element) = self.viewed_element(ty, body, &names, distance) {
            return Some(Shape::View(element));
        }
        let (count, first) = (ty.template_arguments().len(), *ty.template_arguments().first()?);
        let is_function = first?.canonical().kind() == CXType_FunctionProto;
        let mut argument = |position| self.argument(ty, position, distance);
        let ordered = !has(&["bucket_count"]) && !has(&["hasher"]);
        Some(match () {
            () if has(&["c_str", "size", "append"]) => Shape::String(argument(0)?),
            () if has(&["begin", "end", "mapped_type", "emplace"]) => {
                Shape::Map { key: argument(0)?, value: argument(1)?, ordered }
            }
            () if has(&["begin", "end", "key_type", "insert"]) && !has(&["mapped_type"]) => {
                holds_bare_keys(&members).then_some(())?;
                Shape::Set { element: argument(0)?, ordered }
            }
            () if has(&["begin", "end", "push_back", "value_type"]) => {
                Shape::Sequence { element: argument(0)?, indexed: has(&["operator[]"]) }
            }
            () if has(&["has_value", "value", "reset"]) => Shape::Optional(argument(0)?),
            () if has(&["operator->", "get", "reset"]) => Shape::SmartPointer(argument(0)?),
            () if has(&["first", "second"]) && count == 2 => {
                Shape::Tuple(vec![argument(0)?, argument(1)?])
            }
            () if is_function && count == 1 => Shape::Callable(argument(0)?),
            () => return None,
        })
    }

    /// A view is made from a pointer and a count, gives them back, and has nothing to free.
    fn viewed_element(
        &mut self,
        ty: ClangType<'a>,
        body: Cursor<'a>,
        names: &HashSet<String>,
        distance: u32,
    ) -> Option<Type> {
        let has = |name: &str| names.contains(name);
        let members = body.children();
        let frees = members
            .iter()
            .any(|member| member.kind() == CXCursor_Destructor && !member.is_defaulted());
        let grows = ["push_back", "resize", "append", "reserve"].into_iter().any(has);
        if !has("data") || !has("size") || frees || grows {
            return None;
        }
        let mut constructors = members
            .iter()
            .filter(|member| member.kind() == CXCursor_Constructor && member.is_public());
        let pointee = constructors.find_map(|constructor| {
            let &[pointer, count] = constructor.ty().canonical().parameters().as_slice() else {
                return None;
            };
            (pointer.kind() == CXType_Pointer && count.kind() != CXType_Pointer)
                .then(|| pointer.pointee())
        })?;
        let element = match body.is_class_template() {
            true => self.argument(ty, 0, distance)?,
            false => self.describe(pointee, distance),
        };
        Some(Type { is_const: element.is_const || pointee.is_const(), ..element })
            .filter(|element| !element.is_void())
    }
}
