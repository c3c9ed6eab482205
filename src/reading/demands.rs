//! What a constructor or a method asks of its caller, so that a set-up keeps to it. A call that
//! breaks a condition which nothing asserts leaves an object that no program would have.

use std::ops::Range;

use super::comments::prose;
use super::conditions::{self, is_condition, squeezed};
use super::scan::lexer::Kind;
use super::scan::{Code, looks_like_macro};
use crate::vocabulary::contract::{self, Clause, ClauseKind, Logic};
use crate::vocabulary::cpp::roles::words;
use crate::vocabulary::cpp::types::Demands;

/// No comment is looked for further above a declaration.
const MOST_BYTES: usize = 6000;

/// The tokens of each statement that starts with a call, up to the call's closing parenthesis.
fn calls(code: &Code) -> impl Iterator<Item = Range<usize>> {
    let starts_statement = |at: usize| {
        at == 0
            || matches!(code.at(at - 1), "{" | ";")
            || code.tokens[at - 1].line < code.tokens[at].line
    };
    let is_call = move |at: &usize| {
        code.is(*at, Kind::Word)
            && code.at(at + 1) == "("
            && code.after(at + 1) > at + 2
            && starts_statement(*at)
    };
    (0..code.tokens.len()).filter(is_call).map(|at| at..code.after(at + 1))
}

fn arguments(code: &Code, call: &Range<usize>) -> String {
    squeezed(&code.text[code.tokens[call.start + 1].end..code.tokens[call.end - 1].start])
}

pub fn is_assertion(callee: &str, configured: &[String]) -> bool {
    callee.split('_').any(|word| matches!(word, "ASSERT" | "DCHECK"))
        || configured.iter().any(|known| known == callee)
}

/// The condition of the assertion that starts on a line.
pub fn asserted_at(text: &str, line: u32, configured: &[String]) -> Option<String> {
    let lines: Vec<&str> = text.lines().skip(line as usize - 1).take(8).collect();
    let code = Code::new(lines.join("\n").into());
    let call = calls(&code).next().filter(|call| call.start == 0)?;
    is_assertion(code.at(0), configured).then(|| arguments(&code, &call))
}

/// Whether a statement looks like an assertion by another name, which may only log.
pub fn may_assert(callee: &str, arguments: &str) -> bool {
    let code = Code::new(arguments.into());
    let is_test = |at: usize| match code.at(at) {
        "==" | "!=" | "<=" | ">=" => true,
        sign @ ("<" | ">") => arguments.contains(&format!(" {sign} ")),
        "!" => at == 1,
        name => {
            code.at(at + 1) == "("
                && matches!(&words(name)[..], [verb, _, ..] if verb == "is" || verb == "has")
        }
    };
    looks_like_macro(callee)
        && !callee.split('_').any(|word| matches!(word, "IF" | "UNLESS"))
        && (0..code.tokens.len()).any(is_test)
}

/// The comment above the declaration that `text` leads up to, or above the overloads before it.
pub fn comment_before(text: &[u8], name: &str) -> String {
    let text = String::from_utf8_lossy(&text[text.len().saturating_sub(MOST_BYTES)..]);
    let is_comment = |line: &&str| ["//", "/*", "*"].iter().any(|it| line.trim().starts_with(it));
    let mut lines: Vec<&str> =
        text.rsplit('\n').skip(1).take_while(|line| !line.trim().is_empty()).collect();
    let code: Vec<&str> =
        lines.drain(..lines.iter().take_while(|it| !is_comment(it)).count()).collect();
    lines.truncate(lines.iter().take_while(|line| is_comment(line)).count());
    lines.reverse();
    let code = code.into_iter().rev().collect::<String>();
    let is_overload = |declaration: &str| declaration.contains(&format!(" {name}("));
    let mut earlier = code.split([';', '}']).rev().skip(1);
    // A comment that is indented further documents the declaration above it.
    let indent = |line: &str| line.len() - line.trim_start().len();
    let own_indent = text.rsplit('\n').next().map_or(0, indent);
    let is_own = lines.first().is_some_and(|line| indent(line) <= own_indent);
    if is_own && earlier.all(is_overload) { lines.join("\n") } else { String::new() }
}

/// `definition` gives its text and the names of its parameters, if it is in sight.
pub fn of(
    comment: &str,
    names: &[String],
    assertion_macros: &[String],
    definition: impl FnOnce() -> Option<(String, Vec<String>)>,
) -> Demands {
    let docs = prose(comment);
    let parsed = |text: &str| Clause::parse(ClauseKind::Requires, text).ok();
    let documented = conditions::preconditions(&docs);
    let mut clauses: Vec<Clause> =
        documented.iter().filter(|it| is_condition(it)).filter_map(|it| parsed(it)).collect();
    if let Some(Ok(accepted)) = contract::in_comment(comment, 1) {
        clauses.extend(accepted.requires);
    }
    let mut has_unchecked_prose = false;
    if conditions::has_prose_precondition(&docs)
        && let Some((text, own_names)) = definition()
    {
        let code = Code::new(text[text.find('{').unwrap_or(text.len())..].into());
        let mut is_checked = code.text.contains("throw");
        let mut rest: Vec<usize> = (0..code.tokens.len()).collect();
        for call in calls(&code) {
            let (callee, condition) = (code.at(call.start), arguments(&code, &call));
            if is_assertion(callee, assertion_macros) {
                is_checked |= !documented.contains(&condition);
            } else if may_assert(callee, &format!("({condition})")) {
                is_checked = true;
                clauses.extend(parsed(&condition).map(|it| it.renamed(&own_names, names)));
            } else {
                continue;
            }
            rest.retain(|at| !(call.start..=call.end).contains(at));
        }
        let is_call = |at: &usize| {
            code.at(*at).starts_with(char::is_lowercase)
                && code.text[code.tokens[*at].end..].starts_with('(')
        };
        // One that only hands on, in its body or in its initializers, leaves the checks to others.
        let hands_on = match rest.iter().filter(|at| code.at(**at) == ";").count() {
            0 => true,
            1 | 2 => rest.iter().any(is_call),
            _ => false,
        };
        has_unchecked_prose = !is_checked && !hands_on;
    }
    clauses.retain(|it| it.logic() == Logic::Prop && !it.text.contains("==>"));
    Demands { conditions: clauses.into_iter().map(|it| it.text).collect(), has_unchecked_prose }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn demands(comment: &str, body: &str) -> (Vec<String>, bool) {
        let macros = ["assert".into(), "expects".into()];
        let found =
            of(comment, &["n".into()], &macros, || Some((body.into(), vec!["size".into()])));
        (found.conditions, found.has_unchecked_prose)
    }

    #[test]
    fn conditions_in_code_are_kept_and_those_in_words_are_noticed() {
        let both = "/// Behavior is undefined unless `0 <= n` and the buffer has `n` bytes.";
        let kept = || vec!["0 <= n".to_string()];
        assert_eq!(demands("/// @pre 0 <= n", "{ d = n; }"), (kept(), false));
        assert_eq!(demands("// requires: 0 <= n\n// ensures: true", "{}"), (kept(), false));
        assert_eq!(demands(both, "{ assert(0 <= n);\n d = n; }"), (kept(), true));
        assert_eq!(demands(both, "{ assert(fits(n));\n d = n; }"), (kept(), false));
        assert_eq!(demands(both, "{ inner.resize(n); }"), (kept(), false));
        let soft = demands("/// Undefined unless it fits.", "{ REVIEW(size < 9);\n d = size; }");
        assert_eq!(soft, (vec!["n < 9".to_string()], false));
        assert_eq!(demands("/// Sets it.", "{ d = n; }"), (Vec::new(), false));
    }

    #[test]
    fn a_configured_macro_checks_what_the_documentation_asks_in_words() {
        let body = |name: &str| format!("{{ {name}(fits(size));\n a = 1; b = 2; d = size; }}");
        let is_unchecked = |name| demands("/// Undefined unless it fits.", &body(name)).1;
        assert_eq!([is_unchecked("expects"), is_unchecked("records")], [false, true]);
    }

    #[test]
    fn a_comment_is_shared_by_overloads_only() {
        let before = |text: &str| comment_before(text.as_bytes(), "set");
        assert_eq!(before("int a;\n  // one\n  // two\n  "), "  // one\n  // two");
        assert_eq!(before("  // one\n  void set(int,\n    int);\n  "), "  // one");
        assert_eq!(before("  // one\n  void reset(int);\n  "), "");
        assert_eq!(before("  void get();\n      // one\n  "), "");
        assert_eq!(before("  // one\n\n  "), "");
    }
}
