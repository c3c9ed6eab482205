//! Reads a contract out of a C++ comment, and writes one as a comment.

use indexmap::IndexMap;

use super::token::{Token, tokens};
use super::{Clause, ClauseKind, Contract, Diagnostic, Let, lets, parser};
use crate::vocabulary::expr::syntax::{binary_operator, is_connective};

const WIDTH: usize = 100;
pub const MAX_CLAUSES: usize = 200;

/// The contract in a comment of any style, markers included. None if it has no `ensures:`.
pub fn in_comment(comment: &str, first_line: u32) -> Option<Result<Contract, Diagnostic>> {
    in_comment_after(&[], comment, first_line)
}

/// The same, in a file that has these `let`s.
pub fn in_comment_after(
    lets: &[Let],
    comment: &str,
    first_line: u32,
) -> Option<Result<Contract, Diagnostic>> {
    let entries = entries(comment, first_line, "ensures")?;
    let kind_of =
        |keyword: &str| ClauseKind::ALL.into_iter().find(|kind| kind.keyword() == keyword);
    let read =
        |entry: &Entry| Some(leading_clause(kind_of(entry.keyword)?, &entry.lines, entry.line));
    Some(clauses(lets, &entries, read).map(Contract::from_iter))
}

/// The invariants in the comment above a class. Classes have long had such lines in English.
pub fn invariants_in(
    lets: &[Let],
    comment: &str,
    first_line: u32,
) -> Result<Vec<Clause>, Diagnostic> {
    let read = |Entry { keyword, lines, line }: &Entry| {
        let parsed = (*keyword == "invariant")
            .then(|| leading("invariant:", ClauseKind::Ensures, lines, *line))?;
        match parsed {
            Err(_) if is_prose(&lines[0].replacen("invariant:", "", 1)) => None,
            parsed => Some(parsed.map(|clause| Clause { is_invariant: true, ..clause })),
        }
    };
    clauses(lets, &entries(comment, first_line, "invariant").unwrap_or_default(), read)
}

/// The `let`s in a comment that is no contract.
pub fn lets_in(comment: &str, first_line: u32) -> Vec<Let> {
    let entries = entries(comment, first_line, "let").unwrap_or_default();
    let is_alone = entries.iter().all(|entry| !matches!(entry.keyword, "ensures" | "invariant"));
    let lets = entries.iter().filter(|entry| is_alone && entry.keyword == "let");
    lets.filter_map(|entry| leading_let(&entry.lines, entry.line)).collect()
}

fn is_prose(text: &str) -> bool {
    let words: Vec<&str> = text.split_whitespace().collect();
    let is_plain = |word: &str| word.chars().all(char::is_alphabetic);
    let is_operand = |word: &str| word.starts_with(char::is_alphanumeric) || word.starts_with('_');
    !text.contains(['<', '>', '=', '('])
        || text.contains(['`', '|']) && !text.contains("||") && !text.contains("|->")
        || text.trim_end().ends_with('.')
        || words.windows(2).any(|two| {
            is_plain(two[0]) && is_operand(two[1]) || is_operand(two[0]) && is_plain(two[1])
        })
}

/// A line that starts with a keyword, and those up to the next.
struct Entry {
    keyword: &'static str,
    lines: Vec<String>,
    line: u32,
}

/// None unless one has the keyword `needed`.
fn entries(comment: &str, first_line: u32, needed: &str) -> Option<Vec<Entry>> {
    comment.contains(&format!("{needed}:")).then_some(())?;
    let mut entries: Vec<Entry> = Vec::new();
    for (index, text) in without_markers(comment).into_iter().enumerate() {
        let line = first_line.saturating_add(index as u32);
        match (keyword_of(&text), entries.last_mut()) {
            (Some(keyword), _) => entries.push(Entry { keyword, lines: vec![text], line }),
            (None, Some(entry)) => entry.lines.push(text),
            (None, None) => {}
        }
    }
    entries.iter().any(|entry| entry.keyword == needed).then_some(entries)
}

/// The clauses that `read` finds, each with the `let`s before it put in.
fn clauses(
    lets: &[Let],
    entries: &[Entry],
    read: impl Fn(&Entry) -> Option<Result<Clause, Diagnostic>>,
) -> Result<Vec<Clause>, Diagnostic> {
    let (mut lets, mut clauses) = (lets.to_vec(), Vec::new());
    for (count, entry) in entries.iter().enumerate() {
        if count == MAX_CLAUSES {
            let message = format!("a contract has at most {MAX_CLAUSES} clauses");
            return Err(Diagnostic { line: entry.line, column: 1, message });
        }
        if entry.keyword == "let" {
            lets.extend(leading_let(&entry.lines, entry.line));
        } else if let Some(clause) = read(entry) {
            clauses.push(clause?.with_lets(&lets)?);
        }
    }
    Ok(clauses)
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
            if indent_of(line) < margin || keyword_of(after_stars).is_some() {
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
        } else if margin == usize::MAX && keyword_of(text).is_some() {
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

fn keyword_of(line: &str) -> Option<&'static str> {
    let (keyword, rest) = line.trim_start().split_once(':')?;
    let keywords = ClauseKind::ALL.map(ClauseKind::keyword).into_iter().chain(["let", "invariant"]);
    keywords.into_iter().find(|known| *known == keyword && !rest.starts_with(':'))
}

fn indent_of(line: &str) -> usize {
    line.chars().take_while(|letter| letter.is_whitespace()).count()
}

/// The clause whose keyword is on the first of `lines`. Those that it does not need are prose.
pub fn leading_clause(kind: ClauseKind, lines: &[String], line: u32) -> Result<Clause, Diagnostic> {
    leading(&format!("{}:", kind.keyword()), kind, lines, line)
}

/// The same for a `let`. None if the line is prose.
pub fn leading_let(lines: &[String], line: u32) -> Option<Let> {
    let start = lines[0].trim_start();
    let opening = &start[..=start.find('=')?];
    let head = Let::head(opening.strip_prefix("let:")?.strip_suffix('=')?)?;
    Some(Let::new(head, leading(opening, ClauseKind::Ensures, lines, line)))
}

fn leading(
    opening: &str,
    kind: ClauseKind,
    lines: &[String],
    line: u32,
) -> Result<Clause, Diagnostic> {
    let mut text = lines[0].replacen(opening, &" ".repeat(opening.chars().count()), 1);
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
    let written = |clause: &Clause| wrapped(clause.keyword(), &clause.text, indent);
    let mut comment = String::new();
    if has_a_name_with_two_meanings(contract) {
        let mut clauses: Vec<&Clause> = contract.clauses().collect();
        clauses.sort_by_key(|clause| clause.line);
        for clause in clauses {
            comment.extend(clause.lets.iter().map(|it| wrapped("let", &it.text(), indent)));
            comment += &written(clause);
        }
    } else {
        comment.extend(contract.lets().iter().map(|it| wrapped("let", it, indent)));
        comment.extend(contract.clauses().map(written));
    }
    if contract.ensures.is_empty() {
        // Without one, the comment would be prose.
        comment += &format!("{indent}// ensures: true\n");
    }
    comment
}

/// Whether some clause would mean something else with all the `let`s above it.
fn has_a_name_with_two_meanings(contract: &Contract) -> bool {
    let lets = contract.clauses().flat_map(|clause| &clause.lets).map(|it| (it.text(), it.clone()));
    let lets: Vec<Let> = lets.collect::<IndexMap<_, _>>().into_values().collect();
    contract.clauses().any(|clause| lets::expand(clause, &lets).ok().as_ref() != Some(clause))
}

/// Breaks a long clause after a connective, where the next line is sure to be read on.
fn wrapped(keyword: &str, text: &str, indent: &str) -> String {
    // The head of a `let` may have a name that no expression could.
    let Ok(tokens) = tokens(text, 1) else { return format!("{indent}// {keyword}: {text}\n") };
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
