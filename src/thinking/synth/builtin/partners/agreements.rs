//! That two functions give one answer.

use super::look_ups::found;
use super::round_trips::distance;
use super::{Call, MOST_PARTNERS, Partner, Value, free_partners, inputs, is_pure, queries};
use crate::thinking::synth::builtin::algebra::has_one_of;
use crate::thinking::synth::builtin::phrase::Phraser;
use crate::thinking::synth::builtin::symbolic::acts;
use crate::vocabulary::cpp::types::TypeKind;
use crate::vocabulary::expr::ty::Ty;

/// That a function which changes nothing answers as its overloads and its siblings do.
pub fn agreements(phraser: &Phraser) -> Vec<Vec<String>> {
    let (subject, own) = (phraser.subject, phraser.subject.function);
    let Some(result) = subject.result().filter(|_| is_pure(own) && !acts(&own.short_name)) else {
        return Vec::new();
    };
    let (inputs, result) = (inputs(subject), Value { text: "__out".into(), ty: result.ty });
    let law = |partner: &Partner| {
        let call = partner
            .call(phraser, &inputs)
            .filter(|it| it.taken.len() == inputs.len() && it.declarations.is_empty())?;
        let is_other_form =
            partner.name == own.short_name && partner.params.len() != own.params.len();
        if is_other_form
            && Ty::of(partner.result, subject.facts) == result.ty
            && !result.ty.is_pointer()
        {
            return Some(format!("__out == {}", call.text));
        }
        let ours = found(subject, &own.short_name, &own.result, "__out")
            .filter(|_| partner.name != own.short_name)?;
        Some(format!("{ours} == {}", found(subject, partner.name, partner.result, &call.text)?))
    };
    let partners =
        if subject.owner().is_some() { queries(subject) } else { free_partners(subject) };
    vec![
        partners
            .iter()
            .filter(|_| !inputs.is_empty())
            .filter_map(law)
            .take(MOST_PARTNERS)
            .collect(),
    ]
}

/// That a test of validity says whether the function which does the work would succeed.
pub fn successes(phraser: &Phraser) -> Vec<String> {
    let (subject, own) = (phraser.subject, phraser.subject.function);
    let is_a_test = has_one_of(&own.short_name, "valid validate can parsable parseable");
    let inputs = inputs(subject);
    if !is_a_test || own.result.kind != TypeKind::Bool || !is_pure(own) || inputs.is_empty() {
        return Vec::new();
    }
    let law = |partner: &Partner| {
        let call = partner.call(phraser, &inputs).filter(|it| it.taken.len() == inputs.len())?;
        let Call { text, declarations, answer, .. } = call;
        match (Ty::of(partner.result, subject.facts), answer) {
            (Ty::Optional(_), None) => Some(format!("__out == {text}.has_value()")),
            (Ty::Bool, Some(_)) => {
                Some(format!("__out == [&] {{ {declarations}return {text}; }}()"))
            }
            _ => None,
        }
    };
    let mut partners = free_partners(subject);
    partners.retain(|it| !acts(it.name));
    partners.sort_by_key(|it| distance(&own.short_name, it.name));
    partners.iter().filter_map(law).take(MOST_PARTNERS).collect()
}
