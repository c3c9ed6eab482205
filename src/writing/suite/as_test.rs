//! Writes a finding of a test driver as a test that expects what base gave.
//!
//! Which expression gave the value that differs is not known, so there is a candidate for each. Running them tells.

use std::ops::Range;

use super::assertions::shape;
use super::cases::{self, Kind};
use super::needed;
use super::retelling::Retelling;
use super::statements::{around_token, call_of, outermost};
use crate::reading::scan::{Code, lexer};

const MOST_CANDIDATES: usize = 16;
/// A line that shows more values than this is in a loop.
const MOST_VALUES_ON_A_LINE: usize = 4;

/// What base showed where the revisions first differ.
pub struct Expected {
    pub line: u32,
    /// As C++, or in words.
    pub value: String,
    /// How many values that line had shown before.
    pub earlier: usize,
}

/// The test's file cut down to the case, the likeliest first. `check` is the framework's macro.
pub fn candidates(
    retelling: &Retelling,
    expected: Option<&Expected>,
    check: &str,
    id: &str,
) -> Vec<String> {
    let code = &retelling.program.file.code;
    let mut all = Vec::new();
    if let Some(Expected { line, value, earlier }) = expected {
        let on_line = (0..code.tokens.len()).filter(|at| code.tokens[*at].line == *line);
        let assertion = on_line.clone().find_map(|at| assertion_at(code, at));
        let statement =
            assertion.clone().or(on_line.clone().next().map(|at| around_token(code, at)));
        let checks = statement
            .iter()
            .flat_map(|it| checks(retelling, it, assertion.is_some(), value, check));
        let checks: Vec<(Range<usize>, String)> = checks.collect();
        let row = retelling.program.slices.get(retelling.slice).and_then(|it| it.row).unwrap_or(0);
        let visits = (1..=MOST_VALUES_ON_A_LINE)
            .map(|values| earlier / values + row)
            .filter(|_| assertion.is_some());
        let in_a_loop = visits.flat_map(|visit| {
            let once = move |(tokens, text): &(Range<usize>, String)| {
                (
                    tokens.clone(),
                    format!("{{ static int visit = 0; if (visit++ == {visit}) {{ {text} }} }}"),
                )
            };
            checks.iter().take(3).map(once)
        });
        let all_checks = checks.iter().cloned().chain(in_a_loop).take(MOST_CANDIDATES);
        all.extend(all_checks.filter_map(|it| file_with(retelling, Some(it), id)));
    }
    // Where head crashes or throws, getting to the end is the test.
    let position =
        if expected.is_some_and(|it| it.value == "no exception") { 0 } else { all.len() };
    all.splice(position..position, file_with(retelling, None, id));
    all
}

/// The statement of the assertion whose macro is this token.
fn assertion_at(code: &Code, at: usize) -> Option<Range<usize>> {
    let starts = matches!(code.at(at.wrapping_sub(1)), ";" | "{" | "}" | ")" | "else")
        || code.is_aside(at.checked_sub(1)?);
    shape(code.at(at)).filter(|_| starts && code.at(at + 1) == "(")?;
    let end = outermost(code, at..code.tokens.len()).find(|it| code.at(*it) == ";")?;
    Some(at..end + 1)
}

/// What an assertion evaluates, without its literals.
fn operands(code: &Code, assertion: &Range<usize>) -> Vec<Range<usize>> {
    let inside = code.inside(assertion.start + 1);
    let mut all = code.split_at_commas(inside.clone());
    match shape(code.at(assertion.start)).unwrap_or_default() {
        "CG_IGNORED" | "CG_FAIL" => all.clear(),
        "CG_TRUE" | "CG_FALSE" | "CG_THROWS" | "CG_NO_THROW" => all = vec![inside],
        "CG_LAST" => all = all.pop().into_iter().collect(),
        "CG_THROWS_AS" | "CG_THROWS_WITH" | "CG_THAT" => all.truncate(1),
        _ => all.truncate(2),
    }
    all.retain(|it| it.clone().any(|at| code.is(at, lexer::Kind::Word)));
    all
}

/// Ways to expect the value, each with the tokens that it takes the place of.
fn checks(
    retelling: &Retelling,
    statement: &Range<usize>,
    is_assertion: bool,
    value: &str,
    check: &str,
) -> Vec<(Range<usize>, String)> {
    let program = retelling.program;
    let (code, whole) = (&program.file.code, |text: String| (statement.clone(), text));
    let operands = if is_assertion { operands(code, statement) } else { Vec::new() };
    let texts = || operands.iter().map(|it| retelling.text(it.clone()));
    if let Some(exception) = value.strip_prefix("a thrown ") {
        let own = Some(retelling.text(statement.clone())).filter(|_| !is_assertion);
        let throws = |action: String| {
            format!(
                "{{ bool throws = false; try {{ {action}; }} catch (const {exception} &) {{ throws = true; }} {check}(throws); }}"
            )
        };
        return texts().chain(own).map(throws).map(whole).collect();
    }
    if value.starts_with("an assertion") || value == "no exception" {
        let negated =
            |sign: &str| format!("{check}(!({}));", texts().collect::<Vec<_>>().join(sign));
        let plain = texts().map(|it| format!("{check}(({it}));"));
        let all = [retelling.text(statement.clone()), negated(" == ")].into_iter().chain(plain);
        return all.map(whole).collect();
    }
    let sides = operands.iter().flat_map(|it| {
        match outermost(code, it.clone()).find(|at| code.at(*at) == "==") {
            Some(sign) => vec![it.start..sign, sign + 1..it.end],
            None => vec![it.clone()],
        }
    });
    let watched =
        statement.clone().filter(|at| program.recipe.watched.iter().any(|it| it == code.at(*at)));
    let mut seen: Vec<Range<usize>> =
        sides.chain(watched.filter_map(|at| call_of(code, at))).collect();
    seen.retain(|it| it.clone().any(|at| code.is(at, lexer::Kind::Word)));
    let form = |number: usize, tokens: &Range<usize>| {
        let text = retelling.text(tokens.clone());
        match is_assertion {
            true => whole(format!("{check}(({}));", equals(&text, value)[number])),
            false => {
                let holds = &equals("result", value)[number];
                (
                    tokens.clone(),
                    format!("[&] {{ auto result = {text}; {check}(({holds})); return result; }}()"),
                )
            }
        }
    };
    let is_variable = |at: &usize| {
        code.is(*at, lexer::Kind::Word)
            && matches!(code.at(at + 1), "." | "," | ")" | "(" | "=" | ";")
    };
    let afterwards = statement.clone().filter(is_variable).flat_map(|at| {
        let own = retelling.text(statement.clone());
        equals(code.at(at), value).map(|holds| whole(format!("{own} {check}(({holds}));")))
    });
    let of_calls = (0..2).flat_map(|number| seen.iter().map(move |it| (number, it)));
    of_calls.map(|(number, it)| form(number, it)).chain(afterwards).collect()
}

/// As it stands, and as it prints or converts.
fn equals(expression: &str, value: &str) -> [String; 2] {
    if !value.starts_with('"') {
        return [
            format!("{expression} == {value}"),
            format!("static_cast<long long>({expression}) == {value}"),
        ];
    }
    let text = if value.contains("\\0") || value.contains("\\x00") {
        format!("std::string({value}, sizeof {value} - 1)")
    } else {
        value.to_owned()
    };
    [
        format!("std::string({expression}) == {text}"),
        format!(
            "[&] {{ std::ostringstream text; text << ({expression}); return text.str(); }}() == {text}"
        ),
    ]
}

/// The other assertions expect what the old literals gave, so they are only evaluated.
fn file_with(
    retelling: &Retelling,
    check: Option<(Range<usize>, String)>,
    id: &str,
) -> Option<String> {
    let (program, case) =
        (retelling.program, retelling.case.filter(|it| it.kind != Kind::FuzzTarget)?);
    let (file, code) = (&program.file, &program.file.code);
    let others = cases::of(file).into_iter().filter(|it| it.number != case.number);
    let mut cut: Vec<_> = others.map(|it| it.removable(code)).collect();
    let own = &program.slices[retelling.slice].tokens;
    let siblings = program
        .slices
        .iter()
        .filter(|it| it.case == case.number && !it.tokens.contains(&own.start));
    cut.extend(siblings.map(|it| it.tokens.clone()));
    let kept: Vec<_> = cases::main_of(file)
        .map(|it| it.tokens.clone())
        .into_iter()
        .chain([case.tokens.clone()])
        .collect();
    cut.extend(needed::unneeded(file, &kept, &cut));

    let mut edits: Vec<_> = cut.into_iter().map(|it| (it, String::new())).chain(check).collect();
    edits.extend(renamed(code, case, id));
    for assertion in (0..code.tokens.len()).filter_map(|at| assertion_at(code, at)) {
        edits.push((assertion.clone(), evaluated(retelling, &assertion)));
    }
    edits.retain(|(tokens, _)| !tokens.is_empty());
    edits.sort_by_key(|(tokens, _)| (tokens.start, std::cmp::Reverse(tokens.end)));
    let (mut text, mut next) = (String::new(), 0);
    for (tokens, new) in
        edits.into_iter().chain([(code.tokens.len()..code.tokens.len(), String::new())])
    {
        if tokens.start < next {
            continue;
        }
        if tokens.start > next {
            text.extend([gap_before(code, next), retelling.added_before(next)]);
            text += &retelling.text(next..tokens.start);
        }
        let new = retelling.added_before(tokens.start).to_owned() + &new;
        if !new.is_empty() {
            text.extend([gap_before(code, tokens.start), &new]);
        }
        next = tokens.end;
    }
    let includes =
        if text.contains("std::ostringstream text;") { "#include <sstream>\n" } else { "" };
    Some(format!("{includes}{}\n", text.trim()))
}

/// The white space and the comments.
fn gap_before(code: &Code, position: usize) -> &str {
    let start = position.checked_sub(1).map_or(0, |at| code.tokens[at].end);
    &code.text[start..code.tokens[position].start]
}

fn evaluated(retelling: &Retelling, assertion: &Range<usize>) -> String {
    let code = &retelling.program.file.code;
    let may_throw = shape(code.at(assertion.start)).is_some_and(|it| it.contains("THROW"));
    let acts = |it: &Range<usize>| {
        it.clone().any(|at| matches!(code.at(at), "(" | "[" | "=" | "++" | "--" | ">>"))
    };
    let statement = |tokens| match may_throw {
        true => format!("try {{ {}; }} catch (...) {{}}", retelling.text(tokens)),
        false => format!("(void)({});", retelling.text(tokens)),
    };
    let all = operands(code, assertion)
        .into_iter()
        .filter(acts)
        .map(statement)
        .collect::<Vec<_>>()
        .join(" ");
    if matches!(code.at(assertion.start - 1), ")" | "else") { format!("{{ {all} }}") } else { all }
}

/// So that it can stand beside the case that it came from.
fn renamed(code: &Code, case: &cases::Case, id: &str) -> Option<(Range<usize>, String)> {
    let head = code.inside(case.tokens.start + 1);
    let title = head.clone().find(|at| code.is(*at, lexer::Kind::Text));
    let name = title.or(head.last()).filter(|_| case.kind == Kind::Macro)?;
    let new = match code.at(name).strip_suffix('"') {
        Some(open) => format!("{open} ({id})\""),
        None => format!("{}_{id}", code.at(name)),
    };
    Some((name..name + 1, new))
}
