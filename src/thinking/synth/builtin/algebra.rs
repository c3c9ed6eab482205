//! The laws that a function's name promises: of order, symmetry, idempotence and involution.

use super::phrase::Phraser;
use crate::vocabulary::cpp::facts::FunctionKind;
use crate::vocabulary::cpp::roles::words;

/// `$a` and `$b` are the operands.
const OPERATORS: [(&str, &str); 8] = [
    ("operator==", "__out == ($b == $a)"),
    ("operator!=", "__out == !($a == $b)"),
    ("operator<", "__out ==> !($b < $a)"),
    ("operator<", "$a == $b ==> !__out"),
    ("operator<", "__out == !($b < $a || $a == $b)"),
    ("operator>", "__out == ($b < $a)"),
    ("operator<=", "__out == !($b < $a)"),
    ("operator>=", "__out == !($a < $b)"),
];
const SYMMETRIC: &str =
    "equal equals same distance gcd lcm overlap overlaps intersect intersects similarity";
const IDEMPOTENT: &str = "normalize normalise normalized canonical canonicalize clamp clamped trim trimmed \
    strip stripped lower upper lowercase uppercase sorted unique dedup simplify collapse sanitize align round \
    rounded trunc truncate truncated floor ceil rint nearbyint abs fabs absolute quantize";
const SELF_INVERSE: &str =
    "reverse reversed swap swapped flip flipped negate invert complement transpose rot";

pub fn has_one_of(name: &str, list: &str) -> bool {
    words(name).iter().any(|word| list.split(' ').any(|known| word == known))
}

pub fn is_idempotent(name: &str) -> bool {
    has_one_of(name, IDEMPOTENT)
}

/// Each is a topic of its own.
pub fn laws(phraser: &Phraser) -> Vec<String> {
    let (subject, function) = (phraser.subject, phraser.subject.function);
    let is_method = function.kind == FunctionKind::Method;
    let names = function.params.iter().map(|it| it.name.as_str());
    let operands: Vec<&str> = is_method.then_some("*this").into_iter().chain(names).collect();
    let (Some(result), Some(first)) = (subject.result(), subject.params.first()) else {
        return Vec::new();
    };
    let name = &function.short_name;
    let says = |list: &str| has_one_of(name, list);
    let mut laws = Vec::new();
    if let [a, b] = operands[..] {
        let of_operator = OPERATORS.iter().filter(|it| it.0 == name);
        laws.extend(of_operator.map(|it| it.1.replace("$a", a).replace("$b", b)));
        let is_pair = !is_method && first.ty == subject.params[1].ty;
        if is_pair && says(SYMMETRIC) {
            laws.push(format!("__out == {name}({b}, {a})"));
        }
        if is_pair && says("compare cmp") && result.ty.is_integer() {
            laws.push(format!("(__out < 0) == ({name}({b}, {a}) > 0)"));
        }
        if is_method && says("compare cmp") && result.ty.is_integer() {
            laws.push(format!("(__out == 0) == ({a} == {b})"));
        }
    }
    let changes_nothing = !is_method
        && function
            .params
            .iter()
            .all(|it| !it.ty.is_mutable_reference() && it.ty.pointee().is_none());
    if changes_nothing && result.ty == first.ty {
        let again = format!("{name}({})", [&["__out"], &operands[1..]].concat().join(", "));
        let is_unordered = !result.ty.is_integer() && !result.ty.is_container();
        laws.extend(is_idempotent(name).then(|| match is_unordered {
            true => format!("{again} == __out || __out != __out"),
            false => format!("{again} == __out"),
        }));
        laws.extend(says(SELF_INVERSE).then(|| format!("{again} == {}", operands[0])));
    }
    laws
}
