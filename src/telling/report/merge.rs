//! Joins the reports of a sweep's shards into the report that one sweep would have given.

use std::collections::BTreeMap;

use anyhow::{Result, bail, ensure};

use crate::vocabulary::findings::SCHEMA;
use crate::vocabulary::findings::{Report, Run, Shard};

/// Each report comes with its file's name, for messages. One whole report is returned as it is.
pub fn merge(mut reports: Vec<(String, Report)>) -> Result<Report> {
    if let [(_, only)] = &reports[..]
        && only.run.shard.is_none()
    {
        return Ok(reports.remove(0).1);
    }
    let (count, shards) = by_shard(reports)?;
    let mut merged = Report { schema: SCHEMA, ..Report::default() };
    let missing: Vec<Shard> = (1..=count)
        .filter(|index| !shards.contains_key(index))
        .map(|index| Shard { index, count })
        .collect();
    for (_, shard) in shards.into_values() {
        let seconds = merged.run.seconds.max(shard.run.seconds);
        merged.run = Run { shard: None, seconds, ..shard.run };
        merged.functions.extend(shard.functions);
        merged.findings.extend(shard.findings);
        merged.stats += shard.stats;
        for note in shard.notes {
            if !merged.notes.contains(&note) {
                merged.notes.push(note);
            }
        }
    }
    merged.functions.sort_by(|a, b| (&a.file, a.line).cmp(&(&b.file, b.line)));
    merged.findings.sort_by(|a, b| (&a.file, a.line, &a.id).cmp(&(&b.file, b.line, &b.id)));
    merged.notes.extend(missing.iter().map(|Shard { index, count }| {
        format!("Shard {index}/{count} gave no report, so its files were not checked.")
    }));
    merged.run.missing_shards = missing;
    Ok(merged)
}

/// More than any job matrix; it bounds the work that a damaged report can ask for.
const MOST_SHARDS: u32 = 10_000;

type Shards = BTreeMap<u32, (String, Report)>;

/// The number of shards, and those that are here, once it is sure that they are of one sweep.
fn by_shard(reports: Vec<(String, Report)>) -> Result<(u32, Shards)> {
    let mut shards = Shards::new();
    let mut count = 0;
    for (name, report) in reports {
        let Some(shard) = report.run.shard else {
            bail!("{name} is not a shard's report; merge only reports of `sweep --shard I/N`");
        };
        ensure!(
            (1..=shard.count).contains(&shard.index) && shard.count <= MOST_SHARDS,
            "{name} says that it is shard {}/{}; run that shard again",
            shard.index,
            shard.count
        );
        if let Some((other, first)) = shards.values().next() {
            let difference = [
                ("numbers of shards", shard.count != count),
                ("commits", report.run.head != first.run.head),
                ("commands", report.run.command != first.run.command),
                ("seeds", report.run.seed != first.run.seed),
            ];
            if let Some((what, _)) = difference.iter().find(|(_, differs)| *differs) {
                bail!("{other} and {name} have different {what}; merge the shards of one sweep");
            }
        }
        count = shard.count;
        if let Some((other, _)) = shards.insert(shard.index, (name.clone(), report)) {
            bail!("{other} and {name} are both shard {}/{count}; pass only one", shard.index);
        }
    }
    Ok((count, shards))
}
