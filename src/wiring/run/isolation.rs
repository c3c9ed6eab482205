//! Keeps a fault of our own, met on one function, from ending the whole run.

use std::panic::AssertUnwindSafe;

use futures_util::FutureExt;

use crate::thinking::gate::case::Gap;

/// The work's result, or why there is none if it panics.
pub async fn guarded<Done>(work: impl Future<Output = Done>) -> Result<Done, Gap> {
    AssertUnwindSafe(work).catch_unwind().await.map_err(|panic| {
        let owned = panic.downcast_ref::<String>().map(String::as_str);
        let message = owned.or(panic.downcast_ref::<&str>().copied()).unwrap_or("no message");
        Gap::no_harness(format!("contractgate failed on it ({message}); please report this bug"))
    })
}

/// A result for each item. A batch that panics is done again item by item, to find the one at fault.
pub async fn each<Item: Clone, Done>(
    items: Vec<Item>,
    work: impl AsyncFn(Vec<Item>) -> Vec<Done>,
    failed: impl Fn(&Item, Gap) -> Done,
) -> Vec<Done> {
    if items.len() > 1
        && let Ok(all) = guarded(work(items.clone())).await
    {
        return all;
    }
    let mut all = Vec::new();
    for item in items {
        let done = guarded(work(vec![item.clone()])).await;
        all.extend(done.unwrap_or_else(|gap| vec![failed(&item, gap)]));
    }
    all
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test]
    async fn a_panic_fails_its_own_item_and_says_so() {
        let divide = async |batch: Vec<u32>| batch.iter().map(|it| Ok(12 / it)).collect();
        let done = each(vec![3, 0, 4], divide, |_, gap| Err(gap.reason)).await;
        let reason =
            "contractgate failed on it (attempt to divide by zero); please report this bug";
        assert_eq!(done, [Ok(4), Err(reason.to_owned()), Ok(3)]);
    }
}
