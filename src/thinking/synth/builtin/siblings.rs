//! That a function which only adapts its arguments, or its result, agrees with the one it hands on to.

use super::partners::{is_pure, is_written};
use super::phrase::Phraser;
use crate::reading::scan::Code;
use crate::thinking::synth::code::statement::Statement;
use crate::thinking::synth::subject::Subject;
use crate::vocabulary::cpp::facts::FunctionKind;
use crate::vocabulary::expr::ty::{Ty, unqualified};
use crate::vocabulary::expr::{Expr, Op};

const LONGEST_BODY: usize = 140;

pub fn law(phraser: &Phraser) -> Option<String> {
    same_answer(phraser).or_else(|| same_text(phraser))
}

fn same_answer(phraser: &Phraser) -> Option<String> {
    let subject = phraser.subject;
    is_pure(subject.function).then_some(())?;
    let body = match after_assertions(subject) {
        // A public function fills a variable, which this one returns.
        [Statement::Declare(local), Statement::Do(call), Statement::Return(Some(result))]
            if result.op == Op::Name(local.name.clone()) =>
        {
            callee(call).filter(|it| subject.is_public(it) == Some(true))?;
            body(subject, (&local.name, &phraser.unused("answer")))?
        }
        // It wraps an argument for an overload.
        [Statement::Declare(_), Statement::Return(Some(call))] => {
            callee(call).filter(|it| *it == subject.function.short_name)?;
            body(subject, ("", ""))?
        }
        _ => return None,
    };
    Some(format!("__out == [&] {body}()"))
}

fn after_assertions<'a>(subject: &'a Subject) -> &'a [Statement] {
    let statements = &subject.body.statements;
    &statements[statements.iter().take_while(|it| matches!(it, Statement::Assert(_))).count()..]
}

/// As when `<<` calls `print`.
fn same_text(phraser: &Phraser) -> Option<String> {
    let (subject, function) = (phraser.subject, phraser.subject.function);
    let mut written = function.params.iter().zip(&subject.params).filter(|it| is_written(&it.0.ty));
    let (param, stream) = written.next().filter(|it| it.1.ty == Ty::Stream)?;
    let changes_more =
        written.next().is_some() || (function.kind == FunctionKind::Method && !function.is_const);
    let ([Statement::Return(Some(call))]
    | [Statement::Do(call)]
    | [Statement::Do(call), Statement::Return(_)]) = after_assertions(subject)
    else {
        return None;
    };
    (callee(call).is_some() && call.args.contains(stream) && !changes_more).then_some(())?;
    let text = phraser.unused("text");
    let body = body(subject, (&param.name, &text))?;
    let call =
        body.trim_start_matches(['{', ' ']).trim_start_matches("return ").split(';').next()?;
    Some(format!(
        "written({}) == [&] {{ std::ostringstream {text}; {call}; return {text}.str(); }}()",
        param.name
    ))
}

fn callee(call: &Expr) -> Option<&str> {
    let (Op::Call(name) | Op::Method(name)) = &call.op else { return None };
    Some(unqualified(name))
}

/// On one line and with one name replaced, if it is short and names nothing private.
fn body(subject: &Subject, (old, new): (&str, &str)) -> Option<String> {
    let code = Code::new(subject.file.text[subject.body.definition.body.clone()].into());
    let mut body = String::new();
    let mut assertions = subject.body.statements.len() - after_assertions(subject).len();
    for (at, token) in code.tokens.iter().enumerate() {
        let (word, before) = (code.at(at), code.at(at.wrapping_sub(1)));
        if at > 0 && assertions > 0 {
            assertions -= usize::from(word == ";");
            continue;
        }
        (subject.is_public(word) != Some(false)).then_some(())?;
        let is_apart = at > 0 && code.tokens[at - 1].end < token.start;
        body += if is_apart && before != "(" && word != ")" { " " } else { "" };
        body += if word == old { new } else { word };
    }
    (body.len() <= LONGEST_BODY).then_some(body)
}
