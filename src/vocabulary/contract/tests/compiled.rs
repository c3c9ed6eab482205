//! Lowered clauses, compiled by clang and run under the address sanitizer.

use std::fs;
use std::process::Command;

use fastrand::Rng;

use super::super::lower::{self, Scope, When};
use super::ensures;
use super::reference::{Formula, State};
use crate::running::build::toolchain::Toolchain;

/// Over the variables of `check_fixed` in `driver.cpp`.
const FIXED: &[(&str, bool)] = &[
    ("COUNT(-2, v.size(), i, i < 0) == 2", true),
    ("EXISTS(v.size(), -1, i, true) || EXISTS(0u, -1, i, true)", false),
    (
        "FORALL(0, none.size() - 1, i, false) && FORALL(0, none.size() - v.size() + 1, i, false)",
        true,
    ),
    ("COUNT(ULONG_MAX - 2, ULONG_MAX, i, i > 5) == 2", true),
    (
        "COUNT(0, Size::kThree, i, true) + COUNT('a', 'c', c, true) + COUNT(0, 1.5, i, true) == 7",
        true,
    ),
    ("SUM(0, 2, i, INT_MAX) == 2L * INT_MAX && SUM(0, 2, i, 0.25) == 0.5", true),
    ("SUM(items.begin(), items.end(), it, *it) == 15 && SUM(p, p + 3, at, *at) == 24", true),
    ("EXISTS(p + 2, p, at, true) || EXISTS(v.end(), v.begin(), it, true)", false),
    ("FORALL(0, 3, i, std::any_of(p, p + 3, [=](int v) { return v == 7 + i; }))", true),
    ("SEPFORALL(items.begin(), items.end(), it, it |-> _) &*& v.begin() + 1 |-> 8", true),
    ("owner |-> Plain::kNeverDefined && 2 + p |-> 9 && p + 3 - 1 |-> 9", true),
    ("!(null |-> _) && !(null + 1 |-> _) && !(wild |-> _) && !(p + LONG_MAX |-> _)", true),
    ("p + (1UL << 62) |-> _", false),
    ("owner.get() + (neighbour.get() - owner.get()) |-> _", false),
    ("null |-> *null || &null |-> 0 && &null |-> nullptr", true),
    ("raw |-> 'a' &*& raw + 1 |-> '\\xff' && raw + 1 |-> 255 && !(raw + 2 |-> _)", true),
    ("(const Opaque*)raw |-> _ && !((const int*)raw |-> _)", true),
    ("p |-> _ &*& (const char*)p + 3 |-> _", false),
    ("p |-> _ &*& (const char*)p + 4 |-> _", true),
    ("&nan |-> held && &nan |-> held && &plain |-> twin", true),
    ("SEPFORALL(0, many.size(), i, many.data() + many.size() - 1 - i |-> 1)", true),
    ("SEPFORALL(0, many.size() + 1, i, many.data() + i % many.size() |-> 1)", false),
    ("SEPFORALL(0, 2, i, stream + i |-> \"hi\"[i]) &*& p |-> 7 && written(stream) == \"hi\"", true),
    ("stream + 2 |-> _ || stream - 1 |-> _ || (stream |-> _ &*& stream + 0 |-> 'h')", false),
    ("stream + 1 |-> letter && letter == 'i'", true),
    ("__out == plain && twin != __out", true),
    ("p |-> first && FORALL(1, 3, p, v[p] > first)", true),
    ("(null |-> x || p + 1 |-> x) && x == 8", true),
    ("(p |-> x || p + 1 |-> x) && x == 7", true),
    ("(v.empty() ==> p |-> x) && (!v.empty() ==> p + 2 |-> x && x == 9)", true),
    ("(null |-> x || true) && x == x", false),
    ("p |-> x &*& p + 1 |-> x", false),
    ("p |-> EOF", false),
    ("address_of_a_local() |-> _", false),
    ("SUM(0, 2, i, UINT_MAX) == UINT_MAX - 1 && 2ul * UINT_MAX == SUM(0, 2, i, UINT_MAX)", true),
    ("SUM(0, 2, i, UINT_MAX) != UINT_MAX - 1 || SUM(0, 2, i, INT_MAX) == -2", false),
];

/// Marks what is resolved in the twin.
pub struct Names(pub &'static [&'static str]);

impl Scope for Names {
    fn resolve(&self, name: &str, when: When) -> Option<String> {
        (when == When::Entry && self.is_known(name)).then(|| format!("twin.{name}"))
    }
    fn is_known(&self, name: &str) -> bool {
        self.0.contains(&name)
    }
    fn is_global(&self, name: &str) -> bool {
        name == "table"
    }
    fn returns_reference(&self) -> bool {
        true
    }
}

fn checks<'a>(clauses: impl Iterator<Item = &'a str>) -> String {
    let lowered =
        |text| lower::expression(&ensures(text), &[], &Names(&["n", "twin"]), &mut vec![]);
    clauses.map(|text| format!("CHECK({})\n", lowered(text))).collect()
}

fn output_of(command: &mut Command) -> String {
    let output = command.output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

/// The driver's lines.
fn run(fixed: &str, random: &str, heaps: &str) -> Vec<Vec<bool>> {
    let folder = tempfile::tempdir().unwrap();
    for (name, text) in [
        ("logic.hpp", include_str!("../../../writing/runtime/logic.hpp")),
        ("logic.cpp", include_str!("../../../writing/runtime/logic.cpp")),
        ("driver.cpp", include_str!("driver.cpp")),
        ("fixed.inc", fixed),
        ("random.inc", random),
        ("heaps", heaps),
    ] {
        fs::write(folder.path().join(name), text).unwrap();
    }
    let clang = Toolchain::find(None).unwrap().clang;
    for arguments in [
        "-Wall -Wextra -Werror -c logic.cpp",
        "-w -fsanitize=address,undefined -fno-sanitize-recover=all driver.cpp logic.o -o driver",
    ] {
        let mut compile = Command::new(&clang);
        output_of(compile.current_dir(&folder).arg("-std=c++17").args(arguments.split(' ')));
    }
    let mut driver = Command::new(folder.path().join("driver"));
    driver.env("ASAN_OPTIONS", "detect_leaks=0:detect_stack_use_after_return=0");
    let output = output_of(driver.stdin(fs::File::open(folder.path().join("heaps")).unwrap()));
    output.lines().map(|line| line.chars().map(|digit| digit == '1').collect()).collect()
}

#[test]
fn compiled_clauses_agree_with_the_reference_evaluator() {
    let mut rng = Rng::with_seed(1);
    let states: Vec<State> = (0..300).map(|_| State::random(&mut rng)).collect();
    let mut part = || Formula::random(&mut rng, 2, 0);
    // Footprints show only under `&*&`.
    let candidates = (0..).map(|index| match index % 4 {
        0 => part(),
        _ => Formula::Join("&*&", Box::new([part(), part()])),
    });
    let is_ever_true = |formula: &Formula| states.iter().any(|it| formula.holds(it, &[]).is_some());
    let formulas: Vec<Formula> = candidates.filter(is_ever_true).take(300).collect();
    let texts: Vec<String> = formulas.iter().map(Formula::to_string).collect();
    let lines = run(
        &checks(FIXED.iter().map(|(text, _)| *text)),
        &checks(texts.iter().map(String::as_str)),
        &states.iter().map(State::line).collect::<String>(),
    );

    assert_eq!(lines.len(), 1 + states.len());
    for (index, (text, expected)) in FIXED.iter().enumerate() {
        assert_eq!(lines[0][index], *expected, "{text}");
    }
    for (state, line) in states.iter().zip(&lines[1..]) {
        for (index, formula) in formulas.iter().enumerate() {
            assert_eq!(line[index], formula.holds(state, &[]).is_some(), "{formula} in {state:?}");
        }
    }
    let varies = |index: &usize| lines[1..].iter().any(|line| line[*index] != lines[1][*index]);
    assert!((0..formulas.len()).filter(varies).count() > 200, "the formulas are too easy");
}

#[test]
fn binders_that_multiply_are_refused() {
    let steps = (0..40).map(|step| format!("p + x{step} + x{step} |-> x{}", step + 1));
    let clause = ensures(&steps.collect::<Vec<_>>().join(" && "));
    assert_eq!(lower::expression(&clause, &[], &Names(&[]), &mut vec![]), "CG_TOO_MANY_BINDERS");
}
