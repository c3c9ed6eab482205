//! The C++ templates that harnesses and reproducers are written from.

use std::sync::LazyLock;

use minijinja::syntax::SyntaxConfig;
use minijinja::{Environment, UndefinedBehavior, Value};

macro_rules! templates {
    ($($name:literal),*) => { [$(($name, include_str!(concat!("templates/", $name, ".j2")))),*] };
}

static TEMPLATES: LazyLock<Environment> = LazyLock::new(|| {
    let mut environment = Environment::new();
    let syntax = SyntaxConfig::builder().trim_blocks(true).keep_trailing_newline(true).build();
    environment.set_syntax(syntax.expect("the syntax is valid"));
    environment.set_undefined_behavior(UndefinedBehavior::Strict);
    let all = templates![
        "choice.cpp",
        "harness.cpp",
        "object.cpp",
        "parts.cpp",
        "prelude.hpp",
        "reproducer.cpp",
        "starter.hpp",
        "stepped.cpp",
        "steps.cpp",
        "stub.cpp"
    ];
    for (name, text) in all {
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
