//! Divides the recorded calls by their result, by the branches they took and by their smallest inputs.

use super::guards::is_a_size;
use super::measures::{Measure, Measures, number};
use crate::vocabulary::cpp::roles::words;
use crate::vocabulary::evidence::Sample;
use crate::vocabulary::expr::boolean::{not, null, truth};
use crate::vocabulary::expr::number::{binary, is_natural};
use crate::vocabulary::expr::sequence::is_empty;
use crate::vocabulary::expr::ty::Ty;
use crate::vocabulary::expr::{Expr, Op, int, literal, now};
use std::collections::BTreeSet;

/// How many calls must bear a relation out.
pub const SUPPORT: usize = 6;

pub type Rows<'a> = Vec<&'a Sample>;

/// Some of the calls, and the condition that picks them.
pub struct Split<'a> {
    pub condition: Expr,
    pub rows: Rows<'a>,
    /// The smallest inputs, such as zero or an empty string.
    pub is_boundary: bool,
    /// The output that the condition is about, if it is about one.
    pub output: Option<usize>,
}

/// The first has all the calls.
pub fn splits<'s>(measures: &Measures, rows: Rows<'s>) -> Vec<Split<'s>> {
    let mut splits = vec![Split {
        condition: truth(true),
        rows: rows.clone(),
        is_boundary: false,
        output: None,
    }];
    let mut add = |condition: Option<Expr>,
                   column: usize,
                   test: &dyn Fn(i128) -> bool,
                   is_boundary: bool,
                   output: Option<usize>| {
        let picked: Rows =
            rows.iter().copied().filter(|row| number(row, column).is_some_and(test)).collect();
        let is_alone = is_boundary && measures.inputs.len() == 1;
        if picked.len() >= if is_alone { 1 } else { SUPPORT } && picked.len() < rows.len() {
            splits.extend(condition.map(|condition| Split {
                condition,
                rows: picked,
                is_boundary,
                output,
            }));
        }
    };
    let result = measures
        .outputs
        .first()
        .filter(|it| it.formula.any(&|part| part.op == Op::Name("__out".into())));
    if let Some((result, seen)) = result.and_then(|it| Some((it, values(&rows, it)?))) {
        let is_status = seen.len() <= 3;
        for value in seen
            .iter()
            .copied()
            .filter(|it| is_status || (result.formula.ty.is_pointer() && *it == 0))
        {
            add(has_value(result, value), result.column, &|it| it == value, false, Some(0));
        }
        if seen.len() > 2 && (is_status || result.formula.ty.is_pointer()) {
            add(
                has_value(result, 0).map(|it| not(&it)),
                result.column,
                &|it| it != 0,
                false,
                Some(0),
            );
        }
    }
    for branch in &measures.branches {
        add(Some(branch.formula.clone()), branch.column, &|it| it != 0, false, None);
        add(Some(not(&branch.formula)), branch.column, &|it| it == 0, false, None);
    }
    // What is written through a pointer that may be null is seen only where it is not.
    let is_pointer =
        |it: &&Measure| it.formula.ty.is_pointer() && matches!(it.formula.op, Op::Name(_));
    for input in measures.inputs.iter().filter(is_pointer).take(3) {
        add(Some(binary("!=", &input.formula, &null())), input.column, &|it| it != 0, false, None);
    }
    for input in measures.inputs.iter().filter(|it| is_an_amount(it)).take(4) {
        add(
            Some(binary("<=", &input.formula, &int(0))).filter(|_| !is_natural(&input.formula)),
            input.column,
            &|it| it <= 0,
            true,
            None,
        );
        // With other inputs beside it, what holds at 1 is mostly what the fuzzer failed to match.
        for value in 0..=i128::from(measures.inputs.len() == 1) {
            add(has_value(input, value), input.column, &|it| it == value, true, None);
        }
    }
    splits
}

pub fn holds(rows: &[&Sample], test: impl Fn(&Sample) -> Option<bool>) -> bool {
    rows.iter().all(|row| test(row) == Some(true))
}

pub fn values(rows: &[&Sample], measure: &Measure) -> Option<BTreeSet<i128>> {
    rows.iter().map(|row| number(row, measure.column)).collect()
}

pub fn is_whole(measure: &Measure) -> bool {
    measure.formula.ty.is_integer()
}

/// A parameter or a size, for which zero and one are special cases.
fn is_an_amount(measure: &Measure) -> bool {
    let value = measure
        .formula
        .args
        .first()
        .filter(|_| measure.formula.op == Op::Old)
        .unwrap_or(&measure.formula);
    let is_amount = match &value.op {
        // What an out-parameter held before is no input.
        Op::Method(name) => {
            let is_given = measure.formula.op != Op::Old || value.args[0].op == Op::This;
            is_given && is_a_size(name) && words(name).len() == 1
        }
        other => matches!(other, Op::Name(_) | Op::Call(_)),
    };
    is_amount && is_whole(measure) && !value.ty.is_byte()
}

/// That a measure has this value, in the words of its type.
pub fn has_value(measure: &Measure, value: i128) -> Option<Expr> {
    let formula = &measure.formula;
    let size_of = |it: &Expr| {
        (it.op == Op::Method("size".into()) && it.args[0].ty.is_container())
            .then(|| it.args[0].clone())
    };
    Some(match &formula.ty {
        Ty::Bool => {
            if value == 0 {
                not(formula)
            } else {
                formula.clone()
            }
        }
        Ty::Enum => {
            let (name, _) = measure.enumerators.iter().find(|it| i128::from(it.1) == value)?;
            binary("==", formula, &literal(name, Ty::Enum))
        }
        Ty::Pointer(_) => (value == 0).then(|| binary("==", formula, &null()))?,
        Ty::Float { .. } => (value == 0).then(|| binary("==", formula, &int(0)))?,
        _ => match (
            value,
            size_of(formula),
            formula.args.first().filter(|_| formula.op == Op::Now).and_then(size_of),
        ) {
            (0, Some(whole), _) => is_empty(&whole),
            (0, _, Some(whole)) => now(&is_empty(&whole)),
            _ => binary("==", formula, &int(value)),
        },
    })
}
