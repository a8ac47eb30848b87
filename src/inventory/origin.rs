//! Works out where each snapshot came from, and judges that.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::path::PathBuf;

use super::provenance::{RecordedRun, unfinished};
use super::record::{Built, absolute, catalog_sha256};
use super::{Checkout, Provenance, Snapshot};
use crate::fault::{Fault, Fix, Kind, a_few, shown};

enum Origin<'a> {
    /// This run made it, and its catalog is still the same.
    Made(Listing<'a>),
    /// A run made a snapshot in this place, but with another catalog.
    Replaced,
    /// The last run for its spec did not make it.
    NotMade,
    /// The last run for its spec stopped early.
    Unfinished(RecordedRun<'a>),
    /// No record speaks of its spec, so it is another tool's.
    Unrecorded,
    /// Its catalog cannot be read, which verification reports.
    Unreadable,
}

/// What a record says of one snapshot.
#[derive(Clone, Copy)]
struct Listing<'a> {
    made_by: RecordedRun<'a>,
    built: &'a Built,
}

/// Listings by the snapshot's folder, and again by its spec.
type Listings<'a> = HashMap<PathBuf, Vec<Listing<'a>>>;

impl Provenance {
    /// All that is amiss with where `snapshots` came from. A fault that several share comes once.
    pub fn check_origins(
        &self,
        snapshots: &[Snapshot],
        checkout: &Checkout,
        must_be_committed: bool,
    ) -> Vec<Fault> {
        let listings = self.listings();
        let mut faults = Vec::new();
        // Each run that must fit the checkout, with the specs of what it made.
        let mut runs = BTreeMap::new();
        let (mut not_made, mut uncommitted) = (BTreeSet::new(), BTreeSet::new());
        for snapshot in snapshots {
            match self.origin(snapshot, &listings) {
                Origin::Made(Listing { made_by, built }) => {
                    let directory = &made_by.record.directory;
                    let (_, specs) = runs.entry(made_by.id).or_insert((made_by, Vec::new()));
                    specs.push(absolute(directory, &built.spec));
                    uncommitted
                        .extend(built.uncommitted.iter().map(|it| shown(&absolute(directory, it))));
                }
                Origin::Replaced => faults.push(replaced(snapshot)),
                Origin::NotMade => _ = not_made.insert(&snapshot.name),
                Origin::Unfinished(run) => faults.push(unfinished(run.record)),
                Origin::Unrecorded | Origin::Unreadable => {}
            }
        }
        for run in self.runs_that_found_nothing(snapshots) {
            runs.entry(run.id).or_insert((run, Vec::new()));
        }

        for (RecordedRun { record, run, .. }, specs) in runs.values() {
            faults.extend(checkout.judge(run, specs).map(|fault| fault.in_file(&record.path())));
        }
        if !not_made.is_empty() {
            let cause =
                format!("the last `prepare` did not make these snapshots: {}", a_few(not_made));
            faults.push(Fault::new(Kind::Snapshot, cause, Fix::prepare_or_catalog()));
        }
        if !uncommitted.is_empty() {
            let fault = not_committed(uncommitted);
            faults.push(if must_be_committed {
                fault
            } else {
                fault.of_kind(Kind::Snapshot).warning()
            });
        }
        faults.dedup();
        faults
    }

    fn listings(&self) -> Listings<'_> {
        let mut listings = Listings::new();
        for made_by in self.runs() {
            for built in &made_by.run.snapshots {
                for path in [&built.folder, &built.spec] {
                    let path = absolute(&made_by.record.directory, path);
                    listings.entry(path).or_default().push(Listing { made_by, built });
                }
            }
        }
        listings
    }

    fn origin<'a>(&'a self, snapshot: &Snapshot, listings: &Listings<'a>) -> Origin<'a> {
        let spec = snapshot.source().unwrap_or_default();
        let (in_place, last_run) = (listings.get(&snapshot.folder), self.last_run_for(&spec));
        if in_place.is_none() && last_run.is_none() {
            return Origin::Unrecorded;
        }
        let Ok(hash) = catalog_sha256(&snapshot.folder) else { return Origin::Unreadable };
        // A snapshot that was moved into the layout of Python shrike 1.x is still listed by its spec.
        for listing in in_place.or(listings.get(&spec)).into_iter().flatten() {
            if listing.built.catalog_sha256 == hash {
                return Origin::Made(*listing);
            }
        }
        match last_run {
            _ if in_place.is_some() => Origin::Replaced,
            Some(last) if !last.run.finished => Origin::Unfinished(last),
            _ => Origin::NotMade,
        }
    }

    /// A run that built nothing must fit the checkout too, since a later commit may have changes.
    fn runs_that_found_nothing(&self, snapshots: &[Snapshot]) -> Vec<RecordedRun<'_>> {
        let mut runs = self.current_runs();
        runs.retain(|it| it.run.is_empty());
        if snapshots.is_empty() {
            runs.extend(self.own_runs().first());
        }
        runs
    }
}

pub fn not_committed(files: BTreeSet<String>) -> Fault {
    let cause = format!("the snapshots hold changes that were not committed: {}", a_few(files));
    Fault::new(Kind::Branch, cause, "commit them, or have git ignore what your build generates")
}

fn replaced(snapshot: &Snapshot) -> Fault {
    let cause = "this snapshot's catalog is not the one that `prepare` wrote";
    Fault::new(Kind::Catalog, cause, Fix::prepare_or_catalog()).in_file(&snapshot.folder)
}
