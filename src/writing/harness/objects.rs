//! Writes `cg_make` and `cg_step` for a class: a constructor or a factory, then public calls.

use minijinja::context;

use super::recipes::{Start, field_params, method_key};
use super::refusals::refusals;
use super::render::{quoted, render};
use super::{Fragment, Generator, Side};
use crate::vocabulary::cpp::roles::{Role, roles};
use crate::vocabulary::cpp::types::{Class, Field, Method, Shape, TypeKind};

impl<'a> Generator<'a> {
    pub fn object_maker(&mut self, class: &'a Class) -> String {
        let mut starts = Vec::new();
        let mut is_complete = false;
        for (_, start) in self.recipes.starts(class) {
            is_complete |= matches!(start, Start::Braces);
            let mark = self.mark(Fragment::Member(class.spelling.clone(), start.key()));
            starts.push(format!("{} break; }} {mark}", self.start(class, start)));
        }
        let fields = if self.recipes.sets_fields(class) && !is_complete {
            self.fields(class)
        } else {
            Vec::new()
        };
        let has_steps = !self.recipes.steps(class).0.is_empty();
        if has_steps {
            self.stepped.insert(class.spelling.clone());
        }
        let most_steps = if !has_steps {
            0
        } else if class.distance == 0 {
            40
        } else {
            6
        };
        render(
            "object.cpp",
            context! { name => quoted(&class.spelling), type => class.spelling.clone(), starts, fields, most_steps },
        )
    }

    /// Statements that set `made`, and leave its variable on the stack of spellings.
    fn start(&mut self, class: &Class, start: Start) -> String {
        let (spelling, params, [open, close]) = match start {
            Start::Factory(factory) => return self.factory(class, factory),
            Start::Subclass(ty) => {
                return format!(
                    "made = __builtin_addressof(cg::named({}, {}));",
                    self.make(ty),
                    quoted(&ty.spelling)
                );
            }
            Start::Constructor(method) => {
                (class.spelling.clone(), method.params.clone(), ["(", ")"])
            }
            Start::Implicit => (class.spelling.clone(), Vec::new(), ["(", ")"]),
            Start::Braces => (class.spelling.clone(), field_params(class), ["{", "}"]),
            Start::Stub(method) => (
                self.stub(class),
                method.map(|each| each.params.clone()).unwrap_or_default(),
                ["(", ")"],
            ),
        };
        let mut call = self.call_lending(&params, self.side != Side::Alone && class.distance == 0);
        if let Start::Constructor(method) | Start::Stub(Some(method)) = start {
            call.making += &refusals(class, method, call.passed.len(), None);
        }
        let format = if call.count == 0 {
            "{}".to_string()
        } else {
            format!("{open}{}{close}", call.spelled.join(", "))
        };
        format!(
            "{}cg::declare({}, {}, {}); made = __builtin_addressof(cg::keep(::new {spelling}{open}{}{close}));",
            call.making,
            quoted(&spelling),
            quoted(&format),
            call.count,
            call.passed.join(", ")
        )
    }

    fn factory(&mut self, class: &Class, factory: &Method) -> String {
        let mut call = self.call(&factory.params);
        call.making += &refusals(class, factory, call.passed.len(), None);
        let written = |arguments: &[String]| match factory.name.starts_with('.') {
            true => format!("{}{}({})", arguments[0], factory.name, arguments[1..].join(", ")),
            false => format!("{}({})", factory.name, arguments.join(", ")),
        };
        let (code, spelled) = (written(&call.passed), written(&call.spelled));
        let (spelling, result, count) = (&class.spelling, &factory.result, call.count);
        let declare = |ty: &str, value: String, count: usize| {
            format!("cg::declare({}, {}, {count});", quoted(ty), quoted(&format!(" = {value}")))
        };
        let borrowed = |pointer: String| {
            format!("made = const_cast<{spelling} *>(__builtin_addressof(cg::adopt({pointer})));")
        };
        let unconst = |value: String| {
            if result.pointee().unwrap_or(result.value()).is_const {
                format!("const_cast<{spelling}&>({value})")
            } else {
                value
            }
        };
        let rest = match &result.kind {
            TypeKind::Pointer(_) => {
                declare("auto&", unconst(format!("*{spelled}")), count) + &borrowed(code)
            }
            TypeKind::Reference(_) => {
                declare("auto&", unconst(spelled), count)
                    + &borrowed(format!("__builtin_addressof({code})"))
            }
            _ if result.spelling == *spelling => {
                declare(spelling, spelled, count)
                    + &format!(" made = __builtin_addressof(cg::keep(::new {spelling}({code})));")
            }
            _ => {
                declare("auto", spelled, count)
                    + &declare("auto&", "*$0".to_string(), 1)
                    + &borrowed(format!("cg::keep(::new auto({code})).get()"))
            }
        };
        call.making + &rest
    }

    /// One statement for each public field that can be given a value.
    fn fields(&mut self, class: &Class) -> Vec<String> {
        let params = field_params(class);
        let roles = roles(&params, self.facts);
        let is_settable =
            |field: &Field| field.is_public && !field.ty.is_const && field.ty.value() == &field.ty;
        let mut statements = Vec::new();
        for (position, field) in
            class.fields.iter().enumerate().take(if class.is_union { 1 } else { 32 })
        {
            if !is_settable(field) || !self.recipes.allows(&class.spelling, &field.name) {
                continue;
            }
            let name = &field.name;
            let assign = |name: &str, value: &str, spelled: &str| {
                format!(
                    "made->{name} = {value}; cg::state({}, 1);",
                    quoted(&format!("$..{name} = {spelled};"))
                )
            };
            let statement = match (&field.ty.kind, roles[position]) {
                (_, Role::Length { .. } | Role::End { .. }) => continue,
                (TypeKind::Pointer(element), Role::Buffer { length })
                    if params[length].ty.is_scalar() =>
                {
                    let first =
                        roles.iter().position(|role| *role == roles[position]).unwrap_or(position);
                    let form = if first == position {
                        "cg::Counted".to_string()
                    } else {
                        format!("cg::Matching, made->{}", params[first].name)
                    };
                    let Some(block) = self.block(element, &form) else { continue };
                    let size = format!("cg::length<{}>(made->{name})", params[length].ty.spelling);
                    assign(name, &block, "$0") + &assign(&params[length].name, &size, "$0")
                }
                (TypeKind::Pointer(element), Role::Begin { end }) => {
                    let Some(block) = self.block(element, "cg::Counted") else { continue };
                    let (end, element) = (&params[end].name, element.spelled());
                    format!(
                        "made->{name} = cg::named({block}, {}); made->{end} = cg::end<{element}>(made->{name}); cg::state({}, 2);",
                        quoted(&field.ty.spelling),
                        quoted(&format!("$..{name} = $0; $..{end} = $1;"))
                    )
                }
                (TypeKind::Pointer(to), _) if to.kind == TypeKind::Class => {
                    if self.recipes.rank(to).is_none() {
                        continue;
                    }
                    // What a constructor has set up is replaced only by something as good.
                    assign(
                        name,
                        &self.pointer(
                            &field.ty,
                            class.constructors.is_empty() || to.spelling == class.spelling,
                        ),
                        "$0",
                    )
                }
                (TypeKind::Array(element, size), _)
                    if self.recipes.rank(element).is_some()
                        && !matches!(element.kind, TypeKind::Array(..)) =>
                {
                    self.make(element);
                    // An array of characters may be a string, so its last stays zero.
                    let size = size
                        - u64::from(matches!(element.kind, TypeKind::Char { .. }) && *size > 1);
                    format!(
                        "cg::fill(made->{name}, {size}, {});",
                        quoted(&format!("$..{name}[$1] = $0;"))
                    )
                }
                (TypeKind::Array(..), _) => continue,
                _ if self.recipes.rank(&field.ty).is_some() => {
                    let value = self.make(&field.ty);
                    assign(
                        name,
                        &self.pass(&field.ty, &value),
                        &self.spell_passing(&field.ty, "$0"),
                    )
                }
                _ => continue,
            };
            let guard = if field.ty.kind == TypeKind::Class { "if (!nest.is_deep()) " } else { "" };
            statements.push(format!(
                "{guard}{{ {statement} }} {}",
                self.mark(Fragment::Member(class.spelling.clone(), name.clone()))
            ));
        }
        statements
    }

    /// The body of `cg_step` for the class.
    pub fn stepper(&mut self, spelling: &str) -> String {
        let class = &self.facts.classes[spelling];
        let (changing, mut asking) = self.recipes.steps(class);
        if self.side == Side::Alone {
            asking.clear();
        }
        let mutators = changing.len();
        let steps: Vec<String> =
            changing.into_iter().chain(asking).map(|method| self.step(class, method)).collect();
        render("steps.cpp", context! { steps, mutators })
    }

    fn step(&mut self, class: &Class, method: &Method) -> String {
        let mut call = self.call_on(class, method);
        call.making += &refusals(class, method, call.passed.len(), Some("object"));
        let object = if method.is_const { "std::as_const(object)" } else { "object" };
        let mut code = format!("{object}.{}({})", method.name, call.passed.join(", "));
        let mut spelled = match method.name.as_str() {
            "operator[]" => format!("$.[{}]", call.spelled.join(", ")),
            name => format!("$..{name}({})", call.spelled.join(", ")),
        };
        let result = method.result.value();
        let is_own = result.spelling == class.spelling;
        // `object[key] = value` is how many classes are filled.
        let is_slot = method.result.is_mutable_reference()
            && !method.params.is_empty()
            && if is_own {
                method.name == "operator[]"
            } else {
                self.recipes.is_simple(result) && self.recipes.rank(result).is_some()
            };
        if is_slot {
            call.making += &format!("auto &value = {}; ", self.make(result));
            code += " = cg::pass(value)";
            spelled += &format!(" = ${}", call.count);
            call.count += 1;
        } else if self.side != Side::Alone
            && self.recipes.is_simple(result)
            && !super::lookers::is_layout(&method.name)
        {
            self.look(result);
            code = format!("cg::saw({code})");
        }
        let watched =
            if self.side == Side::Alone { &[] } else { self.recipes.passed(&method.params) };
        for (position, param) in watched.iter().enumerate() {
            match param.ty.pointee() {
                Some(to)
                    if !to.is_const
                        && to.is_scalar()
                        && !matches!(to.kind, TypeKind::Char { .. })
                        && roles(&method.params, self.facts)[position] == Role::Value =>
                {
                    code += &format!("; cg::saw(*a{position})")
                }
                None if param.ty.is_mutable_reference()
                    && (param.ty.value().is_scalar()
                        || matches!(self.facts.shape_of(&param.ty), Some(Shape::String(_)))) =>
                {
                    self.look(&param.ty);
                    code += &format!("; cg::saw(a{position})");
                }
                _ => {}
            }
        }
        let mark = self.mark(Fragment::Member(class.spelling.clone(), method_key(method)));
        format!(
            "{}cg::state({}, {}); {code}; break; }} {mark}",
            call.making,
            quoted(&format!("{spelled};")),
            call.count
        )
    }
}
