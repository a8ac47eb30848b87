//! The job files that pin components, which are not released but whose pins `bump` moves.

use std::path::PathBuf;
use std::sync::Arc;

use crate::component::{Mention, Outline, Sources, Specs};
use crate::config::Config;
use crate::fault::{Fault, Kind, Result};

/// What they name, and a fault for each that names something but does not parse.
pub(super) fn read(
    paths: &[PathBuf],
    specs: &Specs,
    sources: &Sources,
) -> Result<(Vec<Mention>, Vec<Fault>)> {
    let (mut mentions, mut unread) = (Vec::new(), Vec::new());
    for path in paths {
        match sources.tree.document(path) {
            Ok(document) if specs.is_released(&document) => {}
            Ok(document) => {
                mentions.extend(Outline::of(Arc::new(document), |_, _| Ok(None))?.mentions);
            }
            Err(_) if sources.tree.text(path).is_ok_and(|text| !text.contains("azureml:")) => {}
            Err(fault) => {
                unread.push(fault.adding_to_fix("; or leave it out of job_specification_glob"));
            }
        }
    }
    Ok((mentions, unread))
}

pub(super) fn none_found(config: &Config) -> Fault {
    let cause = format!("the glob `{}` matches no job file", config.job_globs);
    Fault::new(Kind::Configuration, cause, "correct job_specification_glob, or remove it").warning()
}
