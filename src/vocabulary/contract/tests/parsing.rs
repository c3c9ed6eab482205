//! Grouping, embedded C++, diagnostics and limits.

use super::{Clause, ClauseKind, ensures};
use crate::vocabulary::expr::print::spell;
use crate::vocabulary::expr::{Expr, Op};

/// With each operator's extent marked.
fn grouped(expr: &Expr) -> String {
    let text = spell(&expr.op, &expr.args.iter().map(grouped).collect::<Vec<_>>());
    match expr.op {
        Op::Binary(_) | Op::Choice | Op::CastAs(_) => format!("«{text}»"),
        _ => text,
    }
}

#[test]
fn operators_group_as_documented() {
    for expected in [
        "«a ==> «b ==> c»»",
        "««a ==> b» <==> «c ==> d»»",
        "««a ? b : c» ==> «d || «e && f»»»",
        "«a ? «b ==> c» : «d ? e : f»»",
        "««««p + 1» |-> «v * 2»» &*& «q |-> _»» && «n > 0»»",
        "««n > 0» &*& «p |-> «a | b»»»",
        "«p |-> «a == b»»",
        "«__out == EXISTS(0, n, i, ««v[i] < x» && «y > (z)»»)»",
        "««a < b» || «c > (d)»»",
        "«a < «b >> (c)»»",
        "««(unsigned long)-x» + «(T)y»»",
        "«(a) - b»",
    ] {
        assert_eq!(grouped(&ensures(&expected.replace(['«', '»'], "")).formula), expected);
    }
}

#[test]
fn other_spellings_mean_the_same() {
    for (other, ascii) in [
        ("x ↦ a ⋆ y↦b", "x |-> a &*& y |-> b"),
        ("a ≤ b ∧ ¬c ⇒ d ≠ e ∨ f ≥ g ⇔ h", "a <= b && !c ==> d != e || f >= g <==> h"),
        ("not a and b or c", "!a && b || c"),
        ("a /* why */ ==>b; // more", "a ==> b"),
    ] {
        assert_eq!(ensures(other), ensures(ascii));
    }
    assert_eq!(ensures(" x ↦ a  /* why */ ⋆\n  y↦b;").text, "x ↦ a ⋆ y↦b");
}

pub const EMBEDDED_CPP: &[&str] = &[
    "FORALL(0, std::min<int>(a, b), i, v[i] == std::pair<int, std::vector<int>>(1, {2, 3}))",
    "__out <= std::numeric_limits<unsigned long long>::max() - ::ns::k",
    "*reinterpret_cast<const unsigned char*>(p) == (unsigned char)c + (std::size_t)n",
    r#"s == "a, b) ==> \" |-> ↦" "// more" && c != ',' && c != '\'' && w == L'x'"#,
    r#"s == R"x(a)" ==> )x" && t == u8"é"sv"#,
    "n < 1'000'000ull && x > -1.5e-3f && y == 0x1p+4 && z == .5 && m == 0xe - 1",
    "sizeof(char*) == sizeof x + sizeof(unsigned int) * alignof(T)",
    "std::is_same_v<T, int> ==> t.template get<0>() == typename T::value_type{}",
    "std::all_of(v.begin(), v.end(), [&](int x) -> bool { return x > limit; })",
    "this->operator[](0) == (*this)(1) && (a .* b) == (p ->* q) && (a <=> b) < 0",
    "__out == Point{1, 2} && decltype(x)::npos != - -y && & *&z == &z",
    "old == written + COUNT && written() == größe",
];

#[test]
fn embedded_cpp_survives_intact() {
    for text in EMBEDDED_CPP {
        assert_eq!(ensures(text).formula.to_string(), *text);
    }
}

#[test]
fn errors_name_the_place_and_the_fix() {
    for (text, line, column, words) in [
        ("", 1, 1, "expected an expression, but the clause ends"),
        ("a &&\n  (b || )", 2, 9, "expected an expression, but found `)`"),
        ("x ↦ f(a, b", 1, 11, "`)` for the `(` in column 6"),
        ("a => b", 1, 3, "implication is `==>`"),
        ("a ? b", 1, 6, "the `:` of `?`"),
        ("the list is sorted", 1, 5, "found `list`"),
        ("it's sorted", 1, 3, "quote is not closed"),
        ("FORALL(i, v[i] > 0)", 1, 1, "`FORALL(from, to, variable, body)`"),
        ("SUM(0, n, i + 1, i)", 1, 13, "`i + 1` is not a name"),
        ("old(a, b)", 1, 1, "one argument"),
        ("a |-> b |-> c", 1, 9, "does not chain"),
        ("\\result > 0", 1, 1, "`__out`"),
        ("∀ i", 1, 1, "FORALL"),
        ("__out == new int", 1, 10, "side effect"),
        ("f([](int x) { return x == old(y); })", 1, 27, "a lambda cannot hold `old`"),
        ("p->", 1, 4, "a member's name"),
    ] {
        let error = Clause::parse(ClauseKind::Ensures, text).unwrap_err();
        assert_eq!((error.line, error.column), (line, column), "{text}: {error}");
        assert!(error.message.contains(words), "{text}: {error}");
    }
}

#[test]
fn limits_are_stated_and_hold_on_both_sides() {
    let nested = |open: &str, depth: usize| open.repeat(depth) + "x" + &")".repeat(depth);
    for (fits, too_large, words) in [
        (nested("(", 48), nested("(", 49), "48 deep"),
        ("!".repeat(48) + "x", "!".repeat(49) + "x", "48 deep"),
        (nested("SUM(0,n,i,", 6), nested("SUM(0,n,i,", 7), "6 nested quantifiers"),
        ("x+".repeat(199) + "x", "x+".repeat(200) + "x", "200 operators"),
        (format!("f({}x)", "x,".repeat(998)), "(".repeat(2_001), "2000 tokens"),
        ("x".repeat(16_384), "(".repeat(5_000_000), "16384 bytes"),
    ] {
        assert!(!ensures(&fits).is_trivial());
        let error = Clause::parse(ClauseKind::Ensures, &too_large).unwrap_err();
        assert!(error.message.contains(words), "{error}");
    }
}

#[test]
fn renaming_is_simultaneous_and_captures_nothing() {
    let names = |list: &str| list.split(' ').map(String::from).collect::<Vec<_>>();
    for (text, from, to, expected) in [
        ("a.a < b && decltype(a)::b", "a b", "b a", "b.a < a && decltype(b)::b"),
        ("FORALL(0, n, i, v[i] < n)", "n", "i", "FORALL(0, i, i_, v[i_] < i)"),
        ("EXISTS(0, n, n, v[n])", "n", "size", "EXISTS(0, size, n, v[n])"),
        ("x↦y", "n", "m", "x↦y"),
    ] {
        assert_eq!(ensures(text).renamed(&names(from), &names(to)).text, expected);
    }
}
