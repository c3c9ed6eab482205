//! Reading `.contractgate.yml`, with errors that name the key and the fix.

use std::str::FromStr;
use std::sync::LazyLock;

use anyhow::{Context, Result, anyhow, bail, ensure};
use regex::Regex;
use serde::de::DeserializeOwned;
use serde_yaml::{Mapping, Value};

use super::Config;
use crate::vocabulary::findings::FindingKind;

const MAX_BYTES: usize = 256 << 10;

const KEYS: &[&str] = &[
    "flags",
    "link",
    "configure",
    "share_headers",
    "assertion_macros",
    "include",
    "exclude",
    "tests",
    "generators",
    "harnesses",
    "float_tolerance",
    "block",
    "warn",
    "block_inferred",
    "block_refactors",
    "contract_change_label",
    "max_comments",
    "attempts",
    "store_limit",
];

pub(super) fn parse(text: &str) -> Result<Config> {
    ensure!(text.len() <= MAX_BYTES, "it is larger than the limit of {} KiB", MAX_BYTES >> 10);
    refuse_odd_spaces(text)?;
    let settings = match serde_yaml::from_str(text).map_err(|error| syntax_error(text, &error))? {
        Value::Null => Mapping::new(),
        Value::Mapping(settings) => settings,
        _ => bail!("expected `key: value` lines, such as `exclude: [generated]`"),
    };
    let mut config = Config::default();
    let mut warnings: Vec<FindingKind> = Vec::new();
    for (key, value) in settings {
        let key: String = read(key).context("a key must be a word")?;
        refuse_unknown(&key)?;
        match key.as_str() {
            // A key whose items are all commented out keeps its default.
            _ if value.is_null() => Ok(()),
            "warn" => list(value).map(|kinds| warnings = kinds),
            _ => set(&mut config, &key, value),
        }
        .with_context(|| format!("`{key}`"))?;
    }
    config.block.retain(|kind| !warnings.contains(kind));
    config.block.sort();
    config.block.dedup();
    Ok(config)
}

fn set(config: &mut Config, key: &str, value: Value) -> Result<()> {
    match key {
        "flags" => config.flags = arguments(value)?,
        "link" => config.link = arguments(value)?,
        "configure" => config.configure = arguments(value)?,
        "share_headers" => config.share_headers = switch(value)?,
        "assertion_macros" => config.assertion_macros.extend(list(value)?),
        "include" => config.include = list(value)?,
        "exclude" => config.exclude = list(value)?,
        "tests" => config.tests = list(value)?,
        "generators" => {
            config.generators = list(value)?.into_iter().map(inside).collect::<Result<_>>()?;
        }
        "harnesses" => {
            config.harnesses = read(value)?;
            for file in config.harnesses.values_mut() {
                *file = inside(file.clone())?;
            }
        }
        "float_tolerance" => {
            config.float_tolerance = number(value)?;
            let is_share = (0.0..1.0).contains(&config.float_tolerance);
            ensure!(is_share, "expected a relative error from 0 up to 1, such as 1e-9");
        }
        "block" => config.block.extend(list::<FindingKind>(value)?),
        "block_refactors" => config.block_refactors = switch(value)?,
        "block_inferred" => config.block_inferred = switch(value)?,
        "contract_change_label" => config.contract_change_label = Some(read(value)?),
        "max_comments" => config.max_comments = number(value)?,
        "attempts" => config.attempts = number(value)?,
        "store_limit" => {
            config.store_limit = match value {
                Value::String(text) => parse_size(&text)?,
                number => read(number)?,
            };
        }
        _ => bail!("this key has no meaning"),
    }
    Ok(())
}

fn refuse_unknown(key: &str) -> Result<()> {
    if KEYS.contains(&key) {
        return Ok(());
    }
    let plain = key.to_lowercase().replace('-', "_");
    if plain.starts_with("model") || plain.ends_with("_key") {
        bail!(
            "`{key}`: a model is never set by a file in the repository; use --model or \
             CONTRACTGATE_MODEL, CONTRACTGATE_MODEL_URL and CONTRACTGATE_MODEL_KEY"
        );
    }
    let likeness = |known: &str| strsim::jaro_winkler(&plain, known);
    match KEYS.iter().max_by(|a, b| likeness(a).total_cmp(&likeness(b))) {
        Some(nearest) if likeness(nearest) > 0.7 => {
            bail!("unknown key `{key}`; did you mean `{nearest}`?")
        }
        _ => bail!("unknown key `{key}`; the keys are {}", KEYS.join(", ")),
    }
}

/// Text pasted from a web page has spaces that YAML takes for letters. In a comment or in quotes
/// they do no harm.
fn refuse_odd_spaces(text: &str) -> Result<()> {
    static HARMLESS: LazyLock<Regex> = LazyLock::new(|| {
        Regex::new(r#""[^"]*"|'[^']*'|(^|[ \t])#.*"#).expect("the pattern is valid")
    });
    let is_odd = |letter: &char| {
        (letter.is_whitespace() && !letter.is_ascii()) || matches!(letter, '\u{200b}' | '\u{feff}')
    };
    for (index, line) in text.lines().enumerate() {
        let line = HARMLESS.replace_all(line, "x");
        let letters: Vec<char> = line.chars().collect();
        // Between two words it may be part of a name, such as a label's.
        let is_word = |at: Option<usize>| letters.get(at?).filter(|it| it.is_alphanumeric());
        let is_inner = |at: usize| is_word(at.checked_sub(1)).and(is_word(Some(at + 1))).is_some();
        if let Some(at) = (0..letters.len()).find(|at| is_odd(&letters[*at]) && !is_inner(*at)) {
            bail!(
                "line {} has a no-break or invisible space (U+{:04X}); type a plain space instead",
                index + 1,
                u32::from(letters[at])
            );
        }
    }
    Ok(())
}

fn syntax_error(text: &str, error: &serde_yaml::Error) -> anyhow::Error {
    let line = error.location().and_then(|at| text.lines().nth(at.line().saturating_sub(1)));
    match line {
        Some(line) if line.trim_start_matches(' ').starts_with('\t') => {
            anyhow!("{error}; indent with spaces, as YAML allows no tabs")
        }
        Some(line) if line.contains('*') => anyhow!("{error}; put patterns with `*` in quotes"),
        _ => anyhow!("{error}"),
    }
}

fn read<T: DeserializeOwned>(value: Value) -> Result<T> {
    Ok(serde_yaml::from_value(value)?)
}

/// A number, in quotes or not.
fn number<T: DeserializeOwned + FromStr>(value: Value) -> Result<T> {
    match value.as_str().map(|text| text.trim().parse()) {
        Some(Ok(number)) => Ok(number),
        _ => read(value),
    }
}

/// A list, or one item standing for a list of one.
fn list<T: DeserializeOwned>(value: Value) -> Result<Vec<T>> {
    if value.is_sequence() { read(value) } else { Ok(vec![read(value)?]) }
}

/// Command-line words. An item that starts with a dash is split as a shell would split it.
fn arguments(value: Value) -> Result<Vec<String>> {
    let mut words = Vec::new();
    let is_one_line = value.is_string();
    for item in list::<String>(value)? {
        let has_several = is_one_line || (item.starts_with('-') && item.contains(' '));
        if !has_several {
            words.push(item);
            continue;
        }
        words.extend(shlex::split(&item).with_context(|| format!("`{item}` has an open quote"))?);
    }
    Ok(words)
}

fn switch(value: Value) -> Result<bool> {
    match value.as_str().map(str::to_lowercase).as_deref() {
        Some("yes" | "on" | "true") => Ok(true),
        Some("no" | "off" | "false") => Ok(false),
        _ => read(value),
    }
}

fn inside(path: String) -> Result<String> {
    let path = path.replace('\\', "/");
    let is_inside = !path.starts_with('/') && path.split('/').all(|part| part != "..");
    ensure!(is_inside, "`{path}` must be a path inside the repository, from its root");
    Ok(path.trim_start_matches("./").to_owned())
}

/// A number of bytes, such as `500 MB` or `1.5GiB`.
pub fn parse_size(text: &str) -> Result<u64> {
    let unit_start = text.find(|letter: char| letter.is_ascii_alphabetic()).unwrap_or(text.len());
    let (number, unit) = text.split_at(unit_start);
    let unit = match unit.trim().to_lowercase().as_str() {
        "" | "b" => Some(1u64),
        "kb" => Some(1_000),
        "mb" => Some(1_000_000),
        "gb" => Some(1_000_000_000),
        "k" | "kib" => Some(1 << 10),
        "m" | "mib" => Some(1 << 20),
        "g" | "gib" => Some(1 << 30),
        _ => None,
    };
    match (number.trim().parse::<f64>(), unit) {
        (Ok(number), Some(unit)) if number >= 0.0 => Ok((number * unit as f64) as u64),
        _ => bail!("`{text}` is not a size; write one such as `500 MB` or `2 GiB`"),
    }
}
