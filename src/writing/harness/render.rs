//! The two ways in which C++ is written: from a template, or as one call into the runtime.

use std::sync::LazyLock;

use minijinja::syntax::SyntaxConfig;
use minijinja::{Environment, UndefinedBehavior, Value};

static TEMPLATES: LazyLock<Environment> = LazyLock::new(|| {
    let mut environment = Environment::new();
    let syntax = SyntaxConfig::builder().trim_blocks(true).keep_trailing_newline(true).build();
    environment.set_syntax(syntax.expect("the syntax is valid"));
    environment.set_undefined_behavior(UndefinedBehavior::Strict);
    environment.add_filter("quoted", |text: &str| quoted(text));
    environment.add_filter("declarable", |spelling: &str| declarable(spelling));
    for (name, text) in include!(concat!(env!("OUT_DIR"), "/templates.rs")) {
        let name: &str = name.trim_end_matches(".j2");
        environment.add_template(name, text).expect("the built-in templates parse");
    }
    environment
});

pub fn render(name: &str, values: Value) -> String {
    let rendered = TEMPLATES.get_template(name).and_then(|template| template.render(values));
    rendered.expect("the built-in templates get all their values")
}

/// A C++ string literal.
pub fn quoted(text: &str) -> String {
    format!("\"{}\"", text.replace('\\', "\\\\").replace('"', "\\\""))
}

/// A spelling that a name can follow, which `int (*)(int)` is not.
fn declarable(spelling: &str) -> String {
    match spelling.ends_with([')', ']']) || spelling.contains("::*") || spelling.contains("(*") {
        true => format!("cg::Same<{spelling}>"),
        false => spelling.to_string(),
    }
}

pub fn call(function: &str, types: &[&str], arguments: &[&str]) -> String {
    let types = if types.is_empty() { String::new() } else { format!("<{}>", types.join(", ")) };
    format!("{function}{types}({})", arguments.join(", "))
}

/// `cg!(string[a, b](c))` is the text `cg::string<a, b>(c)`, with the values of `a`, `b` and `c`.
macro_rules! cg {
    ($name:ident $([$($ty:expr),*])? ($($argument:expr),*)) => {
        $crate::writing::harness::render::call(
            concat!("cg::", stringify!($name)),
            &[$($(&$ty.to_string()),*)?],
            &[$(&$argument.to_string()),*],
        )
    };
}
pub(super) use cg;
