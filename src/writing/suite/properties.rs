//! Gives a body to the cases that have none: a `FUZZ_TEST`, and the instantiation of a header's suite.

use std::ops::Range;
use std::rc::Rc;

use super::cases::Case;
use super::edits::Edits;
use super::statements::outermost;
use crate::reading::scan::{Code, Scanned};

/// A test file as it is sliced. Every line is where it was.
pub fn scan(text: &str) -> Rc<Scanned> {
    let file = Scanned::of(text);
    let (code, mut edits) = (&file.code, Edits::default());
    for at in 0..code.tokens.len() {
        let case = match code.at(at) {
            "FUZZ_TEST" => of_a_property,
            "INSTANTIATE_TYPED_TEST_SUITE_P" | "INSTANTIATE_TYPED_TEST_CASE_P" => of_a_suite,
            _ => continue,
        };
        let end = outermost(code, at..code.tokens.len()).find(|it| code.at(*it) == ";");
        let Some((end, case)) = end.and_then(|end| Some((end, case(&file, at..end)?))) else {
            continue;
        };
        edits.blank(code, at..end + 1);
        edits.replace(at, &case);
    }
    if edits.is_empty() { file } else { Scanned::of(&edits.apply(code)) }
}

/// Its literals are made up, so as it is written it need not get anywhere.
pub fn is_property(code: &Code, case: &Case) -> bool {
    code.texts(case.body + 1..(case.body + 4).min(case.tokens.end)) == ["fuzztest", "::", "Call"]
}

/// None if the suite's cases are in this file, where each is one of its own.
fn of_a_suite(file: &Scanned, tokens: Range<usize>) -> Option<String> {
    let code = &file.code;
    (code.at(tokens.start + 1) == "(").then_some(())?;
    let arguments = code.split_at_commas(code.inside(tokens.start + 1));
    let [prefix, fixture, _, ..] = &arguments[..] else { return None };
    let name = code.at(fixture.start);
    let is_its_case = |at: usize| code.at(at) == "TYPED_TEST_P" && code.at(at + 2) == name;
    (!(0..tokens.start).any(is_its_case)).then_some(())?;
    let prefix = code.texts(prefix.clone()).concat();
    let rest = code.texts(fixture.start..arguments.last()?.end).join(" ");
    Some(format!("TEST({prefix}, {name}) {{ CG_RUN_PATTERNS({rest}); }}"))
}

/// It calls the property with literals, which are then fuzzed.
fn of_a_property(file: &Scanned, tokens: Range<usize>) -> Option<String> {
    let code = &file.code;
    let text = |tokens: Range<usize>| code.texts(tokens).join(" ").replace(" :: ", "::");
    let [suite, name] = code.split_at_commas(code.inside(tokens.start + 1)).try_into().ok()?;
    let (suite, name) = (text(suite), text(name));
    let property = file.functions().find(|item| item.name == name)?;
    let parameters = code.split_at_commas(code.inside(property.parameters?));
    let values = parameters.into_iter().map(|it| value_for(&code.texts(it)));
    let values = values.collect::<Option<Vec<String>>>()?.join(", ");
    let domains = outermost(code, tokens).find(|at| code.at(*at) == "WithDomains");
    let domains = domains.map(|at| text(code.inside(at + 1))).unwrap_or_default();
    Some(format!(
        "TEST({suite}, {name}) {{ fuzztest::Call({name}, fuzztest::Domains({domains}), {values}); }}"
    ))
}

/// A literal of the parameter's type. A vector has a few elements, and only their values vary.
fn value_for(words: &[&str]) -> Option<String> {
    let has = |parts: &[&str]| words.iter().any(|word| parts.iter().any(|it| word.starts_with(it)));
    if let Some(open) = words.iter().position(|it| *it == "<").filter(|_| has(&["vector"])) {
        let element = &words[open + 1..words.iter().rposition(|it| *it == ">")?];
        return Some(format!(
            "std::vector<{}>{{{}}}",
            element.join(" "),
            [&*value_for(element)?; 4].join(", ")
        ));
    }
    let literal = match () {
        () if has(&["string"]) => "\"a\"",
        () if has(&["bool"]) => "true",
        () if has(&["float", "double"]) => "1.0",
        () if has(&["uint64_t", "size_t"]) => "1ul",
        () if has(&["long", "int64_t"]) => "1l",
        () if has(&["char"]) => "'a'",
        () if has(&["unsigned", "uint"]) => "1u",
        () if has(&["int", "short"]) => "1",
        () => return None,
    };
    Some(literal.to_owned())
}
