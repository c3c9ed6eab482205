//! Writes, as C++, the declarations that a function's contract may use.

use std::collections::BTreeSet;

use crate::vocabulary::cpp::facts::{Facts, Function, Param};
use crate::vocabulary::cpp::types::{Class, Method, Type, TypeKind};

/// Of each kind: members of a class, enumerators, neighbouring functions.
const MAX_ITEMS: usize = 40;
/// The const methods of a class are the words of its contracts.
const MAX_QUERIES: usize = 120;

/// `source` is the function's own: it decides which constants and neighbours are worth showing.
pub fn in_scope(function: &Function, facts: &Facts, source: &str) -> String {
    let words: BTreeSet<&str> =
        source.split(|letter: char| !letter.is_alphanumeric() && letter != '_').collect();
    let types = function.params.iter().map(|param| &param.ty).chain([&function.result]);
    let spellings = types.map(|ty| &ty.pointee().unwrap_or(ty.value()).spelling);
    let arguments = function.template_args.iter().filter(|it| !it.name.is_empty());
    let mut lines: Vec<String> =
        arguments.map(|it| format!("// It is run with {} = {}.", it.name, it.value)).collect();
    for spelling in function.class.iter().chain(spellings).collect::<BTreeSet<_>>() {
        if let Some(class) = facts.classes.get(spelling).filter(|class| !class.is_system) {
            lines.extend(class_lines(class, function));
        }
        if let Some(described) = facts.enums.get(spelling) {
            let enumerators = described.enumerators.iter().take(MAX_ITEMS);
            let list: Vec<_> =
                enumerators.map(|(name, value)| format!("{name} = {value}")).collect();
            lines.push(format!("enum {spelling} {{ {} }};", list.join(", ")));
        }
    }
    let callees = facts.functions.iter().filter(|other| {
        other.name != function.name
            && other.class.is_none()
            && (other.is_public || words.contains(other.short_name.as_str()))
    });
    let mut callees: Vec<&Function> = callees.collect();
    callees.sort_by_key(|it| {
        (!words.contains(it.short_name.as_str()), it.first_line.abs_diff(function.first_line))
    });
    lines.extend(callees.into_iter().take(MAX_ITEMS).map(|callee| {
        format!("{} {}({});", spelled(&callee.result), callee.name, listed(&callee.params))
    }));
    let globals = facts.globals.iter().map(String::as_str).filter(|name| words.contains(name));
    let globals: Vec<&str> = globals.take(MAX_ITEMS).collect();
    if !globals.is_empty() {
        lines.push(format!("// At namespace scope: {}", globals.join(", ")));
    }
    lines.join("\n")
}

/// A clause can call only the const methods. The others show what the class is for.
fn class_lines(class: &Class, function: &Function) -> Vec<String> {
    let is_owner = function.class.as_ref() == Some(&class.spelling);
    let is_usable = |method: &&Method| {
        method.is_public
            && (is_owner || (method.is_const && !method.result.is_void()))
            && !(is_owner && method.name == function.short_name && method.params == function.params)
    };
    let (queries, others): (Vec<&Method>, Vec<&Method>) =
        class.methods.iter().filter(is_usable).partition(|it| it.is_const);
    let total = queries.len() + others.len();
    let shown = queries.into_iter().take(MAX_QUERIES).chain(others.into_iter().take(MAX_ITEMS));
    let rest = Some(total - shown.clone().count()).filter(|it| *it > 0);
    let rest = rest.map(|count| format!("    // and {count} more"));
    let methods = shown.map(|method| {
        format!(
            "    {} {}({}){};",
            spelled(&method.result),
            method.name,
            listed(&method.params),
            if method.is_const { " const" } else { "" }
        )
    });
    let fields = class.fields.iter().filter(|field| field.is_public || is_owner).take(MAX_ITEMS);
    let fields = fields.map(|field| {
        let access = if field.is_public { "" } else { "  // private" };
        format!("    {} {};{access}", spelled(&field.ty), field.name)
    });
    let opening = format!("struct {} {{", class.spelling);
    [opening]
        .into_iter()
        .chain(methods)
        .chain(rest)
        .chain(fields)
        .chain(["};".to_string()])
        .collect()
}

fn spelled(ty: &Type) -> String {
    let is_value = !matches!(ty.kind, TypeKind::Pointer(_) | TypeKind::Reference(_));
    format!("{}{}", if ty.is_const && is_value { "const " } else { "" }, ty.spelling)
}

fn listed(params: &[Param]) -> String {
    let each = params.iter().map(|param| format!("{} {}", spelled(&param.ty), param.name));
    each.collect::<Vec<_>>().join(", ")
}
