//! Writes the checks that keep a set-up call within its stated preconditions.

use std::sync::LazyLock;

use regex::Regex;

use crate::reading::conditions::pattern;
use crate::vocabulary::cpp::types::{Class, Method};

/// A name, after what would make it a member of something else.
static NAME: LazyLock<Regex> = LazyLock::new(|| pattern(r"(\.|->|::)?\b([A-Za-z_]\w*)"));

/// Conditions in C++. The first `passed` arguments are `a0`, `a1` and so on.
pub fn conditions(
    class: &Class,
    method: &Method,
    passed: usize,
    object: Option<&str>,
) -> Vec<String> {
    let meaning = |name: &str| {
        if let Some(position) = method.params.iter().position(|param| param.name == name) {
            return (position < passed).then(|| format!("a{position}"));
        }
        let member = class.methods.iter().find(|it| it.name == name);
        let scope = class.scoped_names.iter().find(|it| it.0 == name).map(|it| &it.1);
        let bare = class.spelling.split('<').next().and_then(|it| it.rsplit(':').next());
        match name {
            "true" | "false" | "nullptr" | "sizeof" => Some(name.to_string()),
            "this" => Some(format!("__builtin_addressof({})", object?)),
            _ if bare == Some(name) => Some(class.spelling.clone()),
            _ if member.is_some() || class.fields.iter().any(|it| it.name == name) => {
                let is_static = member.is_some_and(|it| it.is_static);
                let alone = || is_static.then(|| format!("{}::{name}", class.spelling));
                object.map(|object| format!("std::as_const({object}).{name}")).or_else(alone)
            }
            _ => Some(format!("{}::{name}", scope?)),
        }
    };
    // A condition with a name that may mean nothing here would cost the call itself.
    let refusal = |condition: &String| {
        let (mut code, mut end) = (String::new(), 0);
        for name in NAME.captures_iter(condition).filter(|it| it.get(1).is_none()) {
            let name = name.get(2)?;
            code += &(condition[end..name.start()].to_string() + &meaning(name.as_str())?);
            end = name.end();
        }
        Some(code + &condition[end..])
    };
    method.demands.conditions.iter().filter_map(refusal).collect()
}
