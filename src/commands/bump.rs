//! `bump`: raises the versions that are owed, and moves the pins. No other command edits sources.

use similar::TextDiff;

use super::report::{Edited, Entry, Outcome};
use super::{Report, Run, diff};
use crate::asset::version::Part;
use crate::component::{Specs, Tree};
use crate::fault::{Fault, Kind, Result, any_error, shown};
use crate::review::{Bump, Edit, Wishes};

pub fn run(
    run: &Run,
    part: Part,
    to: Option<&str>,
    update_pins: bool,
    report: &mut Report,
) -> Result<()> {
    let (specs, sources, earlier) = diff::read_both_sides(run, report)?;
    if specs.found.specs.is_empty() {
        Specs::find(&run.config)?;
    }
    let wishes = Wishes { part, to, only: &run.only, update_pins };
    let mut bump = Bump::plan(&specs, &sources, &earlier, &wishes)?;
    report.edits = Some(Vec::new());
    report.faults.extend(bump.faults.iter().cloned());
    if any_error(&bump.faults) {
        let fix = "correct the errors above, or name the components to raise";
        return Err(Fault::new(Kind::Version, "no file was changed", fix));
    }
    if report.dry_run {
        report.patch = patch(&bump)?;
    } else {
        crate::files::replace_all(&bump.files)?;
    }
    bump.edits
        .sort_by(|a, b| (&a.place.file, a.place.position).cmp(&(&b.place.file, b.place.position)));
    report.components = bump.edits.iter().filter(|edit| !edit.is_pin).map(entry).collect();
    report.edits = Some(bump.edits.iter().map(edited).collect());
    Ok(())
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

fn entry(edit: &Edit) -> Entry {
    Entry {
        kind: edit.asset.kind,
        name: edit.asset.name.clone(),
        version: Some(edit.new.clone()),
        spec: Some(shown(&edit.place.file)),
        outcome: Outcome::Raised,
        ..Entry::default()
    }
}

fn edited(edit: &Edit) -> Edited {
    Edited {
        file: shown(&edit.place.file),
        line: edit.place.line(),
        what: if edit.is_pin { "pin" } else { "version" },
        kind: edit.asset.kind,
        name: edit.asset.name.clone(),
        old: edit.asset.version.clone().unwrap_or_default(),
        new: edit.new.clone(),
    }
}
