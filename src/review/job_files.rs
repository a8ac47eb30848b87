//! The job files that pin components, which are not released but whose pins `bump` moves.

use std::path::PathBuf;

use crate::component::{Component, Mention, Sources, Specs};
use crate::config::Config;
use crate::fault::{Fault, Kind};

pub struct JobFile {
    pub jobs: Component,
    pub mentions: Vec<Mention>,
    pub is_changed: bool,
}

/// Also gives a fault for each file that names something but does not parse. `changed` is sorted.
pub(super) fn read(
    paths: &[PathBuf],
    specs: &Specs,
    sources: &Sources,
    changed: &[PathBuf],
) -> (Vec<JobFile>, Vec<Fault>) {
    let (mut files, mut unread) = (Vec::new(), Vec::new());
    for path in paths {
        match sources.tree.document(path) {
            Ok(document) if specs.is_released(&document) => {}
            Ok(document) => {
                let jobs = Component::of_job_file(document);
                let (mentions, is_changed) =
                    (jobs.outline().mentions, changed.binary_search(path).is_ok());
                files.push(JobFile { jobs, mentions, is_changed });
            }
            Err(_) if sources.tree.text(path).is_ok_and(|text| !text.contains("azureml:")) => {}
            Err(fault) => {
                unread.push(fault.adding_to_fix("; or leave it out of job_specification_glob"));
            }
        }
    }
    (files, unread)
}

pub(super) fn none_found(config: &Config) -> Fault {
    let cause = format!("the glob `{}` matches no job file", config.job_globs);
    Fault::new(Kind::Configuration, cause, "correct job_specification_glob, or remove it").warning()
}
