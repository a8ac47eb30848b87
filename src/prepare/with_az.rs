//! The two parts of `prepare` that may call `az`: package includes, and Azure's own validation.

use std::collections::BTreeSet;
use std::path::PathBuf;

use futures_util::future::join_all;
use tracing::{Instrument, info, info_span};

use super::Made;
use crate::asset::AssetKind;
use crate::azure::{Az, Class, Failure, Work};
use crate::config::Target;
use crate::fault::{Fault, Kind, OnFile, Result};
use crate::logging::{PUBLIC, Progress};
use crate::process::PrivateFolder;
use crate::run::Run;
use crate::snapshot::retire;
use crate::survey::Survey;

pub struct WithAz<'a> {
    run: &'a Run,
    /// Where to validate, or why that is not done.
    workspace: Result<&'a Target, &'static str>,
}

impl<'a> WithAz<'a> {
    pub fn new(run: &'a Run) -> Result<Self> {
        let settings = &run.config.validation;
        let workspace = match (settings.with_az, &settings.workspace) {
            _ if run.config.aether => Err("Æther modules have no spec"),
            (Some(false), _) => Err("az_validation is `never`"),
            (Some(true), None) => {
                return Err(Fault::new(
                    Kind::Configuration,
                    "az_validation is `always`, but no workspace is configured",
                    "set validation_workspace, or pass --az-validation never",
                ));
            }
            (Some(true), Some(workspace)) => {
                Az::find(&run.config).map(|_| Ok(workspace)).map_err(can_be_skipped)?
            }
            (None, None) => Err("no workspace is configured"),
            (None, Some(workspace)) => {
                Az::find(&run.config).map(|_| workspace).map_err(|_| "az is not on PATH")
            }
        };
        Ok(Self { run, workspace })
    }

    /// Downloads each package once. They last as long as the folder that is returned.
    pub fn add_packages(&self, survey: &mut Survey) -> Result<Option<PrivateFolder>> {
        let packages: BTreeSet<_> =
            survey.active.iter().flat_map(|active| active.component.packages.clone()).collect();
        if packages.is_empty() {
            return Ok(None);
        }
        let scratch =
            PrivateFolder::new().on("make a folder for packages", &std::env::temp_dir())?;
        let root = scratch.path();
        let folders: Vec<_> = (0..packages.len()).map(|at| root.join(at.to_string())).collect();
        let results = self.run.stage("Download packages", || {
            let az = Az::new(&self.run.config, Work::packages(packages.len()))?;
            let progress = Progress::items("Downloading", packages.len());
            let download = async |(package, folder): (_, &PathBuf)| {
                let result = az.download(package, folder).await;
                progress.advance(1);
                result.map(|()| folder.clone()).map_err(|failure| failure.fault)
            };
            Ok(az.block_on(join_all(packages.iter().zip(&folders).map(download))))
        });
        let results = results.unwrap_or_else(|fault| vec![Err(fault); packages.len()]);
        let downloads = packages.into_iter().zip(results).map(|(package, result)| {
            let result = result.map_err(|fault| Fault {
                cause: format!("cannot download the package {package}: {}", fault.cause),
                ..fault
            });
            (package, result)
        });
        survey.add_packages(&downloads.collect());
        Ok(Some(scratch))
    }

    /// A snapshot that does not pass, for whatever reason, is removed.
    pub fn validate(&self, made: &mut [Made]) {
        // `az` has no command that validates an environment.
        let components =
            made.iter_mut().filter(|it| it.active.component.kind == AssetKind::Component);
        let built: Vec<_> = components.filter_map(|it| Some((it.output.clone()?, it))).collect();
        let workspace = match self.workspace {
            Ok(_) if built.is_empty() => return,
            Ok(workspace) => workspace,
            Err(why) => {
                return info!(category = PUBLIC, "Did not run `az ml component validate`: {why}");
            }
        };
        let results = self.run.stage("Validate with az", || {
            let az = Az::new(&self.run.config, Work::components(built.len()))?;
            let progress = Progress::items("Validating", built.len());
            az.block_on(async {
                let dialect = az.dialect().await?;
                let checks = built.iter().map(|(folder, made)| {
                    let component = &made.active.component;
                    let check = async {
                        let result = az
                            .validate(dialect, workspace, &folder.join(component.spec_name()))
                            .await;
                        progress.advance(1);
                        result.map_err(|Failure { class, fault }| {
                            if class == Class::Refused { fault } else { can_be_skipped(fault) }
                        })
                    };
                    check.instrument(info_span!(
                        "component",
                        category = PUBLIC,
                        component = component.name
                    ))
                });
                Ok(join_all(checks).await)
            })
        });
        let results = results.unwrap_or_else(|fault| vec![Err(can_be_skipped(fault)); built.len()]);
        for ((folder, made), result) in built.into_iter().zip(results) {
            if let Err(fault) = result {
                made.output = None;
                made.active
                    .component
                    .faults
                    .extend([fault].into_iter().chain(retire(&folder).err()));
            }
        }
    }
}

fn can_be_skipped(fault: Fault) -> Fault {
    fault.adding_to_fix("; or pass --az-validation never")
}
