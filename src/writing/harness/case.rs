//! Writes the part of a harness that is about one function, starting from its inputs.

use minijinja::{Value, context};

use super::arguments::{Argument, Receiver};
use super::calls::base_arguments;
use super::render::quoted;
use super::{Entry, Fragment, Generator, Layout, Side, UNMAKEABLE, declarable};
use crate::vocabulary::cpp::facts::{Function, FunctionKind, Param};
use crate::vocabulary::cpp::roles::own_positions;
use crate::vocabulary::cpp::types::{Type, TypeKind};

const FIXTURE: &str = "harness";

/// A name for the harness's own use that no parameter has.
fn unused_name(function: &Function, wanted: &str) -> String {
    let is_taken = function.params.iter().any(|param| param.name == wanted);
    if is_taken { format!("the_{wanted}") } else { wanted.to_string() }
}

pub fn self_name(function: &Function) -> String {
    unused_name(function, "self")
}

/// The variable that holds an argument. Under its own name, `tm *tm` would hide its type.
pub fn variable(function: &Function, name: &str) -> String {
    let types = function.params.iter().map(|param| &param.ty).chain([&function.result]);
    let mut words = types
        .map(|ty| &ty.spelling)
        .chain(&function.class)
        .flat_map(|text| text.split(|it: char| !it.is_alphanumeric() && !"_:".contains(it)));
    if words.any(|word| word == name) { format!("the_{name}") } else { name.to_string() }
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
        if let Some(error) = self.dropped.get(&Fragment::Entry(number)) {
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
            None => self.inputs(function, entry.base, params)?,
        };
        let named: Vec<(&Type, String)> =
            params.iter().map(|param| (&param.ty, variable(function, &param.name))).collect();
        let passed: Vec<String> = named.iter().map(|(ty, name)| self.pass(ty, name)).collect();
        let on_base = entry.base.map(|base| base_arguments(base, params, &passed)).transpose()?;
        let call = match (entry.base, on_base) {
            (Some(base), Some(passed)) if self.side == Side::Base => {
                self.call_of(base, function, &passed, false)
            }
            _ => self.call_of(function, function, &passed, false),
        };
        let spelled: Vec<String> =
            named.iter().map(|(ty, name)| self.spell_passing(ty, name)).collect();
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
        let alias = |argument: &crate::vocabulary::cpp::facts::TemplateArg| match argument.is_type {
            true => format!("using {} = {}", argument.name, argument.value),
            false => format!("static constexpr auto {} = {}", argument.name, argument.value),
        };
        let names = receiver_type(function)
            .map(|_| self_name.clone())
            .into_iter()
            .chain(named.into_iter().map(|(_, name)| name));
        let case = context! {
            number, inputs, call, observations, checks, followed,
            signature => function.signature.clone(),
            opening => function.namespaces.opening(),
            closing => function.namespaces.closing(),
            prefix => function.namespaces.prefix(),
            fragment => self.mark(Fragment::Entry(number)),
            follow_fragment => self.mark(Fragment::Observation(number, "later calls".to_string())),
            aliases => function.template_args.iter().filter(|each| !each.name.is_empty()).map(alias).collect::<Vec<_>>(),
            names => names.collect::<Vec<_>>(),
            first_old => entry.trial.clauses.len() + entry.trial.terms.len(),
            self_name,
        };
        Ok((case, layout))
    }

    fn cannot_make(&self, what: &str, ty: &Type) -> String {
        let ty = ty.pointee().unwrap_or(ty.value());
        let is_about = |fragment: &Fragment| matches!(fragment, Fragment::Maker(of) | Fragment::Member(of, _) if *of == ty.spelling);
        let why = match (
            self.dropped.iter().find(|(fragment, _)| is_about(fragment)),
            self.facts.class_of(ty),
        ) {
            (Some((_, error)), _) => format!("the code for it does not compile ({error})"),
            (None, Some(_)) => {
                "it has no constructor, factory or subclass whose arguments can be made".to_string()
            }
            (None, None) if ty.kind == TypeKind::Class => "it is only declared here".to_string(),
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
        base: Option<&Function>,
        params: &[Param],
    ) -> Result<(Vec<String>, Vec<Argument>), String> {
        let mut arguments = Vec::new();
        // What is static now may have needed an object in base.
        if let Some(ty) = receiver_type(function).or_else(|| receiver_type(base?)) {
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
        let owner = self.facts.owner_of(function).filter(|_| function.kind == FunctionKind::Method);
        let positions = owner.map_or(0, |owner| own_positions(owner, &function.short_name, params));
        let receiver = Receiver { variable: &self_name(function), positions, is_in_set_up: false };
        if let Some(param) =
            params[positions..].iter().find(|param| self.recipes.rank(&param.ty).is_none())
        {
            return Err(self.cannot_make(&format!("`{}`", param.name), &param.ty));
        }
        arguments.extend(self.arguments(
            params,
            &|position| variable(function, &params[position].name),
            Some(&receiver),
        ));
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
        for (position, member, spelling) in receiver.into_iter().chain(params) {
            let name = variable(function, &member);
            inputs.push(format!("decltype(({holder}.{member})) {name} = {holder}.{member}"));
            layout.bindings.push(format!("auto& {name} = {holder}.{member};"));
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
}

fn declaration(Argument { name, spelling, code, .. }: &Argument) -> String {
    format!(
        "{} &{name} = cg::argument({code}, {}, {})",
        declarable(spelling),
        quoted(name),
        quoted(spelling)
    )
}
