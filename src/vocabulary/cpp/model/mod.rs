//! The type model: how a value of each class is made, changed and observed.
//!
//! It depends on the unit alone, so that every harness of a function decodes an input in the same
//! way. Stored inputs choose among starts and steps by position, so those lists keep their order.

mod misuse;
pub mod observers;
mod related;
mod starts;
mod steps;

use std::collections::{BTreeMap, HashMap};

use serde::{Deserialize, Serialize};

use crate::vocabulary::cpp::facts::{Facts, Param};
use crate::vocabulary::cpp::types::{Class, Method, Type, TypeKind};
pub use misuse::{Pointer, View};
use observers::{Observer, Omission};
pub use starts::Start;

/// What passing null to a constructor costs, so that anything else is preferred.
pub const NULL_DEPTH: u32 = 20;

pub struct TypeModel<'a> {
    /// The ways to make one, simplest first.
    pub starts: Vec<Start<'a>>,
    /// Whether its public fields are then given values.
    pub sets_fields: bool,
    /// The calls that may change one. Each has what it requires in its `demands`.
    pub steps: Vec<&'a Method>,
    /// The const calls that take arguments.
    pub queries: Vec<&'a Method>,
    /// More of those, whose results are not simple. Stored inputs do not count them.
    pub further_queries: Vec<&'a Method>,
    /// The const calls that may fill a cache. A comparison makes them between its steps.
    pub glances: Vec<&'a Method>,
    /// What its steps must keep true, if it is a view.
    pub view: Option<View<'a>>,
    /// The private pointers that a caller may have to set, through a step, before any use.
    pub pointers: Vec<Pointer<'a>>,
    pub observers: Vec<Observer<'a>>,
    pub omitted: Vec<Omission>,
}

/// What the compiler may refuse of a type.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Part {
    Making,
    Observing,
    /// One constructor, call, field, enumerator or accessor.
    Member(String),
}

/// The compiler's reason, by the type's spelling and the part.
pub type Refusals = BTreeMap<(String, Part), String>;

/// The models of a unit's types.
pub struct Models<'a> {
    pub facts: &'a Facts,
    refusals: Refusals,
    depth_of: fn(&Models, &Type) -> Option<u32>,
    depths: HashMap<&'a str, u32>,
}

impl<'a> Models<'a> {
    /// `depth_of` knows the kinds of value that can be generated, and asks [`Models::depth`] about
    /// the types inside one.
    pub fn new(
        facts: &'a Facts,
        refusals: Refusals,
        depth_of: fn(&Models, &Type) -> Option<u32>,
    ) -> Models<'a> {
        let mut models = Models { facts, refusals, depth_of, depths: HashMap::new() };
        let mut has_changed = true;
        while std::mem::take(&mut has_changed) {
            for spelling in facts.classes.keys() {
                let depth = depth_of(&models, &Type::class(spelling))
                    .filter(|_| models.refusal(spelling, Part::Making).is_none());
                let Some(depth) = depth.map(|inner| inner + 1) else { continue };
                if models.depths.get(spelling.as_str()).is_none_or(|known| depth < *known) {
                    models.depths.insert(spelling, depth);
                    has_changed = true;
                }
            }
        }
        models
    }

    pub fn of(&self, class: &'a Class) -> TypeModel<'a> {
        let [steps, queries, further_queries] = steps::of(self, class);
        let (mut observers, mut omitted) = observers::of(self.facts, class);
        observers.retain(|observer| {
            let refusal = self.refusal(&class.spelling, Part::Member(observer.key()));
            omitted.extend(refusal.map(|_| observer.omitted("it does not compile on both sides")));
            refusal.is_none()
        });
        TypeModel {
            starts: starts::of(self, class).into_iter().map(|(_, start)| start).collect(),
            sets_fields: starts::sets_fields(self.facts, class),
            steps,
            queries,
            further_queries,
            glances: steps::glances(self, class),
            view: misuse::view(self.facts, class),
            pointers: misuse::pointers(self.facts, class),
            observers,
            omitted,
        }
    }

    pub fn refusal(&self, spelling: &str, part: Part) -> Option<&String> {
        self.refusals.get(&(spelling.to_string(), part))
    }

    pub fn allows(&self, spelling: &str, member: &str) -> bool {
        self.refusals.is_empty() || self.refusal(spelling, Part::Member(member.into())).is_none()
    }

    /// How many constructors deep the simplest value is. None if no value can be made.
    pub fn depth(&self, ty: &Type) -> Option<u32> {
        let ty = ty.value();
        match ty.kind {
            TypeKind::Class => self.depths.get(ty.spelling.as_str()).copied(),
            _ if ty.is_plain_number() => Some(0),
            _ if self.refusal(&ty.spelling, Part::Making).is_some() => None,
            _ => (self.depth_of)(self, ty),
        }
    }

    pub fn can_make(&self, ty: &Type) -> bool {
        self.depth(ty).is_some()
    }

    /// The depth of the arguments of a class's simplest start.
    pub fn start_depth(&self, class: &'a Class) -> Option<u32> {
        starts::of(self, class).first().map(|(depth, _)| *depth)
    }

    /// The parameters that get a value. Trailing defaults are left alone where nothing better can
    /// be made, and so are allocators and other interfaces.
    pub fn passed<'p>(&self, params: &'p [Param]) -> &'p [Param] {
        let is_left = |param: &Param| {
            param.has_default && (!self.can_make(&param.ty) || self.facts.is_service(&param.ty))
        };
        &params[..params.iter().rposition(|param| !is_left(param)).map_or(0, |last| last + 1)]
    }

    /// For a call of the set-up, which may pass null where it can make nothing to point to.
    fn call_depth(&self, params: &[Param]) -> Option<u32> {
        let depth = |param: &Param| {
            let null = param.ty.pointee().filter(|to| to.kind == TypeKind::Class);
            self.depth(&param.ty).or(null.map(|_| NULL_DEPTH))
        };
        self.passed(params).iter().try_fold(0, |most, param| Some(most.max(depth(param)?)))
    }
}
