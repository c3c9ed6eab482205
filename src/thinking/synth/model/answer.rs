//! Finds the clauses in a model's reply, however it chose to dress them.

use super::wire::Reply;
use crate::vocabulary::contract::{self, Clause, ClauseKind, Contract};

/// More than this is a model repeating itself.
const MAX_CLAUSES: usize = 24;

#[derive(Debug)]
pub struct Answer {
    /// The part of the reply that was read, to be shown back to the model.
    pub text: String,
    /// The clauses that parse. There may be none.
    pub contract: Contract,
    /// What else was wrong, in words for the model.
    pub problems: Vec<String>,
}

pub fn read(reply: &Reply) -> Answer {
    // Half a clause may parse, and mean something else.
    let whole_lines = match reply.is_cut_off {
        true => reply.text.rsplit_once('\n').map_or("", |(whole, _)| whole),
        false => &reply.text,
    };
    let block = last_block(whole_lines, |block| !clause_texts(block).is_empty());
    let text = block.unwrap_or(whole_lines).trim();
    let (mut clauses, mut problems): (Vec<Clause>, _) = (Vec::new(), Vec::new());
    let mut lets = Vec::new();
    for (kind, lines) in clause_texts(text).into_iter().take(MAX_CLAUSES) {
        let Some(kind) = kind else {
            lets.extend(contract::leading_let(&lines, 1));
            continue;
        };
        match contract::leading_clause(kind, &lines, 1).and_then(|it| it.with_lets(&lets)) {
            Ok(clause) if clauses.contains(&clause) => {}
            Ok(clause) => clauses.push(clause),
            Err(error) => {
                problems.push(format!("`{}` does not parse: {}", lines[0], error.message))
            }
        }
    }
    if reply.is_cut_off {
        problems.push("The reply was cut off. Think less, and give only the contract.".into());
    } else if problems.is_empty() && clauses.iter().all(|it| it.kind != ClauseKind::Ensures) {
        problems.push("The reply has no line that starts with `// ensures:`.".into());
    }
    Answer { text: text.to_string(), contract: clauses.into_iter().collect(), problems }
}

/// The last fenced block that is `wanted`: a model that corrects itself does so at the end.
pub fn last_block(text: &str, wanted: impl Fn(&str) -> bool) -> Option<&str> {
    let blocks = text.split("```").skip(1).step_by(2);
    let without_language = blocks.map(|block| match block.split_once('\n') {
        Some((language, code)) if !language.contains(':') => code,
        _ => block,
    });
    without_language.filter(|block| wanted(block)).last()
}

/// For each keyword, its line and those up to the next, as a comment would hold them. A `let` has no kind.
fn clause_texts(text: &str) -> Vec<(Option<ClauseKind>, Vec<String>)> {
    let mut found: Vec<(Option<ClauseKind>, Vec<String>)> = Vec::new();
    for line in text.lines().map(|line| line.trim_end_matches(['`', ' ']).trim_end_matches("*/")) {
        match (keyword_line(line), found.last_mut()) {
            (Some((kind, rest)), _) => found
                .push((kind, vec![format!("{}: {rest}", kind.map_or("let", ClauseKind::keyword))])),
            (None, Some((_, lines))) => {
                let rest = line.trim_start().strip_prefix("//");
                lines.push(rest.map_or(line, |it| it.strip_prefix(' ').unwrap_or(it)).to_string());
            }
            (None, None) => {}
        }
    }
    found
}

/// Allows comment markers, list markers and emphasis around the keyword.
fn keyword_line(line: &str) -> Option<(Option<ClauseKind>, &str)> {
    let (label, rest) = line.split_once(':')?;
    let word = label.trim_matches(|letter: char| !letter.is_alphabetic());
    let kind = ClauseKind::ALL.into_iter().find(|kind| word.eq_ignore_ascii_case(kind.keyword()));
    (kind.is_some() || word == "let").then_some(())?;
    let rest = rest.strip_prefix("** ").unwrap_or(rest);
    Some((kind, rest.trim_matches(['`', ' '])))
}
