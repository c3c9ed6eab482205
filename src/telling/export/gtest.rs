//! Contracts as property tests: random calls that meet `requires`, and a check of each `ensures`.

use minijinja::{Value, context};

use super::plain::Plain;
use super::{Contracted, Formless, Patch, include};
use crate::vocabulary::contract::{Clause, ClauseKind, are_only_invariants};
use crate::vocabulary::cpp::facts::{Facts, Function, FunctionKind};
use crate::vocabulary::cpp::roles::{Role, is_a_length, roles};
use crate::vocabulary::cpp::types::{Shape, Type, TypeKind};
use crate::vocabulary::expr::syntax::Quantifier::SepForall;
use crate::vocabulary::expr::{Expr, Op};
use crate::vocabulary::source::is_header;

const FOLDER: &str = "contract_tests";
const OBJECT: &str = "self";

pub fn add(patch: &mut Patch, of: &Contracted, all: &[Contracted]) -> Result<(), Formless> {
    let function = of.function;
    let call = Call::of(of)?;
    let set_up = match function.kind {
        FunctionKind::Method => Some(set_up(of, all)?),
        _ => None,
    };
    let mut plain = Plain::new(of);
    plain.object = Some(OBJECT);
    let (mut checks, mut allowed) = (Vec::new(), Vec::new());
    for clause in of.contract.ensures.iter().chain(&of.contract.throws) {
        match (plain.clause(clause), clause.kind) {
            (Ok(text), ClauseKind::Throws) => allowed.push(format!("({text})")),
            (Ok(text), _) => {
                checks.push(context! { text, clause => format!("{:?}", clause.to_string()) })
            }
            (Err(why), kind) => {
                allowed.extend((kind == ClauseKind::Throws).then(|| "true".to_owned()));
                patch.leave_out(function, clause, why);
            }
        }
    }
    let receiver = match function.kind {
        FunctionKind::Constructor => format!("const auto {OBJECT} = "),
        _ if function.result.is_void() => String::new(),
        _ => format!("[[maybe_unused]] auto&& {} = ", plain.result()),
    };
    let word = |text: &str| text.split(|it: char| !it.is_alphanumeric()).collect::<String>();
    let values = context! {
        call => call.values(), set_up, checks, receiver,
        olds => plain.declarations(),
        allowed => if allowed.is_empty() { "false".to_owned() } else { allowed.join(" || ") },
        opening => function.namespaces.opening(),
        closing => function.namespaces.closing(),
        suite => format!("{}Contracts", word(&function.file)),
        name => format!("{}{}", word(&function.name), function.name_line),
    };
    let test = minijinja::Environment::new().render_str(include_str!("test.cpp.j2"), values);
    // A function that no header declares is reached through its own file.
    let declared = function.declarations.iter().map(|it| &it.file).find(|it| is_header(it));
    let source = declared.unwrap_or(&function.file);
    let path = format!("{FOLDER}/{}_test.cpp", source.replace(['/', '.'], "_"));
    patch.new_files.insert(format!("{FOLDER}/inputs.hpp"), include_str!("inputs.hpp").to_owned());
    let head = format!(
        "#include <gtest/gtest.h>\n\n#include \"inputs.hpp\"\n{}{}",
        patch.include_header(&path),
        include(&path, source)
    );
    *patch.new_files.entry(path).or_insert(head) +=
        &(test.expect("the template gets all its values") + "\n");
    Ok(())
}

/// One call with random arguments.
struct Call {
    declarations: Vec<String>,
    requires: Vec<String>,
    text: String,
}

impl Call {
    fn of(of: &Contracted) -> Result<Call, Formless> {
        let Contracted { function, facts, contract } = of;
        let is_hidden = !function.is_public && function.class.is_some();
        if is_hidden
            || function.kind == FunctionKind::Destructor
            || !function.template_args.is_empty()
        {
            return Err(
                "a test cannot call a private method, a destructor or a template by itself",
            );
        }
        let mut plain = Plain::new(of);
        plain.object = Some(OBJECT);
        let required = |clause: &Clause| match is_met_by_the_inputs(clause) {
            true => Ok("true".to_owned()),
            false => {
                plain.clause(clause).map_err(|_| "a `requires` of the function has no such form")
            }
        };
        let mut requires: Vec<String> =
            contract.requires.iter().map(required).collect::<Result<_, _>>()?;
        requires.retain(|it| it != "true");
        let names: Vec<&str> = function.params.iter().map(|it| it.name.as_str()).collect();
        let callee = match (function.kind, &function.class) {
            (FunctionKind::Method, _) => format!("{OBJECT}.{}", function.short_name),
            (FunctionKind::Constructor, Some(class)) => class.clone(),
            (_, Some(class)) => format!("{class}::{}", function.short_name),
            (_, None) => function.short_name.clone(),
        };
        Ok(Call {
            declarations: inputs(function, facts)?,
            requires,
            text: format!("{callee}({})", names.join(", ")),
        })
    }

    fn values(&self) -> Value {
        let Call { declarations, requires, text } = self;
        context! { declarations => declarations.clone(), requires => requires.clone(), text => text.as_str() }
    }
}

/// Each pointer is to a block of its own, with as many cells as its length says.
fn is_met_by_the_inputs(clause: &Clause) -> bool {
    let is_live =
        |it: &Expr| it.operands("|->").is_some_and(|(_, value)| value.name() == Some("_"));
    clause.formula().chain("&*&").into_iter().all(|part| match part.parts() {
        (Op::Quantified(SepForall, _), [_, to, cell]) => to.name().is_some() && is_live(cell),
        _ => is_live(part) && part.args[0].name().is_some(),
    })
}

fn is_random(ty: &Type, facts: &Facts) -> bool {
    match facts.shape_of(ty) {
        Some(Shape::String(_)) => ty.spelling == "std::string",
        Some(Shape::Sequence { element, .. }) => {
            ty.spelling.starts_with("std::vector<") && is_random(element, facts)
        }
        _ => ty.is_plain_number(),
    }
}

fn inputs(function: &Function, facts: &Facts) -> Result<Vec<String>, Formless> {
    let roles = roles(&function.params, facts);
    let (mut lengths, mut others) = (Vec::new(), Vec::new());
    for (param, role) in function.params.iter().zip(&roles) {
        let (name, ty) = (&param.name, param.ty.value());
        let element = ty.pointee().filter(|it| is_random(it, facts)).map(|it| &it.spelling);
        let cells =
            |element, count: &str| format!("auto {name} = inputs.block<{element}>({count});");
        match (role, element) {
            _ if matches!(param.ty.kind, TypeKind::RvalueReference(_)) => {
                return Err("the call may move from a parameter");
            }
            (Role::Length { .. }, None) if ty.is_plain_number() => {
                lengths.push(format!("{} {name} = inputs.length();", ty.spelling))
            }
            (Role::Buffer { length }, Some(element))
                if function.params[*length].ty.is_plain_number() =>
            {
                others.push(cells(element, &function.params[*length].name))
            }
            (Role::CString, Some(element)) if element == "char" => {
                others.push(format!("auto {name} = inputs.text();"))
            }
            (Role::Value, Some(element)) if !function.params.iter().any(is_a_length) => {
                others.push(cells(element, "1"))
            }
            _ if is_random(ty, facts) => {
                others.push(format!("auto {name} = inputs.any<{}>();", ty.spelling))
            }
            _ => return Err("a parameter is of a type that these tests cannot make"),
        }
    }
    Ok([lengths, others].concat())
}

/// An object, then calls on it. Only a contract says which calls are allowed.
fn set_up(of: &Contracted, all: &[Contracted]) -> Result<Value, Formless> {
    let class = of
        .facts
        .owner_of(of.function)
        .filter(|it| !it.is_abstract)
        .ok_or("its class cannot be made")?;
    let calls = |kind: FunctionKind| {
        let members = all.iter().filter(move |it| {
            it.function.class == of.function.class
                && it.function.kind == kind
                && !it.function.is_const
        });
        let usable = members.filter(|it| {
            it.contract.throws.is_empty() && !are_only_invariants(&it.contract.ensures)
        });
        usable.filter_map(|it| Call::of(it).ok())
    };
    let has_default = class.constructors.is_empty()
        || class.constructors.iter().any(|it| it.is_public && it.params.is_empty());
    let blank = || Call {
        declarations: Vec::new(),
        requires: Vec::new(),
        text: format!("{}()", class.spelling),
    };
    let start = calls(FunctionKind::Constructor).next().or_else(|| has_default.then(blank));
    let start =
        start.ok_or("no constructor has a contract and parameters that these tests can make")?;
    let steps: Vec<Value> = calls(FunctionKind::Method).map(|it| it.values()).collect();
    Ok(context! { class => class.spelling.as_str(), start => start.values(), steps })
}
