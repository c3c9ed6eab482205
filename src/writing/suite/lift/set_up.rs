//! Turns the statements before a call into the members of a struct, and their literals into inputs.

use std::collections::HashSet;
use std::ops::Range;

use minijinja::{Value, context};

use super::rewrite::Rewriter;
use crate::reading::scan::lexer::Kind;
use crate::reading::scan::{Code, Literal, is_keyword, literals, looks_like_macro};
use crate::vocabulary::cpp::roles::words;
use crate::writing::suite::statements::{Statement, Surroundings, declared, outermost};

/// More would spread the fuzzer thin.
const MOST_LITERALS: usize = 8;

/// A parameter of the harness's constructor, and the literal that it takes the place of.
pub fn input(r#type: &str, name: &str, was: &str) -> Value {
    context! {
        name,
        type => r#type,
        parameter => format!("{type} {name}"),
        initializer => format!("{name}({name})"),
        was => was.lines().next().unwrap_or_default().trim_end_matches('\\'),
    }
}

/// The statements that matter to the call.
pub struct SetUp {
    pub before: Vec<Statement>,
    /// Those that release what the others made.
    pub after: Vec<Statement>,
}

impl SetUp {
    /// `arguments` are the tokens that the harness keeps of the call. With a fixture, any statement
    /// may act on it unseen.
    pub fn new(
        code: &Code,
        found: Surroundings,
        arguments: &[Range<usize>],
        has_fixture: bool,
    ) -> SetUp {
        let words_in = |tokens: &Range<usize>| tokens.clone().map(|at| code.at(at));
        let names = |statement: &Statement| -> Vec<&str> {
            declared(code, statement).into_iter().map(|at| code.at(at)).collect()
        };
        let mut before = found.before;
        before.retain(|statement| can_stand_alone(code, statement));
        let locals: HashSet<&str> = before.iter().flat_map(names).collect();
        let mut needed: HashSet<&str> = arguments.iter().flat_map(words_in).collect();
        let is_needed = |statement: &Statement, needed: &HashSet<&str>| {
            let uses =
                || words_in(statement).any(|word| needed.contains(word) && locals.contains(word));
            match names(statement)[..] {
                [] => has_fixture || uses(),
                // `Status s = open(&db);` acts on what it is given.
                ref names => {
                    let acts = || words_in(statement).any(|word| word == "(") && uses();
                    names.iter().any(|name| needed.contains(name)) || acts()
                }
            }
        };
        loop {
            let count = needed.len();
            let kept = before.iter().filter(|statement| is_needed(statement, &needed));
            needed.extend(kept.flat_map(words_in).collect::<Vec<_>>());
            if needed.len() == count {
                break;
            }
        }
        before.retain(|statement| is_needed(statement, &needed));
        let is_kept = |word: &str| needed.contains(word) && locals.contains(word);
        let releases = |statement: &Statement| {
            let verbs = words(code.at(statement.start));
            verbs.iter().any(|verb| {
                matches!(verb.as_str(), "delete" | "free" | "destroy" | "close" | "release")
            }) && words_in(statement).any(is_kept)
        };
        SetUp { before, after: found.after.into_iter().filter(releases).collect() }
    }

    /// Replaces the literals that are values, and not sizes or parts of a type.
    pub fn fuzz_literals(&self, rewriter: &mut Rewriter, arguments: &[Range<usize>]) -> Vec<Value> {
        let code = rewriter.code;
        let mut candidates: Vec<Range<usize>> = arguments.to_vec();
        for statement in
            self.before.iter().filter(|it| !is_constant(code, it) && code.at(it.start) != "for")
        {
            let names = declared(code, statement);
            let initialized = names.iter().filter(|&&name| code.at(name + 1) == "=");
            candidates.extend(initialized.map(|&name| name + 2..statement.end - 1));
        }
        for position in self
            .before
            .iter()
            .filter(|it| !is_constant(code, it))
            .chain(arguments)
            .flat_map(Range::clone)
        {
            let callee = code.at(position);
            if code.at(position + 1) == "("
                && code.is(position, Kind::Word)
                && !is_keyword(callee)
                && !looks_like_macro(callee)
            {
                candidates.extend(free_arguments(code, position + 1));
            }
        }
        candidates.sort_by_key(|tokens| tokens.start);
        let mut inputs = Vec::new();
        for tokens in candidates {
            let Some(r#type) =
                type_of_literal(code, &tokens).filter(|_| inputs.len() < MOST_LITERALS)
            else {
                continue;
            };
            let name = format!("literal_{}", inputs.len() + 1);
            inputs.push(input(r#type, &name, &code.text[code.span(&tokens)]));
            rewriter.replace(tokens, name);
        }
        inputs
    }

    /// The members in order, and the initializers that only a constructor can give.
    pub fn members(&self, rewriter: &Rewriter) -> (Vec<Value>, Vec<String>) {
        let mut initializers = Vec::new();
        let member = |statement: &Statement| match declared(rewriter.code, statement)[..] {
            [] => context! { is_step => true, code => rewriter.text(statement.clone()) },
            ref names => context! {
                is_step => false,
                code => as_member(rewriter, statement, names, &mut initializers),
            },
        };
        (self.before.iter().map(member).collect(), initializers)
    }
}

/// It neither jumps nor prints, and is not a label, a directive or another section of the same case.
fn can_stand_alone(code: &Code, statement: &Statement) -> bool {
    let first = code.at(statement.start);
    let is_loop = matches!(first, "for" | "while" | "do" | "switch");
    let jumps = |at: usize| match code.at(at) {
        "break" | "continue" => !is_loop,
        word => matches!(word, "return" | "goto") && declared(code, statement).is_empty(),
    };
    let is_section = looks_like_macro(first) && code.at(statement.end - 1) == "}";
    let prints = |at: usize| {
        let is_verbosity = first == "if" && words(code.at(at)).iter().any(|word| word == "verbose");
        is_verbosity || matches!(code.at(at), "cout" | "cerr" | "printf" | "namespace")
    };
    !(code.is_aside(statement.start)
        || matches!(first, "case" | "default" | "{" | ";")
        || is_section
        || statement.clone().any(|at| jumps(at) || prints(at)))
}

/// It may size an array, or is a table.
fn is_constant(code: &Code, statement: &Statement) -> bool {
    let mut signs = outermost(code, statement.clone()).map(|at| code.at(at));
    let is_number = code.is(statement.end.saturating_sub(2), Kind::Number);
    match code.at(statement.start) {
        "constexpr" | "static" | "enum" => true,
        "const" => is_number || signs.any(|sign| sign == "["),
        _ => false,
    }
}

/// A number next to text or a buffer is its length, and neither may change without the other.
fn free_arguments(code: &Code, open: usize) -> Vec<Range<usize>> {
    let arguments = code.split_at_commas(code.inside(open));
    let is_buffer = |tokens: &Range<usize>| {
        tokens.clone().any(|at| {
            code.is(at, Kind::Text)
                || words(code.at(at)).iter().any(|word| {
                    word.starts_with("buf") || matches!(word.as_str(), "data" | "str" | "bytes")
                })
        })
    };
    let has_number = arguments.iter().any(|tokens| code.is(tokens.start, Kind::Number));
    if has_number && arguments.iter().any(is_buffer) { Vec::new() } else { arguments }
}

/// None unless the tokens are one literal and nothing else.
pub fn type_of_literal(code: &Code, tokens: &Range<usize>) -> Option<&'static str> {
    let text = code.at(tokens.start);
    if matches!(text, "true" | "false") && tokens.len() == 1 {
        return Some("bool");
    }
    let (literal, _) =
        literals::literal_at(code, tokens.start).filter(|(_, end)| *end == tokens.end)?;
    match literal {
        Literal::Text(_) => text.starts_with(['"', 'R']).then_some("const char *"),
        Literal::Int(_) if code.is(tokens.start, Kind::Character) => {
            text.starts_with('\'').then_some("char")
        }
        // A zero may be a null pointer.
        Literal::Int(0) => None,
        Literal::Int(value) => Some(if i32::try_from(value).is_ok() { "int" } else { "long long" }),
        Literal::Float(_) => Some("double"),
    }
}

/// A member can have no `auto`, no parentheses for its initializer, and no size left open.
fn as_member(
    rewriter: &Rewriter,
    statement: &Statement,
    names: &[usize],
    initializers: &mut Vec<String>,
) -> String {
    let code = rewriter.code;
    let mut own = Rewriter { code, replacements: rewriter.replacements.clone() };
    let (first, head) = (code.at(statement.start), statement.start..names[0]);
    for &name in names.iter().filter(|&&name| code.at(name + 1) == "(") {
        initializers.push(rewriter.text(name..code.after(name + 1)));
        own.replace(name + 1..code.after(name + 1), "");
    }
    if let Some(auto) = head.clone().find(|&at| code.at(at) == "auto") {
        let value = rewriter.text(names[0] + 2..statement.end - 1);
        let stripped = match code.at(auto + 1) {
            "*" => "remove_pointer_t",
            "&" | "&&" => "remove_reference_t",
            _ => "decay_t",
        };
        own.replace(auto..auto + 1, format!("std::{stripped}<decltype({value})>"));
    }
    let has_open_size =
        names.iter().any(|&name| code.at(name + 1) == "[" && code.at(name + 2) == "]");
    let is_shared = first != "enum" && (is_constant(code, statement) || has_open_size);
    if first == "static" {
        own.replace(statement.start..statement.start + 1, "");
    }
    format!("{}{}", if is_shared { "static inline " } else { "" }, own.text(statement.clone()))
}
