//! Writes a do-nothing subclass for an abstract class that has no concrete one in sight.

use minijinja::{Value, context};

use super::recipes::Start;
use super::render::render;
use super::{Fragment, Generator};
use crate::vocabulary::cpp::types::{Class, Method, Type, TypeKind};

/// The parameter that gives the size, if the method looks as if it allocates.
fn size_parameter(method: &Method) -> Option<usize> {
    method.result.pointee().filter(|to| to.is_void())?;
    method.params.iter().position(|param| matches!(param.ty.kind, TypeKind::Int { .. }))
}

fn body(method: &Method) -> String {
    match (&method.result.kind, size_parameter(method)) {
        (_, Some(size)) => format!("return lent.emplace_back(a{size}).data();"),
        (TypeKind::Void, _) => String::new(),
        (TypeKind::Reference(to), _) => format!("static {} value{{}}; return value;", to.spelling),
        (TypeKind::Pointer(to), _) if to.is_const && to.spelling == "char" => {
            "return \"\";".to_string()
        }
        _ => "return {};".to_string(),
    }
}

impl Generator<'_> {
    /// The name of the class's stub.
    pub fn stub(&mut self, class: &Class) -> String {
        let words: String = class
            .spelling
            .chars()
            .map(|letter| if letter.is_alphanumeric() { letter } else { '_' })
            .collect();
        let name = format!("Stub_{words}");
        let pure = || class.methods.iter().filter(|method| method.is_pure);
        let declared = |(index, ty): (usize, &Type)| {
            format!("std::enable_if_t<true, {}> a{index}", ty.spelled())
        };
        let plain = |(index, ty): (usize, &Type)| {
            if ty.spelling.contains("__va_list") {
                format!("va_list a{index}")
            } else if ty.spelling.contains('(') {
                declared((index, ty))
            } else {
                format!("{} a{index}", ty.spelled())
            }
        };
        let describe = |method: &Method| {
            let params: Vec<String> =
                method.params.iter().map(|param| &param.ty).enumerate().map(plain).collect();
            context! { name => method.name.clone(), params => params.join(", "), is_const => method.is_const, result => method.result.spelled(), body => body(method) }
        };
        let methods: Vec<Value> = pure().map(describe).collect();
        let lends_memory = pure().any(|method| size_parameter(method).is_some());
        let fragment = self.mark(Fragment::Member(class.spelling.clone(), Start::Stub(None).key()));
        let text = render(
            "stub.cpp",
            context! { name => name.clone(), base => class.spelling.clone(), methods, lends_memory, fragment },
        );
        self.stubs.insert(name.clone(), text);
        name
    }
}
