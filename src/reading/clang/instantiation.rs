//! Searches for arguments at which a template compiles, with a probe for each choice.
//!
//! Each round of probes starts the search again, and gets further with the answers.

use std::collections::{BTreeSet, VecDeque};

use clang_sys::*;
use indexmap::IndexSet;

use super::classes::Miner;
use super::cursor::Cursor;
use super::functions::short_name;
use super::guesses::{self, Guesses};
use super::instances::Instance;
use super::probes::{Answer, TOO_LONG};
use super::spelling::arguments_in;
use super::templates::{self, Context, Parameter};
use crate::vocabulary::cpp::facts::{Function, FunctionKind, TemplateArg};

/// Choices are tried this many at a time, which saves parses.
const TRIED_AT_ONCE: usize = 6;
const MOST_CHOICES: usize = 48;
/// For how many of the members that a template calls, classes that have them are tried.
const MOST_MEMBERS: usize = 2;
/// How many steps away a template's users are instantiated for its sake.
const FURTHEST_USER: u32 = 2;
const ANOTHER_OVERLOAD: &str = "the call goes to another overload";

#[derive(Clone, PartialEq, Eq, Hash)]
enum Choice {
    /// A value for each parameter.
    Values(Vec<String>),
    Seen(Instance),
}

enum Search<'a> {
    /// With the declarations of its probe.
    Found(Choice, Vec<Cursor<'a>>),
    Pending,
    /// The first error, and the members that arguments lacked.
    Failed(String, BTreeSet<String>),
}

impl<'a> Miner<'a, '_> {
    pub fn instantiate(
        &mut self,
        function: &mut Function,
        cursor: Cursor<'a>,
        parameters: &[Parameter],
    ) -> Result<(), String> {
        match self.search(function, cursor, 0) {
            Search::Found(choice, declared) => {
                self.adopt(function, cursor, parameters, &choice, &declared).ok_or_else(String::new)
            }
            Search::Pending => Err(TOO_LONG.to_owned()),
            Search::Failed(error, members) => {
                let wanted = members.into_iter().map(|it| (function.short_name.clone(), it));
                self.facts.wanted_members.extend(wanted);
                Err(error)
            }
        }
    }

    fn search(&mut self, function: &Function, cursor: Cursor<'a>, distance: u32) -> Search<'a> {
        let first = cursor.canonical();
        let parameters = templates::parameters(first);
        let mut queue = VecDeque::from(self.choices(first, &parameters));
        let (mut error, mut pending) = (None, 0);
        let (mut tried, mut remedied, mut members) =
            (IndexSet::new(), BTreeSet::new(), BTreeSet::new());
        while let Some(choice) = queue.pop_front().filter(|_| tried.len() < MOST_CHOICES) {
            if !tried.insert(choice.clone()) {
                continue;
            }
            let (code, outline) = call_probe(function, first, &parameters, &choice);
            let answer = self.probes.ask_call(
                &self.answers,
                function.namespaces.clone(),
                (code.clone(), outline),
            );
            match answer {
                Answer::Resolved(declared) if calls_another(&declared, cursor) => {
                    self.probes.reject(function.namespaces.clone(), code, ANOTHER_OVERLOAD);
                    error.get_or_insert_with(|| ANOTHER_OVERLOAD.to_string());
                }
                Answer::Resolved(declared) if pending == 0 => {
                    return Search::Found(choice, declared);
                }
                Answer::Resolved(_) => break,
                Answer::Failed(message) => {
                    if let Choice::Values(values) = &choice
                        && self.index.request.arguments.is_empty()
                    {
                        let types = self.remedies(&message, &mut remedied, &mut members);
                        let mut further = guesses::substituted(&parameters, values, &types);
                        further.extend(guesses::deepened(values, &message));
                        further
                            .into_iter()
                            .rev()
                            .for_each(|it| queue.push_front(Choice::Values(it)));
                    }
                    error.get_or_insert(message);
                }
                Answer::Pending => pending += 1,
            }
            if pending >= if error.is_some() { TRIED_AT_ONCE } else { 1 } {
                break;
            }
        }
        if pending > 0 {
            return Search::Pending;
        }
        let users = if distance < FURTHEST_USER && self.index.request.arguments.is_empty() {
            self.index.users.of(cursor)
        } else {
            Vec::new()
        };
        // What these instantiate is among the choices of a later round.
        for user in users {
            if self.searched_users.insert((user.identity(), distance)) {
                self.search(&self.outline(user), user, distance + 1);
            }
        }
        Search::Failed(error.unwrap_or_default(), members)
    }

    /// Best first: what the project's code and tests use, then what the names suggest.
    fn choices(&self, function: Cursor, parameters: &[Parameter]) -> Vec<Choice> {
        let mut guessed = guesses::by_name(function, parameters);
        for (guess, parameter) in guessed.iter_mut().zip(parameters).filter(|it| it.0.is_none()) {
            *guess = self.index.class_named_by(&parameter.name);
        }
        let mut known: Vec<Guesses> = Vec::new();
        let templates: IndexSet<usize> =
            parameters.iter().map(|it| it.template.identity()).collect();
        for template in templates {
            let start =
                parameters.iter().take_while(|it| it.template.identity() != template).count();
            let count = parameters.iter().filter(|it| it.template.identity() == template).count();
            let cursor = parameters[start].template;
            let hints = self.index.request.hints.iter().filter(|(name, _)| *name == cursor.name());
            let used = self.index.aliases_of(cursor).chain(self.uses.of_class(cursor));
            for arguments in used.chain(hints.map(|(_, it)| it)) {
                let mut guesses = guessed.clone();
                let slots = guesses[start..start + count].iter_mut();
                slots.zip(arguments).for_each(|(slot, value)| *slot = Some(value.clone()));
                known.push(guesses);
            }
        }
        let completed = |guesses: &Guesses| guesses::completed(parameters, guesses);
        let given = &self.index.request.arguments;
        if !given.is_empty() {
            let value =
                |(it, guess): (&Parameter, Option<String>)| given.get(&it.name).cloned().or(guess);
            let values = completed(&parameters.iter().zip(guessed).map(value).collect());
            return values.into_iter().take(TRIED_AT_ONCE).map(Choice::Values).collect();
        }
        let named =
            parameters.iter().enumerate().filter(|(_, it)| it.is_type && it.default.is_none());
        let named = named.flat_map(|(position, parameter)| {
            let classes = self.index.classes_named_like(&parameter.name).into_iter();
            let plain = completed(&guessed).swap_remove(0);
            classes
                .map(move |class| [&plain[..position], &[class], &plain[position + 1..]].concat())
        });
        let values = (known.iter().flat_map(|it| completed(it).into_iter().take(5)))
            .chain(guesses::with_defaults(function, parameters, &guessed))
            .chain(completed(&guessed))
            .chain(named.collect::<Vec<_>>())
            .chain(guesses::regardless(parameters, &guessed));
        let seen = self.uses.of_function(function).cloned().map(Choice::Seen);
        let mut choices: Vec<Choice> = values.map(Choice::Values).collect();
        // An instance does not tell the arguments of a partial specialisation, and without those
        // its class's constructors are unknown.
        let is_partial =
            |it: &Parameter| it.template.kind() == CXCursor_ClassTemplatePartialSpecialization;
        let position = if parameters.iter().any(is_partial) { choices.len().min(2) } else { 0 };
        choices.splice(position..position, seen);
        choices
    }

    /// Types that may do where an argument failed with this error. Each remedy is given once.
    fn remedies(
        &self,
        error: &str,
        given: &mut BTreeSet<String>,
        members: &mut BTreeSet<String>,
    ) -> Vec<String> {
        let quoted_after = |start: &str| error.strip_prefix(start)?.split('\'').next();
        let is_called = [
            "called object type",
            "arguments to function call",
            "a call operator",
            "excess elements in scalar",
        ];
        if let Some(member) = quoted_after("no member named '").or(quoted_after("no type named '"))
        {
            let is_new = members.len() < MOST_MEMBERS && members.insert(member.to_string());
            return if is_new { self.index.classes_with(member) } else { Vec::new() };
        }
        let undefined = quoted_after("implicit instantiation of undefined template '");
        match undefined.and_then(|name| name.split('<').next()?.rsplit(':').next()) {
            Some(name) if given.insert(name.to_string()) => self.index.specialised_for(name),
            None if is_called.iter().any(|it| error.contains(it))
                && given.insert(String::new()) =>
            {
                vec![crate::vocabulary::cpp::types::ANY_CALLABLE.to_string()]
            }
            _ => Vec::new(),
        }
    }

    fn adopt(
        &mut self,
        function: &mut Function,
        cursor: Cursor<'a>,
        parameters: &[Parameter],
        choice: &Choice,
        declared: &[Cursor<'a>],
    ) -> Option<()> {
        let find = |name: &str| declared.iter().copied().find(|each| each.name() == name);
        let class = find("cg_Self").map(Cursor::ty);
        let values = match choice {
            Choice::Seen(instance) => {
                values_of(instance, parameters, class.map(|it| it.canonical()))
            }
            Choice::Values(given) => {
                let value = |(it, given): (&Parameter, &String)| match find(&it.name) {
                    Some(bound) => bound_value(it, bound),
                    None if it.cursor.kind() == CXCursor_TemplateTemplateParameter => {
                        Some(given.clone())
                    }
                    None => it.is_pack.then(String::new),
                };
                parameters.iter().zip(given).map(value).collect()
            }
        };
        for (parameter, value) in parameters.iter().zip(&values) {
            let Some(value) = value.clone().filter(|value| !value.is_empty()) else { continue };
            let is_several = parameter.is_pack && arguments_in(&format!("<{value}>")).len() > 1;
            let is_plain =
                !is_several && parameter.cursor.kind() != CXCursor_TemplateTemplateParameter;
            function.template_args.push(TemplateArg {
                name: if is_plain { parameter.name.clone() } else { String::new() },
                value,
                is_type: parameter.is_type,
                is_own: is_written(parameter, parameters),
            });
        }
        if let (Some(class), Some(pattern)) = (class, cursor.canonical().parent()) {
            let spelling = self.owner(class);
            let of_class = parameters.iter().zip(values).filter(|(each, _)| !each.is_own);
            let has_any = of_class.clone().any(|(_, value)| value.is_some());
            let value = |(each, value): (&Parameter, Option<String>)| {
                value.or(each.default.clone().filter(|_| has_any))
            };
            if let Some(values) = of_class.map(value).collect() {
                self.instances.entry(spelling.clone()).or_insert((pattern, values));
            }
            function.class = Some(spelling);
        }
        let call = find("cg_call")?.ty().canonical();
        let mut types = call.parameters();
        types.drain(..usize::from(function.class.is_some()));
        self.set_types(function, cursor, types, call.result());
        if cursor.declared_kind() == CXCursor_ConversionFunction {
            function.short_name = format!("operator {}", function.result.spelled());
        }
        Some(())
    }
}

/// Whether a probe's call is seen to reach another overload or specialisation than `definition`.
fn calls_another(declared: &[Cursor], definition: Cursor) -> bool {
    let mut inside: VecDeque<Cursor> = declared.last().copied().into_iter().collect();
    while let Some(cursor) = inside.pop_front() {
        if cursor.kind() == CXCursor_CallExpr
            && let Some(callee) = cursor.referenced()
            && short_name(callee) == short_name(definition)
        {
            // An instance stands where its template does, unless that is declared first.
            let places = [definition.place(), definition.canonical().place()];
            return callee.definition().is_some_and(|it| !places.contains(&it.place()));
        }
        inside.extend(cursor.children());
    }
    false
}

fn bound_value(parameter: &Parameter, bound: Cursor) -> Option<String> {
    let ty = bound.ty().canonical();
    Some(match parameter.is_type {
        true => ty.spelling(),
        false => format!("({}){}", ty.unqualified().spelling(), bound.evaluate()?),
    })
}

/// Those of a partial specialisation, or of a class around the function's own, are not known.
fn values_of(
    instance: &Instance,
    parameters: &[Parameter],
    class: Option<super::cursor::ClangType>,
) -> Vec<Option<String>> {
    let of_class: Vec<&Parameter> = parameters.iter().filter(|each| !each.is_own).collect();
    let arguments = class.and_then(super::instances::class_arguments).unwrap_or_default();
    // Clang leaves a number out of the spelling where it is the default.
    let is_plain = of_class
        .get(arguments.len()..)
        .is_some_and(|rest| rest.iter().all(|it| it.default.is_some()))
        && of_class.iter().all(|each| {
            each.template.kind() == CXCursor_ClassTemplate
                && each.template.identity() == of_class[0].template.identity()
        });
    let of_class = (0..of_class.len()).map(|at| arguments.get(at).filter(|_| is_plain).cloned());
    let own = instance.arguments.iter().cloned().map(Some).chain(std::iter::repeat(None));
    of_class.chain(own).take(parameters.len()).collect()
}

/// Whether a call writes the argument out. Those after a default or a pack are left to the compiler.
fn is_written(parameter: &Parameter, all: &[Parameter]) -> bool {
    let mut before = all.iter().filter(|it| it.is_own).take_while(|it| it.name != parameter.name);
    parameter.is_own
        && parameter.default.is_none()
        && before.all(|each| !each.is_pack && each.default.is_none())
}

/// A function `cg_call` that has the template's parameters and calls it, then its declaration alone.
fn call_probe(
    function: &Function,
    first: Cursor,
    parameters: &[Parameter],
    choice: &Choice,
) -> (String, String) {
    let written = |it: &(&Parameter, &String)| is_written(it.0, parameters) && !it.1.is_empty();
    let (context, types, own): (Context, _, Vec<&str>) = match choice {
        Choice::Values(values) => {
            let context = Context::new(first, parameters, values);
            let types = context.parameter_types(first);
            let own = parameters.iter().zip(values).filter(written);
            (context, types, own.map(|(each, _)| each.name.as_str()).collect())
        }
        Choice::Seen(Instance { class, arguments, parameter_types }) => {
            let mut context = Context::default();
            context.aliases.extend(class.iter().map(|class| format!("using cg_Self = {class}; ")));
            let own = || parameters.iter().filter(|each| each.is_own).zip(arguments);
            // Clang may print an argument as it was written, in a scope that the harness is not in.
            let types = own().filter(|(it, _)| {
                it.cursor.kind() == CXCursor_TemplateTypeParameter && !it.is_pack
            });
            context
                .aliases
                .extend(types.map(|(it, value)| format!("using cg_{} = {value}; ", it.name)));
            let own = own().filter(written);
            (context, parameter_types.clone(), own.map(|(_, value)| value.as_str()).collect())
        }
    };
    let (aliases, types) = templates::aliased(&types);
    let mut list: Vec<String> = types.iter().map(|ty| format!("{ty} {ty}_value")).collect();
    let passed: Vec<String> =
        types.iter().map(|ty| format!("static_cast<decltype({ty}_value)&&>({ty}_value)")).collect();
    let passed = passed.join(", ");
    let is_conversion = first.declared_kind() == CXCursor_ConversionFunction;
    let name = match (is_conversion, own.is_empty()) {
        (true, _) => format!("operator {}", context.spell(&first.result().spelling())),
        (false, true) => function.short_name.clone(),
        (false, false) => format!("{} <{}>", function.short_name, own.join(", ")),
    };
    let qualifier = if function.is_const { "const " } else { "" };
    let object =
        if function.is_rvalue_only { "static_cast<cg_Self&&>(cg_self)" } else { "cg_self" };
    if function.kind != FunctionKind::Free {
        list.insert(0, format!("{qualifier}cg_Self &cg_self"));
    }
    let call = match function.kind {
        FunctionKind::Constructor => format!("(void)::new cg_Self({passed})"),
        FunctionKind::Destructor => "cg_self.~cg_Self()".to_string(),
        FunctionKind::Method | FunctionKind::StaticMethod => format!("{object}.{name}({passed})"),
        FunctionKind::Free if function.is_found_by_arguments => format!("{name}({passed})"),
        FunctionKind::Free => format!("::{}{name}({passed})", function.namespaces.prefix()),
    };
    let (aliases, list) = (format!("{}{aliases}", context.aliases), list.join(", "));
    (
        format!("{aliases}decltype(auto) cg_call({list}) {{ return {call}; }}"),
        format!("{aliases}auto cg_call({list}) -> decltype({call});"),
    )
}
