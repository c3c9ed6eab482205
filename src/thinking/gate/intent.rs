//! Whether a change means to make a difference: its own test shows it, or its title denies it.

use std::sync::LazyLock;

use regex::Regex;

use super::{Charge, Policy};
use crate::vocabulary::changed::{ChangedCode, Side};
use crate::vocabulary::findings::FindingKind;

/// A test that the change adds or edits, and that passes on head's code and fails on base's.
#[derive(Clone, Debug)]
pub struct Proof {
    /// The case, and its file.
    pub name: String,
    /// The targets that it executes on head.
    pub through: Vec<usize>,
}

/// The first title, if all of them say that behaviour stays as it is.
pub fn claim_of(titles: &[String]) -> Option<String> {
    static CLAIM: LazyLock<Regex> = LazyLock::new(|| {
        let pattern = r"(?i:^\W*(?:refactor(?:ing|ed)?\b|(?:perf|style)\s*[:(\]])|\bno functional changes?\b)|\bNFCI?\b";
        Regex::new(pattern).expect("the pattern is valid")
    });
    // "Refactor the parser and fix its escapes" claims no such thing, nor does `perf!:`.
    static EXCEPTION: LazyLock<Regex> = LazyLock::new(|| {
        Regex::new(r"(?i)\band (?:fix|add|change|support)|!:").expect("the pattern is valid")
    });
    let claims = |title: &String| CLAIM.is_match(title) && !EXCEPTION.is_match(title);
    titles.first().filter(|_| titles.iter().all(claims)).cloned()
}

pub(super) fn judge(charge: &mut Charge, changed: &ChangedCode, policy: &Policy) {
    let (finding, Some(witness)) = (&mut charge.finding, &charge.witness) else { return };
    let is_on_head =
        |target: &&usize| changed.targets.get(**target).is_some_and(|it| it.side == Side::Head);
    let way: Vec<&usize> = witness.through.iter().filter(is_on_head).collect();
    let goes_that_way =
        |proof: &&Proof| !way.is_empty() && way.iter().all(|it| proof.through.contains(it));
    match (finding.kind, policy.proofs.iter().find(goes_that_way), &policy.claim) {
        (FindingKind::BehaviorChanged, Some(proof), _) => {
            (finding.intended, finding.blocking) = (Some(true), false);
            finding.evidence = Some(format!("{} fails on base and passes now", proof.name));
        }
        (FindingKind::BehaviorChanged | FindingKind::NewCrash, _, Some(claim)) => {
            finding.intended = Some(false);
            finding.blocking |= policy.block_refactors;
            finding.evidence = Some(claim.clone());
            finding.message += &format!(" The change claims to alter nothing: \"{claim}\".");
        }
        _ => {}
    }
}

#[cfg(test)]
mod tests {
    use super::claim_of;

    #[test]
    fn only_a_title_that_says_so_claims_no_change() {
        let claims = |titles: &[&str]| {
            claim_of(&titles.iter().map(|it| it.to_string()).collect::<Vec<_>>()).is_some()
        };
        for title in [
            "refactor(io): split",
            "Refactor the lexer",
            "[perf] hoist",
            "Tidy up, NFC",
            "x (no functional change)",
        ] {
            assert!(claims(&[title]), "{title}");
        }
        for title in [
            "Perfect the parser",
            "Style sheets load",
            "Refactor and fix",
            "perf!: drop it",
            "Read nfc tags",
        ] {
            assert!(!claims(&[title]), "{title}");
        }
        assert!(!claims(&[]) && !claims(&["refactor: a", "Fix b"]));
    }
}
