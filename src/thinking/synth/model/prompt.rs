//! Builds conversations from the files under `prompts/`.

use anyhow::{Result, ensure};
use minijinja::{Environment, UndefinedBehavior, Value, context};

use super::wire::Conversation;
use crate::thinking::synth::select::{MOST_CHARACTERS, MOST_CLAUSES};
use crate::vocabulary::contract::{Contract, Logic};

macro_rules! templates {
    ($($name:literal),*) => { &[$(($name, include_str!(concat!("../../../../prompts/", $name)))),*] };
}

pub const TEMPLATES: &[(&str, &str)] = templates![
    "instructions.md",
    "question.md",
    "function.md",
    "feedback.md",
    "harness-instructions.md",
    "harness-question.md",
    "inputs-instructions.md",
    "inputs-question.md",
    "prop.md",
    "fol.md",
    "prop-sl.md",
    "fosl.md",
    "examples/prop.cpp",
    "examples/fol.cpp",
    "examples/prop-sl.cpp",
    "examples/fosl.cpp"
];

/// Older attempts are left out, so that the prompt stops growing.
const MAX_ROUNDS: usize = 3;
const MAX_SOURCE_BYTES: usize = 24_000;
const MAX_CONTEXT_BYTES: usize = 6_000;
const MAX_ROUND_BYTES: usize = 3_000;

/// An earlier answer, and what checking it showed.
#[derive(Clone, Debug)]
pub struct Attempt {
    pub answer: String,
    pub feedback: String,
}

/// What the model is told of a function. Its tests are kept back, to judge contracts by.
pub struct Subject {
    pub name: String,
    pub source: String,
    pub docs: String,
    pub declarations: String,
    pub first_line: u32,
    /// The definitions of what it calls.
    pub callees: String,
}

impl Subject {
    fn values(&self) -> Result<Value> {
        ensure!(
            self.source.len() <= MAX_SOURCE_BYTES,
            "the function is over {MAX_SOURCE_BYTES} bytes long, too long to show to a model"
        );
        Ok(context! {
            name => self.name.as_str(),
            source => self.source.trim_end(),
            first_line => self.first_line,
            callees => shortened(&self.callees, MAX_CONTEXT_BYTES),
            docs => shortened(&self.docs, MAX_CONTEXT_BYTES),
            declarations => shortened(&self.declarations, MAX_CONTEXT_BYTES),
        })
    }
}

pub fn for_contract(
    subject: &Subject,
    target: Logic,
    best: Option<&Contract>,
    gaps: &str,
    history: &[Attempt],
) -> Result<Conversation> {
    let best = best.map(|contract| contract.to_comment("")).unwrap_or_default();
    let mut question = render("question.md", subject.values()?)?;
    let mut rounds = recent_rounds(history);
    // It changes between attempts, so it goes last.
    let last = rounds.last_mut().map_or(&mut question, |(_, feedback)| feedback);
    *last =
        render("feedback.md", context! { before => last.as_str(), best => best.trim_end(), gaps })?;
    let instructions = render(
        "instructions.md",
        context! { logic => target.to_string(), clauses => MOST_CLAUSES, characters => MOST_CHARACTERS },
    )?;
    Ok(Conversation { instructions, question, rounds })
}

pub fn for_harness(
    subject: &Subject,
    obstacle: &str,
    skeleton: &str,
    tests: &str,
    history: &[Attempt],
) -> Result<Conversation> {
    let tests = shortened(tests, MAX_CONTEXT_BYTES);
    let values = context! { obstacle, skeleton, tests, ..subject.values()? };
    Ok(Conversation {
        instructions: render("harness-instructions.md", context! {})?,
        question: render("harness-question.md", values)?,
        rounds: recent_rounds(history),
    })
}

pub fn for_inputs(subject: &Subject, lines: &str, most: usize) -> Result<Conversation> {
    let lines = shortened(lines, MAX_CONTEXT_BYTES);
    Ok(Conversation {
        instructions: render("inputs-instructions.md", context! { most })?,
        question: render("inputs-question.md", context! { lines, ..subject.values()? })?,
        rounds: Vec::new(),
    })
}

fn recent_rounds(history: &[Attempt]) -> Vec<(String, String)> {
    // Anthropic refuses an empty turn.
    let turn = |text: &str| match shortened(text, MAX_ROUND_BYTES) {
        "" => "(nothing)".to_string(),
        text => text.to_string(),
    };
    let recent = &history[history.len().saturating_sub(MAX_ROUNDS)..];
    recent.iter().map(|attempt| (turn(&attempt.answer), turn(&attempt.feedback))).collect()
}

fn shortened(text: &str, bytes: usize) -> &str {
    let end = (0..=bytes.min(text.len())).rfind(|end| text.is_char_boundary(*end));
    text[..end.unwrap_or(0)].trim()
}

fn render(name: &str, values: Value) -> Result<String> {
    let mut environment = Environment::new();
    environment.set_undefined_behavior(UndefinedBehavior::Strict);
    for (name, text) in TEMPLATES {
        environment.add_template(name, text)?;
    }
    Ok(environment.get_template(name)?.render(values)?)
}
