//! The host's account of one call, and the words that a finding uses for it.

use indexmap::IndexMap;
use serde::Deserialize;

use crate::vocabulary::evidence::{Outcome, Symptom};

const MOST_MENTIONS: usize = 4;
const MOST_ELEMENTS: usize = 16;
/// The label of the list of calls that the fakes have received.
const TOLD: &str = "told";
/// In the label of what is seen once further calls have been made.
const LATER: &str = "after those calls, ";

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
            // A reproducer's fakes have no names.
            () if self.container() == Some((TOLD, true)) => {
                let call = value.trim_start_matches(|it: char| it.is_alphanumeric() || it == '_');
                format!(
                    "contractgate::told.at({}) == R\"call({call})call\"",
                    &label[TOLD.len() + 1..label.len() - 1]
                )
            }
            () if self.container() == Some((TOLD, false)) => {
                format!("contractgate::told.size() == {value}")
            }
            () if label.starts_with("the ")
                || label.starts_with("what ")
                || label.contains("later call ")
                || label.contains(LATER)
                || label.starts_with("argument ")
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
        if let Some(container) = measured(&self.label) {
            return Some((container, false));
        }
        let numbered = |text: &'_ str, before: &str| {
            let (name, number) = text.rsplit_once(before)?;
            number.parse::<usize>().is_ok().then_some(name.len())
        };
        if let Some(rest) = self.label.strip_suffix(']').filter(|it| !it.starts_with("argument ")) {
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
        let at = place.map(|(file, line)| format!(" at {file}:{line}")).unwrap_or_default();
        let when = if self.in_destructor { "returns, and then destroying its inputs " } else { "" };
        let mut values = self.values();
        let mut take = |label: &str| values.shift_remove(label).map(|(value, _)| value);
        take("the exception");
        let outcome = match (self.outcome, take("the end"), take(result_name)) {
            (Outcome::Returned, Some(end), _) => end,
            (Outcome::Returned, _, Some(value)) => format!("returns {value}"),
            (Outcome::Returned, ..) => "returns".to_string(),
            _ if self.trouble.is_empty() => "is not called".to_string(),
            _ => format!("{when}{}{at}", self.trouble),
        };
        let is_told = |differs: bool| differs || !only_differences;
        // What is seen after further calls mostly repeats an earlier difference.
        let is_repeated = |label: &str| {
            label.contains(LATER)
                && values.iter().any(|(it, (_, differs))| *differs && !it.contains(LATER))
        };
        let mentions = values
            .iter()
            .filter(|(label, (_, differs))| is_told(*differs) && !is_repeated(label))
            .map(|(label, (value, _))| in_words(label, value));
        let mentions: Vec<String> = mentions.take(MOST_MENTIONS).collect();
        if mentions.is_empty() {
            outcome
        } else {
            format!("{outcome}, and {}", mentions.join(", "))
        }
    }
}

/// The container whose size the label is.
fn measured(label: &str) -> Option<&str> {
    let ends = label.strip_prefix("std::distance(")?.strip_suffix(".end())")?;
    Some(ends.rsplit_once(".begin(), ")?.0)
}

fn in_words(label: &str, value: &str) -> String {
    // Each part of a longer label has the words that its object has.
    if label.contains(LATER) {
        return format!("{LATER}{}", in_words(&label.replace(LATER, ""), value));
    }
    if let Some(container) = measured(label) {
        return format!("the size of {container} is {value}");
    }
    let between = |start: &str, end: &str| label.strip_prefix(start)?.strip_suffix(end);
    let nth_call = |(before, after): (&str, &str)| {
        let (index, rest) = after.split_once(']')?;
        Some(format!("{before}call {}{rest} is {value}", index.parse::<usize>().ok()? + 1))
    };
    if let Some(rest) = label.strip_prefix("later call ") {
        let (number, part) =
            rest.split_at(rest.find(|it: char| !it.is_ascii_digit()).unwrap_or(rest.len()));
        return match part.trim_start_matches('.') {
            "" => format!("call {number} after it gives {value}"),
            part => format!("call {number} after it gives one whose {part} is {value}"),
        };
    }
    if label == TOLD {
        let calls =
            value.strip_prefix('{').map(|it| it.strip_suffix('}').unwrap_or(it)).unwrap_or(value);
        return format!("calls {}", if calls.is_empty() { "nothing" } else { calls });
    }
    match (between("(*", ".container)"), between("contractgate::file(", ")")) {
        // An inserter's container has a name only inside the inserter.
        (Some(inserter), _) => format!("what went through {inserter} is {value}"),
        (_, Some(file)) => format!("the file {file} is {value}"),
        _ => label
            .split_once("told[")
            .and_then(nth_call)
            .unwrap_or_else(|| format!("{label} is {value}")),
    }
}
