//! Makes the arguments of one call, with those that belong together made together.

use super::Generator;
use super::render::quoted;
use crate::vocabulary::cpp::facts::Param;
use crate::vocabulary::cpp::roles::{Role, is_a_length, own_positions, roles};
use crate::vocabulary::cpp::types::{Class, Method, Shape, Type, TypeKind};

/// One value to decode.
pub struct Argument {
    /// None for the container that a pair of iterators runs over.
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

impl Receiver<'_> {
    fn position(&self, position: usize, spelling: &str, first: &str) -> String {
        let Receiver { variable, positions, is_in_set_up } = self;
        let spell = match is_in_set_up {
            true => format!("cg::again({position})"),
            false => format!("cg::say({})", quoted(variable)),
        };
        let least = if position == 0 { "nullptr".to_string() } else { format!("&{first}") };
        let may_be_end = !is_in_set_up || *positions == 2;
        let ty = quoted(spelling);
        format!("({spell}, cg::position<{spelling}>({variable}, {ty}, {least}, {may_be_end}))")
    }
}

/// The code of a call in a set-up.
pub struct Call {
    /// Statements that make the arguments.
    pub making: String,
    pub passed: Vec<String>,
    /// The same as `passed`, in the runtime's format for spelling.
    pub spelled: Vec<String>,
    /// How many spellings the arguments leave on the stack.
    pub count: usize,
}

/// Elements that the runtime decodes by itself.
pub fn is_bytes_or_numbers(element: &Type) -> bool {
    element.is_void() || element.is_plain_number()
}

impl<'a> Generator<'a> {
    /// An expression that makes a value of the type.
    pub fn make(&mut self, ty: &Type) -> String {
        let ty = ty.value();
        if !ty.is_plain_number() {
            self.made.entry(ty.spelling.clone()).or_insert_with(|| ty.clone());
        }
        format!("cg_make<{}>()", ty.spelling)
    }

    pub fn null(&self, pointer: &Type) -> String {
        let spelling = &pointer.value().spelling;
        format!(
            "cg::null<std::remove_pointer_t<{spelling}>>({})",
            quoted(&format!("({spelling})nullptr"))
        )
    }

    /// A pointer to a run of elements, if they can be put in one.
    pub fn block(&mut self, element: &Type, form: &str) -> Option<String> {
        if is_bytes_or_numbers(element) {
            return Some(format!("cg::block<{}>({form})", element.spelled()));
        }
        self.recipes.rank(element)?;
        if self.facts.class_of(element).is_some_and(|class| class.is_abstract || class.is_move_only)
        {
            return None;
        }
        self.make(element);
        Some(format!("cg::array<{}>({}, {form})", element.spelled(), quoted(&element.spelling)))
    }

    /// In the order of decoding. `name` gives the variable for each position.
    pub fn arguments(
        &mut self,
        params: &[Param],
        name: &dyn Fn(usize) -> String,
        receiver: Option<&Receiver>,
    ) -> Vec<Argument> {
        let roles = roles(params, self.facts);
        let mut all: Vec<Argument> = Vec::new();
        let argument = |position: usize, code: String, is_block: bool| Argument {
            position: Some(position),
            name: name(position),
            spelling: params[position].ty.value().spelling.clone(),
            code,
            is_block,
        };
        if let Some(receiver) = receiver {
            for (position, param) in params.iter().enumerate().take(receiver.positions) {
                let code = receiver.position(position, &param.ty.value().spelling, &name(0));
                all.push(argument(position, code, false));
            }
        }
        for (position, param) in params.iter().enumerate() {
            let is_done =
                |all: &[Argument], position| all.iter().any(|each| each.position == Some(position));
            if is_done(&all, position) {
                continue;
            }
            let spelling = &param.ty.value().spelling;
            match roles[position] {
                Role::Buffer { .. } | Role::Length { .. } => {
                    let length = if let Role::Buffer { length } = roles[position] {
                        length
                    } else {
                        position
                    };
                    let mut buffers: Vec<(usize, &Type)> = (0..params.len())
                        .filter(|each| {
                            roles[*each] == Role::Buffer { length } && !is_done(&all, *each)
                        })
                        .filter_map(|each| Some((each, params[each].ty.pointee()?)))
                        .collect();
                    // What is read decides the length, and what is written follows it.
                    buffers.sort_by_key(|(_, element)| !element.is_const);
                    let mut leader: Option<String> = None;
                    for (buffer, element) in buffers {
                        let form = leader.as_ref().map_or("cg::Counted".to_string(), |leader| {
                            format!("cg::Matching, {leader}")
                        });
                        let Some(code) = self
                            .block(element, &form)
                            .filter(|_| leader.is_some() || !is_done(&all, length))
                        else {
                            continue;
                        };
                        all.push(argument(buffer, code, true));
                        if leader.is_none() {
                            let ty = &params[length].ty;
                            let code = match ty.pointee() {
                                Some(to) => format!(
                                    "cg::length_cell<{}>({}, {})",
                                    to.spelled(),
                                    name(buffer),
                                    quoted(&to.spelling)
                                ),
                                None => {
                                    format!("cg::length<{}>({})", ty.value().spelling, name(buffer))
                                }
                            };
                            all.push(argument(length, code, false));
                            leader = Some(name(buffer));
                        }
                    }
                }
                Role::Begin { end: other } | Role::End { begin: other }
                    if !is_done(&all, other) =>
                {
                    let is_begin = matches!(roles[position], Role::Begin { .. });
                    let (position, end) =
                        if is_begin { (position, other) } else { (other, position) };
                    if let Some(container) = self
                        .facts
                        .container_of(&param.ty)
                        .filter(|each| self.recipes.rank(each).is_some())
                    {
                        let holder = format!("{}_range", name(position));
                        let code = format!(
                            "cg::named({}, {})",
                            self.make(container),
                            quoted(&container.spelling)
                        );
                        all.push(Argument {
                            position: None,
                            name: holder.clone(),
                            spelling: container.spelling.clone(),
                            code,
                            is_block: false,
                        });
                        all.push(argument(
                            position,
                            format!("cg::first<{spelling}>({holder})"),
                            false,
                        ));
                        all.push(argument(end, format!("cg::last<{spelling}>({holder})"), false));
                    } else if let Some(code) =
                        param.ty.pointee().and_then(|element| self.block(element, "cg::Counted"))
                    {
                        all.push(argument(
                            position,
                            format!("cg::named({code}, {})", quoted(spelling)),
                            true,
                        ));
                        all.push(argument(
                            end,
                            format!(
                                "cg::end<std::remove_pointer_t<{spelling}>>({})",
                                name(position)
                            ),
                            false,
                        ));
                    }
                }
                _ => {
                    let size = params.get(position + 1).filter(|next| is_a_length(next));
                    if let Some((bytes, size)) = self.shared_bytes(&param.ty).zip(size) {
                        let (block, ty) = (self.block(bytes, "cg::Counted"), quoted(spelling));
                        let code =
                            format!("cg::shared<{spelling}>({}, {ty})", block.unwrap_or_default());
                        all.push(argument(position, code, false));
                        let code =
                            format!("cg::length<{}>({}.get())", size.ty.spelling, name(position));
                        all.push(argument(position + 1, code, false));
                    }
                }
            }
            if !is_done(&all, position) {
                let code = match self.recipes.rank(&param.ty) {
                    Some(_) => self.make(&param.ty),
                    None => self.null(&param.ty),
                };
                all.push(argument(
                    position,
                    code,
                    param.ty.pointee().is_some_and(is_bytes_or_numbers),
                ));
            }
        }
        all
    }

    /// The element of a shared pointer to bytes.
    fn shared_bytes(&self, ty: &Type) -> Option<&'a Type> {
        let class = self.facts.class_of(ty).filter(|class| !class.is_move_only)?;
        let Shape::SmartPointer(element) = &class.shape else { return None };
        matches!(element.kind, TypeKind::Char { .. } | TypeKind::Int { bits: 8, .. })
            .then_some(element)
    }

    /// Hands a variable to a parameter, so that overload resolution picks that parameter's function.
    pub fn pass(&self, ty: &Type, variable: &str) -> String {
        match &ty.kind {
            TypeKind::Reference(inner) if inner.is_const => format!("std::as_const({variable})"),
            TypeKind::Reference(_) => variable.to_string(),
            _ if self.is_moved(ty) => format!("std::move({variable})"),
            _ => format!("cg::pass({variable})"),
        }
    }

    /// The same, as a person would write it.
    pub fn spell_passing(&self, ty: &Type, variable: &str) -> String {
        if self.is_moved(ty) { format!("std::move({variable})") } else { variable.to_string() }
    }

    pub fn is_moved(&self, ty: &Type) -> bool {
        match ty.kind {
            TypeKind::RvalueReference(_) => true,
            TypeKind::Class => self.facts.class_of(ty).is_some_and(|class| class.is_move_only),
            _ => false,
        }
    }

    pub fn call(&mut self, params: &[Param]) -> Call {
        self.call_with(params, false, None)
    }

    /// A call of a method on `object`.
    pub fn call_on(&mut self, class: &Class, method: &Method) -> Call {
        let positions = own_positions(class, &method.name, &method.params);
        let receiver = Receiver { variable: "object", positions, is_in_set_up: true };
        self.call_with(&method.params, false, Some(&receiver))
    }

    /// With `lends`, the objects passed by reference are observed after the call under test.
    pub fn call_lending(&mut self, params: &[Param], lends: bool) -> Call {
        self.call_with(params, lends, None)
    }

    fn call_with(&mut self, params: &[Param], lends: bool, receiver: Option<&Receiver>) -> Call {
        let params = self.recipes.passed(params);
        let name = |position| format!("a{position}");
        let arguments = self.arguments(params, &name, receiver);
        let mut call = Call {
            making: String::new(),
            passed: Vec::new(),
            spelled: Vec::new(),
            count: arguments.len(),
        };
        for Argument { position, name, spelling, code, .. } in &arguments {
            call.making += &match position
                .is_some_and(|position| params[position].ty.is_mutable_reference())
            {
                true => format!("auto &{name} = cg::named({code}, {}); ", quoted(spelling)),
                false => format!("auto &{name} = {code}; "),
            };
            let is_object = |ty: &&Type| {
                ty.is_mutable_reference()
                    && self.facts.shape_of(ty).is_some_and(|shape| !shape.is_stream())
            };
            if let Some(ty) =
                position.map(|position| &params[position].ty).filter(is_object).filter(|_| lends)
            {
                self.look(ty);
                call.making += &format!("cg::lend({name}); ");
            }
        }
        for (position, param) in params.iter().enumerate() {
            let slot = arguments
                .iter()
                .position(|each| each.position == Some(position))
                .unwrap_or_default();
            call.passed.push(self.pass(&param.ty, &name(position)));
            call.spelled.push(self.spell_passing(&param.ty, &format!("${slot}")));
        }
        call
    }
}
