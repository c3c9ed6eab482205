//! Writes `cg_step` for a class: one public call, in a set-up or after the call under test.

use indexmap::IndexSet;
use minijinja::{Value, context};

use super::Fragment;
use super::arguments::{Call, Receiver};
use super::definitions::Definitions;
use super::refusals::conditions;
use super::render::render;
use crate::vocabulary::cpp::facts::Function;
use crate::vocabulary::cpp::model::observers::why_not;
use crate::vocabulary::cpp::roles::{Role, own_positions, roles};
use crate::vocabulary::cpp::types::{Class, Method, Shape, Type, TypeKind};

pub fn write(out: &mut Definitions, ty: &Type) -> String {
    let class = &out.facts.classes[&ty.spelling];
    let model = out.models.of(class);
    let asking = model.queries.iter().chain(&model.further_queries).filter(|_| out.is_comparison());
    let methods: Vec<&Method> = model.steps.iter().chain(asking).copied().collect();
    let counted = methods.len().min(model.steps.len() + model.queries.len());
    let steps: Vec<_> = methods.into_iter().map(|it| step(out, class, it)).collect();
    let mut glances = model.glances.clone();
    glances.retain(|_| out.is_comparison());
    let glance = |it: &Method| context! { name => &it.name, fragment => out.member(&class.spelling, &it.key()) };
    let glances: Vec<Value> = glances.into_iter().map(glance).collect();
    render(
        "steps.cpp",
        context! { steps, counted, glances, mutators => model.steps.len(), is_of_an_object => true, has_relatives => out.is_comparison() },
    )
}

/// The body of another `cg_step` for the class, which calls only methods that use the fields of the
/// function under comparison. Its own steps may be many, and need not have these.
pub fn of_relatives(out: &mut Definitions, head: &Function, base: &Function) -> Option<Value> {
    let class =
        out.facts.owner_of(head).filter(|it| out.models.can_make(&Type::class(&it.spelling)))?;
    let mut names: Vec<(&String, usize)> =
        [base, head].iter().flat_map(|it| it.effects.relatives.iter().zip(0..)).collect();
    names.sort_by_key(|(name, rank)| (**name != head.short_name, *rank));
    let names: IndexSet<&String> = names.into_iter().map(|(name, _)| name).collect();
    let [changing, asking] = out.models.calls_named(class, &Vec::from_iter(names));
    tracing::debug!(
        "{} is set up and followed by {:?}",
        head.name,
        changing.iter().chain(&asking).map(|it| it.key()).collect::<Vec<_>>()
    );
    let mutators = Some(changing.len()).filter(|it| *it > 0)?;
    let steps: Vec<_> = changing.into_iter().chain(asking).map(|it| step(out, class, it)).collect();
    let values = context! { glances => Vec::<Value>::new(), counted => steps.len(), mutators, is_of_an_object => true, has_relatives => false, steps };
    Some(context! { type => &class.spelling, body => render("steps.cpp", values) })
}

/// The body of a function that calls one of these, which take no object.
pub fn of_peers(out: &mut Definitions, peers: &[Method]) -> String {
    let steps: Vec<_> = peers.iter().map(|it| step(out, &Class::default(), it)).collect();
    render(
        "steps.cpp",
        context! { glances => Vec::<Value>::new(), counted => steps.len(), mutators => steps.len(), is_of_an_object => false, has_relatives => false, steps },
    )
}

fn step(out: &mut Definitions, class: &Class, method: &Method) -> Value {
    let (facts, result) = (out.facts, method.result.value());
    let positions = own_positions(class, &method.name, &method.params);
    let receiver = Receiver { variable: "object", positions, is_in_set_up: true };
    let mut call = Call::new(out, &method.params, Some(&receiver), false);
    call.conditions =
        conditions(class, method, call.passed.len(), (!method.is_static).then_some("object"));
    // `object[key] = value` is how many classes are filled.
    let is_slot = method.result.is_mutable_reference()
        && !method.params.is_empty()
        && match result.spelling == class.spelling {
            true => method.name == "operator[]",
            false => facts.is_simple(result) && out.models.can_make(result),
        };
    let is_itself = result.spelling == class.spelling && method.result != *result;
    let is_seen = out.is_comparison()
        && !(is_slot || is_itself || result.is_void())
        && !facts.shape_of(result).is_some_and(Shape::is_stream)
        && why_not(facts, class, method).is_none();
    let seeing = Fragment::member(&class.spelling, &format!("seeing {}", method.key()));
    let seen = is_seen.then(|| out.kept(seeing)).flatten().map(|fragment| {
        out.see(result);
        context! { fragment, type => &result.spelling }
    });
    context! {
        seen,
        is_static => method.is_static,
        name => &method.name,
        is_const => method.is_const,
        assigned => is_slot.then(|| out.make(result)),
        outputs => if out.is_comparison() { outputs(out, method) } else { Vec::new() },
        call => call.value(),
        fragment => out.member(&class.spelling, &method.key()),
    }
}

/// The arguments that the call may write a simple value to.
fn outputs(out: &mut Definitions, method: &Method) -> Vec<Value> {
    let roles = roles(&method.params, out.facts);
    let mut outputs = Vec::new();
    for (position, param) in out.models.passed(&method.params).iter().enumerate() {
        let is_output = match param.ty.pointee() {
            Some(Type { kind: TypeKind::Char { .. }, .. }) => false,
            Some(to) => !to.is_const && to.is_scalar() && roles[position] == Role::Value,
            None => param.ty.is_mutable_reference() && out.facts.is_simple(&param.ty),
        };
        if is_output {
            out.see(&param.ty);
            outputs.push(context! { position, is_pointer => param.ty.pointee().is_some() });
        }
    }
    outputs
}
