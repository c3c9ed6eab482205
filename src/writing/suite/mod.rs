//! Puts the project's own tests and fuzz targets to work.
//!
//! With their literals opened, they are drivers. Run with probes in a function, they show which
//! preconditions are too strong. Lifted into a harness, they supply inputs that nothing else can build.

pub mod as_test;
mod assertions;
pub mod cases;
mod cuts;
pub mod edits;
pub mod enumerators;
pub mod frameworks;
mod functions;
mod fuzz_target;
pub mod holes;
mod levers;
pub mod lift;
mod mocks;
mod needed;
mod objects;
mod own_macros;
pub mod probes;
pub mod program;
pub mod properties;
pub mod ranking;
pub mod refusals;
pub mod retelling;
mod shared;
mod slices;
mod stand_in;
mod statements;
mod tables;
mod variations;
mod wording;

use std::sync::LazyLock;

use minijinja::syntax::SyntaxConfig;
use minijinja::{Environment, UndefinedBehavior, Value};

const TEMPLATES: [(&str, &str); 6] = [
    ("entry", include_str!("templates/entry.cpp.j2")),
    ("guard", include_str!("templates/guard.cpp.j2")),
    ("lifted", include_str!("templates/lifted.hpp.j2")),
    ("mock", include_str!("templates/mock.cpp.j2")),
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

/// A line that includes a header of `runtime/suite`.
fn include(header: &str) -> String {
    format!("#include \"{}/suite/{header}\"", super::runtime::RUNTIME)
}
