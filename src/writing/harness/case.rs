//! Writes the part of a harness that is about one function, starting from its inputs.

use minijinja::{Value, context};

use super::arguments::{self, Argument, Receiver, named, pass, spell_passing};
use super::calls::{base_arguments, call_of};
use super::definitions::Definitions;
use super::render::cg;
use super::{
    Entry, Fragment, Layout, Side, UNMAKEABLE, checks, observations, relations, steps, variables,
};
use crate::vocabulary::cpp::facts::{Function, FunctionKind, Param, TemplateArg};
use crate::vocabulary::cpp::model::Part;
use crate::vocabulary::cpp::roles::own_positions;
use crate::vocabulary::cpp::types::{ANY_CALLABLE, ELEMENT, Type, TypeKind};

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
    let has_one = matches!(function.kind, FunctionKind::Method | FunctionKind::Destructor);
    function.class.as_deref().filter(|_| has_one).map(Type::class)
}

pub fn write(
    out: &mut Definitions,
    number: usize,
    entry: &Entry,
) -> Result<(Value, Layout), String> {
    let (facts, function) = (out.facts, &out.facts.functions[entry.trial.function]);
    if let Some(error) = out.dropped.get(&Fragment::Entry(number)) {
        return Err(format!("its harness does not compile: {error}"));
    }
    function.obstacle.clone().map_or(Ok(()), Err)?;
    let self_name = self_name(function);
    let mut params = if entry.fixture.is_some() {
        &function.params
    } else {
        out.models.passed(&function.params)
    };
    // Old callers get the default of a parameter that is new.
    while let (Some(base), [rest @ .., last]) = (entry.base, params)
        && params.len() > base.params.len()
        && last.has_default
    {
        params = rest;
    }
    let names: Vec<String> = params.iter().map(|param| variable(function, &param.name)).collect();
    let mut layout = Layout { result_name: unused_name(function, "result"), ..Layout::default() };
    let mut arguments = match entry.fixture {
        Some(fixture) => fixture_inputs(out, fixture, function, &mut layout)?,
        None => inputs(out, function, entry.base, params, &names)?,
    };
    let inputs: Vec<Value> = arguments
        .iter()
        .map(|it| context! { name => &it.name, type => &it.spelling, code => &it.code })
        .collect();
    arguments.drain(..usize::from(entry.fixture.is_some()));
    let typed = || params.iter().map(|param| &param.ty).zip(&names);
    let passed: Vec<String> = typed().map(|(ty, name)| pass(facts, ty, name)).collect();
    let on_base = entry.base.map(|base| base_arguments(facts, base, params, &names)).transpose()?;
    let call = match entry.base.zip(on_base).filter(|_| out.side == Side::Base) {
        Some((base, passed)) => call_of(out, base, function, &passed, false),
        None => call_of(out, function, function, &passed, false),
    };
    let spelled: Vec<String> = typed().map(|(ty, name)| spell_passing(facts, ty, name)).collect();
    layout.call = call_of(out, function, function, &spelled, true);
    if function.kind == FunctionKind::Constructor {
        layout.result_name = self_name.clone();
    }
    if function.kind == FunctionKind::Constructor || !function.result.is_void() {
        layout.receiver = format!("auto&& {} = ", layout.result_name);
    }
    let alias =
        |it: &TemplateArg| context! { name => &it.name, value => &it.value, is_type => it.is_type };
    let aliases = function.template_args.iter().filter(|each| !each.name.is_empty()).map(alias);
    let receiver = receiver_type(function).map(|_| self_name.clone());
    let sides = || [function].into_iter().chain(entry.base).map(|it| &it.effects);
    let callables: Vec<&Param> =
        params.iter().filter(|it| it.ty.value().spelling == ANY_CALLABLE).collect();
    let is_told = |it: &&&Param| {
        callables.len() == 1 && sides().all(|side| side.told_parameters.contains(&it.name))
    };
    let expects_exceptions = sides().any(|it| it.expects_exceptions);
    let comparison = entry.base.map(|base| {
        context! {
            variables => variables::write(out, number, function, base, &mut layout),
            relatives => steps::of_relatives(out, function, base),
            told => callables.iter().find(is_told).map(|it| it.name.clone()),
            reads_input => sides().any(|it| it.reads_standard_input),
            expects_exceptions,
            expects_failed_allocation => sides().any(|it| it.expects_failed_allocation)
                || function.template_args.iter().any(|it| it.value == ELEMENT),
            calls_malloc => sides().all(|it| it.calls_malloc),
        }
    });
    let case = context! {
        number, inputs, call, comparison,
        never_returns => sides().all(|it| it.never_returns),
        observations => observations::of_the_call(out, number, entry, &arguments, expects_exceptions, &mut layout),
        followed => observations::followed(out, number, entry, &arguments, &layout.result_name),
        checks => if out.side == Side::Base { Vec::new() } else { checks::write(out, number, entry, &mut layout) },
        signature => &function.signature,
        opening => function.namespaces.opening(),
        closing => function.namespaces.closing(),
        prefix => function.namespaces.prefix(),
        fragment => out.marks.number(Fragment::Entry(number)),
        aliases => aliases.collect::<Vec<_>>(),
        names => receiver.into_iter().chain(names.clone()).collect::<Vec<_>>(),
        first_old => entry.trial.clauses.len() + entry.trial.terms.len(),
        holder => entry.fixture.map(|_| unused_name(function, FIXTURE)),
    };
    Ok((case, layout))
}

fn cannot_make(out: &Definitions, what: &str, ty: &Type) -> String {
    let ty = ty.pointee().unwrap_or(ty.value());
    let refusal = out.dropped.iter().find(|(fragment, _)| {
        matches!(fragment, Fragment::Type(of, part) if *of == ty.spelling && *part != Part::Observing)
    });
    let why = match (refusal, out.facts.class_of(ty)) {
        (Some((_, error)), _) => &format!("the code for it does not compile ({error})"),
        (None, Some(_)) => "it has no constructor, factory or subclass whose arguments can be made",
        (None, None) if ty.kind == TypeKind::Class => "it is only declared here",
        (None, None) => "values of that kind are not generated",
    };
    let fix = "a generator in .contractgate.yml would supply one";
    format!("no `{}` {UNMAKEABLE} {what}: {why}; {fix}", ty.spelling)
}

/// An input that is no parameter. `what` says what it is for, should none be made.
fn object(out: &mut Definitions, ty: Type, name: String, what: &str) -> Result<Argument, String> {
    out.models.depth(&ty).ok_or_else(|| cannot_make(out, what, &ty))?;
    Ok(Argument { name, code: out.make(&ty), spelling: ty.spelling, ..Argument::default() })
}

fn inputs(
    out: &mut Definitions,
    function: &Function,
    base: Option<&Function>,
    params: &[Param],
    names: &[String],
) -> Result<Vec<Argument>, String> {
    // What is static now may have needed an object in base.
    let ty = receiver_type(function).or_else(|| receiver_type(base?));
    let object = ty.map(|ty| object(out, ty, self_name(function), "the call")).transpose()?;
    let owner = out.facts.owner_of(function).filter(|_| function.kind == FunctionKind::Method);
    let positions = owner.map_or(0, |owner| own_positions(owner, &function.short_name, params));
    let receiver = Receiver { variable: &self_name(function), positions, is_in_set_up: false };
    if let Some(param) = params[positions..].iter().find(|it| !out.models.can_make(&it.ty)) {
        return Err(cannot_make(out, &format!("`{}`", param.name), &param.ty));
    }
    let made = arguments::arguments(out, params, names, Some(&receiver));
    let mut all: Vec<Argument> = object.into_iter().chain(made).collect();
    if let Some(base) = base {
        relations::relate(out, &mut all, params, base);
    }
    let is_format =
        |it: &&mut Argument| it.spelling == "const char *" && function.effects.is_variadic;
    if let Some(format) = all.last_mut().filter(is_format) {
        format.code = cg!(plain_format(format.code));
    }
    for argument in &mut all {
        argument.code = named(out.facts, &argument.name, std::mem::take(&mut argument.code));
    }
    Ok(all)
}

/// The user's struct, then its members.
fn fixture_inputs(
    out: &mut Definitions,
    fixture: &str,
    function: &Function,
    layout: &mut Layout,
) -> Result<Vec<Argument>, String> {
    let holder = unused_name(function, FIXTURE);
    let mut arguments = vec![object(out, Type::class(fixture), holder.clone(), "its harness")?];
    let receiver = receiver_type(function).map(|ty| (None, self_name(function), ty.spelling));
    let params = function.params.iter().enumerate().map(|(position, param)| {
        (Some(position), param.name.clone(), param.ty.value().spelling.clone())
    });
    for (position, member, spelling) in receiver.into_iter().chain(params) {
        let (name, code) = (variable(function, &member), format!("{holder}.{member}"));
        layout.bindings.push(format!("auto& {name} = {code};"));
        arguments.push(Argument { position, name, spelling, code, is_block: false });
    }
    Ok(arguments)
}
