//! Relations among the result, the arguments and the accessors that every recorded call satisfies.
//!
//! A relation is proposed only if the samples would have shown it to be false: a bound must be
//! reached, and a constant must be 0, 1, -1 or one that the function itself names.

use std::collections::BTreeSet;

use super::describe::same;
use super::measures::{Measure, Measures, number};
use super::outcomes::outcomes;
use super::phrase::Phraser;
use super::splits::{Rows, SUPPORT, Split, has_value, holds, is_whole, splits, values};
use crate::reading::scan::Literal;
use crate::vocabulary::evidence::{Outcome, Sample};
use crate::vocabulary::expr::boolean::{all_of, any_of, cases, implies, not, null};
use crate::vocabulary::expr::number::{binary, constant, is_natural};
use crate::vocabulary::expr::ty::Ty;
use crate::vocabulary::expr::{Expr, Op, int, now};

const MOST_ROWS: usize = 600;
const MOST_UNCHANGED: usize = 3;

/// A value computed from a recorded call.
type Formula<'a> = &'a dyn Fn(&Sample) -> Option<i128>;
type Operation = fn(i128, i128) -> Option<i128>;

struct Screen<'a> {
    measures: &'a Measures,
    landmarks: BTreeSet<i128>,
    /// The result on each path of the code, where it is a constant. No sample may have taken that path.
    results: Vec<Option<i128>>,
    /// Its result may depend on its inputs.
    has_branches: bool,
}

/// Formulas, most telling first.
pub fn relations(phraser: &Phraser, measures: &Measures, samples: &[Sample]) -> Vec<Expr> {
    let rows: Rows =
        samples.iter().filter(|it| it.outcome == Outcome::Returned).take(MOST_ROWS).collect();
    let literals = phraser.subject.body.definition.literals.iter();
    let landmarks =
        literals.filter_map(|it| if let Literal::Int(value) = it { Some(*value) } else { None });
    let result = phraser.subject.result().map(|it| now(&it));
    let results =
        outcomes(phraser).into_iter().filter(|(target, _)| Some(target) == result.as_ref());
    let results =
        results.flat_map(|(_, value)| cases(&value)).map(|(_, leaf)| constant(&leaf)).collect();
    let subject = phraser.subject;
    // One that makes an object in a straight line tends to leave some of its parts the same.
    let has_branches = subject.body.definition.features.conditionals > 0
        || !result.is_some_and(|it| matches!(it.ty, Ty::Object(_)));
    let landmarks = landmarks.chain([-1, 0, 1]).collect();
    let screen = Screen { measures, landmarks, results, has_branches };
    let splits = splits(measures, rows);
    let (mut equalities, mut inequalities) = (Vec::new(), Vec::new());
    // For each output, the splits in which it is already pinned down.
    let mut pinned: Vec<Vec<usize>> = vec![Vec::new(); measures.outputs.len()];
    for (position, split) in splits.iter().enumerate() {
        let mut unchanged = Vec::new();
        for (index, output) in
            measures.outputs.iter().enumerate().filter(|it| Some(it.0) != split.output)
        {
            let covers = |earlier: &usize| {
                // Both are in the order of the samples.
                let mut wider = splits[*earlier].rows.iter();
                split.rows.iter().all(|row| wider.any(|it| std::ptr::eq(*it, *row)))
            };
            if pinned[index].iter().any(covers) {
                continue;
            }
            match screen.equality(output, split) {
                Some((fact, is_unchanged)) => {
                    pinned[index].push(position);
                    if is_unchanged {
                        unchanged.push(fact)
                    } else {
                        equalities.push(implies(&split.condition, &fact))
                    }
                }
                None if position == 0 => inequalities.extend(screen.bounds(output, &split.rows)),
                None => {}
            }
        }
        // Accessors on the function's own topic come first, and a longer list would go unread.
        unchanged.truncate(MOST_UNCHANGED);
        equalities.extend(
            (!unchanged.is_empty()).then(|| implies(&split.condition, &all_of(&unchanged))),
        );
        if split.output.is_some() {
            inequalities.extend(
                screen
                    .preconditions(split, &splits[0])
                    .iter()
                    .map(|it| implies(&split.condition, it)),
            );
        }
    }
    equalities.truncate(16);
    inequalities.truncate(10);
    [equalities, inequalities].concat()
}

fn compare(operator: &str, a: i128, b: i128) -> bool {
    match operator {
        "==" => a == b,
        "!=" => a != b,
        "<" => a < b,
        "<=" => a <= b,
        ">" => a > b,
        _ => a >= b,
    }
}

impl Screen<'_> {
    /// What the output equals in these calls, and whether that is just its value on entry.
    fn equality(&self, output: &Measure, split: &Split) -> Option<(Expr, bool)> {
        let (rows, inputs, target) = (&split.rows, &self.measures.inputs, &output.formula);
        let seen = values(rows, output).filter(|it| !it.is_empty())?;
        let is_equal = |value: &dyn Fn(&Sample) -> Option<i128>| {
            holds(rows, |row| Some(number(row, output.column)? == value(row)?))
        };
        let is_copy = |input: &&Measure| is_equal(&|row| number(row, input.column));
        if let Some(before) = output.before.map(|it| &inputs[it]).filter(is_copy) {
            return Some((same(target, &before.formula), true));
        }
        // A function that fills something often gives its new size.
        let as_another = || {
            let is_given = output.column == 0 || output.formula.any(&|it| it.op == Op::Index);
            let mut others =
                self.measures.outputs.iter().filter(|it| is_given && it.column > output.column);
            let other = others.find(|it| is_whole(output) && is_whole(it) && is_copy(it))?;
            Some((same(target, &other.formula), false))
        };
        if let (Some(value), 1) = (seen.first().copied(), seen.len()) {
            // A result that no sample shows may still be behind a condition that is hard to meet.
            let is_result =
                self.has_branches && target.any(&|it| it.op == Op::Name("__out".into()));
            let is_certain =
                !is_result || split.is_boundary || self.results.iter().all(|it| *it == Some(value));
            let is_exact_case = split.is_boundary && inputs.len() == 1;
            let is_named =
                self.landmarks.contains(&value) || target.ty == Ty::Enum || is_exact_case;
            let exactly = has_value(output, value).filter(|_| is_certain && is_named);
            return exactly.map(|it| (it, false)).or_else(|| as_another().filter(|_| value > 1));
        }
        let is_alike = |input: &&Measure| {
            std::mem::discriminant(&input.formula.ty) == std::mem::discriminant(&target.ty)
                && input.enumerators == output.enumerators
        };
        if let Some(input) = inputs.iter().filter(is_alike).find(is_copy) {
            return Some((same(target, &input.formula), false));
        }
        if let Some(fact) = as_another() {
            return Some(fact);
        }
        let value = match target.ty {
            Ty::Bool => self.comparison(output, rows)?,
            _ if is_whole(output) && seen.len() > 2 => self.arithmetic(output, rows, &is_equal)?,
            _ => return None,
        };
        Some((same(target, &value), false))
    }

    fn arithmetic(
        &self,
        output: &Measure,
        rows: &[&Sample],
        is_equal: &dyn Fn(Formula) -> bool,
    ) -> Option<Expr> {
        let inputs: Vec<&Measure> = self.measures.inputs.iter().filter(|it| is_whole(it)).collect();
        for a in &inputs {
            let Some(offset) = rows
                .first()
                .and_then(|row| Some(number(row, output.column)? - number(row, a.column)?))
            else {
                continue;
            };
            let is_growth =
                output.before.is_some_and(|it| self.measures.inputs[it].column == a.column);
            if (is_growth || self.landmarks.contains(&offset.abs()))
                && is_equal(&|row| Some(number(row, a.column)? + offset))
            {
                return Some(binary(
                    if offset < 0 { "-" } else { "+" },
                    &a.formula,
                    &int(offset.abs()),
                ));
            }
        }
        let forms: [(&str, Operation); 3] =
            [("+", i128::checked_add), ("-", i128::checked_sub), ("*", i128::checked_mul)];
        let pairs = inputs.iter().flat_map(|a| inputs.iter().map(move |b| (a, b)));
        pairs.flat_map(|(a, b)| forms.map(|form| (a, b, form))).find_map(
            |(a, b, (operator, apply))| {
                is_equal(&|row| apply(number(row, a.column)?, number(row, b.column)?))
                    .then(|| binary(operator, &a.formula, &b.formula))
            },
        )
    }

    /// A comparison that is true exactly when the output is.
    fn comparison(&self, output: &Measure, rows: &[&Sample]) -> Option<Expr> {
        let agrees = |test: &dyn Fn(&Sample) -> Option<bool>| {
            holds(rows, |row| Some((number(row, output.column)? != 0) == test(row)?))
        };
        let is_balanced = [0, 1].iter().all(|value| {
            rows.iter().filter(|row| number(row, output.column) == Some(*value)).count() >= SUPPORT
        });
        is_balanced.then_some(())?;
        let others = self
            .measures
            .inputs
            .iter()
            .chain(self.measures.outputs.iter().filter(|it| it.before.is_some()));
        let numbers: Vec<&Measure> = others.clone().filter(|it| is_whole(it)).collect();
        for flag in others.filter(|it| it.formula.ty == Ty::Bool) {
            if agrees(&|row| Some(number(row, flag.column)? == 0)) {
                return Some(not(&flag.formula));
            }
        }
        let tests = numbers
            .iter()
            .flat_map(|a| ["==", "!=", "<", "<=", ">", ">="].map(|operator| (a, operator)));
        tests.into_iter().find_map(|(a, operator)| {
            let with_constant = self
                .landmarks
                .iter()
                .find(|it| agrees(&|row| Some(compare(operator, number(row, a.column)?, **it))));
            let with_other = || {
                numbers.iter().find(|b| {
                    agrees(&|row| {
                        Some(compare(operator, number(row, a.column)?, number(row, b.column)?))
                    })
                })
            };
            let other = with_constant
                .map(|it| int(*it))
                .or_else(|| with_other().map(|it| it.formula.clone()))?;
            Some(binary(operator, &a.formula, &other))
        })
    }

    fn bounds(&self, output: &Measure, rows: &[&Sample]) -> Vec<Expr> {
        let target = &output.formula;
        if target.ty.is_pointer() {
            let is_filled = output.before.is_some()
                && values(rows, output).is_some_and(|seen| !seen.contains(&0));
            return is_filled.then(|| binary("!=", target, &null())).into_iter().collect();
        }
        let Some(seen) = values(rows, output).filter(|it| is_whole(output) && it.len() > 1) else {
            return Vec::new();
        };
        let is_listed = self.results.iter().all(|it| it.is_some_and(|value| seen.contains(&value)));
        if seen.len() <= 4 && is_listed && !self.results.is_empty() && output.column == 0 {
            return vec![any_of(
                &seen.iter().filter_map(|it| has_value(output, *it)).collect::<Vec<_>>(),
            )];
        }
        let is_often =
            |test: &dyn Fn(&Sample) -> bool| rows.iter().filter(|row| test(row)).count() >= 3;
        let is_reached = |value: i128| {
            self.landmarks.contains(&value)
                && is_often(&|row| number(row, output.column) == Some(value))
        };
        let least = seen
            .first()
            .copied()
            .filter(|it| is_reached(*it) && it.abs() <= 1 && !(*it == 0 && is_natural(target)));
        let mut facts: Vec<Expr> =
            least.map(|it| binary(">=", target, &int(it))).into_iter().collect();
        for input in self
            .measures
            .inputs
            .iter()
            .filter(|it| is_whole(it) && values(rows, it).is_some_and(|it| it.len() > 3))
        {
            let gap = |row: &Sample| Some(number(row, output.column)? - number(row, input.column)?);
            let Some(gaps) = rows.iter().map(|row| gap(row)).collect::<Option<BTreeSet<i128>>>()
            else {
                continue;
            };
            if output.before.is_some_and(|it| self.measures.inputs[it].column == input.column)
                && gaps.first() > Some(&0)
            {
                facts.insert(0, binary(">", target, &input.formula));
            }
            let operator = match (gaps.first(), gaps.last()) {
                (_, Some(0)) => "<=",
                (Some(0), _) => ">=",
                _ => continue,
            };
            let is_mixed = input.formula.ty.is_unsigned() && seen.first() < Some(&0);
            let is_tight =
                is_often(&|row| gap(row) == Some(0) && number(row, output.column) != Some(0));
            facts.extend((is_tight && !is_mixed).then(|| binary(operator, target, &input.formula)));
        }
        facts
    }

    /// What the inputs of these calls have in common, and those of the other calls do not.
    fn preconditions(&self, split: &Split, all: &Split) -> Vec<Expr> {
        let inputs: Vec<&Measure> = self.measures.inputs.iter().filter(|it| is_whole(it)).collect();
        let pairs = inputs
            .iter()
            .enumerate()
            .flat_map(|(index, a)| inputs[..index].iter().map(move |b| (*b, *a)));
        let tells = |(a, b): &(&Measure, &Measure)| {
            let is_equal = |row: &Sample| Some(number(row, a.column)? == number(row, b.column)?);
            holds(&split.rows, is_equal)
                && !holds(&all.rows, is_equal)
                && values(&split.rows, a).is_some_and(|it| it.len() > 2)
        };
        let flags = self.measures.inputs.iter().filter(|it| it.formula.ty == Ty::Bool);
        let goes_with_it = |flag: &Measure| {
            let seen = values(&split.rows, flag).filter(|it| it.len() == 1)?;
            let value = *seen.first()?;
            let others = all.rows.iter().filter(|row| number(row, flag.column) == Some(1 - value));
            has_value(flag, value).filter(|_| others.count() >= SUPPORT)
        };
        let equal = pairs.filter(tells).map(|(a, b)| binary("==", &a.formula, &b.formula));
        equal.chain(flags.filter_map(goes_with_it)).collect()
    }
}
