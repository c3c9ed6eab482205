//! Reads a contract out of a C++ comment, and writes one as a comment.

use super::token::{Token, tokens};
use super::{Clause, ClauseKind, Contract, Diagnostic, parser};
use crate::vocabulary::expr::syntax::{binary_operator, is_connective};

const WIDTH: usize = 100;
pub const MAX_CLAUSES: usize = 200;

/// The contract in a comment of any style, markers included. None if it has no `ensures:`.
pub fn in_comment(comment: &str, first_line: u32) -> Option<Result<Contract, Diagnostic>> {
    if !comment.contains("ensures:") {
        return None;
    }
    let lines = without_markers(comment);
    let starts: Vec<(usize, ClauseKind)> = lines
        .iter()
        .enumerate()
        .filter_map(|(index, line)| Some((index, kind_of(line)?)))
        .collect();
    starts.iter().find(|(_, kind)| *kind == ClauseKind::Ensures)?;
    let read = |(count, (start, kind)): (usize, &(usize, ClauseKind))| {
        let line = first_line.saturating_add(*start as u32);
        if count == MAX_CLAUSES {
            let message = format!("a contract has at most {MAX_CLAUSES} clauses");
            return Err(Diagnostic { line, column: 1, message });
        }
        let end = starts.get(count + 1).map_or(lines.len(), |(next, _)| *next);
        leading_clause(*kind, &lines[*start..end], line)
    };
    Some(starts.iter().enumerate().map(read).collect())
}

/// The lines of the comment, with spaces for its markers so that columns stay true.
fn without_markers(comment: &str) -> Vec<String> {
    let mut in_block = false;
    // A star at or past the column of a block's first keyword is an operator, not decoration.
    let mut margin = usize::MAX;
    let strip = |line: &str| {
        let mut text = line.trim_start();
        if in_block {
            let after_stars = text.trim_start_matches('*');
            if text.starts_with('*') && after_stars.starts_with('/') {
                in_block = false;
                return String::new();
            }
            if indent_of(line) < margin || kind_of(after_stars).is_some() {
                text = after_stars;
            }
        } else if text.starts_with("//") {
            text = text.trim_start_matches(['/', '!']);
        } else if let Some(opened) = text.strip_prefix("/*") {
            in_block = !opened.trim_start_matches('*').starts_with('/');
            text = opened.trim_start_matches(['*', '!']);
        }
        let indent = line[..line.len() - text.len()].chars().count();
        if !in_block {
            margin = usize::MAX;
        } else if margin == usize::MAX && kind_of(text).is_some() {
            margin = indent + indent_of(text);
        }
        if in_block && let Some((inside, _)) = text.split_once("*/") {
            in_block = false;
            text = inside.trim_end_matches('*');
        }
        " ".repeat(indent) + text.trim_end()
    };
    comment.lines().map(strip).collect()
}

fn kind_of(line: &str) -> Option<ClauseKind> {
    let (keyword, rest) = line.trim_start().split_once(':')?;
    ClauseKind::ALL.into_iter().find(|kind| kind.keyword() == keyword && !rest.starts_with(':'))
}

fn indent_of(line: &str) -> usize {
    line.chars().take_while(|letter| letter.is_whitespace()).count()
}

/// The clause whose keyword is on the first of `lines`. Those that it does not need are prose.
pub fn leading_clause(kind: ClauseKind, lines: &[String], line: u32) -> Result<Clause, Diagnostic> {
    let keyword = format!("{}:", kind.keyword());
    let mut text = lines[0].replacen(&keyword, &" ".repeat(keyword.len()), 1);
    let mut parsed = parser::clause(kind, &text, line);
    for next in &lines[1..] {
        let operator = leading_operator(next);
        let must_go_on = match &parsed {
            Err(failure) => failure.is_incomplete || text.ends_with([',', ':']),
            // Reading `&& more` as prose would pass what was never checked.
            Ok(_) => operator.is_some_and(|it| is_connective(it) || matches!(it, "|->" | "?")),
        };
        // A `-` may start an item of a list, so it must also be indented and make sense.
        let may_go_on = operator.is_some() && indent_of(next) > indent_of(&lines[0]);
        if !must_go_on && !may_go_on {
            break;
        }
        text = format!("{text}\n{next}");
        match parser::clause(kind, &text, line) {
            Err(failure) if !must_go_on && !failure.is_incomplete => break,
            longer => parsed = longer,
        }
    }
    parsed.map_err(|failure| failure.diagnostic)
}

fn leading_operator(line: &str) -> Option<&'static str> {
    let first_word = line.split_whitespace().next()?;
    let first = tokens(first_word, 1).ok()?[0];
    // A sentence may well start with "and".
    let is_prose = first.written.starts_with(char::is_alphabetic);
    binary_operator(first.text).filter(|_| !is_prose).map(|(operator, _)| operator)
}

pub fn write(contract: &Contract, indent: &str) -> String {
    let mut comment: String = contract.clauses().map(|clause| wrapped(clause, indent)).collect();
    if contract.ensures.is_empty() {
        // Without one, the comment would be prose.
        comment += &format!("{indent}// ensures: true\n");
    }
    comment
}

/// Breaks a long clause after a connective, where the next line is sure to be read on.
fn wrapped(clause: &Clause, indent: &str) -> String {
    let keyword = clause.kind.keyword();
    let tokens = tokens(&clause.text, 1).unwrap_or_default();
    let mut pieces = vec![String::new()];
    let mut previous: Option<&Token> = None;
    for token in &tokens {
        if token.spaced && previous.is_some_and(|previous| is_connective(previous.text)) {
            pieces.push(String::new());
        }
        if let Some(piece) = pieces.last_mut() {
            piece
                .extend([if token.spaced || previous.is_none() { " " } else { "" }, token.written]);
        }
        previous = Some(token);
    }
    let (mut comment, mut line) = (String::new(), format!("{indent}// {keyword}:"));
    for (index, piece) in pieces.iter().enumerate() {
        if index > 0 && line.chars().count() + piece.chars().count() > WIDTH {
            comment += &(line + "\n");
            line = format!("{indent}// {} ", " ".repeat(keyword.len()));
        }
        line += piece;
    }
    comment + &line + "\n"
}
