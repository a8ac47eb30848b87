//! `bump`: raises the versions that are owed, and moves the pins. No other command edits sources.

use similar::TextDiff;

use crate::asset::version::Part;
use crate::component::{Specs, Tree};
use crate::fault::{Fault, Kind, OnFile, Result, any_error, shown};
use crate::process::Supervisor;
use crate::report::Bumped;
use crate::review::{self, Bump, Wishes};
use crate::run::Run;
use crate::snapshot::{Access, RunLock};

#[derive(clap::Args)]
pub struct BumpArguments {
    /// Raise these, owed or not, and what follows from that: names, specs or folders
    #[arg(value_name = "NAME|PATH")]
    only: Vec<String>,
    /// Raise the second number, and not the last
    #[arg(long, conflicts_with = "major")]
    minor: bool,
    /// Raise the first number
    #[arg(long)]
    major: bool,
    /// Raise those that are named to this version
    #[arg(long, value_name = "VERSION", value_parser = plain_version)]
    #[arg(requires = "only", conflicts_with_all = ["minor", "major"])]
    to: Option<String>,
    /// Also move the pins that name an older version
    #[arg(long)]
    update_pins: bool,
    /// Show the edits as a diff, and write nothing
    #[arg(long)]
    pub dry_run: bool,
}

/// It goes into YAML as it is, so it may hold nothing that would need quotes.
fn plain_version(text: &str) -> Result<String, &'static str> {
    let is_plain = text.chars().all(|c| c.is_ascii_alphanumeric() || "._-".contains(c));
    if is_plain && text.starts_with(|c: char| c.is_ascii_digit()) {
        return Ok(text.into());
    }
    Err("start it with a number, and use only letters, digits, `.`, `_` and `-`")
}

pub fn run(run: &Run, arguments: &BumpArguments, faults: &mut Vec<Fault>) -> Result<Bumped> {
    let journal = review::journal(run)?.filter(|_| !arguments.dry_run);
    let _lock = journal.as_ref().map(|_| RunLock::acquire(&run.root, Access::Write)).transpose()?;
    match &journal {
        Some(journal) => faults.extend(journal.finish()?),
        None => faults.extend(review::stopped_bump(run)),
    }
    let sides = review::read_both_sides(run, "bump", faults)?;
    if sides.specs.found.specs.is_empty() {
        Specs::find(&run.config)?;
    }
    let BumpArguments { only, to, .. } = arguments;
    let part = match (arguments.major, arguments.minor) {
        (true, _) => Part::Major,
        (_, true) => Part::Minor,
        _ => Part::Last,
    };
    let wishes = Wishes { part, to: to.as_deref(), only, update_pins: arguments.update_pins };
    let mut bump = Bump::plan(&sides, &wishes)?;
    let mut bumped = Bumped::default();
    bumped.baseline.base = Some(sides.base.clone());
    faults.extend(sides.history.doubt());
    faults.extend(bump.faults.iter().cloned());
    if any_error(&bump.faults) {
        let fix = "correct the errors above, or name the components to raise";
        faults.push(Fault::new(Kind::Version, "no file was changed", fix));
        return Ok(bumped);
    }
    if let Some(journal) = &journal {
        // Ctrl-C waits until every file is written.
        let _signals = Supervisor::new().on("listen for signals", &run.root)?;
        journal.rewrite_all(&bump.rewrites(&run.root))?;
    } else {
        bumped.patch = patch(&bump)?;
    }
    bump.edits.sort_by_key(|edit| (edit.place.file.clone(), edit.place.position));
    bump.edits.iter().for_each(|edit| bumped.add(edit));
    Ok(bumped)
}

fn patch(bump: &Bump) -> Result<String> {
    let mut patch = String::new();
    for path in bump.files.keys() {
        let (old, new) = (Tree::Disk.text(path)?, Tree::Edited(&bump.files).text(path)?);
        let name = shown(path);
        let lines = TextDiff::from_lines(&old, &new);
        patch += &lines
            .unified_diff()
            .context_radius(1)
            .header(&format!("a/{name}"), &format!("b/{name}"))
            .to_string();
    }
    Ok(patch)
}
