//! The logic that a function's code calls for.

use super::subject::Subject;
use crate::vocabulary::contract::Logic;
use crate::vocabulary::evidence::Evidence;
use crate::vocabulary::expr::ty::Ty;

/// Quantifiers if it loops; separation if it allocates, frees or goes through raw pointers.
pub fn of(subject: &Subject, evidence: &Evidence) -> Logic {
    let features = &subject.body.definition.features;
    let fields = || subject.owner().into_iter().flat_map(|class| &class.fields);
    let is_pointer = |name: &String| match subject.body.variables.get(name) {
        Some(ty) => ty.is_pointer(),
        None => fields().any(|field| field.name == *name && field.ty.pointee().is_some()),
    };
    // Standard containers are values, so the trace counts only where a raw pointer can be seen.
    let is_handed_one = subject.params.iter().any(|it| it.ty.is_pointer());
    let returns_one = matches!(subject.result().map(|it| it.ty), Some(Ty::Pointer(_)));
    let heap = &evidence.heap;
    let is_traced =
        (is_handed_one && heap.writes_through_pointers) || (returns_one && heap.allocates);
    let separation =
        features.allocates || features.dereferences.iter().any(is_pointer) || is_traced;
    match (features.loops > 0, separation) {
        (false, false) => Logic::Prop,
        (true, false) => Logic::Fol,
        (false, true) => Logic::PropSl,
        (true, true) => Logic::Fosl,
    }
}
