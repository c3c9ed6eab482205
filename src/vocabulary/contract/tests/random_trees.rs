//! Printing and then parsing is the identity: on random trees, and on whatever mangled text parses.

use fastrand::Rng;
use proptest::collection::vec;
use proptest::prelude::{any, prop_assert, proptest};
use proptest::sample::select;
use proptest::test_runner::{Config, RngSeed};

use super::super::token::tokens;
use super::super::{Contract, LintContext, in_comment, lint, lower};
use super::compiled::Names;
use super::parsing::EMBEDDED_CPP;
use super::{Clause, ClauseKind, ensures};
use crate::vocabulary::expr::syntax::Position;
use crate::vocabulary::expr::syntax::{ASSIGNMENTS, PRECEDENCE, Quantifier, binary_operator};
use crate::vocabulary::expr::{Expr, Op};

const PREFIX: usize = PRECEDENCE.len();
const POSTFIX: usize = PREFIX + 1;

fn node(form: Op, operands: Vec<Expr>) -> Expr {
    Expr::new(form, operands, Position::default())
}

/// A tree in parentheses if its operator is looser than row `loosest`.
fn tree(rng: &mut Rng, depth: u32, loosest: usize) -> Expr {
    const LEAVES: &[&str] = &["a", "__out", "7", "'('", "\"x, y\"", "n::k", "g<int, 2>()", "T{1}"];
    if depth == 0 {
        return ensures(rng.choice(LEAVES).unwrap()).formula;
    }
    let (form, level, operand_levels) = match rng.u32(..12) {
        0 => (Op::Unary(rng.choice(["!", "-", "*", "&", "~"]).unwrap()), PREFIX, vec![PREFIX]),
        1 => (Op::Apply, POSTFIX, vec![POSTFIX, 0, 0]),
        2 => (Op::Index, POSTFIX, vec![POSTFIX, 0]),
        3 => (ensures("a->b").formula.op.clone(), POSTFIX, vec![POSTFIX]),
        4 => (ensures("(const T*)a").formula.op.clone(), PREFIX, vec![PREFIX]),
        5 => (rng.choice([Op::Old, Op::Written]).unwrap(), POSTFIX, vec![0]),
        6 => {
            (Op::Quantified(rng.choice(Quantifier::ALL).unwrap(), "i".into()), POSTFIX, vec![0; 3])
        }
        _ => {
            // `a < b > (c)` is a template, so no tree prints as that.
            let operators = PRECEDENCE.concat().into_iter().filter(|it| !it.starts_with('>'));
            let chosen = rng.choice(operators.collect::<Vec<_>>()).unwrap();
            let (operator, level) = binary_operator(chosen).unwrap();
            let (tighter, binary) = (level + 1, Op::Binary(operator));
            match operator {
                "?" => (Op::Choice, level, vec![tighter, 0, level]),
                "|->" | "<" => (binary, level, vec![tighter, tighter]),
                _ if operator == "==>" || ASSIGNMENTS.contains(&operator) => {
                    (binary, level, vec![tighter, level])
                }
                _ => (binary, level, vec![level, tighter]),
            }
        }
    };
    let operand = |level| {
        let depth = rng.u32(..depth);
        tree(rng, depth, level)
    };
    let expr = node(form, operand_levels.into_iter().map(operand).collect());
    if level < loosest { node(Op::Group, vec![expr]) } else { expr }
}

proptest! {
    #![proptest_config(Config {
        cases: 400,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Config::default()
    })]

    /// Each clause is its kind, and the seed and the depth of its tree.
    #[test]
    fn a_printed_contract_parses_back(
        shapes in vec((select(&ClauseKind::ALL[..]), any::<u64>(), 0..7u32), 0..8),
        indent in 0..40usize,
    ) {
        let mut clauses = vec![ensures("true")];
        for (kind, seed, depth) in shapes {
            let expr = tree(&mut Rng::with_seed(seed), depth, 0);
            let clause = Clause::parse(kind, &expr.to_string()).unwrap();
            prop_assert!(clause.formula == expr, "{expr}");
            clauses.push(clause);
        }
        let contract: Contract = clauses.into_iter().collect();
        let comment = contract.to_comment(&" ".repeat(indent));
        prop_assert!(in_comment(&comment, 1) == Some(Ok(contract)), "{comment}");
    }
}

fn mangled(rng: &mut Rng) -> String {
    const PIECES: &str = "( ) [ ] { } < > >> , . :: ; ' \" R\"( \\ /* */ // & * - + ! ? : 1 e a ↦ ⋆ \
        ==> &*& old( SUM( int const operator template typename decltype sizeof not \n";
    let seed = match rng.u32(..3) {
        0 => rng.choice(EMBEDDED_CPP).unwrap().to_string(),
        1 => tree(rng, 4, 0).to_string(),
        _ => String::new(),
    };
    let tokens = tokens(&seed, 1).unwrap();
    let mut parts: Vec<&str> = tokens.iter().map(|token| token.written).collect();
    let pieces: Vec<&str> = PIECES.split(' ').collect();
    for _ in 0..rng.u32(1..if seed.is_empty() { 8 } else { 3 }) {
        let start = rng.usize(..=parts.len());
        let end = (start + rng.usize(..2)).min(parts.len());
        parts.splice(start..end, rng.choice(&pieces).copied().filter(|_| rng.u32(..4) > 0));
    }
    parts.join(if rng.bool() { " " } else { "" })
}

/// Whether it parsed.
fn survives(text: &str) -> bool {
    in_comment(&format!("/* ensures: {text} */"), 1);
    let Ok(clause) = Clause::parse(ClauseKind::Ensures, text) else { return false };
    assert!(ensures(&clause.formula.to_string()) == clause, "printed: {text:?}");
    let context = LintContext::new(&Default::default(), &Default::default(), &[], &[]);
    assert!(lint(&clause, &context).iter().all(|diagnostic| diagnostic.column > 0));
    assert!(!lower::expression(&clause, &[], &Names(&["a"]), &mut vec![]).contains('\n'));
    let contract: Contract = [clause].into_iter().collect();
    assert!(in_comment(&contract.to_comment(""), 1) == Some(Ok(contract.clone())), "{text:?}");
    assert!(!contract.is_trivial() || contract.logic() == Default::default(), "{text:?}");
    true
}

#[test]
fn mangled_text_is_refused_or_prints_back() {
    let mut rng = Rng::with_seed(2);
    let parsed = (0..10_000).filter(|_| survives(&mangled(&mut rng))).count();
    assert!((500..9_500).contains(&parsed), "{parsed} parsed");
}
