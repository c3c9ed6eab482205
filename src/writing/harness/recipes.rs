//! Decides which types can be made, and from what. The choice depends on the unit alone, so that
//! every harness of a function decodes an input in the same way.

use std::collections::HashMap;

use super::{Dropped, Fragment};
use crate::vocabulary::cpp::facts::{Facts, Param};
use crate::vocabulary::cpp::types::{Class, Method, Shape, Type, TypeKind};

/// What passing null to a constructor costs, so that anything else is preferred.
const NULL_RANK: u32 = 20;
/// The C library's `FILE`.
pub const FILE: &str = "_IO_FILE";

pub struct Recipes<'a> {
    facts: &'a Facts,
    dropped: &'a Dropped,
    /// How many constructors deep the simplest value of each class is.
    ranks: HashMap<&'a str, u32>,
}

/// One way for an object to begin.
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
            Start::Constructor(method) | Start::Factory(method) => method_key(method),
            Start::Implicit => "()".to_string(),
            Start::Braces => "{}".to_string(),
            Start::Subclass(ty) => ty.spelling.clone(),
            Start::Stub(_) => "stub".to_string(),
        }
    }
}

pub fn method_key(method: &Method) -> String {
    let types: Vec<&str> = method.params.iter().map(|param| param.ty.spelling.as_str()).collect();
    format!("{}({}){}", method.name, types.join(", "), if method.is_const { " const" } else { "" })
}

impl<'a> Recipes<'a> {
    pub fn new(facts: &'a Facts, dropped: &'a Dropped) -> Recipes<'a> {
        let mut recipes = Recipes { facts, dropped, ranks: HashMap::new() };
        loop {
            let mut has_changed = false;
            for (spelling, class) in &facts.classes {
                let Some(rank) = recipes.class_rank(class) else { continue };
                if recipes.ranks.get(spelling.as_str()).is_none_or(|known| rank < *known) {
                    recipes.ranks.insert(spelling, rank);
                    has_changed = true;
                }
            }
            if !has_changed {
                return recipes;
            }
        }
    }

    pub fn allows(&self, spelling: &str, member: &str) -> bool {
        self.dropped.is_empty()
            || !self
                .dropped
                .contains_key(&Fragment::Member(spelling.to_string(), member.to_string()))
    }

    /// None if no value of the type can be made.
    pub fn rank(&self, ty: &Type) -> Option<u32> {
        let ty = ty.value();
        if !ty.is_plain_number() && self.dropped.contains_key(&Fragment::Maker(ty.spelling.clone()))
        {
            return None;
        }
        match &ty.kind {
            TypeKind::Class => self.ranks.get(ty.spelling.as_str()).copied(),
            TypeKind::Pointer(pointee) => match pointee.kind {
                TypeKind::Void | TypeKind::Function { .. } | TypeKind::Pointer(_) => Some(0),
                _ => self.rank(pointee),
            },
            TypeKind::Array(element, _) => element.is_scalar().then_some(0),
            _ => ty.is_scalar().then_some(0),
        }
    }

    /// The parameters that get a value. Trailing defaults are left alone where nothing better can
    /// be made, and so are allocators and other interfaces.
    pub fn passed<'p>(&self, params: &'p [Param]) -> &'p [Param] {
        let is_left = |param: &Param| {
            param.has_default
                && (self.rank(&param.ty).is_none() || self.facts.is_service(&param.ty))
        };
        &params[..params.iter().rposition(|param| !is_left(param)).map_or(0, |last| last + 1)]
    }

    /// For a call of the set-up, which may pass null where it can make nothing to point to.
    pub fn call_rank(&self, params: &[Param]) -> Option<u32> {
        let rank = |param: &Param| {
            self.rank(&param.ty).or_else(|| {
                param.ty.pointee().filter(|to| to.kind == TypeKind::Class).map(|_| NULL_RANK)
            })
        };
        self.passed(params).iter().try_fold(0, |most, param| Some(most.max(rank(param)?)))
    }

    fn class_rank(&self, class: &'a Class) -> Option<u32> {
        if self.dropped.contains_key(&Fragment::Maker(class.spelling.clone())) {
            return None;
        }
        let all =
            |types: &[Type]| types.iter().try_fold(0, |most, ty| Some(most.max(self.rank(ty)?)));
        let inner = match &class.shape {
            _ if class.spelling == FILE => Some(0),
            _ if class.has_generator => self.starts(class).first().map(|(rank, _)| *rank),
            Shape::Object => self.starts(class).first().map(|(rank, _)| *rank),
            Shape::FixedArray(inner)
            | Shape::Wrapper(inner)
            | Shape::Iterator(inner)
            | Shape::Inserter(inner)
            | Shape::View(inner)
            | Shape::InitializerList(inner) => self.rank(inner),
            Shape::SmartPointer(inner) if inner.is_void() => Some(0),
            Shape::SmartPointer(inner) => Some(self.rank(inner).unwrap_or(NULL_RANK)),
            Shape::Tuple(members) => all(members),
            Shape::Variant(members) => members.iter().filter_map(|member| self.rank(member)).min(),
            // The rest can always be empty.
            _ => Some(0),
        };
        inner.map(|rank| rank + 1)
    }

    fn start_rank(&self, class: &Class, start: Start) -> Option<u32> {
        let rank = match start {
            Start::Constructor(method) | Start::Factory(method) | Start::Stub(Some(method)) => {
                self.call_rank(&method.params)
            }
            Start::Implicit | Start::Stub(None) => Some(0),
            Start::Braces => self.call_rank(&field_params(class)),
            Start::Subclass(ty) => self.rank(ty),
        };
        let is_usable = match start {
            Start::Constructor(method) | Start::Factory(method) => is_safe(class, method),
            _ => true,
        };
        rank.filter(|_| is_usable && self.allows(&class.spelling, &start.key()))
    }

    /// The ways to begin an object, simplest first. Those that a caller has come before the rest.
    pub fn starts(&self, class: &'a Class) -> Vec<(u32, Start<'a>)> {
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
        let subclasses = class.subclasses.iter().filter(|each| !self.only_wraps(each, class));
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
                constructors(false)
                    .chain((!class.is_abstract).then_some(Start::Implicit))
                    .collect(),
            ],
        };
        for tier in tiers {
            let mut ranked: Vec<_> = tier
                .into_iter()
                .filter_map(|start| Some((self.start_rank(class, start)?, start)))
                .collect();
            ranked.sort_by_key(|(rank, _)| *rank);
            if let Some((least, _)) = ranked.first().copied() {
                ranked.retain(|(rank, _)| *rank < NULL_RANK || *rank == least);
                ranked.truncate(
                    [12.max(class.factories.len()), 4, 2][class.distance.min(2) as usize],
                );
                return ranked;
            }
        }
        Vec::new()
    }

    /// Whether a subclass cannot be made without another object of its base.
    fn only_wraps(&self, subclass: &Type, base: &Class) -> bool {
        let is_base = |param: &Param| {
            !param.has_default
                && param.ty.pointee().unwrap_or(param.ty.value()).spelling == base.spelling
        };
        let constructors =
            self.facts.class_of(subclass).into_iter().flat_map(|it| &it.constructors);
        let mut public = constructors.filter(|each| each.is_public).peekable();
        public.peek().is_some() && public.all(|each| each.params.iter().any(is_base))
    }

    /// The public calls that may change an object, and those that only ask.
    pub fn steps(&self, class: &'a Class) -> (Vec<&'a Method>, Vec<&'a Method>) {
        if class.is_system
            || class.has_generator
            || class.distance > 1
            || self.facts.fixtures.values().any(|each| *each == class.spelling)
        {
            return (Vec::new(), Vec::new());
        }
        let (most, deepest) = if class.distance == 0 { (32, NULL_RANK - 1) } else { (6, 1) };
        let is_callable = |method: &&Method| {
            method.is_public
                && !method.is_static
                && is_safe(class, method)
                && !["operator=", "operator&", "operator->", "operator,"]
                    .contains(&method.name.as_str())
                && self.call_rank(&method.params).is_some_and(|rank| rank <= deepest)
                && self.allows(&class.spelling, &method_key(method))
        };
        let has_const_twin = |method: &Method| {
            method.params.is_empty()
                && class.methods.iter().any(|other| other.is_const && other.name == method.name)
        };
        let callable = || class.methods.iter().filter(is_callable);
        let changing = callable().filter(|method| {
            !method.is_const && !has_const_twin(method) && !method.name.starts_with("operator ")
        });
        let asking = callable().filter(|method| {
            method.is_const && !method.params.is_empty() && self.is_simple(&method.result)
        });
        (spread(changing.collect(), most), spread(asking.collect(), most / 4))
    }

    /// A scalar or a string.
    pub fn is_simple(&self, ty: &Type) -> bool {
        ty.value().is_scalar() || matches!(self.facts.shape_of(ty), Some(Shape::String(_)))
    }

    /// Public fields are set freely only where no method could be keeping an invariant over them.
    pub fn sets_fields(&self, class: &Class) -> bool {
        let is_fixture = self.facts.fixtures.values().any(|each| *each == class.spelling);
        let changing = || {
            class.methods.iter().filter(|each| {
                !each.is_const && !each.is_static && !each.name.starts_with("operator")
            })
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
}

/// A call that trusts its caller on what no code can check would leave broken objects behind. It
/// is made only if the class has no other way to take a value.
fn is_safe(class: &Class, method: &Method) -> bool {
    let takes_values = |each: &Method| {
        each.is_public
            && !each.is_const
            && !each.demands.has_unchecked_prose
            && each.name != "operator="
            && each
                .params
                .iter()
                .any(|param| !param.has_default && param.ty.value().spelling != class.spelling)
    };
    let mutators = class.methods.iter().filter(|each| !each.is_static);
    !method.demands.has_unchecked_prose
        || !class.constructors.iter().chain(&class.factories).chain(mutators).any(takes_values)
}

pub fn field_params(class: &Class) -> Vec<Param> {
    class
        .fields
        .iter()
        .map(|field| Param { name: field.name.clone(), ty: field.ty.clone(), has_default: false })
        .collect()
}

/// At most `most` methods, with one overload of every name before a second of any.
fn spread(methods: Vec<&Method>, most: usize) -> Vec<&Method> {
    let earlier = |index: usize| {
        methods[..index].iter().filter(|other| other.name == methods[index].name).count()
    };
    let mut order: Vec<usize> = (0..methods.len()).collect();
    order.sort_by_key(|index| earlier(*index));
    order.into_iter().take(most).map(|index| methods[index]).collect()
}
