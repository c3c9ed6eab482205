//! A test's two revisions with accepted contracts asserted inside their functions, so that each is
//! evaluated at every call that the test makes, at whatever instantiation.

use super::Context;
use super::replay::Locator;
use super::subject::{self, Subject};
use crate::services::repo::Tree;
use crate::telling::export::{Contracted, Patch};
use crate::vocabulary::contract::Contract;

/// Head and base. Both assert head's contracts, so a function that base lacks is left out.
pub async fn trees(
    context: &Context,
    [head, base]: [&Tree; 2],
    functions: &[(Subject, Contract)],
) -> [Tree; 2] {
    let mut pairs = Vec::new();
    for (new, contract) in functions {
        let old = Locator::of(new).find(context, base).await.ok();
        pairs.extend(
            old.filter(|it| it.function().signature == new.function().signature)
                .map(|old| (new, old, contract)),
        );
    }
    let on_head: Vec<_> =
        pairs.iter().map(|(new, _, contract)| contracted(new, (*contract).clone())).collect();
    let renamed = |(new, old, contract): &'_ (&Subject, Subject, &Contract)| {
        subject::renamed(contract, &new.param_names(), &old.param_names())
    };
    let on_base: Vec<_> = pairs.iter().map(|pair| contracted(&pair.1, renamed(pair))).collect();
    let trees = [Patch::in_place(head, &on_head), Patch::in_place(base, &on_base)];
    context.watch.take_for_head(&trees[0]);
    trees
}

fn contracted(subject: &Subject, contract: Contract) -> Contracted<'_> {
    Contracted { function: subject.function(), facts: &subject.unit.facts, contract }
}
