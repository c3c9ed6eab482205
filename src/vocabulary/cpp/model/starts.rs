//! The ways for an object to begin.

use super::steps::is_safe;
use super::{Models, NULL_DEPTH};
use crate::vocabulary::cpp::facts::{Facts, Param};
use crate::vocabulary::cpp::types::{Class, Method, Type};

#[derive(Clone, Copy)]
pub enum Start<'a> {
    Constructor(&'a Method),
    /// The implicit default constructor.
    Implicit,
    /// Braces around a value for each field.
    Braces,
    Factory(&'a Method),
    Subclass(&'a Type),
    /// A generated subclass of an abstract class, through this constructor of it.
    Stub(Option<&'a Method>),
}

impl Start<'_> {
    pub fn key(&self) -> String {
        match self {
            Start::Constructor(method) | Start::Factory(method) => method.key(),
            Start::Implicit => "()".to_string(),
            Start::Braces => "{}".to_string(),
            Start::Subclass(ty) => ty.spelling.clone(),
            Start::Stub(_) => "stub".to_string(),
        }
    }
}

fn depth(models: &Models, class: &Class, start: Start) -> Option<u32> {
    let depth = match start {
        Start::Constructor(method) | Start::Factory(method) | Start::Stub(Some(method)) => {
            models.call_depth(&method.params)
        }
        Start::Implicit | Start::Stub(None) => Some(0),
        Start::Braces => models.call_depth(&class.field_params()),
        Start::Subclass(ty) => models.depth(ty),
    };
    let is_usable = match start {
        Start::Constructor(method) | Start::Factory(method) => is_safe(class, method),
        _ => true,
    };
    depth.filter(|_| is_usable && models.allows(&class.spelling, &start.key()))
}

/// The ways to begin an object, simplest first. Those that a caller has come before the rest.
pub fn of<'a>(models: &Models, class: &'a Class) -> Vec<(u32, Start<'a>)> {
    let constructors = |is_public| {
        class
            .constructors
            .iter()
            .filter(move |each| each.is_public == is_public && !class.is_abstract)
            .map(Start::Constructor)
    };
    let factories = || class.factories.iter().map(Start::Factory);
    let is_implicit = class.constructors.is_empty() && !class.is_abstract;
    let implicit = [Start::Implicit].into_iter().filter(|_| is_implicit);
    let stubs = class
        .constructors
        .iter()
        .map(Some)
        .chain(class.constructors.is_empty().then_some(None))
        .map(Start::Stub);
    let subclasses = class.subclasses.iter().filter(|each| !only_wraps(models.facts, each, class));
    let tiers: [Vec<Start>; 3] = match class.has_generator {
        true => [factories().collect(), Vec::new(), Vec::new()],
        false => [
            constructors(true)
                .chain(implicit)
                .chain(factories())
                .chain(subclasses.map(Start::Subclass))
                .collect(),
            stubs
                .filter(|_| class.is_abstract)
                .chain(is_implicit.then_some(Start::Braces))
                .collect(),
            constructors(false).chain((!class.is_abstract).then_some(Start::Implicit)).collect(),
        ],
    };
    for tier in tiers {
        let mut usable: Vec<_> = tier
            .into_iter()
            .filter_map(|start| Some((depth(models, class, start)?, start)))
            .collect();
        usable.sort_by_key(|(depth, _)| *depth);
        let is_circular = usable.iter().all(|(_, start)| needs_its_own(models.facts, class, start));
        if let Some((least, _)) = usable.first().copied().filter(|_| !is_circular) {
            usable.retain(|(depth, _)| *depth < NULL_DEPTH || *depth == least);
            usable.truncate([12.max(class.factories.len()), 4, 2][class.distance.min(2) as usize]);
            return usable;
        }
    }
    Vec::new()
}

/// Whether it only hands back what another object was made of.
fn needs_its_own(facts: &Facts, class: &Class, start: &Start) -> bool {
    let wraps = |param: &Param| only_wraps(facts, param.ty.value(), class);
    matches!(start, Start::Factory(method) if method.params.iter().any(wraps))
}

/// Whether a class cannot be made without an object of `base`.
fn only_wraps(facts: &Facts, subclass: &Type, base: &Class) -> bool {
    let is_base = |param: &Param| {
        !param.has_default
            && param.ty.pointee().unwrap_or(param.ty.value()).spelling == base.spelling
    };
    let constructors = facts.class_of(subclass).into_iter().flat_map(|it| &it.constructors);
    let mut public = constructors.filter(|each| each.is_public).peekable();
    public.peek().is_some() && public.all(|each| each.params.iter().any(is_base))
}

/// Public fields are set freely only where no method could be keeping an invariant over them.
pub fn sets_fields(facts: &Facts, class: &Class) -> bool {
    let is_fixture = facts.fixtures.values().any(|each| *each == class.spelling);
    let changing = || {
        class
            .methods
            .iter()
            .filter(|each| !each.is_const && !each.is_static && !each.name.starts_with("operator"))
    };
    // Where no call takes a value, the fields are how values get in.
    let keeps_invariant = changing().next().is_some()
        && changing().chain(&class.constructors).any(|each| !each.params.is_empty());
    let allocates =
        !class.constructors.is_empty() && class.fields.iter().any(|field| !field.is_public);
    !(is_fixture
        || class.has_generator
        || keeps_invariant
        || allocates
        || class.is_abstract
        || (class.is_system && class.spelling.starts_with("std::")))
}
