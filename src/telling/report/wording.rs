//! The words that all renderings share.

use super::outcome::Outcome;
use super::plain;
use crate::vocabulary::english::{count, grouped, percent};
use crate::vocabulary::findings::{
    Finding, FindingKind, FunctionReport, Origin, Report, Status, Verdict,
};

impl FindingKind {
    /// Completes a sentence that starts with the function's name.
    pub fn predicate(self) -> &'static str {
        match self {
            Self::ContractViolated => "breaks its contract",
            Self::ContractInvalid => "has an invalid contract",
            Self::ContractUnchecked => "has a contract that could not be checked",
            Self::ContractChanged => "has a changed contract",
            Self::NewCrash => "fails on an input that it used to handle",
            Self::BehaviorChanged => "behaves differently",
            Self::ExistingCrash => "fails on an input that nothing rules out",
            Self::DocsRefuted => "contradicts its documentation",
        }
    }

    /// What to do next.
    pub fn advice(self) -> &'static str {
        match self {
            Self::ContractViolated => {
                "If this is intended, change the contract along with the code."
            }
            Self::ContractInvalid => "Mend the contract, or remove it.",
            Self::ContractUnchecked => "Mend the cause, or remove the contract.",
            Self::ContractChanged => "Make sure that no caller relies on the old contract.",
            Self::NewCrash | Self::ExistingCrash => {
                "If callers must never pass this, say so with an assertion or a `requires:` clause."
            }
            Self::BehaviorChanged => "If this is intended, there is nothing to do.",
            Self::DocsRefuted => "Either the code or its documentation is wrong.",
        }
    }
}

impl Finding {
    /// What to do next.
    pub fn advice(&self) -> &'static str {
        match self.intended {
            Some(false) => "Restore the behaviour, or take that claim out of the title.",
            _ => self.kind.advice(),
        }
    }

    pub fn headline(&self) -> String {
        format!("{} {}", self.function, self.kind.predicate())
    }

    /// What each revision did on the input, with a label.
    pub fn observations(&self) -> Vec<(&'static str, &str)> {
        let head_label = if self.base.is_some() { "now" } else { "result" };
        [("before", &self.base), (head_label, &self.head)]
            .into_iter()
            .filter_map(|(label, text)| Some((label, text.as_deref()?)))
            .collect()
    }

    /// The message, less its opening sentences where they only tell what the observations show.
    pub fn remark(&self) -> &str {
        let mut rest = self.message.as_str();
        for observation in [&self.head, &self.base].into_iter().flatten() {
            match rest.split_once(&format!(" {observation}.")) {
                Some((start, after)) if !start.contains(". ") => rest = after.trim_start(),
                _ => break,
            }
        }
        rest
    }

    /// All but the headline, as plain lines.
    pub fn details(&self) -> Vec<String> {
        let mut lines = vec![self.remark().to_owned()];
        lines.retain(|remark| !remark.is_empty());
        lines.extend(self.clause.clone());
        lines.extend(self.input.iter().flat_map(|input| input.lines()).map(str::to_owned));
        lines.extend(self.observations().iter().map(|(label, text)| format!("{label}: {text}")));
        lines.extend(self.replay_command().map(|command| format!("Reproduce: {command}")));
        lines
    }

    /// An intended difference in one line, with code in backticks.
    pub fn as_intended(&self) -> String {
        let call = self.input.iter().flat_map(|it| it.lines()).filter(|it| !it.starts_with("//"));
        let call = plain::clip(&call.collect::<Vec<_>>().join(" "), 200);
        let [now, before, evidence] =
            [&self.head, &self.base, &self.evidence].map(|it| it.as_deref().unwrap_or_default());
        format!(
            "`{}`, as intended: `{call}` now {now}, and in base it {before}. {evidence}.",
            self.function
        )
    }

    pub fn replay_command(&self) -> Option<String> {
        self.input.as_ref().map(|_| format!("contractgate replay {}", shell_word(&self.id)))
    }
}

impl FunctionReport {
    /// How much the contract is worth, and on what evidence.
    pub fn merit(&self) -> String {
        let origin = self.contract.as_ref().map(|contract| contract.origin);
        let is_trivial = self.status == Status::Trivial;
        let shortcoming =
            is_trivial.then_some("any implementation meets it").or(self.shortcoming());
        let mut parts = vec![match self.strength() {
            _ if shortcoming.is_some() => format!("WEAK: {}", shortcoming.unwrap_or_default()),
            Some(share) if self.is_weak() => {
                format!("WEAK: rejects only {} of mutants", percent(share))
            }
            Some(share) => format!("rejects {} of mutants", percent(share)),
            // `check` spends no time on the strength of what is already accepted.
            None if origin == Some(Origin::Accepted) => String::new(),
            None => "strength not measured".to_owned(),
        }];
        parts.retain(|part| !part.is_empty());
        parts.push(format!("held on {}", count(self.executions as usize, "call")));
        if let Some(share) = self.coverage.filter(|share| *share < 1.0) {
            parts.push(format!("{} of the code reached", percent(share)));
        }
        if origin == Some(Origin::Model) {
            parts.push("proposed by a model".to_owned());
        }
        parts.join(", ")
    }

    pub fn why(&self) -> &str {
        self.reason.as_deref().unwrap_or("no reason was recorded")
    }
}

/// The answer in one sentence.
pub fn verdict(report: &Report) -> String {
    let blocking = report.blocking_count();
    let warnings = report.ranked_findings().len() - blocking;
    let unchecked = report.functions_with(Outcome::NotChecked).len();
    let (lines, files) = (report.unchecked_lines().count(), report.unchecked_files.len());
    let missing = report.run.missing_shards.len();
    let parts: Vec<String> = [
        (blocking, count(blocking, "blocking finding")),
        (warnings, count(warnings, "warning")),
        (unchecked, format!("{} could not be checked", count(unchecked, "function"))),
        (lines, format!("{} not checked", count(lines, "changed line"))),
        (files, format!("{} not understood", count(files, "changed file"))),
        (missing, format!("{} missing", count(missing, "shard"))),
    ]
    .into_iter()
    .filter_map(|(number, words)| (number > 0).then_some(words))
    .collect();
    let parts = parts.join(", ");
    match report.conclusion() {
        Verdict::Blocked => format!("Blocked: {parts}."),
        Verdict::Incomplete => format!("Incomplete: {parts}."),
        Verdict::Warned | Verdict::Unsure => format!("Nothing blocks, but: {parts}."),
        Verdict::NothingToCheck => "Nothing to check.".to_owned(),
        Verdict::Passed if report.intended().next().is_some() => {
            "Passed: every difference is intended.".to_owned()
        }
        Verdict::Passed => "Passed: no findings.".to_owned(),
    }
}

/// How many functions came to each end. None if there were no functions.
pub fn tally(report: &Report) -> Option<String> {
    let parts: Vec<String> = [
        (Outcome::Broken, "with a broken contract"),
        (Outcome::Holds, "with a contract that holds"),
        (Outcome::Proposed, "with a proposed contract"),
        (Outcome::Weak, "with only a weak contract"),
        (Outcome::NoContract, "run without a contract"),
        (Outcome::NotChecked, "not checked"),
    ]
    .into_iter()
    .map(|(outcome, words)| (report.functions_with(outcome).len(), words))
    .filter(|(number, _)| *number > 0)
    .map(|(number, words)| format!("{} {words}", grouped(number)))
    .collect();
    let total = count(report.functions.len(), "function");
    (!parts.is_empty()).then(|| format!("{total}: {}.", parts.join(", ")))
}

/// A word that a shell passes on as it is, for commands that the reader will paste.
pub fn shell_word(word: &str) -> String {
    let is_plain = |character: char| character.is_alphanumeric() || "_:./-".contains(character);
    if !word.is_empty() && word.chars().all(is_plain) {
        return word.to_owned();
    }
    format!("'{}'", word.replace('\'', r"'\''"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_remark_does_not_repeat_the_observations() {
        let remark = |message: &str| {
            let finding = serde_json::json!({"id": "", "kind": "new-crash", "blocking": false,
                "function": "f", "file": "", "line": 1, "message": message,
                "head": "returns 1.5", "base": "returns 2"});
            serde_json::from_value::<Finding>(finding).unwrap().remark().to_owned()
        };
        assert_eq!(remark("It now returns 1.5. In base it returns 2. See `g`."), "See `g`.");
        assert_eq!(remark("`p` is false: the call returns 1.5."), "");
        let edited = "The contract is edited. The call returns 1.5.";
        assert_eq!(remark(edited), edited);
    }

    #[test]
    fn pasted_words_run_nothing() {
        assert_eq!(shell_word("ns::Ring::push"), "ns::Ring::push");
        assert_eq!(shell_word("operator<<"), "'operator<<'");
        assert_eq!(shell_word("a'$(b)"), r"'a'\''$(b)'");
    }
}
