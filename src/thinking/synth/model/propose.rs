//! One request for a contract: gathers what is known of the function, asks, and reads the answer.

use std::ops::RangeInclusive;

use anyhow::Result;

use super::client::{Failure, Remedy};
use super::prompt::{self, Attempt, Subject};
use super::wire::{Conversation, Reply};
use super::{Answer, Model, answer, declarations};
use crate::reading::comments;
use crate::running::build::Tools;
use crate::running::unit::Unit;
use crate::services::repo::Tree;
use crate::vocabulary::contract::{Contract, Logic};
use crate::vocabulary::cpp::lexer::has_word;

/// Multiples of `--model-reply-tokens`.
const ROOM: [u64; 3] = [1, 4, 16];
const MOST_CALLEES: usize = 6;
const LONGEST_CALLEE: u32 = 60;

pub struct Request<'a> {
    pub unit: &'a Unit,
    /// A position in `Facts::functions`.
    pub function: usize,
    pub target: Logic,
    /// The best contract that is known to hold.
    pub best: Option<&'a Contract>,
    /// Where that falls short.
    pub gaps: &'a str,
    /// Oldest first.
    pub history: &'a [Attempt],
}

impl Model {
    /// An error means that there is no answer to be had, and [`Model::notes`] then says why.
    pub async fn propose(&self, tools: &Tools, request: &Request<'_>) -> Result<Answer> {
        let subject = subject(request.unit, request.function)?;
        let conversation = prompt::for_contract(
            &subject,
            request.target,
            request.best,
            request.gaps,
            request.history,
        )?;
        Ok(answer::read(&self.ask_in(tools, &conversation).await?))
    }

    /// A model that thinks may use up its tokens before it starts to answer. It is then given more.
    pub(super) async fn ask_in(&self, tools: &Tools, conversation: &Conversation) -> Result<Reply> {
        let mut tokens = 0;
        for factor in ROOM {
            tokens = self.client.reply_tokens.saturating_mul(factor);
            let (reply, cost) =
                self.ask(conversation, tokens, &tools.store, tools.options.deadline).await?;
            tools.cache.add(cost);
            if !reply.is_cut_off || !reply.text.is_empty() {
                return Ok(reply);
            }
        }
        let message =
            format!("it was still thinking after {tokens} tokens; raise --model-reply-tokens");
        Err(self.ledger().record(Failure { message, remedy: Remedy::OtherRequest }))
    }
}

pub fn subject(unit: &Unit, function: usize) -> Result<Subject> {
    let function = &unit.facts.functions[function];
    let source = lines_of(&unit.tree, &function.file, &(function.first_line..=function.last_line))?;
    let callees = unit.facts.functions.iter().filter(|it| {
        it.signature != function.signature
            && it.last_line - it.first_line < LONGEST_CALLEE
            && (it.class.is_none() || it.class == function.class)
            && has_word(source.split_once('{').map_or("", |it| it.1), &it.short_name)
    });
    let callees = callees
        .take(MOST_CALLEES)
        .filter_map(|it| lines_of(&unit.tree, &it.file, &(it.first_line..=it.last_line)).ok());
    Ok(Subject {
        first_line: function.first_line,
        callees: callees.collect::<Vec<_>>().join("\n\n"),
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
