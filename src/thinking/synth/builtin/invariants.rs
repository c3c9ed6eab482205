//! What may be true of every object of a class, in the words of its accessors.

use super::guards::is_a_size;
use super::phrase::Phraser;
use crate::vocabulary::cpp::facts::FunctionKind;
use crate::vocabulary::cpp::roles::words;
use crate::vocabulary::cpp::types::Class;
use crate::vocabulary::expr::ty::Ty;

const MOST_INVARIANTS: usize = 8;
/// Any other order between two accessors may hold only in the states that the fuzzer reached.
const ORDERED: [(&str, &str); 9] = [
    ("size", "capacity"),
    ("length", "capacity"),
    ("count", "capacity"),
    ("min", "max"),
    ("low", "high"),
    ("lo", "hi"),
    ("lower", "upper"),
    ("start", "end"),
    ("begin", "end"),
];
const TOTALS: [&str; 3] = ["total", "sum", "balance"];

/// For a method that can change the object, its invariants. For an accessor, those that speak of it.
pub fn laws(phraser: &Phraser) -> Vec<String> {
    let function = phraser.subject.function;
    let Some(class) = phraser.subject.owner().filter(|_| function.is_public) else {
        return Vec::new();
    };
    let all = of(class, phraser).into_iter();
    if !function.is_const || function.kind == FunctionKind::Constructor {
        return all.take(MOST_INVARIANTS).map(|it| format!("invariant: {it}")).collect();
    }
    let with_result = |law: String| {
        let own = format!("{}()", function.short_name);
        let is_whole = |at: &usize| *at == 0 || law[..*at].ends_with([' ', '(']);
        let places: Vec<usize> = law.match_indices(&own).map(|it| it.0).filter(is_whole).collect();
        let replaced =
            |law: String, at: &usize| format!("{}__out{}", &law[..*at], &law[at + own.len()..]);
        (!places.is_empty() && function.params.is_empty())
            .then(|| places.iter().rfold(law.clone(), replaced))
    };
    all.filter_map(with_result).collect()
}

/// The same for every method of the class.
fn of(class: &Class, phraser: &Phraser) -> Vec<String> {
    let typed =
        class.accessors().map(|it| (it.name.as_str(), Ty::of(&it.result, phraser.subject.facts)));
    let mut accessors: Vec<(&str, Ty)> = typed.collect();
    accessors.dedup_by_key(|it| it.0);
    let has =
        |name: &str, any: &[&str]| words(name).iter().any(|word| any.contains(&word.as_str()));
    let are_named = |a: &str, b: &str, (low, high): (&str, &str)| {
        has(a, &[low])
            && words(b)
                .into_iter()
                .eq(words(a).into_iter().map(|it| if it == low { high.into() } else { it }))
    };
    let mut laws = Vec::new();
    for (number, _) in accessors.iter().filter(|it| it.1.is_integer()) {
        for (other, ty) in accessors.iter().filter(|it| it.0 != *number) {
            let is_size = is_a_size(number) && !has(number, &["max", "min"]);
            laws.extend(match ty {
                Ty::Sequence(element) if element.is_integer() && has(number, &TOTALS) => {
                    Some(format!("{number}() == SUM(0, {other}().size(), i, {other}()[i])"))
                }
                _ if ty.is_container() && is_size => {
                    Some(format!("{number}() == {other}().size()"))
                }
                Ty::Bool if is_size && words(other).last().is_some_and(|it| it == "empty") => {
                    Some(format!("{other}() == ({number}() == 0)"))
                }
                _ if ty.is_integer()
                    && ORDERED.iter().any(|pair| are_named(number, other, *pair)) =>
                {
                    Some(format!("{number}() <= {other}()"))
                }
                _ => None,
            });
        }
    }
    let is_sorted = has(&class.spelling, &["sorted", "ordered", "flat"]);
    let sequences = accessors.iter().filter(|it| is_sorted && matches!(it.1, Ty::Sequence(_)));
    laws.extend(
        sequences.map(|(it, _)| format!("FORALL(1, {it}().size(), i, {it}()[i - 1] <= {it}()[i])")),
    );
    laws
}
