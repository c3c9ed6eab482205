//! The conditions that documentation states, as text.

use std::sync::LazyLock;

use regex::Regex;

pub fn pattern(text: &str) -> Regex {
    Regex::new(text).expect("the pattern is valid")
}

/// The tag or phrase that opens a condition, and the rest of its sentence.
static PRECONDITION: LazyLock<Regex> = LazyLock::new(|| {
    pattern(
        r"(?is)(?:[@\\]pre\b|\bpreconditions?:|\b(?:undefined|defined only)\s+(unless|if|when)\b)(.*?)(?:\.\s|\.$|\n\s*\n|$)",
    )
});
static POSTCONDITION: LazyLock<Regex> = LazyLock::new(|| {
    pattern(r"(?is)(?:[@\\]post\b|\bpostconditions?:)(.*?)(?:\.\s|\.$|\n\s*\n|$)")
});
static TAG: LazyLock<Regex> = LazyLock::new(|| pattern(r"\s([@\\][a-z]+\s)"));
static QUOTED: LazyLock<Regex> = LazyLock::new(|| pattern(r"`([^`]+)`|(?:^|\s)'((?:[^']|'.')+)'"));
static CHAINED: LazyLock<Regex> =
    LazyLock::new(|| pattern(r"^([^<>=!&|]+?) (<=?) ([^<>=!&|]+?) (<=?) ([^<>=!&|]+)$"));

/// What must hold on entry. Each may still prove to be prose.
pub fn preconditions(docs: &str) -> Vec<String> {
    let mut all = Vec::new();
    for found in PRECONDITION.captures_iter(&paragraphs(docs)) {
        let is_negated = found[0].to_lowercase().starts_with("undefined")
            && found.get(1).is_some_and(|word| !word.as_str().eq_ignore_ascii_case("unless"));
        for condition in conditions(&found[2], is_negated) {
            match is_negated {
                true => all.push(format!("!({condition})")),
                false => all.extend(unchained(&condition)),
            }
        }
    }
    all
}

pub fn postconditions(docs: &str) -> Vec<String> {
    let docs = paragraphs(docs);
    let tagged = POSTCONDITION.captures_iter(&docs).flat_map(|found| conditions(&found[1], false));
    tagged.flat_map(|condition| unchained(&condition)).collect()
}

/// Whether some precondition is given in words.
pub fn has_prose_precondition(docs: &str) -> bool {
    PRECONDITION.captures_iter(&paragraphs(docs)).any(|found| match is_quoting(&found[2]) {
        false => !is_condition(&found[2]),
        true => QUOTED
            .replace_all(&squeezed(&found[2]), " ")
            .split([' ', ',', ';'])
            .any(|word| !["", "and", "or"].contains(&word)),
    })
}

pub fn is_condition(text: &str) -> bool {
    text.contains(['<', '>', '!', '(']) || text.contains("==")
}

/// The documentation, with a blank line before each tag.
fn paragraphs(docs: &str) -> String {
    TAG.replace_all(docs, "\n\n$1").into()
}

pub fn squeezed(text: &str) -> String {
    text.split_whitespace().collect::<Vec<_>>().join(" ")
}

fn is_quoting(sentence: &str) -> bool {
    sentence.contains('`') || sentence.split_whitespace().any(|word| word.starts_with('\''))
}

/// The code in a sentence, if the words between the quotations only list it.
fn conditions(sentence: &str, is_negated: bool) -> Vec<String> {
    let sentence = squeezed(sentence);
    if !is_quoting(&sentence) {
        return vec![sentence];
    }
    let joining = if is_negated { "or" } else { "and" };
    let other = if is_negated { "and" } else { "or" };
    let prose = QUOTED.replace_all(&sentence, " # ");
    if prose.split([' ', ',']).any(|word| [other, "if", "when", "either", "unless"].contains(&word))
    {
        return Vec::new();
    }
    // A quotation that other words surround is the subject of a remark, and no condition.
    let mut quotations = QUOTED
        .captures_iter(&sentence)
        .filter_map(|it| Some(it.get(1).or(it.get(2))?.as_str().to_owned()));
    let items = prose.split([',', ';']).flat_map(|item| {
        item.split(&format!(" {joining} ")).map(str::to_owned).collect::<Vec<_>>()
    });
    let conditions = items.filter_map(|item| {
        let mut quoted: Vec<String> = quotations.by_ref().take(item.matches('#').count()).collect();
        quoted.pop().filter(|_| item.trim() == "#")
    });
    conditions.collect()
}

/// `a <= x < b` as two conditions.
pub fn unchained(condition: &str) -> Vec<String> {
    match CHAINED.captures(condition) {
        Some(it) => vec![
            format!("{} {} {}", &it[1], &it[2], &it[3]),
            format!("{} {} {}", &it[3], &it[4], &it[5]),
        ],
        None => vec![condition.to_owned()],
    }
}
