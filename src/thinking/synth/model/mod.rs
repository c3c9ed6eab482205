//! Asks a language model for contracts. Its answers are only proposals: the fuzzer judges them.
//!
//! This module keeps the accounts: cached answers, the token budget, and when to give up.

mod answer;
mod args;
mod client;
mod declarations;
mod harness;
mod inputs;
mod prompt;
mod propose;
#[cfg(test)]
mod tests;
mod wire;

use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Instant;

use anyhow::{Result, anyhow, bail};
use tokio::sync::Semaphore;

pub use answer::Answer;
pub use args::ModelArgs;
use client::{Client, Failure, Remedy};
pub use prompt::Attempt;
pub use propose::Request;
use wire::{Conversation, Reply, Usage};

use crate::services::store::{Store, Table};
use crate::vocabulary::digest::Key;
use crate::vocabulary::findings::Stats;

const CALLS_AT_ONCE: usize = 4;
const MAX_FAILURES_IN_A_ROW: u32 = 3;

pub struct Model {
    client: Client,
    token_budget: u64,
    calls: Semaphore,
    ledger: Mutex<Ledger>,
}

#[derive(Default)]
struct Ledger {
    /// Tokens spent, and the most that the calls under way may spend.
    committed: u64,
    failures_in_a_row: u32,
    /// Nothing more is sent, though cached answers still serve.
    is_given_up: bool,
    last_failure: Option<String>,
    ran_out_of_tokens: bool,
}

impl Model {
    /// None if no model is named. A workflow passes an unset secret as an empty string.
    pub fn new(args: &ModelArgs) -> Result<Option<Model>> {
        Model::with_key(args, std::env::var(args::KEY_VARIABLE).ok())
    }

    fn with_key(args: &ModelArgs, key: Option<String>) -> Result<Option<Model>> {
        fn given(setting: &Option<String>) -> Option<&str> {
            setting.as_deref().map(str::trim).filter(|text| !text.is_empty())
        }
        let Some(name) = given(&args.model) else { return Ok(None) };
        // No server is assumed: the source goes only where the user said.
        let Some(url) = given(&args.model_url) else {
            bail!("the model `{name}` has no server; set --model-url or CONTRACTGATE_MODEL_URL");
        };
        Ok(Some(Model {
            client: Client::new(name, url, given(&key), args)?,
            token_budget: args.model_tokens,
            calls: Semaphore::new(CALLS_AT_ONCE),
            ledger: Mutex::default(),
        }))
    }

    /// Changes with whatever could change an answer. It holds no secret.
    pub fn identity(&self) -> String {
        let Client { model, protocol, reply_tokens, .. } = &self.client;
        Key::of(&(model, protocol, reply_tokens, prompt::TEMPLATES)).to_string()
    }

    /// What a report should say of the calls that were not answered.
    pub fn notes(&self) -> Vec<String> {
        let (ledger, name) = (self.ledger(), &self.client.model);
        let failed = ledger.last_failure.as_ref().map(|failure| {
            format!("The model {name} failed, so built-in results stand in for its own: {failure}.")
        });
        let spent = ledger.ran_out_of_tokens.then(|| {
            format!(
                "The model's budget of {} tokens ran out, so built-in results stand for the rest; \
                 raise --model-tokens, or run again to go on from the stored answers.",
                self.token_budget
            )
        });
        failed.into_iter().chain(spent).collect()
    }

    /// The reply, from the store if it is there, and what it cost.
    async fn ask(
        &self,
        conversation: &Conversation,
        reply_tokens: u64,
        store: &Store,
        deadline: Option<Instant>,
    ) -> Result<(Reply, Stats)> {
        let key = Key::of(&(self.identity(), conversation));
        if let Some(reply) = store.get(Table::Answers, &key) {
            return Ok((reply, Stats { cache_hits: 1, ..Stats::default() }));
        }
        let (reply, usage) = match deadline {
            Some(deadline) if deadline <= Instant::now() => bail!("no time is left for the model"),
            Some(deadline) => {
                tokio::time::timeout_at(deadline.into(), self.call(conversation, reply_tokens))
                    .await
                    .map_err(|_| anyhow!("the run's time ended before the model replied"))??
            }
            None => self.call(conversation, reply_tokens).await?,
        };
        if !reply.text.is_empty() {
            store.put(Table::Answers, &key, &reply);
        }
        let (input_tokens, output_tokens) = (usage.input, usage.output);
        Ok((reply, Stats { model_calls: 1, input_tokens, output_tokens, ..Stats::default() }))
    }

    async fn call(&self, conversation: &Conversation, reply_tokens: u64) -> Result<(Reply, Usage)> {
        let _permit = self.calls.acquire().await?;
        let input = conversation.estimated_tokens();
        let reserved = input.saturating_add(reply_tokens);
        self.ledger().reserve(reserved, self.token_budget)?;
        let sent = self.client.send(conversation, reply_tokens).await;
        let mut ledger = self.ledger();
        ledger.committed = ledger.committed.saturating_sub(reserved);
        let (reply, usage) = sent.map_err(|failure| ledger.record(failure))?;
        let usage = usage.unwrap_or(Usage { input, output: wire::estimated_tokens(&reply.text) });
        ledger.committed =
            ledger.committed.saturating_add(usage.input).saturating_add(usage.output);
        ledger.failures_in_a_row = 0;
        Ok((reply, usage))
    }

    fn ledger(&self) -> MutexGuard<'_, Ledger> {
        self.ledger.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Ledger {
    fn reserve(&mut self, tokens: u64, budget: u64) -> Result<()> {
        if let (true, Some(failure)) = (self.is_given_up, &self.last_failure) {
            bail!("the model failed: {failure}");
        }
        if self.committed.saturating_add(tokens) > budget {
            self.ran_out_of_tokens = true;
            bail!("the model's budget of {budget} tokens is spent; raise --model-tokens");
        }
        self.committed += tokens;
        Ok(())
    }

    fn record(&mut self, failure: Failure) -> anyhow::Error {
        self.failures_in_a_row += 1;
        self.is_given_up |= failure.remedy == Remedy::OtherSettings
            || self.failures_in_a_row >= MAX_FAILURES_IN_A_ROW;
        anyhow!("the model failed: {}", self.last_failure.insert(failure.message))
    }
}

/// How many clauses a server's body gives, by either protocol, or if it is the bare text of a reply.
#[cfg(any(test, fuzzing))]
pub fn clauses_in(body: &str) -> usize {
    use wire::{Protocol, Reply};
    let json = serde_json::from_str(body).unwrap_or_default();
    let protocols = [Protocol::ChatCompletions, Protocol::Messages];
    _ = (protocols.map(|it| it.usage(&json)), wire::error_message(&json));
    let bare = [false, true].map(|is_cut_off| Reply { text: body.into(), is_cut_off });
    let replies = protocols.into_iter().filter_map(|it| it.reply(&json)).chain(bare);
    replies.map(|it| answer::read(&it).contract.clauses().count()).sum()
}
