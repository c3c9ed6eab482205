//! What the author says: assertions on entry, and conditions in the documentation.

use std::sync::LazyLock;

use regex::Regex;

use super::phrase::{Phraser, is_sayable};
use crate::contract::{Clause, ClauseKind};
use crate::synth::candidate::{Candidate, Source};
use crate::synth::code::boolean::{approximate, chain};

fn pattern(text: &str) -> Regex {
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
static RESULT: LazyLock<Regex> = LazyLock::new(|| pattern(r"\b(result|retval|return value)\b"));
static TRUE_IF: LazyLock<Regex> = LazyLock::new(|| {
    pattern(
        r"(?is)\breturns?\s+[`']?true[`']?\s+if\s+[`']([^`']+)[`'],?\s+(?:and|or)\s+[`']?false[`']?\s+otherwise",
    )
});
static QUOTED: LazyLock<Regex> = LazyLock::new(|| pattern(r"`([^`]+)`|(?:^|\s)'((?:[^']|'.')+)'"));
static CHAINED: LazyLock<Regex> =
    LazyLock::new(|| pattern(r"^([^<>=!&|]+?) (<=?) ([^<>=!&|]+?) (<=?) ([^<>=!&|]+)$"));

pub fn requires(phraser: &Phraser) -> Vec<Clause> {
    let asserted = phraser
        .summary
        .assertions
        .iter()
        .flat_map(|it| chain(&approximate(it, true, &is_sayable), "&&"));
    let mut clauses: Vec<Clause> = asserted
        .filter(|it| phraser.subject.is_input_in(it))
        .filter_map(|it| phraser.requires(&it))
        .collect();
    let asserted = clauses.len();
    for found in PRECONDITION.captures_iter(&paragraphs(phraser)) {
        let is_negated = found[0].to_lowercase().starts_with("undefined")
            && found.get(1).is_some_and(|word| !word.as_str().eq_ignore_ascii_case("unless"));
        for condition in conditions(&found[2], is_negated) {
            let parts =
                if is_negated { vec![format!("!({condition})")] } else { unchained(&condition) };
            clauses.extend(
                parts.iter().filter_map(|text| documented(phraser, ClauseKind::Requires, text)),
            );
        }
    }
    // An assertion and the documentation often say the same with the operands exchanged.
    let mut seen: Vec<Vec<String>> = Vec::new();
    let mut index = 0..;
    clauses.retain(|clause| {
        let mut words: Vec<String> =
            clause.text.replace('>', "<").split_whitespace().map(str::to_owned).collect();
        words.sort();
        let is_new = index.next() < Some(asserted) || !seen.contains(&words);
        seen.push(words);
        is_new
    });
    clauses.dedup();
    clauses
}

pub fn ensures(phraser: &Phraser) -> Vec<Candidate> {
    let docs = &paragraphs(phraser);
    let tagged = POSTCONDITION.captures_iter(docs).flat_map(|found| conditions(&found[1], false));
    let tagged = tagged.flat_map(|condition| unchained(&condition));
    let is_name =
        |word: &str| phraser.subject.function.params.iter().any(|param| param.name == word);

    let tagged = tagged.map(|text| {
        if is_name("result") { text } else { RESULT.replace_all(&text, "__out").into() }
    });
    let returned = TRUE_IF
        .captures_iter(docs)
        .map(|found| format!("__out == ({})", unchained(&squeezed(&found[1])).join(" && ")));
    let clauses =
        tagged.chain(returned).filter_map(|text| documented(phraser, ClauseKind::Ensures, &text));
    clauses
        .map(|clause| Candidate { clause, source: Source::Documented, is_private: false })
        .collect()
}

/// The documentation, with a blank line before each tag.
fn paragraphs(phraser: &Phraser) -> String {
    TAG.replace_all(&phraser.subject.docs, "\n\n$1").into()
}

fn squeezed(text: &str) -> String {
    text.split_whitespace().collect::<Vec<_>>().join(" ")
}

/// The code in a sentence, if the words between the quotations only list it.
fn conditions(sentence: &str, is_negated: bool) -> Vec<String> {
    let sentence = squeezed(sentence);
    if !sentence.contains('`') && !sentence.starts_with('\'') && !sentence.contains(" '") {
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
fn unchained(condition: &str) -> Vec<String> {
    match CHAINED.captures(condition) {
        Some(it) => vec![
            format!("{} {} {}", &it[1], &it[2], &it[3]),
            format!("{} {} {}", &it[3], &it[4], &it[5]),
        ],
        None => vec![condition.to_owned()],
    }
}

/// The clause under the definition's names, if the text is a condition at all.
fn documented(phraser: &Phraser, kind: ClauseKind, text: &str) -> Option<Clause> {
    let function = phraser.subject.function;
    let is_condition = text.contains(['<', '>', '!', '(']) || text.contains("==");
    let mut clause = Clause::parse(kind, text).ok().filter(|_| is_condition)?;
    if let Some(declaration) = function.declarations.first() {
        let names: Vec<String> = function.params.iter().map(|param| param.name.clone()).collect();
        clause = clause.renamed(&declaration.param_names, &names);
    }
    (phraser.passes_lints(&clause) && !clause.is_trivial()).then_some(clause)
}
