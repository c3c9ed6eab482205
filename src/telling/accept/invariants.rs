//! Which of the invariants that were inferred for single methods can be written above their class.

use crate::reading::comments::{
    class_around, contract_of, invariants_of, keeps_invariants, own_contract_of,
};
use crate::reading::scan::{Item, ItemKind, Scanned};
use crate::services::repo::Tree;
use crate::thinking::inferred::Inferred;
use crate::vocabulary::contract::{Clause, ClauseKind, Contract};

/// The class in `file` that declares the record's method, if it has no invariant yet.
pub fn class_of<'a>(file: &'a Scanned, record: &Inferred) -> Option<&'a Item> {
    let scope = record.name.rsplit_once("::")?.0;
    let mut classes =
        file.items.iter().filter(|it| it.kind == ItemKind::Type && it.qualified_name() == scope);
    // Specializations share a name, and which one the record is of cannot be told.
    let class = classes.next().filter(|_| classes.next().is_none())?;
    invariants_of(file, class).is_none().then_some(class)
}

/// Those that say something of one method, and that every method which they would bind was seen to
/// keep, as it now is. Otherwise accepting one could fail a method that nobody ran.
pub fn upheld(tree: &Tree, file: &Scanned, class: &Item, records: &[Inferred]) -> Contract {
    let is_bound = |member: &&Item| {
        class_around(file, member).is_some_and(|it| std::ptr::eq(it, class))
            && keeps_invariants(file, class, member)
            && !["default", "delete"].iter().any(|word| file.has_suffix(member, word))
    };
    let mut members: Vec<String> =
        file.items.iter().filter(is_bound).map(Item::qualified_name).collect();
    let is_current = |record: &&Inferred| {
        members.contains(&record.name)
            && !record.contract.upheld.is_empty()
            && tree
                .text(&record.file)
                .is_ok_and(|text| record.definition_in(&Scanned::of(&text)).is_some())
    };
    let own: Vec<&Inferred> = records.iter().filter(is_current).collect();
    for record in &own {
        if let Some(at) = members.iter().position(|it| *it == record.name) {
            members.remove(at);
        }
    }
    let mut texts: Vec<&String> = own.iter().flat_map(|it| &it.contract.invariants).collect();
    texts.retain(|text| {
        members.is_empty() && own.iter().all(|it| it.contract.upheld.contains(text))
    });
    texts.sort();
    texts.dedup();
    let parsed =
        |text: &String| Clause::parse(ClauseKind::Ensures, &format!("invariant: {text}")).ok();
    texts.into_iter().filter_map(parsed).collect()
}

/// Whether the function has its class's invariants, and no declaration gives it a contract of its own.
pub fn are_all_that_binds(tree: &Tree, record: &Inferred, definition: &Item) -> bool {
    let texts = std::iter::once(&record.file)
        .chain(&record.declared_in)
        .filter_map(|it| tree.text(it).ok());
    let (mut is_bound, mut has_own) = (false, false);
    for file in texts.map(|text| Scanned::of(&text)) {
        let is_it = |it: &&Item| {
            it.is_in_class
                && it.name == definition.name
                && it.scope.last() == definition.scope.last()
        };
        for item in file.items.iter().filter(is_it) {
            is_bound |= contract_of(&file, item).is_some();
            has_own |= own_contract_of(&file, item).is_some();
        }
    }
    is_bound && !has_own
}
