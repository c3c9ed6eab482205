//! What a function of the bits of a number usually computes.

use super::phrase::Phraser;
use crate::vocabulary::expr::ty::Ty;

/// `$x` is the number, `$n` its width, and `$i` a variable.
const COUNTS: [&str; 7] = [
    "__out == COUNT(0, $n, $i, ($x >> $i) & 1)",
    "__out == COUNT(0, $n, $i, ($x >> $i) & 1) % 2",
    "__out == COUNT(0, $n, $i, ($x >> $i) != 0)",
    "$x != 0 ==> __out == COUNT(0, $n, $i, ($x >> $i) == 0)",
    "$x > 0 ==> ($x >> __out) == 1",
    "$x != 0 ==> (($x >> __out) & 1) != 0 && FORALL(0, __out, $i, (($x >> $i) & 1) == 0)",
    "FORALL(0, $n, $i, ((__out >> $i) & 1) == (($x >> ($n - 1 - $i)) & 1))",
];
const WORDS: [&str; 2] = [
    "FORALL(0, $n / 8, $i, ((__out >> 8 * $i) & 255) == (($x >> ($n - 8 - 8 * $i)) & 255))",
    "$x > 0 && __out > 0 ==> (__out & (__out - 1)) == 0 && __out / 2 < $x && $x <= __out",
];
const TESTS: [&str; 2] = [
    "__out == ($x > 0 && COUNT(0, $n, $i, ($x >> $i) & 1) == 1)",
    "__out == (COUNT(0, $n, $i, ($x >> $i) & 1) % 2 == 1)",
];

/// At most one of them is true.
pub fn laws(phraser: &Phraser) -> Vec<String> {
    let subject = phraser.subject;
    let names: Vec<&str> = subject.function.params.iter().map(|it| it.name.as_str()).collect();
    let number = match (&*subject.params, &*names) {
        ([_], [name]) => name.to_string(),
        ([a, b], [first, second]) if a.ty == b.ty => format!("({first} ^ {second})"),
        _ => return Vec::new(),
    };
    let (Ty::Int { bits, .. }, Some(result)) = (&subject.params[0].ty, subject.result()) else {
        return Vec::new();
    };
    let looks_at_bits =
        ["<<", ">>", "&=", " & ", "% 2", "__builtin"].iter().any(|it| subject.mentions(it));
    let laws = match &result.ty {
        _ if !looks_at_bits || subject.owner().is_some() => Vec::new(),
        Ty::Bool => TESTS.to_vec(),
        same if *same == subject.params[0].ty => [&COUNTS[..], &WORDS].concat(),
        other if other.is_integer() => COUNTS[..6].to_vec(),
        _ => Vec::new(),
    };
    let filled = |law: &&str| {
        law.replace("$i", &phraser.unused("i"))
            .replace("$n", &bits.to_string())
            .replace("$x", &number)
    };
    laws.iter().map(filled).collect()
}
