//! What ties one value to another: the calls that hand out a part of an object, the functions that
//! share a variable, and the methods that a fake overrides.

use super::steps::is_safe;
use super::{Models, NULL_DEPTH};
use crate::vocabulary::cpp::effects::Variable;
use crate::vocabulary::cpp::facts::{Function, FunctionKind};
use crate::vocabulary::cpp::roles::own_positions;
use crate::vocabulary::cpp::types::{Class, Method, Shape, Type, TypeKind};

const MOST_SOURCES: usize = 4;
const MOST_PEERS: usize = 12;

impl<'a> Models<'a> {
    fn can_call(&self, method: &Method) -> bool {
        self.call_depth(&method.params).is_some_and(|depth| depth < NULL_DEPTH)
    }

    /// The calls of `owner` whose result may be passed for a parameter of the type: those that give
    /// a handle, and with `may_alias` those that give any part of the owner.
    pub fn sources(&self, owner: &'a Class, wanted: &Type, may_alias: bool) -> Vec<&'a Method> {
        let target = |ty: &Type| ty.pointee().unwrap_or(ty.value()).spelling.clone();
        let class = self
            .facts
            .classes
            .get(&target(wanted))
            .filter(|it| it.shape == Shape::Object && !it.is_system);
        let is_closed = class.is_some_and(|it| {
            it.is_abstract
                || !it.constructors.is_empty() && !it.constructors.iter().any(|it| it.is_public)
        });
        // Its public constructors give only an empty one, and the owner makes the rest.
        let is_handed_out = class.is_some_and(|it| {
            let takes_more =
                |made: &&Method| made.params.iter().any(|of| target(&of.ty) != it.spelling);
            let mut from_parts = it.constructors.iter().filter(takes_more).peekable();
            from_parts.peek().is_some() && from_parts.all(|it| !it.is_public)
        });
        let gives_it = |method: &&Method| {
            let result = &method.result;
            let is_held =
                result.pointee().is_some() || matches!(result.kind, TypeKind::Reference(_));
            let is_const = |ty: &Type| ty.pointee().unwrap_or(ty.value()).is_const;
            let is_itself = result.pointee().is_none() && target(result) == owner.spelling;
            // A caller can make its own, so only one that the owner has just made is surely a handle.
            let is_made = class.is_some()
                && is_held
                && !method.is_const
                && !method.params.is_empty()
                && wanted.pointee().is_some();
            let is_a_part = match self.facts.shape_of(wanted) {
                Some(Shape::View(_)) => true,
                _ => {
                    is_held && wanted.value() != wanted
                        || result.pointee().is_some() && wanted.pointee().is_some()
                }
            };
            target(result) == target(wanted)
                && (is_held || wanted.pointee().is_none())
                && (!is_const(result) || is_const(wanted))
                && ((is_closed || is_handed_out || is_made) && !is_itself
                    || may_alias && is_a_part && (method.is_const || method.name == "operator[]"))
                && method
                    .params
                    .iter()
                    .all(|param| target(&param.ty) != target(wanted) || class.is_none())
        };
        let can_call = |it: &&Method| {
            it.is_public
                && !it.is_static
                && is_safe(owner, it)
                && self.can_call(it)
                && own_positions(owner, &it.name, &it.params) == 0
        };
        let mut sources: Vec<&Method> =
            owner.methods.iter().filter(gives_it).filter(can_call).collect();
        sources.sort_by_key(|method| method.is_const);
        sources.truncate(MOST_SOURCES);
        sources
    }

    /// The public functions that use any of the variables, as static methods.
    pub fn peers(&self, variables: &[&Variable]) -> Vec<Method> {
        let shares = |other: &&Function| {
            other
                .effects
                .variables
                .iter()
                .any(|used| variables.iter().any(|it| it.name == used.name))
        };
        let is_callable = |other: &&Function| {
            matches!(other.kind, FunctionKind::Free | FunctionKind::StaticMethod)
                && other.is_public
                && !other.is_found_by_arguments
                && other.template_args.is_empty()
                && !other.effects.never_returns
                && !other.effects.is_variadic
                && !other.effects.demands.has_unchecked_prose
        };
        let as_method = |other: &Function| Method {
            // The name of a specialisation's member lacks the class's arguments.
            name: (other.class.as_ref())
                .map_or(other.name.clone(), |class| format!("{class}::{}", other.short_name)),
            params: other.params.clone(),
            result: other.result.clone(),
            is_static: true,
            demands: other.effects.demands.clone(),
            ..Method::default()
        };
        let peers = self.facts.functions.iter().filter(shares).filter(is_callable).map(as_method);
        peers
            .filter(|it| self.can_call(it) && self.allows("", &it.key()))
            .take(MOST_PEERS)
            .collect()
    }

    /// The methods that a fake of the class answers and records. An allocator has none, since how
    /// much memory a function takes is its own business.
    pub fn faked(&self, class: &'a Class) -> Vec<&'a Method> {
        let is_open = |it: &&Method| it.is_pure || it.body.as_ref().is_some_and(|it| it.is_hook);
        let allocates = class.methods.iter().any(|it| it.is_pure && it.size_parameter().is_some());
        class
            .methods
            .iter()
            .filter(|it| is_open(it) && !allocates && !class.has_generator)
            .collect()
    }
}
