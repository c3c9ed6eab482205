//! Reads from a function's body and documentation what its signature does not say.

use std::sync::LazyLock;

use regex::Regex;

use super::classes::Miner;
use super::cursor::Cursor;
use crate::reading::comments::prose;
use crate::reading::conditions::pattern;
use crate::reading::demands::comment_before;
use crate::vocabulary::cpp::code::Code;
use crate::vocabulary::cpp::effects::Effects;
use crate::vocabulary::cpp::roles::words;
use crate::vocabulary::cpp::types::Body;

static GUARANTEE: LazyLock<Regex> = LazyLock::new(|| {
    pattern(
        r"(?i)(strong|basic|exception)[- ](exception[- ])?(safety[- ])?guarantee|exception[- ](safe|neutral)|if an exception is thrown",
    )
});
static MOVES: LazyLock<Regex> = LazyLock::new(|| {
    pattern(r"(?i)\bmov[^.]*(throw|noexcept|exception)|(throw|noexcept|exception)[^.]*[ _]mov")
});
static ENDS: LazyLock<Regex> = LazyLock::new(|| {
    pattern(
        r"(?i)(exit|terminate|abort)s? the (program|process|application)|(never|does not) returns?\s*[.,;]",
    )
});
static ALIASES: LazyLock<Regex> = LazyLock::new(|| {
    pattern(
        r"(?i)\b(may|can) (alias|overlap|be the same|(be|refer to|point in?to) (`?\*?this|an element|itself))|alias(ing)?[- ](is )?(safe|allowed|supported|permitted)|self-\w+ is (safe|allowed|supported)",
    )
});
static COMES_FIRST: LazyLock<Regex> = LazyLock::new(|| {
    pattern(
        r"(?i)must be called (first|before|once)|call (this |it )?(first|before)|before (any other|using|use)",
    )
});

const OPENERS: [&str; 8] =
    ["open", "init", "initialize", "initialise", "start", "connect", "attach", "setup"];

impl<'a> Miner<'a, '_> {
    fn text_of(&mut self, cursor: Cursor<'a>) -> &'a [u8] {
        self.texts.entry(cursor.file_identity()).or_insert_with(|| cursor.file_text())
    }

    fn documentation(&mut self, function: Cursor<'a>) -> String {
        let before = self.text_of(function).get(..function.span().start).unwrap_or_default();
        prose(&comment_before(before, &function.name()))
    }

    /// From its opening brace to its closing one.
    fn body_text(&mut self, definition: Cursor<'a>) -> String {
        let body = definition.children().pop().filter(|it| {
            it.kind() == clang_sys::CXCursor_CompoundStmt
                || it.kind() == clang_sys::CXCursor_CXXTryStmt
        });
        let text = body.and_then(|body| self.text_of(definition).get(body.span()));
        String::from_utf8_lossy(text.unwrap_or_default()).into()
    }

    pub fn effects(&mut self, definition: Cursor<'a>) -> Effects {
        let index = self.index;
        let documentation =
            self.documentation(definition.canonical()) + &self.documentation(definition);
        let code = Code::new(self.body_text(definition).into());
        let params: Vec<String> = definition.parameters().into_iter().map(Cursor::name).collect();
        let within =
            |steps| index.reached_from(definition, steps).into_iter().map(|it| index.summary(it));
        let cleans_up = GUARANTEE.is_match(&documentation) || within(1).any(|it| it.cleans_up);
        let (name, variables) = (definition.name(), self.variables(definition));
        let assigns = name.starts_with("operator")
            && name.ends_with('=')
            && !["==", "!=", "<=", ">="].contains(&&name[8..]);
        Effects {
            demands: if variables.is_empty() {
                Default::default()
            } else {
                self.demands(definition.canonical())
            },
            variables,
            reads_standard_input: within(3).any(|it| it.reads_standard_input),
            expects_exceptions: cleans_up || within(1).any(|it| it.has_try),
            expects_failed_allocation: cleans_up,
            calls_malloc: within(3).any(|it| it.calls_malloc),
            forbids_throwing_moves: MOVES.is_match(&documentation),
            never_returns: definition.canonical().printed().contains("noreturn")
                || ENDS.is_match(&documentation)
                || always_exits(&code),
            is_variadic: definition.is_variadic(),
            relatives: index.relatives.of(index, definition),
            allows_aliasing: assigns
                || ALIASES.is_match(&documentation)
                || compares_addresses(&code, definition),
            told_parameters: params.into_iter().filter(|name| is_only_told(&code, name)).collect(),
        }
    }

    pub fn body(&mut self, method: Cursor<'a>) -> Option<Body> {
        let definition = method.definition()?;
        if method.is_const() {
            let reached = self.index.reached_from(definition, 1).into_iter();
            let tells_storage = reached.into_iter().any(|it| tells_storage(&self.body_text(it)));
            return Some(Body { tells_storage, ..Body::default() });
        }
        let is_opener = words(&method.name()).first().is_some_and(|it| OPENERS.contains(&&**it))
            || COMES_FIRST.is_match(&self.documentation(method));
        if !is_opener && !method.is_virtual() {
            return Some(Body::default());
        }
        let code = Code::new(self.body_text(definition).into());
        let tokens = code.texts(0..code.tokens.len());
        let is_set =
            |at: &usize| is_opener && (code.at(at + 1) == "=" || code.at(at + 2) == "reset");
        Some(Body {
            is_hook: method.is_virtual()
                && matches!(tokens[..], ["{", "}"] | ["{", "return", _, ";", "}"]),
            tells_storage: false,
            opens: (0..tokens.len()).filter(is_set).map(|at| tokens[at].to_string()).collect(),
        })
    }
}

fn tells_storage(body: &str) -> bool {
    static STORAGE: LazyLock<Regex> = LazyLock::new(|| {
        pattern(
            r"(\.|->)\s*(capacity|bucket_count|bucket_size|bucket|(max_)?load_factor)\s*\(|sizeof\s*\(\s*(\*\s*this|[A-Z][a-z]\w*)\s*\)",
        )
    });
    STORAGE.is_match(body)
}

/// Its last statement ends the process, and nothing returns before that.
fn always_exits(code: &Code) -> bool {
    let statements = std::iter::successors(Some(1), |at| Some(code.after(*at)));
    let outermost: Vec<&str> =
        statements.take_while(|at| *at < code.tokens.len()).map(|at| code.at(at)).collect();
    let last = outermost.strip_suffix(&["(", ";", "}"]).unwrap_or_default();
    let (callee, before) = last.split_last().unwrap_or((&"", &[]));
    let before =
        before.strip_suffix(&["::"]).map_or(before, |it| it.strip_suffix(&["std"]).unwrap_or(it));
    ["exit", "_exit", "_Exit", "quick_exit", "abort"].contains(callee)
        && before.last().is_none_or(|it| [";", "{"].contains(it))
        && !code.texts(0..code.tokens.len()).contains(&"return")
}

/// `if (this == &other)` or `if (from == to)`. To assert that they differ is to forbid it.
fn compares_addresses(code: &Code, function: Cursor) -> bool {
    let params = function.parameters();
    let param =
        |name: &str| params.iter().find(|it| it.name() == name).map(|it| it.ty().canonical());
    let is_address = |tokens: &[&str]| match tokens {
        ["&", name] => param(name).is_some(),
        [name] => {
            *name == "this"
                || param(name).is_some_and(|ty| {
                    ty.pointee().declaration().is_some() && ty.kind() == clang_sys::CXType_Pointer
                })
        }
        _ => false,
    };
    let conditions = (0..code.tokens.len()).filter(|at| code.at(*at) == "if");
    conditions.map(|at| code.texts(code.inside(at + 1))).any(|condition| {
        condition.split(|it| ["&&", "||"].contains(it)).any(|test| {
            let sides: Vec<&[&str]> = test.split(|it| ["==", "!="].contains(it)).collect();
            sides.len() == 2 && sides.into_iter().all(is_address)
        })
    })
}

/// It is called, and each call is a statement of its own.
fn is_only_told(code: &Code, name: &str) -> bool {
    let mut calls = (1..code.tokens.len())
        .filter(|at| code.at(*at) == name && code.at(at + 1) == "(")
        .peekable();
    calls.peek().is_some()
        && calls.all(|at| {
            [";", "{", "}", ")", "else"].contains(&code.at(at - 1))
                && code.at(code.after(at + 1)) == ";"
        })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn code(text: &str) -> Code {
        Code::new(text.into())
    }

    #[test]
    fn only_an_unconditional_exit_is_what_a_function_is_for() {
        assert!(always_exits(&code("{ print(why); std::exit(1); }")));
        assert!(always_exits(&code("{ if (why) { print(why); } abort(); }")));
        assert!(!always_exits(&code("{ if (is_bad) exit(1); }")));
        assert!(!always_exits(&code("{ if (is_good) return; exit(1); }")));
    }

    #[test]
    fn a_callable_whose_result_is_used_is_asked_and_not_told() {
        assert!(is_only_told(&code("{ for (int x : all) if (x) visit(x); }"), "visit"));
        assert!(!is_only_told(&code("{ if (less(a, b)) swap(a, b); }"), "less"));
        assert!(!is_only_told(&code("{ sort(a, b, less); }"), "less"));
    }

    #[test]
    fn documentation_that_forbids_aliasing_does_not_allow_it() {
        assert!(ALIASES.is_match("`out` may alias `left`."));
        assert!(!ALIASES.is_match("`out` may not alias `left`, and must not overlap it."));
    }
}
