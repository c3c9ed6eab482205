//! Puts the project's own tests to work.
//!
//! Run with probes in a function, they show which preconditions are too strong. Lifted into a
//! harness, they supply inputs that nothing else can build.

mod frameworks;
pub mod lift;
pub mod probes;
pub mod test_file;

use std::sync::LazyLock;

use minijinja::syntax::SyntaxConfig;
use minijinja::{Environment, UndefinedBehavior, Value};

pub const TEMPLATES: [(&str, &str); 4] = [
    ("entry", include_str!("templates/entry.cpp.j2")),
    ("lifted", include_str!("templates/lifted.hpp.j2")),
    ("probe", include_str!("templates/probe.cpp.j2")),
    ("set_up", include_str!("templates/set_up.hpp.j2")),
];

fn render(name: &str, values: Value) -> String {
    static ENVIRONMENT: LazyLock<Environment> = LazyLock::new(|| {
        let mut environment = Environment::new();
        let syntax = SyntaxConfig::builder().trim_blocks(true).keep_trailing_newline(true).build();
        environment.set_syntax(syntax.expect("the syntax is valid"));
        environment.set_undefined_behavior(UndefinedBehavior::Strict);
        for (name, text) in TEMPLATES {
            environment.add_template(name, text).expect("the built-in templates parse");
        }
        environment
    });
    let rendered = ENVIRONMENT.get_template(name).and_then(|template| template.render(values));
    rendered.expect("the built-in templates get all their values")
}

/// The folder, at the root of the overlay only, of the headers that probed code includes.
pub const SUPPORT: &str = "contractgate-support";

/// A line of `file` that includes one of those headers, whatever the include path is.
fn include_support(file: &str, header: &str) -> String {
    format!("#include \"{}{SUPPORT}/{header}\"", "../".repeat(file.matches('/').count()))
}
