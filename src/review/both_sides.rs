//! Reads what `diff` and `bump` compare: the files as they are now, and how the base differs.

use super::History;
use crate::activation::{self, Base};
use crate::component::{Sources, Specs};
use crate::fault::{Fault, Fix, Kind, Result};
use crate::files::Journal;
use crate::git::Earlier;
use crate::run::Run;

pub struct BothSides<'a> {
    pub specs: Specs<'a>,
    pub sources: Sources<'a>,
    pub earlier: Earlier,
    pub base: Base,
    pub history: History<'a>,
}

/// That of `bump`, if there is a repository.
pub fn journal(run: &Run) -> Result<Option<Journal<'_>>> {
    Ok(run.repository()?.map(|it| Journal { root: &run.root, folder: it.git_folder().into() }))
}

/// Says so if a `bump` was killed while it wrote.
pub fn stopped_bump(run: &Run) -> Option<Fault> {
    journal(run).ok().flatten().filter(|journal| journal.path().exists())?;
    let cause = "a `bump` was stopped, and may have made only some of its edits";
    Some(Fault::new(Kind::File, cause, Fix::run(&["bump"]).and(", which finishes them")).warning())
}

/// `command` is the name that faults give to the command.
pub fn read_both_sides<'a>(
    run: &'a Run,
    command: &str,
    faults: &mut Vec<Fault>,
) -> Result<BothSides<'a>> {
    let config = &run.config;
    if config.aether {
        let cause = format!("`{command}` works on Azure ML specs, and Æther modules have none");
        return Err(Fault::new(Kind::Configuration, cause, "pass --signing-mode aml"));
    }
    let repository = run.repository()?.ok_or_else(|| {
        let cause = format!("`{command}` needs a git repository, and there is none here");
        Fault::new(Kind::Git, cause, "run it in a clone").in_file(&run.root)
    })?;
    faults.extend(configuration_above(run));
    let mut base = activation::choose_base(config, &run.build, &repository)?;
    let gaps = repository.gaps()?;
    faults.extend(Specs::not_checked_out(config, &gaps));
    let is_behind_head = base.commit != repository.head()?;
    let is_on_compliant_branch =
        repository.branch().is_some_and(|it| config.compliant_branch.matches(&it) == Some(true));

    let tips = activation::released_tips(&base, config, &run.build, &repository);
    let history = History::new(config, &run.root, tips)?;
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
    base.announce(faults);
    for submodule in &earlier.unknown {
        let cause =
            "this submodule's earlier commit is not here, so all its files count as changed";
        let fault = Fault::new(Kind::Git, cause, "fetch its whole history");
        faults.push(fault.in_file(submodule).warning());
    }
    Ok(BothSides {
        specs: specs?,
        sources: Sources::new(config, &run.root, gaps),
        earlier,
        base,
        history,
    })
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
