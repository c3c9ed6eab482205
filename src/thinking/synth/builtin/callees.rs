//! Carries an assertion that failed in a callee back to the caller's own parameters.

use super::guards::{Site, avoiding, sites};
use super::phrase::{Phraser, is_sayable};
use crate::reading::scan::lexer::Kind;
use crate::reading::scan::{self, Scanned};
use crate::thinking::synth::code::read::{Reader, children, class_of};
use crate::thinking::synth::subject::STAND_IN_HEAD;
use crate::vocabulary::contract::Clause;
use crate::vocabulary::expr::ty::unqualified;
use crate::vocabulary::expr::{Expr, Hazard, Op};

/// A condition, and the function that asserts it.
pub struct Asserted {
    pub condition: String,
    function: String,
    scope: String,
    params: Vec<String>,
}

impl Asserted {
    pub fn on_line(text: &str, line: u32, condition: String) -> Asserted {
        let file = Scanned::of(text);
        let code = &file.code;
        let item =
            file.functions().find(|it| (file.first_line(it)..=file.last_line(it)).contains(&line));
        let list =
            item.and_then(|it| it.parameters).map(|open| code.split_at_commas(code.inside(open)));
        let name = |param: std::ops::Range<usize>| {
            let declared = param.take_while(|at| !matches!(code.at(*at), "=" | "["));
            declared
                .filter(|at| code.is(*at, Kind::Word))
                .last()
                .map_or("", |at| code.at(at))
                .to_owned()
        };
        Asserted {
            condition,
            function: item.map(|it| it.name.clone()).unwrap_or_default(),
            scope: item.and_then(|it| it.scope.last().cloned()).unwrap_or_default(),
            params: list.into_iter().flatten().map(name).collect(),
        }
    }

    /// The condition at each call of the function, with that call's arguments put in.
    pub fn at_calls(&self, phraser: &Phraser) -> Vec<Clause> {
        let calls =
            sites(&phraser.summary.hazards).into_iter().filter(|it| it.kind == Hazard::Call);
        let asserted = calls.filter_map(|site| {
            let condition = self.at_call(phraser, &site.args[0])?;
            Some(Site { kind: Hazard::Assertion, args: vec![condition], ..site })
        });
        let formulas = asserted.flat_map(|site| avoiding(&site));
        let usable = formulas.filter(|it| is_sayable(it) && phraser.subject.is_input_in(it));
        usable.filter_map(|it| phraser.requires(&it)).filter(|it| !it.is_trivial()).collect()
    }

    fn at_call(&self, phraser: &Phraser, call: &Expr) -> Option<Expr> {
        let subject = phraser.subject;
        let (called, object, arguments) = match (&call.op, &*call.args) {
            (Op::Call(name), arguments) => (name, None, arguments),
            (Op::Method(name), [object, arguments @ ..]) => (name, Some(object), arguments),
            _ => return None,
        };
        (unqualified(called) == self.function && arguments.len() <= self.params.len())
            .then_some(())?;
        let text = format!("{STAND_IN_HEAD}{{ return {}; }}", self.condition);
        let tree = scan::parse(&text);
        let statement = children(tree.root_node().child(0)?.child_by_field_name("body")?).pop()?;
        let mut reader = Reader::new(&text, subject.function, subject.facts, &[]);
        reader.owner = object.and_then(|it| class_of(&it.ty, subject.facts));
        reader.variables =
            self.params.iter().cloned().zip(arguments.iter().map(|it| it.ty.clone())).collect();
        let condition = reader.expr(children(statement).pop()?);
        let is_apart = object.is_some() || called.contains("::");
        Some(self.put_in(&condition, object, arguments, is_apart))
    }

    /// With `is_apart`, the callee is in another class or namespace, and so are the functions that it names.
    fn put_in(
        &self,
        condition: &Expr,
        object: Option<&Expr>,
        arguments: &[Expr],
        is_apart: bool,
    ) -> Expr {
        condition.rewrite(&|part| match &part.op {
            Op::Name(name) => arguments.get(self.params.iter().position(|it| it == name)?).cloned(),
            Op::This => object.cloned(),
            Op::Call(name) if is_apart && !name.contains("::") && !self.scope.is_empty() => {
                let inner = part.map(&|it| self.put_in(it, object, arguments, is_apart));
                Some(Expr { op: Op::Call(format!("{}::{name}", self.scope)), ..inner })
            }
            _ => None,
        })
    }
}
