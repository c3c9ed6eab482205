//! Writes `cg_make` for enums, pointers, callables and the classes of a known shape.

use minijinja::context;

use super::arguments::is_bytes_or_numbers;
use super::recipes::FILE;
use super::render::{quoted, render};
use super::{Fragment, Generator};
use crate::vocabulary::cpp::facts::Param;
use crate::vocabulary::cpp::types::{Class, Shape, Type, TypeKind};

fn choice(choices: Vec<String>) -> String {
    render("choice.cpp", context! { choices })
}

fn returning(expression: String) -> String {
    format!("    return {expression};")
}

fn params_of(types: &[Type]) -> Vec<Param> {
    types.iter().map(|ty| Param { ty: ty.clone(), ..Param::default() }).collect()
}

impl Generator<'_> {
    /// The body of `cg_make` for the type.
    pub fn maker(&mut self, ty: &Type) -> String {
        let (spelling, name) = (&ty.spelling, quoted(&ty.spelling));
        match (&ty.kind, self.facts.class_of(ty)) {
            (TypeKind::Pointer(pointee), _) => self.pointer_maker(ty, pointee),
            (TypeKind::Array(element, size), _) => {
                self.make(element);
                let array = spelling.trim_start_matches("const ");
                returning(format!("cg::filled(cg::zeroed<{array}>(), {size}, {})", quoted(array)))
            }
            (_, Some(_)) if spelling == FILE => returning("cg::file<FILE>()".to_string()),
            (_, Some(class)) if class.shape == Shape::Object || class.has_generator => {
                self.object_maker(class)
            }
            (_, Some(class)) => {
                let body = self.shape_maker(class, &name);
                self.with_steps(class, body)
            }
            _ => self.enum_maker(spelling),
        }
    }

    /// A container of the project's own has states that adding elements does not reach.
    fn with_steps(&mut self, class: &Class, body: String) -> String {
        if self.recipes.steps(class).0.is_empty() {
            return body;
        }
        self.stepped.insert(class.spelling.clone());
        render(
            "stepped.cpp",
            context! { type => class.spelling.clone(), name => quoted(&class.spelling), body },
        )
    }

    fn enum_maker(&mut self, spelling: &str) -> String {
        let enumerators =
            self.facts.enums.get(spelling).into_iter().flat_map(|each| &each.enumerators);
        let mut choices = Vec::new();
        for (name, _) in enumerators {
            if self.recipes.allows(spelling, name) {
                let mark = self.mark(Fragment::Member(spelling.to_string(), name.clone()));
                choices.push(format!("return cg::enumerator({name}, {}); }} {mark}", quoted(name)));
            }
        }
        if !choices.is_empty() {
            return choice(choices);
        }
        // With no enumerators, as in `std::byte`, every number is a value.
        returning(format!("cg::any_value_of<{spelling}>({})", quoted(spelling)))
    }

    fn pointer_maker(&mut self, pointer: &Type, pointee: &Type) -> String {
        if let TypeKind::Function { result, params } = &pointee.kind {
            let made = |lambda: &str| format!("cg::boxed<{}>({lambda})", pointer.spelling);
            return callable_maker(result, params, &made);
        }
        if is_bytes_or_numbers(pointee) {
            let is_text = pointee.is_const && matches!(pointee.kind, TypeKind::Char { .. });
            let form = if is_text { "cg::Terminated" } else { "cg::Lone" };
            return returning(format!("cg::block<{}>({form})", pointee.spelled()));
        }
        returning(self.pointer(pointer, false))
    }

    /// A pointer to one object. A link may be null, and is where nothing can be made.
    pub fn pointer(&mut self, pointer: &Type, is_link: bool) -> String {
        let Some(pointee) = pointer.pointee() else { return self.null(pointer) };
        let is_pointer = pointee.pointee().is_some();
        if self.recipes.rank(pointee).is_none() && !is_pointer {
            return self.null(pointer);
        }
        self.make(pointee);
        // The private constructors of a handle's type are often only declared.
        let is_handle = self.facts.class_of(pointee).is_some_and(|class| {
            class.factories.is_empty()
                && class.subclasses.is_empty()
                && !class.is_abstract
                && !class.constructors.is_empty()
                && class.constructors.iter().all(|each| !each.is_public)
        });
        let is_link = is_link || is_handle;
        let null = quoted(&format!("({})nullptr", pointer.spelling));
        format!(
            "cg::pointer<{}>({}, {null}, {is_link})",
            pointee.spelled(),
            quoted(&pointee.spelling)
        )
    }

    /// The arm of a switch that constructs the class from values of these types.
    fn constructed(&mut self, class: &Class, types: &[Type]) -> String {
        let call = self.call(&params_of(types));
        let format = quoted(&if types.is_empty() {
            "{}".to_string()
        } else {
            format!("({})", call.spelled.join(", "))
        });
        let (spelling, name) = (&class.spelling, quoted(&class.spelling));
        format!(
            "{}cg::declare({name}, {format}, {}); return cg::keep(::new {spelling}({})); }}",
            call.making,
            call.count,
            call.passed.join(", ")
        )
    }

    fn shape_maker(&mut self, class: &Class, name: &str) -> String {
        let spelling = &class.spelling;
        let can_make = |this: &Self, ty: &Type| this.recipes.rank(ty).is_some();
        let nested =
            |choices: Vec<String>| format!("    cg::Nest nest({name});\n{}", choice(choices));
        let wide = if spelling.contains("wchar_t") { "w" } else { "" };
        let stream = |maker: &str, class: &str| {
            returning(format!("cg::{maker}<std::{wide}{class}>(\"std::{wide}{class}\")"))
        };
        match &class.shape {
            Shape::String(letter) => {
                returning(format!("cg::string<{spelling}, {}>({name})", letter.spelling))
            }
            Shape::View(element) => {
                let block = self.block(element, "cg::Counted").unwrap_or_default();
                format!(
                    "    cg::Nest nest({name});\n    return cg::span<{spelling}>({block}, {name});"
                )
            }
            Shape::Sequence { element, .. } if can_make(self, element) => {
                self.collection(class, element, "push_back")
            }
            Shape::Set { element, .. } if can_make(self, element) => {
                self.collection(class, element, "insert")
            }
            Shape::Adaptor(element) if can_make(self, element) => {
                self.collection(class, element, "push")
            }
            Shape::Map { key, value, .. } if can_make(self, key) && can_make(self, value) => {
                self.make(key);
                self.make(value);
                returning(format!(
                    "cg::map<{spelling}, {}, {}>({name})",
                    key.spelling, value.spelling
                ))
            }
            Shape::FixedArray(element) => {
                self.make(element);
                let size = format!("std::tuple_size_v<{spelling}>");
                returning(format!("cg::filled(cg::keep(::new {spelling}()), {size}, {name})"))
            }
            Shape::InitializerList(element) => {
                self.make(element);
                returning(format!("cg::initializer_list<{spelling}, {}>({name})", element.spelling))
            }
            Shape::SmartPointer(element) if can_make(self, element) => {
                self.make(element);
                returning(format!(
                    "cg::smart_pointer<{spelling}, {}>({name}, {})",
                    element.spelling,
                    quoted(&element.spelling)
                ))
            }
            Shape::Optional(element) if can_make(self, element) => nested(vec![
                self.constructed(class, &[]),
                self.constructed(class, std::slice::from_ref(element)),
            ]),
            Shape::Variant(members) => {
                let usable: Vec<&Type> =
                    members.iter().filter(|member| can_make(self, member)).collect();
                nested(
                    usable
                        .into_iter()
                        .map(|member| self.constructed(class, std::slice::from_ref(member)))
                        .collect(),
                )
            }
            Shape::Tuple(members) => nested(vec![self.constructed(class, members)]),
            Shape::Wrapper(inner) => {
                nested(vec![self.constructed(class, std::slice::from_ref(inner))])
            }
            Shape::Iterator(container) => returning(format!(
                "cg::iterator<{spelling}>(cg::named({}, {}), {name})",
                self.make(container),
                quoted(&container.spelling)
            )),
            Shape::Inserter(container) => returning(format!(
                "cg::inserter<{spelling}>({name}, {})",
                quoted(&container.spelling)
            )),
            Shape::Callable(Type { kind: TypeKind::Function { result, params }, .. }) => {
                callable_maker(result, params, &|lambda| {
                    format!("cg::keep(::new {spelling}({lambda}))")
                })
            }
            Shape::OutputStream => stream("output_stream", "ostringstream"),
            Shape::InputStream
                if spelling.contains("iostream") || spelling.contains("_stringstream") =>
            {
                stream("input_stream", "stringstream")
            }
            Shape::InputStream => stream("input_stream", "istringstream"),
            Shape::StreamBuffer => stream("input_stream", "stringbuf"),
            _ => nested(vec![self.constructed(class, &[])]),
        }
    }

    fn collection(&mut self, class: &Class, element: &Type, verb: &str) -> String {
        self.make(element);
        let is_listed = verb != "push" && class.is_system && self.recipes.is_simple(element);
        let statement = match is_listed {
            true => "nullptr".to_string(),
            false => quoted(&format!("$..{verb}({});", self.spell_passing(element, "$0"))),
        };
        let (spelling, item) = (&class.spelling, super::declarable(&element.spelling));
        let add = format!(
            "[]({spelling} &to, {item} &item) {{ to.{verb}({}); }}",
            self.pass(element, "item")
        );
        returning(format!(
            "cg::collection<{spelling}, {item}>({}, {add}, {statement})",
            quoted(spelling)
        ))
    }
}

/// A choice among a few pure lambdas of the signature.
fn callable_maker(result: &Type, params: &[Type], made: &dyn Fn(&str) -> String) -> String {
    let is_number = |index: usize| params.get(index).is_some_and(|ty| ty.value().is_plain_number());
    let mut bodies = match &result.kind {
        TypeKind::Void => vec![String::new()],
        TypeKind::Reference(to) => vec![format!("static {} value{{}}; return value;", to.spelling)],
        _ => vec!["return {};".to_string()],
    };
    let expressions: &[&str] = match (&result.kind, is_number(0), is_number(1)) {
        (TypeKind::Bool, true, true) => &["a0 < a1", "a0 > a1"],
        (TypeKind::Bool, true, false) => &["a0 > 0", "a0 == 1", "true"],
        (TypeKind::Bool, false, _) if params.len() < 2 => &["true"],
        (_, true, true) if result.is_plain_number() => &["a0", "a0 < a1 ? a1 : a0"],
        (_, true, false) if result.is_plain_number() => &["a0", "a0 / 2"],
        _ => &[],
    };
    bodies.splice(..0, expressions.iter().map(|expression| format!("return {expression};")));
    let list: Vec<String> =
        params.iter().enumerate().map(|(index, ty)| format!("{} a{index}", ty.spelled())).collect();
    let arm = |body: &String| {
        let lambda = format!("[]({}) -> {} {{ {body} }}", list.join(", "), result.spelled());
        format!(
            "cg::say({}); return {}; }}",
            quoted(&format!("+{lambda}")),
            made(&format!("+{lambda}"))
        )
    };
    choice(bodies.iter().map(arm).collect())
}
