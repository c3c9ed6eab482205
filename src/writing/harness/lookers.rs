//! Writes `cg_look` for a class: what a caller can see of it, and nothing of its layout.

use minijinja::context;

use super::render::{quoted, render};
use super::{Fragment, Generator};
use crate::vocabulary::cpp::roles::words;
use crate::vocabulary::cpp::types::{Class, Method, Shape, Type, TypeKind};

/// Whether an accessor of this name tells how a value is stored, and not what it is.
pub fn is_layout(name: &str) -> bool {
    const WORDS: [&str; 14] = [
        "capacity",
        "reserved",
        "bucket",
        "buckets",
        "factor",
        "hash",
        "memory",
        "allocator",
        "allocated",
        "address",
        "data",
        "begin",
        "end",
        "iterator",
    ];
    words(name).iter().any(|word| {
        WORDS.iter().any(|layout| word == layout || word.strip_prefix(['c', 'r']) == Some(layout))
    })
}

impl Generator<'_> {
    /// Asks for the `cg_look` that observing the type needs.
    pub fn look(&mut self, ty: &Type) {
        match &ty.value().kind {
            TypeKind::Pointer(inner) | TypeKind::Array(inner, _) => self.look(inner),
            _ => {
                let spelling = &ty.value().spelling;
                if self.facts.classes.contains_key(spelling)
                    && !self.dropped.contains_key(&Fragment::Looker(spelling.clone()))
                {
                    self.looked_at.insert(spelling.clone());
                }
            }
        }
    }

    /// The body of `cg_look` for the class.
    pub fn looker(&mut self, spelling: &str) -> String {
        const NEXT: &str = "\"(*std::next($.begin(), #))\"";
        let class = &self.facts.classes[spelling];
        let see =
            |label: &str| format!("cg::see({}, {});", quoted(label), label.replace('$', "value"));
        let (inner, code): (Vec<&Type>, String) = match &class.shape {
            Shape::Object => return self.object_looker(class),
            Shape::String(_) => (vec![], "cg::look_at_text(value);".into()),
            Shape::View(element) if matches!(element.kind, TypeKind::Char { .. }) => (vec![], "cg::look_at_text(value);".into()),
            Shape::View(element) => (vec![element], "for (long i = 0; i < long(value.size()); ++i) cg::see(\"$.data()[#]\", value.data()[i], i);".into()),
            Shape::Sequence { element, indexed: true } | Shape::FixedArray(element) => (vec![element], "cg::look_in_order(value, \"$[#]\");".into()),
            Shape::Sequence { element, .. } | Shape::InitializerList(element) | Shape::Set { element, ordered: true } => {
                (vec![element], format!("cg::look_in_order(value, {NEXT});"))
            }
            Shape::Set { element, .. } => (vec![element], "cg::look_in_any_order(value);".into()),
            Shape::Map { key, value, ordered } => (vec![key, value], format!("cg::look_at_map(value, {ordered});")),
            Shape::Adaptor(element) => (vec![element], "cg::look_by_popping(value);".into()),
            Shape::Optional(element) => (vec![element], format!("{} if (value.has_value()) {}", see("$.has_value()"), see("$.value()"))),
            Shape::Variant(members) => (members.iter().collect(), format!("{} std::visit([](const auto &held) {{ cg::see(\"what $ holds\", held); }}, value);", see("$.index()"))),
            Shape::Tuple(members) if !spelling.starts_with("std::tuple") => (members.iter().collect(), see("$.first") + &see("$.second")),
            Shape::Tuple(members) => (members.iter().collect(), (0..members.len()).map(|index| see(&format!("std::get<{index}>($)"))).collect()),
            Shape::SmartPointer(element) => (vec![element], see("$.get()")),
            Shape::Wrapper(_) if spelling.starts_with("std::chrono::duration") => (vec![], see("$.count()")),
            Shape::Wrapper(_) if spelling.starts_with("std::chrono") => (vec![], see("$.time_since_epoch().count()")),
            Shape::Wrapper(_) if spelling.starts_with("std::complex") => (vec![], see("$.real()") + &see("$.imag()")),
            Shape::Wrapper(inner) => (vec![inner], see("$.load()")),
            Shape::Inserter(container) => (vec![container], see("(*$.container)")),
            Shape::InputStream => (vec![], see("$.rdbuf()->in_avail()") + &see("$.fail()")),
            Shape::Iterator(_) | Shape::Callable(_) | Shape::OutputStream | Shape::StreamBuffer => (vec![], String::new()),
        };
        inner.into_iter().for_each(|ty| self.look(ty));
        format!("    {code}")
    }

    fn object_looker(&mut self, class: &Class) -> String {
        let fields = class
            .fields
            .iter()
            .filter(|field| field.is_public && !class.is_union && field.ty.kind != TypeKind::Other);
        let mut seen: Vec<(String, &Type)> = fields
            .filter(|field| !is_layout(&field.name) || field.name == "data")
            .map(|field| (field.name.clone(), &field.ty))
            .collect();
        let is_telling = |method: &&Method| {
            // A fresh copy of itself says nothing new, and a pointer may be to anything.
            let is_text = method.result.pointee().is_some_and(|to| to.spelling == "char");
            let is_rich = class.distance == 0
                && method.result.value().spelling != class.spelling
                && method.result.pointee().is_none();
            !is_layout(&method.name)
                && (is_rich || is_text || self.recipes.is_simple(&method.result))
        };
        let accessors =
            class.accessors().filter(is_telling).take(if class.distance == 0 { 24 } else { 6 });
        seen.extend(accessors.map(|method| (format!("{}()", method.name), &method.result)));
        let mut parts = Vec::new();
        for (member, ty) in seen {
            let key = format!("seeing {member}");
            if self.recipes.allows(&class.spelling, &key) {
                self.look(ty);
                let mark = self.mark(Fragment::Member(class.spelling.clone(), key));
                parts.push(format!(
                    "cg::see({}, object.{member}); {mark}",
                    quoted(&format!("$.{member}"))
                ));
            }
        }
        let has = |name: &str| class.accessors().any(|method| method.name == name);
        let is_unordered = class.methods.iter().any(|method| {
            words(&method.name).iter().any(|word| word == "bucket" || word == "rehash")
        });
        if has("begin") && has("end") && self.recipes.allows(&class.spelling, "seeing elements") {
            let mark =
                self.mark(Fragment::Member(class.spelling.clone(), "seeing elements".to_string()));
            parts.push(match is_unordered {
                true => format!("cg::look_in_any_order(object); {mark}"),
                false => {
                    format!("cg::look_in_order(object, \"(*std::next($.begin(), #))\"); {mark}")
                }
            });
        }
        render("parts.cpp", context! { type => class.spelling.clone(), parts })
    }
}
