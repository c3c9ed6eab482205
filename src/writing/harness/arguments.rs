//! Makes the arguments of one call, with those that belong together made together.

use minijinja::{Value, context};

use super::definitions::Definitions;
use super::domains::pointers::{block, is_bytes_or_numbers, null};
use super::render::{call, cg, quoted};
use crate::vocabulary::cpp::facts::{Facts, Function, FunctionKind, Param};
use crate::vocabulary::cpp::roles::{Role, is_a_length, is_command_line, roles};
use crate::vocabulary::cpp::types::{Shape, Type, TypeKind};

/// One value to decode.
#[derive(Default)]
pub struct Argument {
    /// None for the object of a method, and for the container that two iterators run over.
    pub position: Option<usize>,
    pub name: String,
    pub spelling: String,
    /// An expression that makes it, and gives a reference to it.
    pub code: String,
    /// It points to a block whose size the runtime knows.
    pub is_block: bool,
}

/// The object of a method whose first parameters are positions in it.
pub struct Receiver<'a> {
    pub variable: &'a str,
    pub positions: usize,
    /// Its spelling is on the runtime's stack, and the call must be a valid one.
    pub is_in_set_up: bool,
}

/// The arguments so far, in the order of decoding.
struct Arguments<'p> {
    params: &'p [Param],
    roles: Vec<Role>,
    names: &'p [String],
    made: Vec<Argument>,
}

/// `names` has the variable for each position.
pub fn arguments(
    out: &mut Definitions,
    params: &[Param],
    names: &[String],
    receiver: Option<&Receiver>,
) -> Vec<Argument> {
    let mut all = Arguments { params, roles: roles(params, out.facts), names, made: Vec::new() };
    receiver.inspect(|receiver| all.add_positions(receiver));
    for (position, Param { ty, .. }) in params.iter().enumerate() {
        match all.roles[position] {
            _ if all.has(position) => {}
            Role::Buffer { length } => all.add_buffers(out, length),
            Role::Length { .. } => all.add_buffers(out, position),
            Role::Begin { end } if !all.has(end) => all.add_range(out, position, end),
            Role::End { begin } if !all.has(begin) => all.add_range(out, begin, position),
            _ => _ = all.add_shared_bytes(out, position),
        }
        if !all.has(position) {
            let code = if out.models.can_make(ty) { out.make(ty) } else { null(ty) };
            all.add(position, code, ty.pointee().is_some_and(is_bytes_or_numbers));
        }
    }
    all.made
}

impl Arguments<'_> {
    fn has(&self, position: usize) -> bool {
        self.made.iter().any(|each| each.position == Some(position))
    }

    fn add(&mut self, position: usize, code: String, is_block: bool) {
        let name = self.names[position].clone();
        let spelling = self.params[position].ty.value().spelling.clone();
        self.made.push(Argument { position: Some(position), name, spelling, code, is_block });
    }

    fn add_positions(&mut self, &Receiver { variable, positions, is_in_set_up }: &Receiver) {
        for position in 0..positions {
            let spelling = &self.params[position].ty.value().spelling;
            let spell =
                if is_in_set_up { cg!(again(position)) } else { cg!(say(quoted(variable))) };
            let least =
                if position == 0 { "nullptr".into() } else { format!("&{}", self.names[0]) };
            let may_be_end = !is_in_set_up || positions == 2;
            let made = cg!(position[spelling](variable, quoted(spelling), least, may_be_end));
            self.add(position, call("", &[], &[&spell, &made]), false);
        }
    }

    /// All the buffers of one length, and that length.
    fn add_buffers(&mut self, out: &mut Definitions, length: usize) {
        let (params, names) = (self.params, self.names);
        let mut buffers: Vec<(usize, &Type)> = (0..params.len())
            .filter(|each| self.roles[*each] == Role::Buffer { length } && !self.has(*each))
            .filter_map(|each| Some((each, params[each].ty.pointee()?)))
            .collect();
        // What is read decides the length, and what is written follows it.
        buffers.sort_by_key(|(_, element)| !element.is_const);
        let mut leader = None;
        for (buffer, element) in buffers {
            let is_free = leader.is_some() || !self.has(length);
            let code = match is_command_line(params, buffer) {
                true => Some(cg!(command_line[element.spelled()](quoted(&element.spelling)))),
                false => block(out, element, leader),
            };
            let Some(code) = code.filter(|_| is_free) else { continue };
            self.add(buffer, code, true);
            if leader.is_none() {
                let (ty, name) = (&params[length].ty, leader.insert(&names[buffer]));
                let code = match ty.pointee() {
                    Some(to) => cg!(length_cell[to.spelled()](name, quoted(&to.spelling))),
                    None => cg!(length[ty.value().spelling](name)),
                };
                self.add(length, code, false);
            }
        }
    }

    fn add_range(&mut self, out: &mut Definitions, begin: usize, end: usize) {
        let ty = self.params[begin.min(end)].ty.value();
        if let Some(of) = out.facts.container_of(ty).filter(|it| out.models.can_make(it)) {
            let name = self.names[begin].clone() + "_range";
            let (first, last) = (cg!(first[ty.spelling](name)), cg!(last[ty.spelling](name)));
            let code = cg!(named(out.make(of), quoted(&of.spelling)));
            let spelling = of.spelling.clone();
            self.made.push(Argument { name, spelling, code, ..Argument::default() });
            self.add(begin, first, false);
            self.add(end, last, false);
        } else if let Some(code) = ty.pointee().and_then(|element| block(out, element, None)) {
            self.add(begin, cg!(named(code, quoted(&ty.spelling))), true);
            self.add(end, cg!(end[ty.spelling](self.names[begin])), false);
        }
    }

    /// A shared pointer to bytes, and the length that follows it.
    fn add_shared_bytes(&mut self, out: &mut Definitions, position: usize) -> Option<()> {
        let size = self.params.get(position + 1).filter(|next| is_a_length(next))?;
        let class = out.facts.class_of(&self.params[position].ty).filter(|it| !it.is_move_only)?;
        let Shape::SmartPointer(byte) = &class.shape else { return None };
        matches!(byte.kind, TypeKind::Char { .. } | TypeKind::Int { bits: 8, .. }).then_some(())?;
        let shared = cg!(shared[class.spelling](block(out, byte, None)?, quoted(&class.spelling)));
        self.add(position, shared, false);
        let length = cg!(length[size.ty.spelling](self.names[position].clone() + ".get()"));
        self.add(position + 1, length, false);
        Some(())
    }
}

/// Has what `code` makes spelled under a parameter's or a field's name, if that hides no other.
pub fn named(facts: &Facts, name: &str, code: String) -> String {
    if name.trim_start_matches("arg").chars().all(|it| it.is_ascii_digit()) {
        return code;
    }
    let is_used_by = |it: &Function| {
        it.kind == FunctionKind::Free && it.short_name == name
            || it.namespaces.0.iter().any(|it| it == name)
            || !facts.fixtures.is_empty()
                && (name == "self" || it.params.iter().any(|it| it.name == name))
    };
    let prefix =
        if name == "result" || facts.functions.iter().any(is_used_by) { "the_" } else { "" };
    call("", &[], &[&cg!(Named(quoted(&[prefix, name].concat()))), &code])
}

/// Hands a variable to a parameter, so that overload resolution picks that parameter's function.
pub fn pass(facts: &Facts, ty: &Type, variable: &str) -> String {
    match &ty.kind {
        TypeKind::Reference(inner) if inner.is_const => call("std::as_const", &[], &[variable]),
        TypeKind::Reference(_) => variable.to_string(),
        _ if facts.is_moved(ty) => spell_passing(facts, ty, variable),
        _ => cg!(pass(variable)),
    }
}

/// The same, as a person would write it.
pub fn spell_passing(facts: &Facts, ty: &Type, variable: &str) -> String {
    if facts.is_moved(ty) { call("std::move", &[], &[variable]) } else { variable.to_string() }
}

/// A call in a set-up, as the templates write it. Its arguments are `a0`, `a1` and so on.
#[derive(Default)]
pub struct Call {
    /// Each leaves one spelling on the runtime's stack.
    pub arguments: Vec<Value>,
    /// What the arguments must meet for the input to be valid.
    pub conditions: Vec<String>,
    pub passed: Vec<String>,
    /// The same as `passed`, in the runtime's format for spelling.
    pub spelled: Vec<String>,
}

impl Call {
    /// With `lends`, the objects passed by reference are observed after the call under test.
    pub fn new(
        out: &mut Definitions,
        params: &[Param],
        receiver: Option<&Receiver>,
        lends: bool,
    ) -> Call {
        let (facts, params) = (out.facts, out.models.passed(params));
        let names: Vec<String> = (0..params.len()).map(|at| format!("a{at}")).collect();
        let arguments = arguments(out, params, &names, receiver);
        let mut call = Call::default();
        for Argument { position, name, spelling, code, .. } in &arguments {
            let written = position.map(|at| &params[at].ty).filter(|ty| ty.is_mutable_reference());
            let is_object = |ty: &&Type| facts.shape_of(ty).is_some_and(|it| !it.is_stream());
            let lent = written.filter(|ty| lends && is_object(ty)).inspect(|ty| out.see(ty));
            let code = written.map_or(code.clone(), |_| cg!(named(code, quoted(spelling))));
            let code = named(facts, position.map_or("", |at| &params[at].name), code);
            call.arguments.push(context! { name, code, is_lent => lent.is_some() });
        }
        for (position, Param { ty, .. }) in params.iter().enumerate() {
            let slot = arguments.iter().position(|each| each.position == Some(position));
            call.passed.push(pass(facts, ty, &names[position]));
            call.spelled.push(spell_passing(facts, ty, &format!("${}", slot.unwrap_or_default())));
        }
        call
    }

    pub fn value(self) -> Value {
        let Call { arguments, conditions, passed, spelled } = self;
        context! { count => arguments.len(), arguments, conditions, passed, spelled }
    }
}
