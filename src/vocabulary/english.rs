//! Numbers, lists and sentences as a reader expects them.

use std::fmt::Display;

/// `1 call`, `12,000 calls`.
pub fn count(number: usize, noun: &str) -> String {
    format!("{} {noun}{}", grouped(number), if number == 1 { "" } else { "s" })
}

pub fn grouped(number: usize) -> String {
    let mut digits = number.to_string();
    for at in (1..digits.len()).rev().skip(2).step_by(3) {
        digits.insert(at, ',');
    }
    digits
}

/// Rounded down, so that only all is 100% and a weak contract never shows the threshold.
pub fn percent(share: f64) -> String {
    format!("{}%", (share.clamp(0.0, 1.0) * 100.0 + 1e-9).floor())
}

/// Quoted names with commas and a last "and". A long list is cut.
pub fn listed(names: &[impl Display]) -> String {
    const LONGEST: usize = 5;
    let mut quoted: Vec<String> = names.iter().take(LONGEST).map(|it| format!("`{it}`")).collect();
    if names.len() > LONGEST {
        quoted.push(format!("{} more", names.len() - LONGEST));
    }
    match quoted.split_last() {
        Some((last, [])) => last.clone(),
        Some((last, rest)) => format!("{} and {last}", rest.join(", ")),
        None => String::new(),
    }
}

/// A path at its start stays as it is.
pub fn sentence(phrase: &str) -> String {
    let mut letters = phrase.trim_end_matches('.').chars();
    let is_path = letters.as_str().split(' ').next().is_some_and(|it| it.contains(['.', '/']));
    let first = letters.next().map(|it| if is_path { it } else { it.to_ascii_uppercase() });
    let stop = (!phrase.ends_with('?')).then_some('.');
    first.into_iter().chain(letters).chain(stop).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_sentence_does_not_capitalise_a_path() {
        let said =
            ["lib.cc does not compile", "src/a is empty.", "it fails.", "none."].map(sentence);
        assert_eq!(said, ["lib.cc does not compile.", "src/a is empty.", "It fails.", "None."]);
    }

    #[test]
    fn numbers_read_well() {
        let counts = [0, 1, 999, 1000, 1234567].map(|number| count(number, "call"));
        assert_eq!(counts, ["0 calls", "1 call", "999 calls", "1,000 calls", "1,234,567 calls"]);
        assert_eq!([0.29, 0.499, 0.999, 1.0].map(percent), ["29%", "49%", "99%", "100%"]);
    }
}
