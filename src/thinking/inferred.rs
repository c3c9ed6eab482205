//! The stored record of an inferred contract, which `accept` writes and `check` warns from.

use serde::{Deserialize, Serialize};

use crate::reading::scan::{Item, Scanned};
use crate::services::repo::Tree;
use crate::services::store::{Store, Table};
use crate::vocabulary::contract::{Contract, Diagnostic};
use crate::vocabulary::cpp::facts::Function;
use crate::vocabulary::digest::Key;
use crate::vocabulary::findings::ContractReport;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Inferred {
    pub name: String,
    pub signature: String,
    pub file: String,
    pub line: u32,
    /// Of the name and tokens of the definition that the contract was inferred from.
    pub token_hash: Key,
    pub contract: ContractReport,
    /// The other files that declare it.
    #[serde(default)]
    pub declared_in: Vec<String>,
}

pub struct Recalled {
    pub contract: ContractReport,
    /// The function's tokens are still those that the contract was inferred from.
    pub is_current: bool,
}

/// Nothing is kept for a function that a macro defines: there is no place for its contract.
pub fn remember(store: &Store, tree: &Tree, function: &Function, contract: &ContractReport) {
    let Some(token_hash) = current_hash(tree, function) else { return };
    let record = Inferred {
        name: function.name.clone(),
        signature: function.signature.clone(),
        file: function.file.clone(),
        line: function.name_line,
        token_hash,
        contract: contract.clone(),
        declared_in: function.declarations.iter().map(|it| it.file.clone()).collect(),
    };
    store.put(Table::Contracts, &key(function), &record);
}

pub fn forget(store: &Store, function: &Function) {
    store.remove(Table::Contracts, &key(function));
}

pub fn recall(store: &Store, tree: &Tree, function: &Function) -> Option<Recalled> {
    let record: Inferred = store.get(Table::Contracts, &key(function))?;
    let is_current = current_hash(tree, function) == Some(record.token_hash);
    Some(Recalled { contract: record.contract, is_current })
}

/// In the order of the source.
pub fn all(store: &Store) -> Vec<Inferred> {
    let mut records: Vec<Inferred> = store.all(Table::Contracts);
    records
        .sort_by_cached_key(|record| (record.file.clone(), record.line, record.signature.clone()));
    records
}

impl Inferred {
    /// The definition, wherever in its file it has moved to. None if it has changed.
    pub fn definition_in<'a>(&self, file: &'a Scanned) -> Option<&'a Item> {
        let is_namesake =
            |item: &&Item| item.name.starts_with("operator") || self.name.ends_with(&item.name);
        let same =
            file.functions().filter(is_namesake).filter(|item| hash(file, item) == self.token_hash);
        same.min_by_key(|item| file.name_line(item).abs_diff(self.line))
    }

    /// A store may be shared between repositories. The record is this one's if its file is here and
    /// still defines a function of that name.
    pub fn is_of(&self, tree: &Tree) -> bool {
        let Ok(text) = tree.text(&self.file) else { return false };
        let is_it = |item: &Item| {
            self.name.ends_with(&item.qualified_name())
                || item.qualified_name().ends_with(&self.name)
        };
        let file = Scanned::of(&text);
        self.definition_in(&file).is_some() || file.functions().any(is_it)
    }

    pub fn parsed(&self) -> Result<Contract, Diagnostic> {
        parsed(&self.contract)
    }
}

pub fn parsed(contract: &ContractReport) -> Result<Contract, Diagnostic> {
    contract.parsed()
}

fn key(function: &Function) -> Key {
    Key::of(&(&function.file, &function.name, &function.signature))
}

fn current_hash(tree: &Tree, function: &Function) -> Option<Key> {
    let file = Scanned::of(&tree.text(&function.file).ok()?);
    let item =
        file.function_at(function.first_line, function.last_line, Some(&function.short_name));
    item.filter(|item| item.body.is_some()).map(|item| hash(&file, item))
}

/// Two classes often have members of the very same text, so the scope counts too.
fn hash(file: &Scanned, item: &Item) -> Key {
    Key::of(&(&item.scope, file.hash(item.tokens.clone())))
}
