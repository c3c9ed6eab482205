//! What is often true of functions of a given shape: order, membership, divisors and footprints.
//!
//! Samples cannot screen these, and need not: the fuzzer refutes a wrong one within a few calls.

use super::describe::{anything, in_order, is_permutation, same};
use super::guards::sites;
use super::measures::Measures;
use super::phrase::Phraser;
use crate::reading::scan::Literal;
use crate::thinking::synth::code::statement::Statement;
use crate::thinking::synth::subject::Subject;
use crate::vocabulary::expr::boolean::{all_of, and, implies, not, null, or};
use crate::vocabulary::expr::number::binary;
use crate::vocabulary::expr::sequence::{at, contains, every, has, indices, is_empty, size};
use crate::vocabulary::expr::ty::{SIZE, Ty};
use crate::vocabulary::expr::{Expr, Hazard, Op, Range, call, int, literal, method, now};

/// Facts about sequences and divisors, for a function that the summary does not describe in full.
pub fn of_values(phraser: &Phraser, measures: &Measures) -> Vec<Expr> {
    let (inputs, outputs) = &measures.wholes;
    let mut formulas = Vec::new();
    for output in outputs.iter().take(3) {
        let sources = inputs.iter().take(3).filter(|it| it.ty == output.ty);
        formulas.extend(sources.clone().map(|input| same(output, input)));
        formulas.extend(sources.clone().filter(|_| output.ty == Ty::Text).map(|input| {
            binary("==", &method(output, "substr", &[int(0), size(input)], Ty::Text), input)
        }));
        // The function's loops say nothing of what an accessor builds.
        let is_its_own = !output.any(&|it| matches!(it.op, Op::Method(_))) || output.ty != Ty::Text;
        if phraser.subject.body.definition.features.loops > 0
            && output.ty.is_indexed()
            && is_its_own
        {
            formulas.extend(sources.flat_map(|input| drawn_from(output, input)));
            formulas.extend(arranged(phraser, output, inputs));
        }
    }
    let result = phraser
        .subject
        .result()
        .map(|it| now(&it))
        .filter(|_| phraser.subject.body.definition.features.loops > 0);
    if let Some(result) = result.filter(|it| !it.ty.is_float() && it.ty != Ty::Bool) {
        for input in inputs.iter().filter(|it| it.ty.element() == result.ty).take(2) {
            formulas.extend(chosen_from(&result, input));
        }
        formulas.extend(divisors(phraser, &result));
    }
    formulas
}

fn drawn_from(output: &Expr, input: &Expr) -> Vec<Expr> {
    let (input, is_comparable) = (&opened(input), !output.ty.element().is_float());
    let mut formulas = Vec::new();
    if is_comparable {
        formulas.push(every(output, &|element| contains(input, element)));
        formulas.push(every(input, &|element| contains(output, element)));
        formulas
            .push(and(&binary("==", &size(output), &size(input)), &is_permutation(output, input)));
    }
    formulas
}

/// The value on entry, without the `old` around it: that goes around each element instead.
fn opened(input: &Expr) -> Expr {
    if input.op == Op::Old { input.args[0].clone() } else { input.clone() }
}

fn arranged(phraser: &Phraser, output: &Expr, inputs: &[Expr]) -> Vec<Expr> {
    let element = output.ty.element();
    let mut formulas = Vec::new();
    if element.is_integer() && output.ty != Ty::Text {
        formulas.extend([">", ">=", "<"].map(|operator| in_order(output, operator)));
        formulas.extend([0, 1].map(|least| every(output, &|it| binary(">=", it, &int(least)))));
        for number in phraser.subject.params.iter().filter(|it| it.ty == element).take(2) {
            formulas.push(every(output, &|it| binary("<=", it, number)));
            formulas.push(every(output, &|it| {
                implies(
                    &binary("!=", it, &int(0)),
                    &binary("==", &binary("%", number, it), &int(0)),
                )
            }));
        }
    }
    if element == Ty::Text {
        formulas.push(every(output, &|it| not(&is_empty(it))));
        for text in inputs.iter().filter(|it| it.ty == Ty::Text).take(1) {
            let is_in = |it: &Expr| {
                binary("<=", &method(text, "find", std::slice::from_ref(it), SIZE), &size(text))
            };
            formulas.push(every(output, &is_in));
        }
    }
    // A character that the function looks for is often one that it leaves out.
    let literals = phraser.subject.body.definition.literals.iter();
    let separators = literals
        .filter_map(|it| if let Literal::Int(code @ (32 | 44)) = it { Some(*code) } else { None });
    for separator in
        separators.map(|code| literal(if code == 32 { "' '" } else { "','" }, Ty::Char))
    {
        formulas.extend((output.ty == Ty::Text).then(|| not(&contains(output, &separator))));
        formulas.extend(
            (element == Ty::Text).then(|| every(output, &|it| not(&contains(it, &separator)))),
        );
    }
    formulas
}

fn chosen_from(result: &Expr, input: &Expr) -> Vec<Expr> {
    let input = &opened(input);
    let is_one = has(input, &|element| binary("==", element, result));
    let mut formulas = vec![implies(&not(&is_empty(input)), &is_one)];
    if result.ty.is_integer() {
        formulas.push(or(&binary("==", result, &int(-1)), &is_one));
        formulas.extend(
            ["<=", ">="]
                .map(|operator| indices(input).all(|i| binary(operator, result, &at(input, i)))),
        );
    }
    formulas
}

/// For a function that takes remainders: its result may divide its arguments, or be their greatest divisor.
fn divisors(phraser: &Phraser, result: &Expr) -> Vec<Expr> {
    let subject = phraser.subject;
    let numbers: Vec<&Expr> = subject
        .params
        .iter()
        .filter(|it| it.ty == result.ty && it.ty.is_integer())
        .take(2)
        .collect();
    let divides_by_a_variable =
        sites(&phraser.summary.hazards).iter().any(|it| it.kind == Hazard::Divisor);
    if !subject.mentions("%") || !divides_by_a_variable || numbers.is_empty() {
        return Vec::new();
    }
    let divides = |by: &Expr| {
        all_of(
            &numbers
                .iter()
                .map(|it| binary("==", &binary("%", it, by), &int(0)))
                .collect::<Vec<_>>(),
        )
    };
    let is_positive = binary(">", result, &int(0));
    let no_greater = Range::new(&int(2), &int(100))
        .all(|i| implies(&divides(i), &binary("==", &binary("%", result, i), &int(0))));
    vec![implies(&is_positive, &divides(result)), implies(&is_positive, &no_greater)]
}

/// What ended the loops that a function ends with, as when it trims a text.
pub fn after_loops(subject: &Subject) -> Vec<Expr> {
    let ending = |statement: &Statement| match statement {
        Statement::Block(inner) => match &inner[..] {
            [Statement::Loop { condition, .. }] => Some(now(&not(condition))),
            _ => None,
        },
        _ => None,
    };
    let reads_a_copy = |condition: &Expr| {
        let mut params = subject.function.params.iter().zip(&subject.params);
        params.any(|(param, value)| condition.contains(value) && !param.ty.is_mutable_reference())
    };
    let endings = subject.body.statements.iter().rev().map_while(ending);
    endings.filter(|it| subject.is_input_in(it) && !reads_a_copy(it)).collect()
}

/// What a returned pointer points to: a live cell, a fresh one, or a place in an argument.
pub fn of_pointers(phraser: &Phraser) -> Vec<Expr> {
    let subject = phraser.subject;
    let Some(result) = subject.result().map(|it| now(&it)).filter(|it| it.ty.is_pointer()) else {
        return Vec::new();
    };
    let is_set = binary("!=", &result, &null());
    // A function, or raw memory, has no cell.
    if result.ty.element() == Ty::Unknown {
        return vec![is_set];
    }
    let is_live = binary("|->", &result, &anything());
    let mut formulas = vec![is_live.clone(), implies(&is_set, &is_live)];
    for pointer in
        subject.params.iter().filter(|it| it.ty == result.ty && !subject.is_end(it)).take(2)
    {
        let length = subject.extent(pointer).or((pointer.ty.element() == Ty::Char)
            .then(|| call("std::strlen", [pointer.clone()], SIZE)));
        let inside = length.map(|it| {
            and(&binary("<=", pointer, &result), &binary("<=", &result, &binary("+", pointer, &it)))
        });
        formulas.extend(inside.map(|it| implies(&is_set, &it)));
        if subject.body.definition.features.allocates {
            formulas.push(implies(
                &is_set,
                &binary("&*&", &is_live, &now(&binary("|->", pointer, &anything()))),
            ));
        }
    }
    formulas
}
