//! What a function that reports success or failure usually promises of each.

use super::describe::same;
use crate::thinking::synth::code::read::this;
use crate::thinking::synth::subject::Subject;
use crate::vocabulary::cpp::facts::FunctionKind;
use crate::vocabulary::cpp::roles::words;
use crate::vocabulary::expr::boolean::{and, implies, not, null, truth};
use crate::vocabulary::expr::number::binary;
use crate::vocabulary::expr::sequence::{at, is_empty};
use crate::vocabulary::expr::ty::{INT, Ty};
use crate::vocabulary::expr::{Expr, Op, int, node, now};

const EXPLANATIONS: [&str; 7] = ["err", "error", "errors", "message", "msg", "reason", "why"];
const MOST_KEPT: usize = 2;

/// That a failure is explained, and leaves all else as it was.
pub fn of(subject: &Subject) -> Vec<Expr> {
    let failed = match subject.result().map(|it| now(&it)) {
        Some(result) if result.ty == Ty::Bool => not(&result),
        Some(result) if result.ty == INT => binary("!=", &result, &int(0)),
        _ => return Vec::new(),
    };
    let before = |value: &Expr| node(Op::Old, [value.clone()], value.ty.clone());
    let is_changed = subject.function.kind == FunctionKind::Method && !subject.function.is_const;
    let (mut formulas, mut kept) = (Vec::new(), Vec::new());
    for (param, value) in subject.function.params.iter().zip(&subject.params) {
        let (target, is_there) = match param.ty.pointee() {
            Some(to) if !to.is_const => (at(value, &int(0)), binary("!=", value, &null())),
            _ if param.ty.is_mutable_reference() => (value.clone(), truth(true)),
            _ => continue,
        };
        let explains = words(&param.name).iter().any(|it| EXPLANATIONS.contains(&it.as_str()));
        if target.ty == Ty::Text && explains {
            let is_told = not(&now(&is_empty(&target)));
            let exactly = node(Op::Binary("=="), [not(&failed), not(&is_told)], Ty::Bool);
            for is_there in [truth(true), is_there] {
                formulas.push(implies(&and(&is_there, &before(&is_empty(&target))), &exactly));
                formulas.push(implies(&and(&is_there, &failed), &is_told));
            }
        } else if matches!(target.ty, Ty::Object(_)) || target.ty.is_container() {
            kept.push(target);
        }
    }
    kept.extend(subject.owner().filter(|_| is_changed).map(this));
    let is_kept = |it: &Expr| implies(&failed, &same(&now(it), &before(it)));
    formulas.extend(kept.iter().take(MOST_KEPT).map(is_kept));
    formulas
}
