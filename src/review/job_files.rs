//! The job files that pin components, which are not released but whose pins `bump` moves.

use std::sync::Arc;

use crate::component::{self, Mention, Outline, Sources, Specs};
use crate::fault::{Fault, Result};

/// What they name, and a fault for each that names something but does not parse.
pub(super) fn read(specs: &Specs, sources: &Sources) -> Result<(Vec<Mention>, Vec<Fault>)> {
    let (mut mentions, mut unread) = (Vec::new(), Vec::new());
    for path in component::find(&sources.config.job_globs)?.specs {
        match sources.tree.document(&path) {
            Ok(document) if specs.is_released(&document) => {}
            Ok(document) => {
                mentions.extend(Outline::of(Arc::new(document), |_, _| Ok(None))?.mentions);
            }
            Err(_) if sources.tree.text(&path).is_ok_and(|text| !text.contains("azureml:")) => {}
            Err(fault) => {
                let fix = format!("{}; or leave it out of job_specification_glob", fault.fix);
                unread.push(Fault { fix, ..fault });
            }
        }
    }
    Ok((mentions, unread))
}
