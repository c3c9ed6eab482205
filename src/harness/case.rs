//! Writes the part of a harness that is about one function: its inputs, its call and its checks.

use minijinja::{Value, context};

use super::arguments::Argument;
use super::render::quoted;
use super::scope::CaseScope;
use super::{Entry, Generator, Layout, Piece, Side, UNMAKEABLE, declarable};
use crate::contract::{Clause, ClauseKind, lower};
use crate::mine::facts::{Function, FunctionKind, Param};
use crate::mine::types::{Shape, Type, TypeKind};

/// The runtime has room for this many clauses, terms and kept values.
const MOST_CHECKS: usize = 2048;
const FIXTURE: &str = "harness";

/// A name for the harness's own use that no parameter has.
fn unused_name(function: &Function, wanted: &str) -> String {
    let is_taken = function.params.iter().any(|param| param.name == wanted);
    if is_taken { format!("the_{wanted}") } else { wanted.to_string() }
}

pub fn self_name(function: &Function) -> String {
    unused_name(function, "self")
}

/// The object that a method is called on.
pub fn receiver_type(function: &Function) -> Option<Type> {
    let spelling = function
        .class
        .clone()
        .filter(|_| matches!(function.kind, FunctionKind::Method | FunctionKind::Destructor))?;
    Some(Type { spelling, is_const: false, kind: TypeKind::Class })
}

impl Generator<'_> {
    pub fn case(&mut self, number: usize, entry: &Entry) -> Result<(Value, Layout), String> {
        let function = &self.facts.functions[entry.trial.function];
        if let Some(error) = self.dropped.get(&Piece::Entry(number)) {
            return Err(format!("its harness does not compile: {error}"));
        }
        function.obstacle.clone().map_or(Ok(()), Err)?;
        let self_name = self_name(function);
        let mut params = if entry.fixture.is_some() {
            &function.params
        } else {
            self.recipes.passed(&function.params)
        };
        // Old callers get the default of a parameter that is new.
        while let (Some(base), [rest @ .., last]) = (entry.base, params)
            && params.len() > base.params.len()
            && last.has_default
        {
            params = rest;
        }
        let mut layout =
            Layout { result_name: unused_name(function, "result"), ..Layout::default() };
        let (inputs, arguments) = match entry.fixture {
            Some(fixture) => self.fixture_inputs(fixture, function, &mut layout)?,
            None => self.inputs(function, params)?,
        };
        let passed: Vec<String> =
            params.iter().map(|param| self.pass(&param.ty, &param.name)).collect();
        let on_base = entry.base.map(|base| base_arguments(base, params, &passed)).transpose()?;
        let call = match (entry.base, on_base) {
            (Some(base), Some(passed)) if self.side == Side::Base => {
                self.call_of(base, function, &passed, false)
            }
            _ => self.call_of(function, function, &passed, false),
        };
        let spelled: Vec<String> =
            params.iter().map(|param| self.spell_passing(&param.ty, &param.name)).collect();
        layout.call = self.call_of(function, function, &spelled, true);
        if function.kind == FunctionKind::Constructor {
            layout.result_name = self_name.clone();
        }
        if function.kind == FunctionKind::Constructor || !function.result.is_void() {
            layout.receiver = format!("auto&& {} = ", layout.result_name);
        }
        let observations = self.observations(number, entry, &arguments, &layout.result_name);
        let checks = if self.side == Side::Base {
            Vec::new()
        } else {
            self.checks(number, entry, &mut layout)
        };
        let followed = self.followed(number, function);
        let alias = |argument: &crate::mine::facts::TemplateArg| match argument.is_type {
            true => format!("using {} = {}", argument.name, argument.value),
            false => format!("static constexpr auto {} = {}", argument.name, argument.value),
        };
        let names = receiver_type(function)
            .map(|_| self_name.clone())
            .into_iter()
            .chain(params.iter().map(|param| param.name.clone()));
        let case = context! {
            number, inputs, call, observations, checks, followed,
            signature => function.signature.clone(),
            namespace => function.namespaces.join("::"),
            piece => self.mark(Piece::Entry(number)),
            follow_piece => self.mark(Piece::Observation(number, "later calls".to_string())),
            aliases => function.template_args.iter().filter(|each| !each.name.is_empty()).map(alias).collect::<Vec<_>>(),
            names => names.collect::<Vec<_>>(),
            first_old => entry.trial.clauses.len() + entry.trial.terms.len(),
            self_name,
        };
        Ok((case, layout))
    }

    fn cannot_make(&self, what: &str, ty: &Type) -> String {
        let ty = ty.pointee().unwrap_or(ty.value());
        let is_about = |piece: &Piece| matches!(piece, Piece::Maker(of) | Piece::Member(of, _) if *of == ty.spelling);
        let why =
            match (self.dropped.iter().find(|(piece, _)| is_about(piece)), self.facts.class_of(ty))
            {
                (Some((_, error)), _) => format!("the code for it does not compile ({error})"),
                (None, Some(_)) => {
                    "it has no constructor, factory or subclass whose arguments can be made"
                        .to_string()
                }
                (None, None) if ty.kind == TypeKind::Class => {
                    "it is only declared here".to_string()
                }
                (None, None) => "values of that kind are not generated".to_string(),
            };
        format!(
            "no `{}` {UNMAKEABLE} {what}: {why}; a generator in .contractgate.yml would supply one",
            ty.spelling
        )
    }

    /// The declarations of the members that hold the inputs.
    fn inputs(
        &mut self,
        function: &Function,
        params: &[Param],
    ) -> Result<(Vec<String>, Vec<Argument>), String> {
        let mut arguments = Vec::new();
        if let Some(ty) = receiver_type(function) {
            self.recipes.rank(&ty).ok_or_else(|| self.cannot_make("the call", &ty))?;
            let code = self.make(&ty);
            arguments.push(Argument {
                position: None,
                name: self_name(function),
                spelling: ty.spelling,
                code,
                is_block: false,
            });
        }
        if let Some(param) = params.iter().find(|param| self.recipes.rank(&param.ty).is_none()) {
            return Err(self.cannot_make(&format!("`{}`", param.name), &param.ty));
        }
        arguments.extend(self.arguments(params, &|position| params[position].name.clone()));
        Ok((arguments.iter().map(declaration).collect(), arguments))
    }

    fn fixture_inputs(
        &mut self,
        fixture: &str,
        function: &Function,
        layout: &mut Layout,
    ) -> Result<(Vec<String>, Vec<Argument>), String> {
        let ty = Type { spelling: fixture.to_string(), is_const: false, kind: TypeKind::Class };
        self.recipes.rank(&ty).ok_or_else(|| self.cannot_make("its harness", &ty))?;
        let holder = unused_name(function, FIXTURE);
        let made = Argument {
            position: None,
            name: holder.clone(),
            code: self.make(&ty),
            spelling: ty.spelling,
            is_block: false,
        };
        let mut inputs = vec![declaration(&made)];
        let receiver = receiver_type(function).map(|ty| (None, self_name(function), ty.spelling));
        let params = function.params.iter().enumerate().map(|(position, param)| {
            (Some(position), param.name.clone(), param.ty.value().spelling.clone())
        });
        let mut arguments = Vec::new();
        for (position, name, spelling) in receiver.into_iter().chain(params) {
            inputs.push(format!("decltype(({holder}.{name})) {name} = {holder}.{name}"));
            layout.bindings.push(format!("auto& {name} = {holder}.{name};"));
            arguments.push(Argument {
                position,
                name,
                spelling,
                code: String::new(),
                is_block: false,
            });
        }
        Ok((inputs, arguments))
    }

    /// A call of `callee` on the inputs of `function`. The two differ only on the base side.
    fn call_of(
        &mut self,
        callee: &Function,
        function: &Function,
        arguments: &[String],
        is_for_people: bool,
    ) -> String {
        let own: Vec<&str> = callee
            .template_args
            .iter()
            .filter(|each| each.is_own)
            .map(|each| each.value.as_str())
            .collect();
        let is_deduced = own.is_empty() || callee.short_name.starts_with("operator ");
        let name = if is_deduced {
            callee.short_name.clone()
        } else {
            format!("{} <{}>", callee.short_name, own.join(", "))
        };
        let name =
            if callee.short_name.ends_with('<') { name } else { name.replacen(" <", "<", 1) };
        let class = callee.class.clone().unwrap_or_default();
        let arguments = arguments.join(", ");
        let object = self_name(function);
        match callee.kind {
            FunctionKind::Free if callee.is_found_by_arguments => format!("{name}({arguments})"),
            FunctionKind::Free => {
                let path: String =
                    callee.namespaces.iter().map(|each| format!("{each}::")).collect();
                format!("{}{path}{name}({arguments})", if is_for_people { "" } else { "::" })
            }
            FunctionKind::StaticMethod => format!("{class}::{name}({arguments})"),
            FunctionKind::Constructor => {
                match self.facts.owner_of(function).filter(|owner| owner.is_abstract) {
                    Some(owner) => format!("{}({arguments})", self.stub(owner)),
                    None => format!("{class}({arguments})"),
                }
            }
            FunctionKind::Destructor if is_for_people => {
                format!("(void){object} /* is destroyed here */")
            }
            FunctionKind::Destructor => format!("cg::end_life({object})"),
            FunctionKind::Method => {
                let methods =
                    self.facts.owner_of(function).into_iter().flat_map(|owner| &owner.methods);
                let has_twin = methods
                    .filter(|each| each.name == callee.short_name)
                    .any(|each| !each.is_const);
                let object = match () {
                    () if callee.is_rvalue_only => format!("std::move({object})"),
                    () if callee.is_const && (has_twin || !is_for_people) => {
                        format!("std::as_const({object})")
                    }
                    () => object,
                };
                // The object may be of a subclass, and it is this definition that is under test.
                let is_hidden = self
                    .facts
                    .owner_of(function)
                    .is_some_and(|owner| !owner.subclasses.is_empty() || owner.is_abstract);
                let qualifier = if callee.is_virtual && (is_hidden || !is_for_people) {
                    format!("{class}::")
                } else {
                    String::new()
                };
                format!("{object}.{qualifier}{name}({arguments})")
            }
        }
    }

    fn observations(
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
                let label = format!("std::distance({}, {result_name})", start.name);
                seen.push((
                    result_name,
                    None,
                    see(
                        &label,
                        &format!("std::distance(cg_inputs.{}, *cg_result.value)", start.name),
                    ),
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
            let piece = Piece::Observation(number, name.to_string());
            if !self.dropped.contains_key(&piece) {
                ty.inspect(|ty| self.look(ty));
                lines.push(format!("{code} {}", self.mark(piece)));
            }
        }
        lines
    }

    /// The object that later calls are made on in a comparison, or nothing.
    fn followed(&mut self, number: usize, function: &Function) -> String {
        let object = match function.kind {
            FunctionKind::Constructor => "*cg_result.value".to_string(),
            FunctionKind::Method if !function.is_const && !function.is_rvalue_only => {
                format!("cg_inputs.{}", self_name(function))
            }
            _ => return String::new(),
        };
        let is_dropped =
            self.dropped.contains_key(&Piece::Observation(number, "later calls".to_string()));
        let owner = self.facts.owner_of(function).filter(|owner| {
            let (changing, asking) = self.recipes.steps(owner);
            self.side != Side::Alone
                && !is_dropped
                && changing.len() + asking.len() > 0
                && !self.dropped.contains_key(&Piece::Maker(owner.spelling.clone()))
        });
        let Some(owner) = owner else { return String::new() };
        self.stepped.insert(owner.spelling.clone());
        format!("static_cast<{} &>({object})", owner.spelling)
    }

    fn checks(&mut self, number: usize, entry: &Entry, layout: &mut Layout) -> Vec<Value> {
        let (trial, facts) = (entry.trial, self.facts);
        let function = &facts.functions[trial.function];
        let self_name = self_name(function);
        let is_lost = |param: &&Param| param.ty.kind == TypeKind::Class && self.is_moved(&param.ty);
        let moved =
            function.params.iter().filter(is_lost).map(|param| param.name.as_str()).collect();
        let mut scope = CaseScope {
            facts,
            function,
            owner: facts.owner_of(function),
            self_name: &self_name,
            moved,
            is_on_return: false,
        };
        let requires: Vec<&Clause> =
            trial.clauses.iter().filter(|clause| clause.kind == ClauseKind::Requires).collect();
        let terms = trial.terms.iter().map(|term| {
            Clause::parse(
                if term.on_return { ClauseKind::Ensures } else { ClauseKind::Requires },
                &term.expression,
            )
            .ok()
        });
        let all: Vec<Option<Clause>> =
            trial.clauses.iter().cloned().map(Some).chain(terms).collect();
        let (mut checks, mut olds) = (Vec::new(), Vec::new());
        for (index, clause) in all.iter().enumerate() {
            let piece = Piece::Check(number, index);
            let Some(clause) = clause.as_ref().filter(|_| !self.dropped.contains_key(&piece))
            else {
                continue;
            };
            scope.is_on_return = clause.kind == ClauseKind::Ensures;
            let known = olds.len();
            let code = lower::expression(clause, &requires, &scope, &mut olds);
            let piece = self.mark(piece);
            let code = if index < trial.clauses.len() {
                format!("({code}) ? true : false")
            } else {
                format!("cg::note(({code}))")
            };
            checks.push(context! { index, code, piece => piece.clone() });
            for (slot, old) in olds
                .iter()
                .enumerate()
                .skip(known)
                .filter(|(slot, _)| all.len() + slot < MOST_CHECKS)
            {
                layout.olds.push(all.len() + slot);
                checks.push(context! { index => all.len() + slot, code => format!("cg::note(({old}))"), piece => piece.clone() });
            }
        }
        checks
    }
}

fn declaration(Argument { name, spelling, code, .. }: &Argument) -> String {
    format!(
        "{} &{name} = cg::argument({code}, {}, {})",
        declarable(spelling),
        quoted(name),
        quoted(spelling)
    )
}

/// Head's arguments in base's order: by name where the names survive, else by position.
fn base_arguments(
    base: &Function,
    params: &[Param],
    passed: &[String],
) -> Result<Vec<String>, String> {
    let by_name: Vec<Option<usize>> =
        base.params.iter().map(|old| params.iter().position(|new| new.name == old.name)).collect();
    let has_same_types = base.params.len() >= params.len()
        && base.params.iter().zip(params).all(|(old, new)| old.ty == new.ty);
    let mut arguments = Vec::new();
    for (position, old) in base.params.iter().enumerate() {
        let is_free = position < params.len() && !by_name.contains(&Some(position));
        let is_reordered = by_name.iter().take(params.len()).all(Option::is_some);
        let source = if has_same_types && !is_reordered {
            Some(position).filter(|at| *at < params.len())
        } else {
            by_name[position].or(is_free.then_some(position))
        };
        match source {
            Some(source) => arguments.push(passed[source].clone()),
            None if old.has_default => break,
            None => {
                return Err(format!(
                    "it cannot be compared with base, which takes `{}` too",
                    old.name
                ));
            }
        }
    }
    match params.get(arguments.len()) {
        Some(added) => {
            Err(format!("it cannot be compared with base, which takes no `{}`", added.name))
        }
        None => Ok(arguments),
    }
}
