//! Finds the snapshots that a command is to work on, and says which ones are missing.

use std::collections::HashSet;
use std::path::PathBuf;

use rayon::prelude::*;

use super::{Checkout, PrepareRun, Provenance, Record, Snapshot, snapshots_at, snapshots_in};
use crate::component::{self, BUILD_FOLDER};
use crate::fault::{Fault, Fix, Kind, Result, a_few, shown, stop_at_error};
use crate::files::remove_leftovers;
use crate::logging::PUBLIC;
use crate::run::Run;
use crate::snapshot::scratch_beside;
use crate::spec;
use crate::text::Document;

/// Snapshots, and what the record says of them.
pub struct Inventory {
    pub snapshots: Vec<Snapshot>,
    pub provenance: Provenance,
    /// The names of what failed in `prepare`, or was lost on the way here.
    pub left_out: Vec<String>,
}

/// The snapshots at `folders`, or with none, all that the configuration finds.
pub fn find(run: &Run, folders: &[PathBuf], faults: &mut Vec<Fault>) -> Result<Inventory> {
    let config = &run.config;
    if !folders.is_empty() {
        let found = folders.iter().map(|folder| snapshots_at(folder));
        let mut snapshots = found.collect::<Result<Vec<_>>>()?.concat();
        snapshots.sort_by(|a, b| a.folder.cmp(&b.folder));
        snapshots.dedup_by(|a, b| a.folder == b.folder);
        return Inventory::new(run, snapshots, &[]);
    }
    if config.aether {
        return Err(Fault::new(
            Kind::Configuration,
            "Æther modules have no snapshots, only a .cat file",
            "sign and check that with Authenticode tools, such as ESRP or signtool",
        ));
    }
    let found = component::find(&config.component_globs)?
        .merge(component::find(&config.environment_globs)?);
    let snapshots = found.builds.par_iter().map(snapshots_in).collect::<Result<Vec<_>>>()?;
    let mut inventory = Inventory::new(run, snapshots.concat(), &found.specs)?;
    inventory.provenance.check_finished()?;
    let mut missing = Vec::new();
    let wanted = PrepareRun::with_globs_of(config);
    for absences in inventory.provenance.absences(&inventory.snapshots, &wanted) {
        inventory.left_out.extend(absences.left_out());
        missing.extend(absences.faults());
    }
    if !inventory.snapshots.is_empty() {
        missing = missing.into_iter().map(Fault::warning).collect();
    }
    stop_at_error(missing, faults)?;
    stop_at_error(inventory.unexplained_absence(run, &found.specs), faults)?;
    tracing::info!(category = PUBLIC, "Snapshots found: {}", inventory.snapshots.len());
    Ok(inventory)
}

impl Inventory {
    fn new(run: &Run, snapshots: Vec<Snapshot>, specs: &[PathBuf]) -> Result<Self> {
        Ok(Self {
            provenance: Provenance::read(&run.config.working_directory, &snapshots, specs)?,
            snapshots,
            left_out: Vec::new(),
        })
    }

    /// Snapshots that seem to be missing, where no record says why.
    fn unexplained_absence(&self, run: &Run, specs: &[PathBuf]) -> Option<Fault> {
        if self.provenance.has_run_with(&PrepareRun::with_globs_of(&run.config))
            || Record::says_nothing_was_active(&run.config.working_directory)
        {
            None
        } else if self.snapshots.is_empty() {
            self.none_at_all(run, specs)
        } else {
            self.too_few(run, specs)
        }
    }

    fn none_at_all(&self, run: &Run, specs: &[PathBuf]) -> Option<Fault> {
        let (config, provenance) = (&run.config, &self.provenance);
        let built_nothing = provenance.has_run_that_built_nothing();
        if built_nothing && !specs.is_empty() && specs.iter().all(|spec| provenance.covers(spec)) {
            return None;
        }
        let cause =
            format!("there is no snapshot of any spec that `{}` matches", config.component_globs);
        let fix = Fix::run(&["prepare"])
            .and(format!(" first, with the same glob, and keep its {BUILD_FOLDER} folders"));
        let fault = Fault::new(Kind::Snapshot, cause, fix);
        // Python shrike leaves no sign of a smart run that built nothing.
        let may_be_right = built_nothing || config.smart && !provenance.has_record();
        Some(if may_be_right { fault.warning() } else { fault })
    }

    fn too_few(&self, run: &Run, specs: &[PathBuf]) -> Option<Fault> {
        let is_spec = |path: &&PathBuf| {
            Document::read(path).map_or(true, |it| spec::foreign(&it.root).is_none())
        };
        let warning = |cause, fix| Fault::new(Kind::Snapshot, cause, fix).warning();
        if self.provenance.has_record() {
            let built: HashSet<_> = self.snapshots.iter().filter_map(Snapshot::source).collect();
            let unseen =
                specs.iter().filter(|it| !self.provenance.covers(it) && !built.contains(*it));
            let unseen: Vec<_> = unseen.filter(is_spec).map(|spec| shown(spec)).collect();
            let cause =
                format!("no `prepare` looked at these, so they are left out: {}", a_few(&unseen));
            return (!unseen.is_empty())
                .then(|| warning(cause, "give both commands the same glob"));
        }
        let may_lack_some = !run.config.smart && self.snapshots.len() < specs.len();
        let specs = specs.iter().filter(|_| may_lack_some).filter(is_spec).count();
        let cause = format!("only {} of the {specs} specs got a snapshot", self.snapshots.len());
        let fix = "unless smart mode passed over the rest, see why `prepare` failed";
        (self.snapshots.len() < specs).then(|| warning(cause, fix))
    }

    /// Checks that the snapshots were built from what is checked out. With `is_gated` and no
    /// repository, they must at least have been built from the compliant branch.
    pub fn faults_of_origin(&self, run: &Run, is_gated: bool) -> Vec<Fault> {
        let repository = run.repository();
        let checkout = match &repository {
            Ok(Some(repository)) => Checkout::Repository(repository, &run.config),
            _ if is_gated => Checkout::Branch(&run.config.compliant_branch),
            _ => Checkout::Any,
        };
        let must_be_committed = is_gated && run.config.fail_if_uncommitted;
        let mut faults =
            self.provenance.check_origins(&self.snapshots, &checkout, must_be_committed);
        faults.extend(repository.err().filter(|_| is_gated).map(|fault| {
            let cause =
                format!("nothing shows that this is the compliant branch's code: {}", fault.cause);
            Fault { cause, ..fault.warning() }
        }));
        faults
    }

    /// Clears up after a killed `sign`. The caller holds the lock for writing.
    pub fn remove_leftovers(&self) -> Result<()> {
        self.snapshots
            .iter()
            .try_for_each(|snapshot| remove_leftovers(scratch_beside(&snapshot.folder)))
    }
}
