//! Turns what the walk reached into the result.

use indexmap::IndexSet;

use super::change::{Changes, Edit};
use super::site::Site;
use super::walk::Walk;
use super::{Affected, Cause, Impact, Unplaced};
use crate::reading::scan::ItemKind;
use crate::services::config::Config;
use crate::services::repo::FileChange;

pub struct Listing<'a> {
    pub changes: &'a Changes,
    pub walk: &'a Walk<'a>,
    pub with_edited_contracts: IndexSet<Site>,
    pub files: &'a [FileChange],
    pub config: &'a Config,
}

impl Listing<'_> {
    pub fn impact(&self) -> Impact {
        let (mut sites, unknown): (IndexSet<&Site>, IndexSet<&Site>) =
            self.walk.reached.keys().partition(|site| site.kind == ItemKind::Function);
        sites.sort_by_cached_key(|site| self.distance(site));
        let mut functions: Vec<Affected> =
            sites.iter().map(|site| self.function(site, &sites)).collect();

        // Removed functions go last, so that positions stay as they are.
        let removed = self.changes.edits.iter().filter(|edit| edit.head.is_none());
        let removed = removed.filter(|edit| edit.site().kind == ItemKind::Function);
        functions.extend(removed.filter(|edit| self.config.is_target(&edit.site().path)).map(
            |edit| Affected {
                name: edit.site().qualified_name(),
                base: Some(edit.site().place()),
                head: None,
                edited: true,
                contract_edited: edit.changes_contract,
                has_contract: false,
                is_private: edit.site().is_internal || edit.site().is_private,
                distance: 0,
                causes: vec![cause_of(edit, &sites)],
                callers: Vec::new(),
            },
        ));
        let unplaced = unknown.iter().filter_map(|site| self.unplaced(site, &sites)).collect();
        Impact { functions, unplaced, ..Impact::default() }
    }

    fn distance(&self, site: &Site) -> u32 {
        let nearest =
            self.walk.reached[site].first().filter(|_| !self.with_edited_contracts.contains(site));
        nearest.map_or(0, |route| route.distance)
    }

    fn function(&self, site: &Site, listed: &IndexSet<&Site>) -> Affected {
        let causes = &self.walk.reached[site];
        let origin = self.changes.origins.get(site).map_or(Some(site), Option::as_ref);
        Affected {
            name: site.qualified_name(),
            base: origin.map(Site::place),
            head: Some(site.place()),
            edited: causes.first().is_some_and(|route| route.distance == 0),
            contract_edited: self.with_edited_contracts.contains(site),
            has_contract: self.walk.has_contract(site),
            is_private: self.walk.is_private(site),
            distance: self.distance(site),
            causes: causes
                .iter()
                .map(|route| cause_of(&self.changes.edits[route.edit], listed))
                .collect(),
            callers: self
                .walk
                .callers_of(site)
                .filter_map(|user| listed.get_index_of(&user))
                .collect(),
        }
    }

    fn unplaced(&self, site: &Site, listed: &IndexSet<&Site>) -> Option<Unplaced> {
        let file = site.path.to_string();
        let change = self.files.iter().find(|change| change.new.as_ref() == Some(&file));
        let route = self.walk.reached[site].first()?;
        Some(Unplaced {
            base_file: change.map_or(Some(file.clone()), |change| change.old.clone()),
            file,
            lines: site.file.first_line(site)..=site.file.last_line(site),
            cause: cause_of(&self.changes.edits[route.edit], listed),
            distance: route.distance,
        })
    }
}

fn cause_of(edit: &Edit, listed: &IndexSet<&Site>) -> Cause {
    let site = edit.site();
    let first_line = || site.file.code.at(site.tokens.start).lines().next().unwrap_or_default();
    Cause {
        name: if site.name.is_empty() { first_line().to_owned() } else { site.qualified_name() },
        file: edit.file.clone(),
        line: edit.line,
        function: edit.head.as_ref().and_then(|site| listed.get_index_of(&site)),
    }
}
