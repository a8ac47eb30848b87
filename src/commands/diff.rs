//! `diff`: what a change will release. It writes nothing and calls no `az`.

use std::collections::HashMap;
use std::path::PathBuf;

use super::report::{Entry, Outcome, Reviewed, User};
use super::{Report, Run, survey};
use crate::activation;
use crate::asset::version::rank;
use crate::asset::{AssetKind, Scope};
use crate::component::{LocalStep, Sources, Specs};
use crate::fault::{Fault, Fix, Kind, Result, Severity, shown};
use crate::git::Earlier;
use crate::interface::{Change, ChangeKind};
use crate::review::{Past, Review, ReviewedAsset, Side, Use};
use crate::validation;

/// Which findings are errors.
#[derive(Clone, Copy)]
pub struct FailOn {
    pub breaking: bool,
    pub version: bool,
}

pub fn run(run: &Run, fail_on: FailOn, report: &mut Report) -> Result<()> {
    let (specs, sources, earlier) = read_both_sides(run, report)?;
    let review = Review::new(&specs, &sources, &earlier)?;
    if review.assets.is_empty() && review.removed.is_empty() {
        return Err(Specs::find(&run.config).err().unwrap_or_else(survey::no_specs));
    }
    report.faults.extend(review.unread_jobs.iter().map(|fault| fault.clone().warning()));
    report.faults.extend(review.warnings.iter().cloned());

    let mut users = users(run, &review);
    let mut users_of = |side: &Side| users.remove(&key_of(side)).unwrap_or_default();
    for asset in &review.assets {
        if asset.is_changed() {
            report.components.push(changed_entry(asset, users_of(&asset.now), fail_on));
        } else {
            report.inactive += 1;
        }
    }
    for side in &review.removed {
        report.components.push(removed_entry(side, users_of(side), fail_on));
    }
    let all: Vec<_> = review.assets.iter().map(|asset| &asset.now.component).collect();
    let misfits = validation::named_steps(&all, |at| review.assets[at].is_changed(), &run.config);
    report.faults.extend(misfits.into_iter().map(|(_, fault)| fault));
    Ok(())
}

/// The specs and the files as they are now, and how the base differs. `bump` starts from the same.
pub(super) fn read_both_sides<'a>(
    run: &'a Run,
    report: &mut Report,
) -> Result<(Specs<'a>, Sources<'a>, Earlier)> {
    let config = &run.config;
    if config.aether {
        let cause =
            format!("`{}` works on Azure ML specs, and Æther modules have none", report.command);
        return Err(Fault::new(Kind::Configuration, cause, "pass --signing-mode aml"));
    }
    let repository = run.repository()?.ok_or_else(|| {
        let cause = format!("`{}` needs a git repository, and there is none here", report.command);
        Fault::new(Kind::Git, cause, "run it in a clone").in_file(&run.root)
    })?;
    report.faults.extend(configuration_above(run));
    let mut base = activation::choose_base(config, &run.build, &repository)?;
    let gaps = repository.gaps()?;
    survey::warn_of_specs_not_checked_out(run, &gaps, report);
    let is_behind_head = base.commit != repository.head()?;
    let is_on_compliant_branch =
        repository.branch().is_some_and(|it| config.compliant_branch.matches(&it) == Some(true));

    let commit = base.commit;
    let (earlier, specs) =
        rayon::join(|| Earlier::read(repository, commit), || Specs::find_any(config));
    let earlier = earlier?;
    if is_on_compliant_branch
        && is_behind_head
        && earlier.has_uncommitted_changes
        && config.since.is_none()
    {
        let cause = "on the compliant branch, the last commit counts as not yet released";
        let fix = "if it has been, pass --since HEAD to compare only what is not committed";
        base.warning.get_or_insert(Fault::new(Kind::Git, cause, fix).warning());
    }
    report.record_base(base);
    for submodule in &earlier.unknown {
        let cause =
            "this submodule's earlier commit is not here, so all its files count as changed";
        let fault = Fault::new(Kind::Git, cause, "fetch its whole history");
        report.faults.push(fault.in_file(submodule).warning());
    }
    Ok((specs?, Sources::new(config, &run.root, gaps), earlier))
}

/// A run in a component's own folder reads no configuration, and sees none of the pins elsewhere.
fn configuration_above(run: &Run) -> Option<Fault> {
    let expected = &run.config.configuration_file;
    if expected.exists() {
        return None;
    }
    let name = expected.file_name()?;
    let mut above = run.config.working_directory.ancestors().skip(1);
    let folder = above.find(|it| it.starts_with(&run.root) && it.join(name).is_file())?;
    let cause = "this configuration was not read, so specs and pins outside this folder are missed";
    let fault =
        Fault::new(Kind::Configuration, cause, "run the command in the folder that holds it");
    Some(fault.in_file(&folder.join(name)).warning())
}

/// The path alone would not do, since a spec whose name changes is one asset removed and one added.
fn key_of(side: &Side) -> (PathBuf, String) {
    (side.component.path.clone(), side.component.name.clone())
}

/// What names each asset. A removed asset is there too.
fn users(run: &Run, review: &Review) -> HashMap<(PathBuf, String), Vec<User>> {
    let names = review.names(&run.config);
    let removed: HashMap<(AssetKind, &str), &Side> =
        review.removed.iter().map(|side| ((side.id().0, side.id().1), side)).collect();
    let mut users: HashMap<_, Vec<_>> = HashMap::new();
    for Use { user, mention } in review.uses() {
        let (kind, reference) = (mention.kind, &mention.reference);
        let here = names
            .named_by(kind, reference)
            .or(names.highest_release(names.candidates(kind, reference)));
        let used = match (here, removed.get(&(kind, reference.name.as_str()))) {
            (Some(at), _) => &review.assets[at].now,
            (None, Some(side)) if reference.scope == Scope::Own => side,
            _ => continue,
        };
        let is_older =
            |pinned: &&str| used.version.as_deref().is_some_and(|it| rank(pinned) < rank(it));
        users.entry(key_of(used)).or_default().push(User {
            name: user.map(|user| user.component.name.clone()),
            file: shown(&mention.document.path),
            line: mention.place().line(),
            written: mention.written.clone(),
            older_version: reference.version().filter(is_older).map(Into::into),
        });
    }
    let sides = review.assets.iter().map(|asset| &asset.now);
    let by_spec: HashMap<_, _> = sides.clone().map(|side| (&side.component.path, side)).collect();
    for user in sides {
        for LocalStep { spec, written, place } in &user.local_steps {
            let Some(used) = by_spec.get(spec) else { continue };
            users.entry(key_of(used)).or_default().push(User {
                name: Some(user.component.name.clone()),
                file: shown(&place.file),
                line: place.line(),
                written: written.clone(),
                older_version: None,
            });
        }
    }
    users
}

fn changed_entry(asset: &ReviewedAsset, used_by: Vec<User>, fail_on: FailOn) -> Entry {
    let now = &asset.now;
    let mut faults = Vec::new();
    for change in asset.changes.iter().filter(|change| change.breaking) {
        faults.push(breaking_fault(now, change, fail_on));
    }
    if let Some(owed) = &asset.owed {
        let cause = format!("{} needs a new version: {}", now.component.name, owed.why());
        let fault =
            Fault::new(Kind::Version, cause, Fix::run(&["bump"]).and(", and commit its edits"));
        faults.push(Fault { severity: error_if(fail_on.version), ..fault.at(now.version_place()) });
    }
    if let Some(fault) = now.parse_fault() {
        // What could not be read may hold a breaking change.
        let is_in_doubt = fail_on.breaking && !now.unread.is_empty() && asset.before().is_some();
        faults.push(Fault { severity: error_if(is_in_doubt), ..fault.clone() });
    }
    let review = Reviewed {
        old_version: asset.before().and_then(|before| before.version.clone()),
        needs_new_version: asset.owed.is_some(),
        version_reason: asset.owed.as_ref().map(|owed| owed.why()),
        changes: asset.changes.clone(),
        changed_files: asset.files.clone(),
        used_by,
    };
    let outcome = if matches!(asset.past, Past::New) { Outcome::New } else { Outcome::Changed };
    Entry { version: now.version.clone(), faults, ..entry(now, outcome, review) }
}

fn removed_entry(side: &Side, used_by: Vec<User>, fail_on: FailOn) -> Entry {
    let message = "it was removed, so its users get no further version";
    let change = Change { breaking: true, ..Change::new(ChangeKind::Removed, message) };
    let faults = vec![breaking_fault(side, &change, fail_on).in_file(&side.component.path)];
    let review = Reviewed {
        old_version: side.version.clone(),
        changes: vec![change],
        used_by,
        ..Reviewed::default()
    };
    Entry { faults, ..entry(side, Outcome::Removed, review) }
}

fn entry(side: &Side, outcome: Outcome, review: Reviewed) -> Entry {
    Entry {
        kind: side.component.kind,
        name: side.component.name.clone(),
        spec: Some(shown(&side.component.path)),
        outcome,
        review: Some(review),
        ..Entry::default()
    }
}

fn breaking_fault(side: &Side, change: &Change, fail_on: FailOn) -> Fault {
    let cause = format!("breaking change to {}: {}", side.component.name, change.message);
    let fix = "undo it, or make sure that whatever uses it is changed too";
    Fault {
        severity: error_if(fail_on.breaking),
        place: change.place.clone().map(Box::new),
        ..Fault::new(Kind::Interface, cause, fix)
    }
}

fn error_if(is_error: bool) -> Severity {
    if is_error { Severity::Error } else { Severity::Warning }
}
