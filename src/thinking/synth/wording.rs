//! Last touches to a contract's text. None of them changes what it means.

use crate::vocabulary::contract::{Clause, ClauseKind};

const LONGEST_JOINED: usize = 160;

/// The premise and the conclusion of an implication that no bracket encloses.
fn implication(text: &str) -> Option<(&str, &str)> {
    let (premise, conclusion) = text.split_once(" ==> ")?;
    let is_whole = |part: &str| {
        part.matches('(').count() == part.matches(')').count() && !part.contains(['"', '\''])
    };
    let is_conjunct =
        !conclusion.contains("==>") && !conclusion.contains("||") && !conclusion.contains('?');
    (is_whole(premise) && is_conjunct && !text.contains("<==>")).then_some((premise, conclusion))
}

/// Gives implications with the same premise one line.
pub fn joined(clauses: Vec<Clause>) -> Vec<Clause> {
    let mut lines: Vec<Clause> = Vec::new();
    for clause in clauses {
        let join = |(index, line): (usize, &Clause)| {
            let ((premise, _), (same, conclusion)) =
                (implication(&line.text)?, implication(&clause.text)?);
            let text = format!("{} && {conclusion}", line.text);
            let is_plain = |it: &Clause| it.standalone() == it.text;
            (premise == same
                && is_plain(line)
                && is_plain(&clause)
                && text.len() <= LONGEST_JOINED)
                .then_some(())?;
            Some((index, Clause::parse(ClauseKind::Ensures, &text).ok()?))
        };
        match lines.iter().enumerate().find_map(join) {
            Some((index, both)) => lines[index] = both,
            None => lines.push(clause),
        }
    }
    lines
}

#[cfg(test)]
mod tests {
    use super::*;

    fn check(clauses: &[&str], expected: &[&str]) {
        let parse = |text: &&str| Clause::parse(ClauseKind::Ensures, text).unwrap();
        let lines: Vec<String> =
            joined(clauses.iter().map(parse).collect()).into_iter().map(|it| it.text).collect();
        assert_eq!(lines, expected);
    }

    #[test]
    fn implications_share_a_premise_only_where_the_meaning_stays() {
        check(&["ok ==> a == 1", "b > 0", "ok ==> c == 2"], &["ok ==> a == 1 && c == 2", "b > 0"]);
        for apart in [
            ["ok ==> a || b", "ok ==> c"],
            ["FORALL(0, n, i, ok ==> a)", "FORALL(0, n, i, ok ==> b)"],
        ] {
            check(&apart, &apart);
        }
    }
}
