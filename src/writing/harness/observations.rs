//! Chooses what is observed of one call: its result, what it may have changed, and later calls.

use super::arguments::Argument;
use super::case::{self_name, variable};
use super::render::quoted;
use super::{Entry, Fragment, Generator, Side};
use crate::vocabulary::cpp::facts::{Function, FunctionKind};
use crate::vocabulary::cpp::types::{Shape, Type, TypeKind};

impl Generator<'_> {
    pub fn observations(
        &mut self,
        number: usize,
        entry: &Entry,
        arguments: &[Argument],
        result_name: &str,
    ) -> Vec<String> {
        let function = &self.facts.functions[entry.trial.function];
        let mut seen: Vec<(&str, Option<Type>, String)> = Vec::new();
        let class = |spelling: &str| Type {
            spelling: spelling.to_string(),
            is_const: false,
            kind: TypeKind::Class,
        };
        let see = |label: &str, value: &str| format!("cg::see({}, {value});", quoted(label));
        let result = match (function.kind, &function.class) {
            (FunctionKind::Constructor, Some(owner)) => class(owner),
            _ => function.result.value().clone(),
        };
        let is_comparable = entry.base.is_none_or(|base| {
            base.result.value().spelling == function.result.value().spelling
                || (base.result.value().is_plain_number() && result.is_plain_number())
        });
        let start =
            function.params.iter().find(|param| param.ty.value().spelling == result.spelling);
        match (self.facts.shape_of(&result), start) {
            _ if result.is_void() || !is_comparable => {}
            // What it has inserted is seen through the argument that it came from.
            (Some(Shape::Inserter(_)), Some(_)) => {}
            (Some(Shape::Iterator(_)), Some(start)) => {
                let start = variable(function, &start.name);
                let label = format!("std::distance({start}, {result_name})");
                seen.push((
                    result_name,
                    None,
                    see(&label, &format!("std::distance(cg_inputs.{start}, *cg_result.value)")),
                ));
            }
            _ => {
                let value = if function.kind == FunctionKind::Constructor {
                    format!("static_cast<{} &>(*cg_result.value)", result.spelling)
                } else {
                    "*cg_result.value".to_string()
                };
                seen.push((result_name, Some(result), see(result_name, &value)));
            }
        }
        for Argument { position, name, spelling, is_block, .. } in arguments {
            let input = format!("cg_inputs.{name}");
            let Some(ty) = position.map(|position| &function.params[position].ty) else {
                let is_unchanged = *name == self_name(function)
                    && (function.is_const || function.kind == FunctionKind::Destructor);
                seen.extend(
                    (!is_unchanged)
                        .then(|| (name.as_str(), Some(class(spelling)), see(name, &input))),
                );
                continue;
            };
            let is_handle = matches!(
                self.facts.shape_of(ty),
                Some(
                    Shape::Inserter(_)
                        | Shape::View(Type { is_const: false, .. })
                        | Shape::SmartPointer(_)
                )
            );
            let code = match ty.pointee() {
                Some(Type { kind: TypeKind::Function { .. }, .. }) => continue,
                _ if ty.is_mutable_reference() || is_handle && !self.is_moved(ty) => {
                    see(name, &input)
                }
                Some(to) if !to.is_const && *is_block => {
                    format!("cg::see_elements({}, {input});", quoted(name))
                }
                Some(to) if !to.is_const => see(name, &input),
                _ => continue,
            };
            seen.push((name, Some(ty.clone()), code));
        }
        let mut lines = Vec::new();
        for (name, ty, code) in seen {
            let fragment = Fragment::Observation(number, name.to_string());
            if !self.dropped.contains_key(&fragment) {
                ty.inspect(|ty| self.look(ty));
                lines.push(format!("{code} {}", self.mark(fragment)));
            }
        }
        lines
    }

    /// The object that later calls are made on in a comparison, or nothing.
    pub fn followed(&mut self, number: usize, function: &Function) -> String {
        let object = match function.kind {
            FunctionKind::Constructor => "*cg_result.value".to_string(),
            FunctionKind::Method if !function.is_const && !function.is_rvalue_only => {
                format!("cg_inputs.{}", self_name(function))
            }
            _ => return String::new(),
        };
        let is_dropped =
            self.dropped.contains_key(&Fragment::Observation(number, "later calls".to_string()));
        let owner = self.facts.owner_of(function).filter(|owner| {
            let (changing, asking) = self.recipes.steps(owner);
            self.side != Side::Alone
                && !is_dropped
                && changing.len() + asking.len() > 0
                && !self.dropped.contains_key(&Fragment::Maker(owner.spelling.clone()))
        });
        let Some(owner) = owner else { return String::new() };
        self.stepped.insert(owner.spelling.clone());
        format!("static_cast<{} &>({object})", owner.spelling)
    }
}
