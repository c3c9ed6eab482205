//! The findings that one function's evidence supports, before those of one cause are joined.

use super::case::{Breach, BrokenCall, Case, Enforcement, Revision, Verdict};
use super::wording::{self, IN_BASE_TOO};
use super::{Charge, Label, Policy, blame};
use crate::vocabulary::contract::are_only_invariants;
use crate::vocabulary::contract::{Clause, ClauseKind};
use crate::vocabulary::digest::Key;
use crate::vocabulary::english::sentence;
use crate::vocabulary::evidence::{Symptom, Witness};
use crate::vocabulary::findings::{Finding, FindingKind};

/// Hex digits in a finding's id.
pub const ID_LENGTH: usize = 8;

pub fn of(cases: &[Case], index: usize, policy: &Policy) -> Vec<Charge> {
    let mut sheet = Sheet { case: &cases[index], index, policy, charges: Vec::new() };
    let case = sheet.case;
    if let Some(accepted) = &case.accepted {
        sheet.accepted(accepted);
    }
    if let Some(inferred) = case.inferred.as_ref().filter(|_| !blame::is_guarded(cases, index)) {
        sheet.inferred(inferred);
    }
    if let Some(revision) = &case.revision {
        sheet.revision(revision);
    }
    for witness in blame::regressions(cases, index) {
        sheet.regression(witness);
    }
    for BrokenCall { callee, clause, witness } in &case.broken_calls {
        let message =
            format!("It calls `{}` with arguments that break its `{clause}`.", callee.name);
        let charge =
            sheet.add(FindingKind::ContractViolated, Some(clause), message).shown_by(witness);
        (charge.callee, charge.is_regression) = (Some(callee.clone()), true);
    }
    for driven in &case.driven {
        for witness in &driven.witnesses {
            sheet
                .regression(witness)
                .into_iter()
                .for_each(|it| it.test = Some(driven.recipe.clone()));
        }
    }
    sheet.inference();
    sheet.charges
}

struct Sheet<'a> {
    case: &'a Case,
    index: usize,
    policy: &'a Policy,
    charges: Vec<Charge>,
}

impl Sheet<'_> {
    fn add(&mut self, kind: FindingKind, clause: Option<&Clause>, message: String) -> &mut Charge {
        let clause = clause.map(Clause::to_string);
        let row = &self.case.row;
        // Faults with no clause are told apart by their order, the gravest first.
        let twins = self.charges.iter().map(|charge| &charge.finding);
        let twins = twins.filter(|it| it.kind == kind && it.clause == clause).count();
        let mut id =
            Key::of(&(kind, &row.file, &row.name, &row.signature, &clause, twins)).to_string();
        id.truncate(ID_LENGTH);
        let finding = Finding {
            id,
            kind,
            blocking: self.policy.block.contains(&kind),
            function: row.name.clone(),
            file: row.file.clone(),
            line: row.line,
            message,
            clause,
            input: None,
            base: None,
            head: None,
            reproducer: None,
            through: Vec::new(),
            intended: None,
            evidence: None,
        };
        let charge = Charge {
            finding,
            case: self.index,
            witness: None,
            contract: None,
            test: None,
            callee: None,
            is_regression: false,
        };
        let position = self.charges.len();
        self.charges.push(charge);
        &mut self.charges[position]
    }

    fn violation(&mut self, breaches: &[&Breach]) -> Option<&mut Charge> {
        let first = breaches.first()?;
        let message = wording::breaches(breaches);
        let charge = self.add(FindingKind::ContractViolated, first.clause.as_ref(), message);
        Some(charge.shown_by(&first.witness))
    }

    fn accepted(&mut self, accepted: &Enforcement) {
        // A contract that the change itself wrote is not broken by some other edit.
        let test = self.case.broken_under.clone();
        let is_regression =
            (accepted.base.is_some() || test.is_some()) && self.case.revision.is_none();
        if let Some(charge) = self.violation(&accepted.new_breaches()) {
            (charge.is_regression, charge.test) = (is_regression, test);
        }
        // What base has too is the sweep's to report.
        if !self.case.is_edited && blame::has_old_fault(self.case) {
            return;
        }
        if let Some(charge) = self.violation(&accepted.old_breaches()) {
            charge.excuse(if accepted.is_unknown_in_base() {
                wording::UNKNOWN_IN_BASE
            } else {
                IN_BASE_TOO
            });
        }
        let (file, line) = accepted.place.clone();
        let (kind, line, clause, message) = match &accepted.verdict {
            Verdict::Holds | Verdict::Violated(_) => return,
            Verdict::Invalid { line, clause, message } => {
                (FindingKind::ContractInvalid, *line, clause.as_ref(), message.as_str())
            }
            Verdict::Unchecked(gap) => {
                (FindingKind::ContractUnchecked, line, None, gap.reason.as_str())
            }
            Verdict::Unconfirmed { clause } => {
                (FindingKind::ContractUnchecked, line, clause.as_ref(), wording::UNCONFIRMED)
            }
        };
        let charge = self.add(kind, clause, sentence(message));
        (charge.finding.file, charge.finding.line) = (file, line);
        if accepted.is_stuck_in_base_too() {
            charge.excuse(IN_BASE_TOO);
        } else if kind == FindingKind::ContractUnchecked
            && accepted.contract.as_ref().is_some_and(|it| are_only_invariants(&it.ensures))
        {
            charge.excuse("Only its class's invariant binds it, so this does not block.");
        } else if matches!(accepted.verdict, Verdict::Unconfirmed { .. }) {
            charge.excuse("What does not reproduce does not block.");
        }
    }

    /// A contract that nobody accepted counts only where base is seen to keep it.
    fn inferred(&mut self, inferred: &Enforcement) {
        let blocks = self.policy.block_inferred;
        let Some(charge) = self.violation(&inferred.new_breaches()) else { return };
        charge.finding.message += " The last sweep inferred this contract, and nobody accepted it.";
        charge.finding.blocking = blocks;
        (charge.contract, charge.is_regression) = (inferred.contract.clone(), true);
    }

    fn revision(&mut self, revision: &Revision) {
        let given_up = revision.given_up();
        let broken = revision.breach.as_ref().and_then(|breach| breach.clause.as_ref());
        let clause = broken.or(given_up.first().copied());
        let place = self.case.accepted.as_ref().map(|accepted| accepted.place.clone());
        let label = self.policy.label.clone();
        let charge = self.add(FindingKind::ContractChanged, clause, wording::revision(revision));
        if let Some(place) = place {
            (charge.finding.file, charge.finding.line) = place;
        }
        if let Some(breach) = &revision.breach {
            charge.shown_by(&breach.witness).contract = Some(revision.before.clone());
        }
        match label {
            _ if given_up.is_empty() && revision.after.is_some() => charge.finding.blocking = false,
            Label::NotRequired => {}
            Label::Given => charge.finding.blocking = false,
            Label::Missing(name) => {
                charge.finding.blocking = true;
                charge.finding.message += &format!(" Add the label `{name}` to allow this.");
            }
        }
    }

    fn regression(&mut self, witness: &Witness) -> Option<&mut Charge> {
        let is_crash = blame::is_new_crash(witness);
        let kind = if is_crash { FindingKind::NewCrash } else { FindingKind::BehaviorChanged };
        // `contract-changed` has shown the new behaviour already, with an input.
        let is_shown = self.case.revision.as_ref().is_some_and(|it| it.breach.is_some());
        if is_shown && !is_crash && !self.policy.block.contains(&kind) {
            return None;
        }
        let before = witness.base.as_deref().unwrap_or("finishes");
        let message = format!("On this input the call now {}. In base it {before}.", witness.head);
        let charge = self.add(kind, None, message).shown_by(witness);
        charge.is_regression = true;
        Some(charge)
    }

    fn inference(&mut self) {
        let case = self.case;
        let Some(inference) = &case.inference else { return };
        // If a caller can reach a helper's crash, the caller shows it.
        let crashes = inference.crashes.iter().filter(|_| !(case.is_private && case.is_called));
        for crash in crashes.filter(|crash| matches!(crash.symptom, Symptom::Crashed(_))) {
            let message = format!("The call {}, and no precondition rules it out.", crash.head);
            let charge = self.add(FindingKind::ExistingCrash, None, message).shown_by(crash);
            charge.finding.blocking &= !case.is_in_base;
        }
        for (clause, witness) in &inference.refuted_docs {
            let message =
                format!("The documentation implies `{clause}`, but the call {}.", witness.head);
            let clause = ClauseKind::ALL.into_iter().find_map(|kind| {
                Clause::parse(kind, clause.strip_prefix(kind.keyword())?.strip_prefix(':')?).ok()
            });
            let charge =
                self.add(FindingKind::DocsRefuted, clause.as_ref(), message).shown_by(witness);
            charge.finding.blocking &= !case.is_in_base;
            charge.contract = Some(clause.into_iter().collect());
        }
    }
}

impl Charge {
    fn shown_by(&mut self, witness: &Witness) -> &mut Charge {
        self.finding.input = Some(witness.code.clone());
        self.finding.base = witness.base.clone();
        self.finding.head = Some(witness.head.clone());
        self.finding.reproducer = Some(witness.reproducer.clone());
        self.witness = Some(witness.clone());
        self
    }

    fn excuse(&mut self, why: &str) {
        self.finding.blocking = false;
        self.finding.message += &format!(" {why}");
    }
}
