//! Makes and observes an object through its type model: a start, its fields, then public calls.

use minijinja::{Value, context};

use super::Fragment;
use super::arguments::{Call, named, pass, spell_passing};
use super::definitions::Definitions;
use super::domains::{Domain, pointers};
use super::fakes::fake;
use super::refusals::conditions;
use super::render::{cg, quoted, render};
use crate::vocabulary::cpp::model::observers::Observer;
use crate::vocabulary::cpp::model::{Pointer, Start, View};
use crate::vocabulary::cpp::roles::{Role, roles};
use crate::vocabulary::cpp::types::{Class, Method, Shape, Type, TypeKind};

pub const DOMAIN: Domain = Domain {
    has: |facts, ty| facts.class_of(ty).is_some(),
    depth: |models, ty| models.start_depth(models.facts.class_of(ty)?),
    make,
    see: Some(see),
};

fn make(out: &mut Definitions, ty: &Type) -> String {
    let class = &out.facts.classes[&ty.spelling];
    let model = out.models.of(class);
    let is_complete = model.starts.iter().any(|start| matches!(start, Start::Braces));
    let starts: Vec<Value> = model.starts.iter().map(|it| start(out, class, *it)).collect();
    let fields = if model.sets_fields && !is_complete { fields(out, class) } else { Vec::new() };
    let most_steps = (!model.steps.is_empty()).then(|| {
        out.step(&class.spelling);
        if class.distance == 0 { 40 } else { 6 }
    });
    let pointer = |it: &Pointer| {
        let fragment =
            out.kept(Fragment::member(&class.spelling, &format!("noting {}", it.field.name)))?;
        Some(context! { fragment, name => &it.field.name, waits => it.waits_to_be_opened })
    };
    let pointers: Vec<Value> = model.pointers.iter().filter_map(pointer).collect();
    let view = model.view.filter(|_| most_steps.is_some()).and_then(|View { data, extent }| {
        let fragment = out.kept(Fragment::member(&class.spelling, "checking the view"))?;
        Some(context! { fragment, data => &data.name, extent => &extent.name, is_end => extent.ty.pointee().is_some() })
    });
    let gives_handles = |other: &Class| {
        other
            .factories
            .iter()
            .any(|it| owner_of(it).is_some_and(|it| it.spelling == class.spelling))
    };
    let values = context! {
        starts, fields, most_steps, pointers, view,
        type => &class.spelling,
        fake => instead(out, class, &model.starts),
        is_owner => out.is_comparison() && out.facts.classes.values().any(gives_handles),
    };
    render("object.cpp", values)
}

/// A fake to choose in a comparison, where the class also has real objects, which record nothing.
fn instead(out: &mut Definitions, class: &Class, starts: &[Start]) -> Option<Value> {
    let is_plain = |it: &Method| out.models.passed(&it.params).is_empty();
    // Where an enum tells the subclasses apart, code casts by it, and a fake is none of them.
    let is_tag = |it: &Method| {
        it.is_pure && it.is_const && it.params.is_empty() && it.result.kind == TypeKind::Enum
    };
    let is_closed = class.subclasses.len() > 1 && class.methods.iter().any(is_tag);
    let is_possible = out.is_comparison()
        && !is_closed
        && !starts.iter().any(|it| matches!(it, Start::Stub(_)))
        && !out.models.faked(class).is_empty()
        && (class.constructors.is_empty() || class.constructors.iter().any(is_plain))
        && out.models.allows(&class.spelling, &Start::Stub(None).key());
    is_possible.then(|| start(out, class, Start::Stub(None)))
}

/// The class whose method the factory is, if it is one.
fn owner_of(factory: &Method) -> Option<&Type> {
    factory.params.first().filter(|_| factory.name.starts_with('.')).map(|it| it.ty.value())
}

/// A container of the project's own has states that adding elements does not reach.
pub fn with_steps(out: &mut Definitions, ty: &Type, body: String) -> String {
    let class = out.facts.class_of(ty).filter(|class| class.shape != Shape::Object);
    if class.is_none_or(|class| out.models.of(class).steps.is_empty()) {
        return body;
    }
    out.step(&ty.spelling);
    let is_view = matches!(out.facts.shape_of(ty), Some(Shape::View(_)));
    render("stepped.cpp", context! { type => &ty.spelling, body, is_view })
}

fn start(out: &mut Definitions, class: &Class, start: Start) -> Value {
    let fragment = out.member(&class.spelling, &start.key());
    let (method, params) = match start {
        Start::Factory(method) => return factory(out, class, method, fragment),
        Start::Subclass(ty) => {
            let subclass = cg!(named(out.make(ty), quoted(&ty.spelling)));
            return context! { fragment, subclass };
        }
        Start::Constructor(it) | Start::Stub(Some(it)) => (Some(it), it.params.clone()),
        Start::Implicit | Start::Stub(None) => (None, Vec::new()),
        Start::Braces => (None, class.field_params()),
    };
    let fake = matches!(start, Start::Stub(_)).then(|| fake(out, class));
    let (made, answers) =
        fake.map_or((class.spelling.clone(), Vec::new()), |it| (it.name, it.answers));
    let mut call = Call::new(out, &params, None, out.is_comparison() && class.distance == 0);
    call.conditions
        .extend(method.iter().flat_map(|it| conditions(class, it, call.passed.len(), None)));
    context! { fragment, made, answers, call => call.value(), has_braces => matches!(start, Start::Braces) }
}

fn factory(out: &mut Definitions, class: &Class, factory: &Method, fragment: usize) -> Value {
    let mut call = Call::new(out, &factory.params, None, false);
    call.conditions = conditions(class, factory, call.passed.len(), None);
    if let Some(owner) =
        owner_of(factory).filter(|it| out.is_comparison() && out.models.can_make(it))
    {
        let name = quoted(&owner.spelling);
        let code = named(out.facts, "owner", cg!(named(cg!(owner[owner.spelling](name)), name)));
        call.arguments[0] = context! { name => "a0", code, is_lent => false };
    }
    let result = &factory.result;
    let gives = match result.kind {
        TypeKind::Pointer(_) => "pointer",
        TypeKind::Reference(_) => "reference",
        _ if result.spelling == class.spelling => "value",
        _ => "owner",
    };
    let is_const = result.pointee().unwrap_or(result.value()).is_const;
    context! { fragment, gives, is_const, factory => &factory.name, call => call.value() }
}

/// The public fields that can be given a value.
fn fields(out: &mut Definitions, class: &Class) -> Vec<Value> {
    let (facts, models, params) = (out.facts, out.models, class.field_params());
    let roles = roles(&params, facts);
    let field = |position: usize| {
        let field = &class.fields[position];
        let (name, ty) = (&field.name, &field.ty);
        let is_settable = field.is_public && !ty.is_const && ty.value() == ty;
        (is_settable && models.allows(&class.spelling, name)).then_some(())?;
        let how = match (&ty.kind, roles[position]) {
            (_, Role::Length { .. } | Role::End { .. }) => return None,
            (TypeKind::Pointer(to), Role::Buffer { length }) if params[length].ty.is_scalar() => {
                let first = roles.iter().position(|role| *role == roles[position])?;
                let like = (first != position).then(|| format!("made->{}", params[first].name));
                let (value, length) = (pointers::block(out, to, like.as_deref())?, &params[length]);
                context! { value, length => &length.name, length_type => &length.ty.spelling }
            }
            (TypeKind::Pointer(to), Role::Begin { end }) => {
                let block = pointers::block(out, to, None)?;
                context! { block, end => &params[end].name, type => &ty.spelling }
            }
            // What a constructor has set up is replaced only by something as good.
            (TypeKind::Pointer(to), _) if to.kind == TypeKind::Class => {
                let is_link = class.constructors.is_empty() || to.spelling == class.spelling;
                context! { value => models.can_make(to).then(|| named(facts, name, pointers::to_one(out, ty, is_link)))? }
            }
            (TypeKind::Array(element, size), _) => {
                let is_flat = !matches!(element.kind, TypeKind::Array(..));
                (is_flat && models.can_make(element)).then(|| out.make(element))?;
                // An array of characters may be a string, so its last stays zero.
                let is_text = matches!(element.kind, TypeKind::Char { .. }) && *size > 1;
                context! { size => size - u64::from(is_text) }
            }
            _ => {
                let value = pass(
                    facts,
                    ty,
                    &named(facts, name, models.can_make(ty).then(|| out.make(ty))?),
                );
                context! { value, spelled => spell_passing(facts, ty, "$0") }
            }
        };
        let fragment = out.member(&class.spelling, name);
        Some(context! { name, how, fragment, is_class => ty.kind == TypeKind::Class })
    };
    (0..params.len().min(if class.is_union { 1 } else { 32 })).filter_map(field).collect()
}

fn see(out: &mut Definitions, ty: &Type) -> String {
    let observers = out.models.of(&out.facts.classes[&ty.spelling]).observers;
    let part = |observer: &Observer| {
        observer.ty().inspect(|ty| out.see(ty));
        let of_object = |member: &str| format!("object.{member}");
        let (label, value) =
            (quoted(&format!("$.{}", observer.member())), of_object(&observer.member()));
        let checked = match observer.ty().filter(|_| out.is_comparison()) {
            Some(ty) => cg!(like[ty.value().spelling](value)),
            None => value.clone(),
        };
        let code = match observer {
            Observer::Elements { is_ordered: true } => cg!(see_in_order("object", false)),
            Observer::Elements { .. } => cg!(see_in_any_order("object")),
            Observer::Contiguous(it)
                if it.result.pointee().is_some_and(|to| to.spelling == "char") =>
            {
                cg!(see_string("object"))
            }
            Observer::Contiguous(_) => cg!(see_span("object")),
            Observer::Neighbour(_) => cg!(see_neighbour(label, checked)),
            Observer::Range(_, end) if end.ty.pointee().is_some() => {
                cg!(see_range(label, value, of_object(&end.name)))
            }
            Observer::Range(_, count) => {
                cg!(see_range(label, value, [&value, " + ", &of_object(&count.name)].concat()))
            }
            _ => cg!(see(label, checked)),
        };
        context! { code, fragment => out.member(&ty.spelling, &observer.key()) }
    };
    let parts: Vec<Value> = observers.iter().map(part).collect();
    render("observers.cpp", context! { type => &ty.spelling, parts })
}
