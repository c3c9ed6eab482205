//! In a comparison, makes inputs and observations of the variables with static storage.
//!
//! A public one is set and read directly. Any other is reached through the functions that use it.

use minijinja::{Value, context};

use super::definitions::Definitions;
use super::render::{cg, quoted};
use super::{Fragment, Layout, Side, steps};
use crate::vocabulary::cpp::effects::Variable;
use crate::vocabulary::cpp::facts::Function;
use crate::vocabulary::cpp::types::{Shape, Type};

/// None if there is nothing to reset.
pub fn write(
    out: &mut Definitions,
    number: usize,
    head: &Function,
    base: &Function,
    layout: &mut Layout,
) -> Option<Value> {
    let (ours, theirs) = (&head.effects.variables, &base.effects.variables);
    let resetting = out.kept(Fragment::Observation(number, "variables".to_string()));
    let can_be_reset = |it: &&Variable| {
        resetting.is_some()
            && ours.iter().chain(theirs).all(|other| other.name != it.name || other.can_be_reset)
    };
    let lost = ours.iter().filter(|it| !can_be_reset(it));
    layout
        .unobserved
        .extend(lost.map(|it| format!("`{}`: it cannot be reset between calls", it.name)));
    // Each side resets what it uses, and what only the other uses if it has that too.
    let (own, others) = if out.side == Side::Base { (theirs, ours) } else { (ours, theirs) };
    let mut restored = Vec::new();
    for variable in own
        .iter()
        .chain(others.iter().filter(|it| own.iter().all(|own| own.name != it.name)))
        .filter(can_be_reset)
    {
        let part = if own.contains(variable) {
            resetting
        } else {
            out.kept(Fragment::Observation(number, format!("resetting {}", variable.name)))
        };
        restored.extend(part.map(|fragment| context! { fragment, name => &variable.name }));
    }
    let fragment = resetting.filter(|_| ours.iter().chain(theirs).any(|it| can_be_reset(&it)))?;
    let (mut inputs, mut observations) = (Vec::new(), Vec::new());
    for variable in
        ours.iter().chain(theirs.iter().filter(|it| ours.iter().all(|our| our.name != it.name)))
    {
        let Variable { name, ty, is_public, is_independent, .. } = variable;
        let is_shown = *is_public && can_be_reset(&variable);
        let fragment = Fragment::Observation(number, format!("::{name}"));
        let Some(fragment) = is_shown.then(|| out.kept(fragment)).flatten() else { continue };
        out.see(ty);
        let code = cg!(see(quoted(name), cg!(like[ty.spelling](["::", name].concat()))));
        let code = format!("if (cg::is_defined(::{name})) {code}");
        observations.push(context! { fragment, code });
        let value: &Type = match out.facts.shape_of(ty) {
            Some(Shape::Wrapper(inner)) if ty.spelling.starts_with("std::atomic") => inner,
            _ => ty,
        };
        if *is_independent && out.facts.is_simple(value) && out.models.can_make(value) {
            out.make(value);
            inputs.push(context! { fragment, name, type => &value.spelling });
        }
    }
    // A function that no longer uses a variable has to be seen by those that still do.
    let peers =
        out.models.peers(&ours.iter().chain(theirs).filter(can_be_reset).collect::<Vec<_>>());
    let peers = (!peers.is_empty()).then(|| steps::of_peers(out, &peers));
    Some(context! { fragment, restored, inputs, observations, peers })
}
