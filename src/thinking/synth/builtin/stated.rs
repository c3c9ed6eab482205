//! What the author says: assertions on entry, and conditions in the documentation.

use std::sync::LazyLock;

use regex::Regex;

use super::phrase::{Phraser, is_sayable};
use crate::reading::conditions::{self, pattern, squeezed, unchained};
use crate::thinking::synth::candidate::{Candidate, Source};
use crate::vocabulary::contract::{Clause, ClauseKind};
use crate::vocabulary::expr::boolean::{approximate, chain};
use crate::vocabulary::expr::number::{at_most, is_constant};
use crate::vocabulary::expr::{Expr, Op};

static RESULT: LazyLock<Regex> = LazyLock::new(|| pattern(r"\b(result|retval|return value)\b"));
static TRUE_IF: LazyLock<Regex> = LazyLock::new(|| {
    pattern(
        r"(?is)\breturns?\s+[`']?true[`']?\s+if\s+[`']([^`']+)[`'],?\s+(?:and|or)\s+[`']?false[`']?\s+otherwise",
    )
});

pub fn requires(phraser: &Phraser) -> Vec<Clause> {
    let asserted = phraser
        .summary
        .assertions
        .iter()
        .flat_map(|it| chain(&approximate(it, true, &is_sayable), "&&"))
        .flat_map(with_no_wrap);
    let mut clauses: Vec<Clause> = asserted
        .filter(|it| phraser.subject.is_input_in(it))
        .filter_map(|it| phraser.requires(&it))
        .collect();
    let asserted = clauses.len();
    let described = conditions::preconditions(&phraser.subject.docs);
    clauses.extend(
        described.iter().filter_map(|text| documented(phraser, ClauseKind::Requires, text)),
    );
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
    // A callee may assert it again in other words.
    if clauses.iter().any(|it| ["!empty()", "!isEmpty()"].contains(&it.text.as_str())) {
        let echoes = ["0 < size()", "0 < length()", "size() > 0", "length() > 0"];
        clauses.retain(|it| !echoes.contains(&it.text.as_str()));
    }
    clauses
}

/// An unsigned `start + count <= size` also holds where the sum wraps, which no author means.
fn with_no_wrap(condition: Expr) -> Vec<Expr> {
    let (sum, limit) = match (&condition.op, &*condition.args) {
        (Op::Binary("<=" | "<"), [sum, limit]) | (Op::Binary(">=" | ">"), [limit, sum]) => {
            (sum, limit)
        }
        _ => return vec![condition],
    };
    let may_wrap = sum.op == Op::Binary("+") && sum.ty.is_unsigned();
    let terms = sum.args.iter().filter(|it| may_wrap && matches!(it.op, Op::Name(_)));
    let bounds = terms.filter(|it| !is_constant(it)).map(|term| at_most(term, limit));
    bounds.chain([condition.clone()]).collect()
}

pub fn ensures(phraser: &Phraser) -> Vec<Candidate> {
    let docs = &phraser.subject.docs;
    let tagged = conditions::postconditions(docs).into_iter();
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

/// The clause under the definition's names, if the text is a condition at all.
fn documented(phraser: &Phraser, kind: ClauseKind, text: &str) -> Option<Clause> {
    let function = phraser.subject.function;
    let mut clause = Clause::parse(kind, text).ok().filter(|_| conditions::is_condition(text))?;
    if let Some(declaration) = function.declarations.first() {
        let names: Vec<String> = function.params.iter().map(|param| param.name.clone()).collect();
        clause = clause.renamed(&declaration.param_names, &names);
    }
    (phraser.passes_lints(&clause) && !clause.is_trivial()).then_some(clause)
}
