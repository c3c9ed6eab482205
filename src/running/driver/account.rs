//! The host's account of one call, and the words that a finding uses for it.

use indexmap::IndexMap;
use serde::Deserialize;

use crate::vocabulary::evidence::{Outcome, Symptom};

const MOST_MENTIONS: usize = 4;
const MOST_ELEMENTS: usize = 16;

#[derive(Deserialize)]
pub struct Account {
    pub ran: bool,
    /// The statements that make the input.
    pub code: String,
    pub head: Call,
    pub base: Option<Call>,
    pub symptoms: Vec<Symptom>,
    /// The targets of the change that either revision executed.
    pub through: Vec<usize>,
}

#[derive(Deserialize)]
pub struct Call {
    pub outcome: Outcome,
    /// Such as `throws std::out_of_range` or `reads out of bounds`.
    pub trouble: String,
    pub in_destructor: bool,
    /// Offsets in the module, innermost first.
    pub frames: Vec<u64>,
    pub leaves: Vec<Leaf>,
}

/// One observed value.
#[derive(Deserialize)]
pub struct Leaf {
    pub label: String,
    pub value: String,
    /// `label == value` is C++.
    pub is_checkable: bool,
    /// The other revision has another value here, or none.
    pub differs: bool,
}

impl Leaf {
    pub fn check(&self) -> Option<String> {
        let Leaf { label, value, .. } = self;
        let is_text = value.starts_with('"');
        let check = match () {
            () if label.contains(" it ")
                || label.starts_with("the ")
                || label.starts_with("what ")
                || label.starts_with("element ") =>
            {
                return None;
            }
            () if is_text => {
                format!("contractgate_text({label}) == std::string({value}, sizeof({value}) - 1)")
            }
            () if value.starts_with(['\'', 'n'])
                || value.contains('.')
                || value.contains("std::") =>
            {
                format!("{label} == {value}")
            }
            // It may be of a scoped enum.
            () => format!("{label} == static_cast<std::decay_t<decltype({label})>>({value})"),
        };
        self.is_checkable.then_some(check)
    }

    /// The container that it is an element of, or with `false` the size of.
    fn container(&self) -> Option<(&str, bool)> {
        if let Some(rest) = self.label.strip_prefix("std::distance(") {
            return Some((rest.strip_suffix(".end())")?.rsplit_once(".begin(), ")?.0, false));
        }
        let numbered = |text: &'_ str, before: &str| {
            let (name, number) = text.rsplit_once(before)?;
            number.parse::<usize>().is_ok().then_some(name.len())
        };
        if let Some(rest) = self.label.strip_suffix(']') {
            return Some((&rest[..numbered(rest, "[")?], true));
        }
        let rest = self.label.strip_prefix("(*std::next(")?.strip_suffix("))")?;
        Some((&rest[..numbered(rest, ".begin(), ")?], true))
    }
}

impl Call {
    /// Each value with whether it differs, a container's elements together in braces.
    fn values(&self) -> IndexMap<&str, (String, bool)> {
        let mut groups: IndexMap<&str, (Vec<&str>, bool, bool)> = IndexMap::new();
        for leaf in &self.leaves {
            // Elements that have parts of their own are told one by one, and the size with them.
            let is_listed = |name: &str| {
                leaf.value == "0"
                    || self.leaves.iter().any(|each| each.container() == Some((name, true)))
            };
            let container = leaf.container().filter(|(name, _)| is_listed(name));
            let (values, is_list, differs) =
                groups.entry(container.map_or(&leaf.label, |(name, _)| name)).or_default();
            values.extend(
                container.is_none_or(|(_, is_element)| is_element).then_some(leaf.value.as_str()),
            );
            *is_list |= container.is_some();
            *differs |= leaf.differs;
        }
        let shown = |values: Vec<&str>, is_list: bool| match is_list {
            false => values.join(", "),
            true if values.len() > MOST_ELEMENTS => format!(
                "{{{}, ...}} ({} elements)",
                values[..MOST_ELEMENTS].join(", "),
                values.len()
            ),
            true => format!("{{{}}}", values.join(", ")),
        };
        groups
            .into_iter()
            .map(|(label, (values, is_list, differs))| (label, (shown(values, is_list), differs)))
            .collect()
    }

    /// `only_differences` leaves out the state on which the revisions agree.
    pub fn describe(
        &self,
        result_name: &str,
        place: Option<&(String, u32)>,
        only_differences: bool,
    ) -> String {
        if self.outcome != Outcome::Returned {
            let at = place.map(|(file, line)| format!(" at {file}:{line}")).unwrap_or_default();
            let when =
                if self.in_destructor { "returns, and then destroying its inputs " } else { "" };
            return if self.trouble.is_empty() {
                "is not called".to_string()
            } else {
                format!("{when}{}{at}", self.trouble)
            };
        }
        let mut values = self.values();
        let returned = values
            .shift_remove(result_name)
            .map(|(value, _)| format!(" {value}"))
            .unwrap_or_default();
        let is_told = |differs: bool| differs || !only_differences;
        let mentions = values
            .iter()
            .filter(|(_, (_, differs))| is_told(*differs))
            .map(|(label, (value, _))| format!("{} is {value}", in_words(label)));
        let mentions: Vec<String> = mentions.take(MOST_MENTIONS).collect();
        if mentions.is_empty() {
            format!("returns{returned}")
        } else {
            format!("returns{returned}, and {}", mentions.join(", "))
        }
    }
}

/// An inserter's container has a name only inside the inserter.
fn in_words(label: &str) -> String {
    match label.strip_prefix("(*").and_then(|rest| rest.strip_suffix(".container)")) {
        Some(inserter) => format!("what went through {inserter}"),
        None => label.to_string(),
    }
}
