//! Writes a finding's input as C++ statements, and as a program that fails as the finding does.

use minijinja::context;

use super::Layout;
use super::render::render;
use crate::vocabulary::cpp::facts::{Function, FunctionKind};
use crate::writing::suite::frameworks::Style;

/// Stands for the call among the statements that the runtime spells.
const CALL: &str = "\u{3}";

/// What the program checks once the call has returned.
pub enum Expectation {
    /// Reaching the end is enough.
    Finishes,
    NoLeak,
    NoLeakAfterThrowing,
    Throws(String),
    Holds(Vec<String>),
    HoldsAfterThrowing(Vec<String>),
}

pub enum Form<'a> {
    /// With the command that builds it.
    Program { command: &'a str },
    /// A case among the project's own, named after a finding.
    Test { id: &'a str, style: &'a Style },
}

pub struct Reproduction<'a> {
    pub function: &'a Function,
    pub layout: &'a Layout,
    /// The runtime's statements.
    pub spelled: &'a str,
}

impl Reproduction<'_> {
    fn around_call(&self) -> (Vec<String>, Vec<String>) {
        let mut lines = self.spelled.lines().map(str::to_string);
        let mut before: Vec<String> = lines.by_ref().take_while(|line| line != CALL).collect();
        before.extend(self.layout.bindings.iter().cloned());
        (before, lines.collect())
    }

    /// What the statements use that is not the project's: its fakes, and what those are built from.
    pub fn definitions(&self, checks: &[String]) -> String {
        let stubs = self.stubs();
        let is_needed =
            [self.spelled, &stubs, &checks.concat()].iter().any(|it| it.contains("contractgate::"));
        let support =
            [include_str!("../runtime/fakes.hpp"), include_str!("../runtime/reproducing.hpp"), ""];
        (if is_needed { support.join("\n") } else { String::new() }) + &stubs
    }

    fn stubs(&self) -> String {
        let is_used =
            |name: &String| self.spelled.contains(name) || self.layout.call.contains(name);
        self.layout
            .stubs
            .iter()
            .filter(|(name, _)| is_used(name))
            .map(|(_, text)| text.as_str())
            .collect()
    }

    pub fn statements(&self) -> String {
        let (before, after) = self.around_call();
        let receiver = if self.function.kind == FunctionKind::Constructor
            || after.iter().any(|line| line.contains(&self.layout.result_name))
        {
            self.layout.receiver.as_str()
        } else {
            ""
        };
        let call = format!("{receiver}{};", self.layout.call);
        [before, vec![call], after].concat().join("\n")
    }

    /// `prelude` includes the function.
    pub fn program(
        &self,
        prelude: &str,
        form: Form,
        complaint: &str,
        expectation: &Expectation,
    ) -> String {
        let (before, after) = self.around_call();
        let checks = match expectation {
            Expectation::Holds(checks) | Expectation::HoldsAfterThrowing(checks) => &checks[..],
            _ => &[],
        };
        let (command, case) = match form {
            Form::Program { command } => (Some(command), None),
            Form::Test { id, style: Style { include, check, head } } => (
                None,
                include
                    .as_ref()
                    .map(|include| context! { include, check, head => head.replace('#', id) }),
            ),
        };
        let values = context! {
            before, after, prelude, command, case, complaint,
            function => self.function.name.clone(),
            opening => self.function.namespaces.opening(),
            closing => self.function.namespaces.closing(),
            prefix => self.function.namespaces.prefix(),
            stubs => self.definitions(checks),
            may_throw => matches!(expectation, Expectation::HoldsAfterThrowing(_) | Expectation::NoLeakAfterThrowing),
            call => format!("{}{};", self.layout.receiver, self.layout.call),
            leaks => matches!(expectation, Expectation::NoLeak | Expectation::NoLeakAfterThrowing),
            expected_exception => if let Expectation::Throws(name) = expectation { name.as_str() } else { "" },
            checks => checks.to_vec(),
        };
        render("reproducer.cpp", values)
    }
}
