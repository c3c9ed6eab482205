//! That another function undoes this one.

use super::{MOST_PARTNERS, Partner, free_partners, inputs, outputs};
use crate::thinking::synth::builtin::phrase::Phraser;
use crate::thinking::synth::builtin::symbolic::acts;
use crate::vocabulary::cpp::lexer::has_word;
use crate::vocabulary::cpp::roles::words;
use crate::vocabulary::expr::ty::Ty;

/// The second of each undoes the first. So does a word with `un` or `de` before it.
const INVERSES: [(&str, &str); 14] = [
    ("encode", "decode"),
    ("encoded", "decoded"),
    ("encrypt", "decrypt"),
    ("deflate", "inflate"),
    ("to", "from"),
    ("to", "parse"),
    ("format", "parse"),
    ("print", "parse"),
    ("serialize", "parse"),
    ("put", "get"),
    ("append", "consume"),
    ("write", "read"),
    ("store", "load"),
    ("save", "load"),
];

/// Whether the names say that the second undoes the first.
fn undoes(first: &str, second: &str) -> bool {
    let (first, second) = (words(first), words(second));
    let is_inverse = |a: &String, b: &String| {
        INVERSES.contains(&(a, b))
            || ["un", "de"].iter().any(|prefix| b.strip_prefix(prefix) == Some(a))
    };
    first.iter().any(|a| second.iter().any(|b| is_inverse(a, b) && !second.contains(a)))
}

pub fn round_trips(phraser: &Phraser) -> Vec<Vec<String>> {
    let (subject, own) = (phraser.subject, &phraser.subject.function.short_name);
    let (inputs, outputs) = (inputs(subject), outputs(subject));
    let values = [&outputs[..], &inputs].concat();
    let laws = |partner: &Partner| {
        let call = partner
            .call(phraser, &values)
            .filter(|it| it.taken.iter().any(|at| *at < outputs.len()))?;
        let mut left = (outputs.len()..values.len()).filter(|at| !call.taken.contains(at));
        let (wanted, law) =
            left.find_map(|at| Some((&values[at], partner.gives(subject, &call, &values[at])?)))?;
        let output = &values[*call.taken.iter().min()?];
        let is_named = undoes(own, partner.name)
            || undoes(partner.name, own)
            || has_word(&subject.docs, partner.name);
        (is_named || (wanted.ty != output.ty && !acts(partner.name) && partner.name != own))
            .then_some(())?;
        let mut laws = vec![law.clone()];
        // A decoder that succeeds may have read another spelling, which the fuzzer may never try.
        if undoes(own, partner.name) && subject.result().is_some_and(|it| it.ty == Ty::Bool) {
            laws.push(format!("__out ==> {law}"));
        }
        if output.text != "__out" && output.ty.is_container() {
            laws.push(format!("old({}.empty()) ==> {law}", output.text));
        }
        Some((distance(own, partner.name), laws))
    };
    let mut found: Vec<_> = free_partners(subject).iter().filter_map(laws).collect();
    found.sort_by_key(|it| it.0);
    vec![found.into_iter().take(MOST_PARTNERS).flat_map(|it| it.1).collect()]
}

pub fn distance(one: &str, other: &str) -> (bool, usize) {
    (!undoes(one, other) && !undoes(other, one), strsim::levenshtein(one, other))
}
