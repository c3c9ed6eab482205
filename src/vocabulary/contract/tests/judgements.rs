//! What is said of a clause without running it: its logic, its triviality and its lints.

use super::super::Logic::{self, Fol, Fosl, Prop, PropSl};
use super::super::{Contract, LintContext, lint};
use super::{Clause, ClauseKind, ensures};
use crate::vocabulary::cpp::facts::{Facts, Function, FunctionKind, Param};
use crate::vocabulary::cpp::types::{Class, Field, Type, TypeKind};

#[test]
fn the_lattice_is_a_diamond() {
    let reached_by = |logic: Logic| [Prop, Fol, PropSl, Fosl].map(|target| logic.reaches(target));
    assert_eq!(reached_by(Prop), [true, false, false, false]);
    assert_eq!(reached_by(Fol), [true, true, false, false]);
    assert_eq!(reached_by(PropSl), [true, false, true, false]);
    assert_eq!(reached_by(Fosl), [true; 4]);
    let contract: Contract =
        ["p |-> 1", "EXISTS(0, n, i, v[i])"].map(ensures).into_iter().collect();
    assert_eq!((contract.logic(), contract.atoms()), (Fosl, 2));
}

#[test]
fn padding_counts_for_nothing() {
    for (text, logic) in [
        ("written(s) == old(*p)", Prop),
        ("__out == (a ? COUNT(0, n, i, v[i]) : SUM(0, n, i, i))", Fol),
        ("p |-> _", PropSl),
        ("SEPFORALL(0, n, i, p + i |-> 0)", Fosl),
        ("EXISTS(0, 1, unused, __out > 0)", Prop),
        ("SEPFORALL(0, n, i, p |-> 0)", PropSl),
        ("FORALL(0, n, i, EXISTS(0, n, i, true) && x)", Prop),
        ("FORALL(0, n, i, i == i && x > 0)", Prop),
        ("FORALL(0, n, i, s.i)", Prop),
        ("a > 0 &*& b > 0", Prop),
        ("SEPFORALL(0, n, i, v[i] > 0)", Fol),
        ("x > 0 && (true || p |-> 1) && (FORALL(0, n, i, v[i]) ==> true)", Prop),
        ("x > 0 || (false && p |-> 1)", Prop),
    ] {
        assert_eq!(ensures(text).logic(), logic, "{text}");
    }
}

#[test]
fn trivial_clauses_are_told_from_their_neighbours() {
    for (trivial, meaningful) in [
        ("true", "false"),
        ("x ==> true", "true ==> x"),
        ("v.size() >= 0", "v.size() > 0"),
        ("0 <= strlen(s)", "0 <= index(s)"),
        ("(a) == a", "a == old(a)"),
        ("__out == true || __out == false", "__out == 0 || __out == -1"),
        ("a < b || a == b || b < a", "a < b || b < a"),
        ("p == nullptr || p", "p == nullptr || q"),
        ("a && b ==> a", "a || b ==> a"),
        ("a > b <==> !(a <= b)", "a > b <==> !(a < b)"),
        ("FORALL(0, n, i, v[i] <= v[i])", "EXISTS(0, n, i, v[i] <= v[i])"),
        ("p |-> 1 ==> p |-> 1", "p |-> 1 ==> p |-> 1 &*& p |-> 1"),
        ("-1 < 2", "-1 > 2"),
    ] {
        assert!(ensures(trivial).is_trivial(), "{trivial}");
        assert!(!ensures(meaningful).is_trivial(), "{meaningful}");
    }
}

#[test]
fn atoms_are_the_leaves_of_the_logic() {
    let counts = ["true", "a + b > c", "!(a || b) ==> p |-> 1", "x == EXISTS(0, n, i, a && b)"];
    assert_eq!(counts.map(|text| ensures(text).atoms()), [0, 1, 3, 3]);
}

/// `int ns::Box::NAME(int a, Box other)`, with a member `held` and the locals `tmp` and `held`.
fn lints(short_name: &str, clause: &str) -> Vec<String> {
    let int = Type { kind: TypeKind::Int { bits: 32, signed: true }, ..Type::default() };
    let own = Type { kind: TypeKind::Class, spelling: "ns::Box".into(), is_const: false };
    let param =
        |name: &str, ty: &Type| Param { name: name.into(), ty: ty.clone(), has_default: false };
    let function = Function {
        name: format!("ns::Box::{short_name}"),
        short_name: short_name.into(),
        kind: FunctionKind::Method,
        class: Some(own.spelling.clone()),
        params: vec![param("a", &int), param("other", &own)],
        result: int,
        ..Function::default()
    };
    let fields = vec![Field { name: "held".into(), ..Field::default() }];
    let classes = [(own.spelling, Class { fields, ..Class::default() })].into();
    let locals = ["tmp", "held", "bound", "i"].map(String::from);
    let requires = [Clause::parse(ClauseKind::Requires, "&held |-> bound").unwrap()];
    let context =
        LintContext::new(&function, &Facts { classes, ..Facts::default() }, &locals, &requires);
    let (keyword, text) = clause.split_once(": ").unwrap();
    let kind = ClauseKind::ALL.into_iter().find(|kind| kind.keyword() == keyword).unwrap();
    lint(&Clause::parse(kind, text).unwrap(), &context).iter().map(|it| it.to_string()).collect()
}

#[test]
fn each_lint_fires_once_and_says_why() {
    for (clause, words) in [
        ("requires: a > 0 && __out > __out", "column 10: `__out` has no value yet in `requires`"),
        ("throws: __out", "no value yet in `throws`"),
        ("ensures: old(__out) > 0", "no value on entry"),
        ("ensures: __out == tmp", "`tmp` is a local"),
        ("ensures: &held |-> tmp", "`tmp` is a local"),
        ("ensures: FORALL(0, a, i, i) && i", "`i` is a local"),
        ("ensures: a > 0 ==> __out = a", "write `==`"),
        ("ensures: (held += 1) > 0", "`+=` assigns"),
        ("ensures: __out == a++", "`++` changes"),
        ("ensures: __out == --a", "`--` changes"),
        ("ensures: __out == f(1, other)", "the function itself"),
        ("ensures: __out == old(this->f(a, other))", "the function itself"),
        ("ensures: __out == other.f(a, *this)", "the function itself"),
        ("ensures: __out == Box::f(a, other)", "the function itself"),
        ("ensures: __out == (a << 8) | held", "`__out == (a << 8)` is compared before `|`"),
        ("ensures: a & 1 != 0", "before `&`"),
        ("ensures: (a) & 1 != 0", "before `&`"),
        ("ensures: a < 0 ^ held < 0", "before `^`"),
        ("ensures: 0 <= __out < a", "do not chain"),
    ] {
        let found = lints("f", clause);
        assert!(matches!(&found[..], [only] if only.contains(words)), "{clause}: {found:?}");
    }
}

#[test]
fn lints_spare_what_only_looks_wrong() {
    for clause in [
        "ensures: held == bound && other.tmp == ns::tmp && tmp(a)",
        "ensures: FORALL(0, a, i, i < a)",
        "ensures: &held |-> tmp && tmp > 0",
        "ensures: f(a) + std::f(a, other) + held.f(a, other) > 0",
        "ensures: (a == 1) | (a == 2) && (a & 1) == 0 && a < 1 == held < 1",
        "ensures: (uintptr_t)&held != 0",
        "ensures: __out == \"a = b++\"[0]",
    ] {
        assert_eq!(lints("f", clause), [""; 0], "{clause}");
    }
}

#[test]
fn an_operator_cannot_be_defined_by_itself() {
    assert_eq!(lints("operator()", "ensures: __out == (*this)(a, other)").len(), 1);
    assert_eq!(lints("operator()", "ensures: __out == held(a, other)").len(), 0);
}
