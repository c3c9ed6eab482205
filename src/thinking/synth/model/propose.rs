//! One request for a contract: gathers what is known of the function, asks, and reads the answer.

use std::ops::RangeInclusive;

use anyhow::Result;

use super::prompt::{self, Attempt, Subject};
use super::wire::{Conversation, Reply};
use super::{Answer, Model, answer, declarations};
use crate::reading::comments;
use crate::running::build::Tools;
use crate::running::unit::Unit;
use crate::services::repo::Tree;
use crate::vocabulary::contract::{Contract, Logic};

pub struct Request<'a> {
    pub unit: &'a Unit,
    /// A position in `Facts::functions`.
    pub function: usize,
    pub target: Logic,
    /// The best contract that is known to hold.
    pub best: Option<&'a Contract>,
    /// Oldest first.
    pub history: &'a [Attempt],
}

impl Model {
    /// An error means that there is no answer to be had, and [`Model::notes`] then says why.
    pub async fn propose(&self, tools: &Tools, request: &Request<'_>) -> Result<Answer> {
        let subject = subject(request.unit, request.function)?;
        let conversation =
            prompt::for_contract(&subject, request.target, request.best, request.history)?;
        Ok(answer::read(&self.ask_in(tools, &conversation).await?))
    }

    pub(super) async fn ask_in(&self, tools: &Tools, conversation: &Conversation) -> Result<Reply> {
        let (reply, cost) = self.ask(conversation, &tools.store, tools.options.deadline).await?;
        tools.cache.add(cost);
        Ok(reply)
    }
}

pub fn subject(unit: &Unit, function: usize) -> Result<Subject> {
    let function = &unit.facts.functions[function];
    let source = lines_of(&unit.tree, &function.file, &(function.first_line..=function.last_line))?;
    Ok(Subject {
        name: function.name.clone(),
        docs: comments::docs(&unit.tree, function),
        declarations: declarations::in_scope(function, &unit.facts, &source),
        source,
    })
}

pub fn lines_of(tree: &Tree, file: &str, wanted: &RangeInclusive<u32>) -> Result<String> {
    let text = tree.text(file)?;
    let lines = (1..).zip(text.lines()).filter(|(number, _)| wanted.contains(number));
    Ok(lines.map(|(_, line)| line).collect::<Vec<_>>().join("\n"))
}
