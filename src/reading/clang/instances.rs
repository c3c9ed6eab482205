//! Collects the arguments with which the unit, or a probe, instantiates the file's templates.

use std::collections::HashMap;

use indexmap::IndexSet;

use super::Request;
use super::cursor::{ClangType, Cursor};
use super::spelling::{arguments_in, is_nameable, leading_arguments};

/// For one template, no more than this many are kept.
const MOST_USES: usize = 3;

/// A function that the compiler made from a template.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Instance {
    /// The spelling of its class.
    pub class: Option<String>,
    /// One for each of its own template parameters. A pack's are joined by commas.
    pub arguments: Vec<String>,
    pub parameter_types: Vec<String>,
}

/// By the global name of each template. The lists only grow, so a choice made from one stands.
#[derive(Default)]
pub struct Uses {
    functions: HashMap<String, IndexSet<Instance>>,
    classes: HashMap<String, IndexSet<Vec<String>>>,
}

impl Uses {
    /// Adds the instances that the parse of `root` caused.
    pub fn absorb(&mut self, root: Cursor, request: &Request) {
        let mut is_wanted: HashMap<usize, bool> = HashMap::new();
        for function in root.children().into_iter().filter(|each| each.is_function()) {
            let is_in_file = || request.relative(&function.place().0) == request.file;
            if function.template().is_some()
                && *is_wanted.entry(function.file_identity()).or_insert_with(is_in_file)
            {
                self.add(function);
            }
        }
    }

    fn add(&mut self, function: Cursor) {
        if let Some(instance) = instance_of(function) {
            keep(self.functions.entry(pattern_of(function).global_name()).or_default(), instance);
        }
        for class in function.scopes().into_iter().filter(|scope| scope.is_class()) {
            let pattern = pattern_of(class);
            if pattern.kind() == clang_sys::CXCursor_ClassTemplate
                && let Some(arguments) = class_arguments(class.ty().canonical())
            {
                keep(self.classes.entry(pattern.global_name()).or_default(), arguments);
            }
        }
    }

    pub fn of_function(&self, template: Cursor) -> impl Iterator<Item = &Instance> {
        self.functions.get(&template.global_name()).into_iter().flatten()
    }

    pub fn of_class(&self, template: Cursor) -> impl Iterator<Item = &Vec<String>> {
        self.classes.get(&template.global_name()).into_iter().flatten()
    }
}

fn keep<T: std::hash::Hash + Eq>(uses: &mut IndexSet<T>, one: T) {
    if uses.len() < MOST_USES {
        uses.insert(one);
    }
}

/// The template as it is written, through every level of instantiation.
fn pattern_of(instance: Cursor<'_>) -> Cursor<'_> {
    let mut pattern = instance;
    // A partial specialisation leads on to the primary template, which is another one.
    while pattern.kind() != clang_sys::CXCursor_ClassTemplatePartialSpecialization
        && let Some(template) = pattern.template()
    {
        pattern = template;
    }
    pattern
}

fn instance_of(function: Cursor) -> Option<Instance> {
    let class = function.parent().filter(|parent| parent.is_class());
    let types = function.ty().canonical().parameters();
    let instance = Instance {
        class: class.map(|class| class.ty().canonical().spelling()),
        arguments: own_arguments(function),
        parameter_types: types.into_iter().map(|ty| ty.spelling()).collect(),
    };
    let spellings = instance.class.iter().chain(&instance.arguments);
    spellings.chain(&instance.parameter_types).all(|it| is_nameable(it)).then_some(instance)
}

/// The arguments of `template <> int f<int>()`. libclang gives packs, and a method's, only in print.
pub fn own_arguments(function: Cursor) -> Vec<String> {
    if function.template().is_none_or(|it| it.kind() != clang_sys::CXCursor_FunctionTemplate) {
        return Vec::new();
    }
    let from_print = || {
        let (printed, name) = (function.printed(), function.name());
        let list = &printed[printed.find(&format!("{name}<"))? + name.len()..];
        let unpacked = |argument: String| match argument.starts_with('<') {
            true => leading_arguments(&argument).join(", "),
            false => argument,
        };
        Some(leading_arguments(&super::spelling::plainer(list)).into_iter().map(unpacked).collect())
    };
    function.template_arguments().or_else(from_print).unwrap_or_default()
}

pub fn class_arguments(ty: ClangType) -> Option<Vec<String>> {
    let written = arguments_in(&ty.spelling());
    let arguments = ty.template_arguments().into_iter().enumerate();
    let spelled = arguments.map_while(|(at, each)| {
        each.map(|each| each.canonical().spelling()).or(written.get(at).cloned())
    });
    Some(spelled.collect::<Vec<_>>()).filter(|all| all.iter().all(|each| is_nameable(each)))
}
