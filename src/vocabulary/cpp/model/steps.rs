//! The public calls that a set-up makes on an object, and those that follow the call under test.

use super::observers::why_not;
use super::{Models, NULL_DEPTH};
use crate::vocabulary::cpp::types::{Class, Method};

/// The public calls that may change an object, those that ask for something simple, and those that
/// ask for more.
pub fn of<'a>(models: &Models, class: &'a Class) -> [Vec<&'a Method>; 3] {
    if class.is_system
        || class.has_generator
        || class.distance > 1
        || models.facts.fixtures.values().any(|each| *each == class.spelling)
    {
        return Default::default();
    }
    let (most, deepest) = if class.distance == 0 { (32, NULL_DEPTH - 1) } else { (6, 1) };
    let is_callable = |method: &&Method| is_callable(models, class, method, deepest);
    let callable = || class.methods.iter().filter(is_callable);
    let changing = callable().filter(|method| !method.is_const && !has_const_twin(class, method));
    let (simple, further): (Vec<_>, Vec<_>) = callable()
        .filter(|method| method.is_const && !method.params.is_empty())
        .partition(|method| models.facts.is_simple(&method.result));
    let is_telling = |method: &&Method| why_not(models.facts, class, method).is_none();
    let further = further.into_iter().filter(is_telling).collect();
    [spread(changing.collect(), most), spread(simple, most / 4), spread(further, most / 4)]
}

fn is_callable(models: &Models, class: &Class, method: &Method, deepest: u32) -> bool {
    method.is_public
        && !method.is_static
        && is_safe(class, method)
        && !["operator=", "operator&", "operator->", "operator,"].contains(&method.name.as_str())
        && (method.is_const || !method.name.starts_with("operator "))
        && models.call_depth(&method.params).is_some_and(|depth| depth <= deepest)
        && models.allows(&class.spelling, &method.key())
}

impl Models<'_> {
    /// The first few of these methods that can be called: those that may change an object, then
    /// those that ask. None in a class so small that any step is likely to be one of them.
    pub fn calls_named<'a>(&self, class: &'a Class, names: &[&String]) -> [Vec<&'a Method>; 2] {
        const MOST: usize = 8;
        let [steps, ..] = of(self, class);
        let is_of_use = |method: &&Method| {
            is_callable(self, class, method, NULL_DEPTH - 1)
                && match method.is_const {
                    true => why_not(self.facts, class, method).is_none(),
                    false => !has_const_twin(class, method),
                }
        };
        let named = |name: &&String| {
            let all = class.methods.iter().filter(|it| it.name == **name).filter(is_of_use);
            all.take(2).collect::<Vec<_>>()
        };
        let wanted = names.iter().filter(|_| steps.len() > MOST).flat_map(named).take(MOST);
        let (asking, changing) = wanted.partition(|it| it.is_const);
        [changing, asking]
    }
}

fn has_const_twin(class: &Class, method: &Method) -> bool {
    method.params.is_empty() && class.methods.iter().any(|it| it.is_const && it.name == method.name)
}

/// The const calls that may fill a cache, and so belong in a set-up too.
pub fn glances<'a>(models: &Models, class: &'a Class) -> Vec<&'a Method> {
    const MOST: usize = 16;
    let may_glance = |method: &&Method| {
        (method.is_public && method.is_const && method.params.is_empty())
            && !method.name.starts_with("operator")
            && models.facts.is_simple(&method.result)
            && !method.demands.has_unchecked_prose
            && models.allows(&class.spelling, &method.key())
    };
    let has_cache =
        class.fields.iter().any(|it| it.is_mutable && !it.ty.spelling.contains("mutex"));
    class.methods.iter().filter(|_| has_cache).filter(may_glance).take(MOST).collect()
}

/// A call that trusts its caller on what no code can check would leave broken objects behind. It
/// is made only if the class has no other way to take a value.
pub fn is_safe(class: &Class, method: &Method) -> bool {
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

/// At most `most` methods, with one overload of every name before a second of any.
fn spread(methods: Vec<&Method>, most: usize) -> Vec<&Method> {
    let earlier = |index: usize| {
        methods[..index].iter().filter(|other| other.name == methods[index].name).count()
    };
    let mut order: Vec<usize> = (0..methods.len()).collect();
    order.sort_by_key(|index| earlier(*index));
    order.into_iter().take(most).map(|index| methods[index]).collect()
}
