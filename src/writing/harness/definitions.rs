//! Collects the functions that a harness needs for its types, and has each written once.

use indexmap::{IndexMap, IndexSet};
use minijinja::{Value, context};

use super::marks::Marks;
use super::render::call;
use super::{Dropped, Fragment, Side, domains, steps};
use crate::vocabulary::cpp::facts::Facts;
use crate::vocabulary::cpp::model::observers::Omission;
use crate::vocabulary::cpp::model::{Models, Part};
use crate::vocabulary::cpp::types::{Class, Shape, Type, TypeKind};

/// `cg_make`, `cg_step` and `cg_see`.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Job {
    Make,
    Step,
    See,
}

pub struct Definitions<'a> {
    pub facts: &'a Facts,
    pub models: &'a Models<'a>,
    pub dropped: &'a Dropped,
    pub side: Side,
    pub marks: Marks,
    /// The generated subclasses, by name.
    pub stubs: IndexMap<String, String>,
    wanted: IndexMap<(Job, String), Type>,
    /// The types that were asked to be seen since this was last taken.
    pub seen: Vec<String>,
    /// The same for each type's own `cg_see`.
    seen_inside: IndexMap<String, Vec<String>>,
}

impl<'a> Definitions<'a> {
    pub fn new(models: &'a Models<'a>, dropped: &'a Dropped, side: Side) -> Self {
        let (marks, stubs, wanted, seen, seen_inside) = Default::default();
        Definitions {
            facts: models.facts,
            models,
            dropped,
            side,
            marks,
            stubs,
            wanted,
            seen,
            seen_inside,
        }
    }

    pub fn is_comparison(&self) -> bool {
        self.side != Side::Alone
    }

    /// Asks for the type's `cg_make`, and gives a call of it.
    pub fn make(&mut self, ty: &Type) -> String {
        if !ty.value().is_plain_number() {
            self.want(Job::Make, ty.value());
        }
        call("cg_make", &[&ty.value().spelling], &[])
    }

    /// Asks for the class's `cg_step`.
    pub fn step(&mut self, spelling: &str) {
        self.want(Job::Step, &Type::class(spelling));
    }

    /// Asks for the `cg_see` that observing the type needs.
    pub fn see(&mut self, ty: &Type) {
        let ty = ty.value();
        match &ty.kind {
            TypeKind::Pointer(inner) | TypeKind::Array(inner, _) => self.see(inner),
            _ if self.models.refusal(&ty.spelling, Part::Observing).is_some() => {}
            _ if domains::of(self.facts, ty).is_some_and(|it| it.see.is_some()) => {
                self.seen.push(ty.spelling.clone());
                self.want(Job::See, ty)
            }
            _ => {}
        }
    }

    /// The number of the fragment that is one member of a type.
    pub fn member(&mut self, spelling: &str, key: &str) -> usize {
        self.marks.number(Fragment::member(spelling, key))
    }

    /// The number of a fragment, unless it has been dropped.
    pub fn kept(&mut self, fragment: Fragment) -> Option<usize> {
        (!self.dropped.contains_key(&fragment)).then(|| self.marks.number(fragment))
    }

    fn want(&mut self, job: Job, ty: &Type) {
        self.wanted.entry((job, ty.spelling.clone())).or_insert_with(|| ty.clone());
    }

    /// What the type model leaves out of these types and of those inside them, and why.
    pub fn unobserved(&self, seen: Vec<String>) -> Vec<String> {
        let (mut all, mut next) = (IndexSet::<String>::from_iter(seen), 0);
        while let Some(spelling) = all.get_index(next) {
            all.extend(self.seen_inside.get(spelling).into_iter().flatten().cloned());
            next += 1;
        }
        let classes = all.iter().filter_map(|spelling| self.facts.classes.get(spelling));
        let omitted = |class: &'a Class| {
            let told = |it: Omission| format!("`{}::{}`: {}", class.spelling, it.member, it.reason);
            let model = self.models.of(class);
            let is_opaque = model.observers.is_empty()
                && (class.is_system || !class.fields.is_empty())
                && domains::is_an_object(self.facts, &Type::class(&class.spelling));
            let whole =
                format!("`{}`: it has no public field or accessor that is known", class.spelling);
            model.omitted.into_iter().map(told).chain(is_opaque.then_some(whole))
        };
        classes.filter(|class| class.shape == Shape::Object).flat_map(omitted).collect()
    }

    /// Writing one may call for more.
    pub fn write_all(&mut self) -> Vec<Value> {
        let mut written = Vec::new();
        while let Some(((job, _), ty)) = self.wanted.get_index(written.len()) {
            let (job, ty) = (*job, ty.clone());
            let (job, part, body) = match job {
                Job::Make => ("make", Part::Making, domains::make(self, &ty)),
                Job::Step => ("step", Part::Making, steps::write(self, &ty)),
                Job::See => ("see", Part::Observing, domains::see(self, &ty)),
            };
            let seen = std::mem::take(&mut self.seen);
            self.seen_inside
                .entry(ty.spelling.clone())
                .or_default()
                .extend(seen.into_iter().filter(|_| job == "see"));
            let fragment = self.marks.number(Fragment::Type(ty.spelling.clone(), part));
            written.push(context! { job, body, fragment, type => ty.spelling });
        }
        written
    }
}
