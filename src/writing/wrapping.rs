//! Makes a function's body a lambda that is called at once, so that code can run after it returns.

use crate::reading::scan::{Item, Scanned};
use crate::vocabulary::cpp::facts::{Function, FunctionKind};

/// What goes around the statements of a body.
pub struct Wrapping {
    pub opening: String,
    /// It hands on the result, if there is one. Checks go between [`CLOSING`] and this.
    pub last: Option<String>,
}

pub const CLOSING: &str = "}();";

impl Wrapping {
    /// The result is kept in a variable called `result`. None if nothing can run after the body.
    pub fn of(function: &Function, file: &Scanned, item: &Item, result: &str) -> Option<Wrapping> {
        let needs_its_frame =
            |at| matches!(file.code.at(at), "va_start" | "co_return" | "co_await" | "co_yield");
        if function.kind == FunctionKind::Destructor || item.tokens.clone().any(needs_its_frame) {
            return None;
        }
        if function.result.is_void() || function.kind == FunctionKind::Constructor {
            return Some(Wrapping { opening: "[&] {".to_owned(), last: None });
        }
        let ty = result_type(function, file, item);
        let last = match function.result.value() == &function.result {
            true => format!("return {result};"),
            false => format!("return static_cast<decltype({result})>({result});"),
        };
        Some(Wrapping {
            opening: format!("decltype(auto) {result} = [&]() -> {ty} {{"),
            last: Some(last),
        })
    }
}

/// In a template, clang's spelling is that of one instance.
fn result_type(function: &Function, file: &Scanned, item: &Item) -> String {
    let is_deduced = file.has_specifier(item, "auto")
        && !(item.name_tokens.end..item.body.unwrap_or(0)).any(|at| file.code.at(at) == "->");
    if function.template_args.is_empty() {
        return function.result.spelled();
    }
    if is_deduced {
        return if function.result.value() == &function.result { "auto" } else { "decltype(auto)" }
            .to_owned();
    }
    let passed =
        function.params.iter().map(|it| format!("static_cast<decltype({0})&&>({0})", it.name));
    let own = function
        .template_args
        .iter()
        .filter(|it| it.is_own)
        .map(|it| it.name.as_str())
        .collect::<Vec<_>>();
    let arguments = if own.is_empty() || own.contains(&"") {
        String::new()
    } else {
        format!("<{}>", own.join(", "))
    };
    format!(
        "decltype({}{arguments}({}))",
        function.short_name,
        passed.collect::<Vec<_>>().join(", ")
    )
}
