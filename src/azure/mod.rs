//! The `az` program: what is asked of it, in either dialect, and what its answers mean.

mod answers;
mod arguments;
mod calls;
mod cloud;
mod code_page;
mod failure;
pub mod read_back;
mod runner;
mod service_error;
pub mod storage;
mod turns;
pub mod vault;
mod worker;

use std::path::Path;

use serde_json::Value;

use crate::asset::AssetId;
use crate::component::Package;
use crate::config::{Dialect, Target};
use crate::fault::{Check, Fault, Kind, OnFile, Result};

pub use answers::Answers;
pub use arguments::{Creation, check_plain};
pub use calls::Az;
pub use failure::{Class, Failure};
pub use runner::Work;
pub use turns::{USUAL_CALLS_AT_ONCE, with_priority};

/// A version that a target holds.
#[derive(Debug, Clone)]
pub struct Existing {
    pub version: String,
    /// Its spec, as `show` prints it.
    pub shown: Value,
}

/// What a create that did not fail came to.
pub enum Created {
    /// With the version that `az` answers, if it answers one.
    Version(Option<String>),
    /// v1 found the version there, and left it.
    Nothing,
}

impl Existing {
    fn from_answer(shown: Value) -> Option<Self> {
        Some(Self { version: text(&shown["version"])?, shown })
    }

    pub fn tag(&self, name: &str) -> Option<String> {
        text(&self.shown["tags"][name])
    }

    pub fn created(&self) -> Option<chrono::DateTime<chrono::Utc>> {
        self.shown["creation_context"]["created_at"].as_str()?.parse().ok()
    }
}

fn text(value: &Value) -> Option<String> {
    value.as_str().map(String::from).or_else(|| value.as_number().map(ToString::to_string))
}

impl Work {
    pub fn components(calls: usize) -> Self {
        Self { command: &["ml", "component", "show"], calls }
    }

    pub fn packages(calls: usize) -> Self {
        Self { command: &["artifacts", "universal", "download"], calls }
    }
}

impl Az {
    /// Asks `az version`, unless the configuration says.
    pub async fn dialect(&self) -> Result<Dialect> {
        if let Some(dialect) = self.settings.dialect {
            return Ok(dialect);
        }
        let version = self.version().await?;
        let has = |extension| version["extensions"].get(extension).is_some();
        match (has("ml"), has("azure-cli-ml")) {
            (true, false) => Ok(Dialect::V2),
            (false, true) => {
                self.runner.note_dialect(Dialect::V1);
                Ok(Dialect::V1)
            }
            (false, false) => Err(Fault::new(
                Kind::Azure,
                "az has no machine learning extension",
                failure::ADD_EXTENSION,
            )),
            (true, true) => Err(Fault::new(
                Kind::Azure,
                "az has both the ml and azure-cli-ml extensions, which conflict",
                "run `az extension remove --name azure-cli-ml`, or set az_dialect",
            )),
        }
    }

    async fn version(&self) -> Result<Value> {
        let arguments = ["version".to_owned()];
        let output = self.with_retries(|| self.call_offline(&arguments)).await;
        output.and_then(|output| output.json()).map_err(|failure| failure.fault)
    }

    /// Looks up a version, or with none the one created last.
    pub async fn show(
        &self,
        dialect: Dialect,
        target: &Target,
        asset: &AssetId,
    ) -> Result<Option<Existing>, Failure> {
        let arguments = arguments::show(dialect, target, asset)?;
        let shown = match self.with_retries(|| self.call(&arguments, Some(target))).await {
            Err(failure) if failure.means_absent(dialect) => return Ok(None),
            answer if dialect == Dialect::V1 => answer?.yaml()?,
            answer => answer?.json()?,
        };
        let existing = match &asset.version {
            Some(version) => Some(Existing { version: version.clone(), shown }),
            None => Existing::from_answer(shown),
        };
        let cause = || format!("az named no version as the latest of {asset}");
        existing.map(Some).ok_or_else(|| {
            Fault::new(Kind::Azure, cause(), "run `az extension update --name ml`").into()
        })
    }

    /// Every version of an asset that is not archived.
    pub async fn versions(
        &self,
        target: &Target,
        asset: &AssetId,
    ) -> Result<Vec<Existing>, Failure> {
        let arguments = arguments::list(asset.kind, target, Some(&asset.name))?;
        match self.with_retries(|| self.call(&arguments, Some(target))).await {
            Err(failure) if failure.means_absent(Dialect::V2) => Ok(Vec::new()),
            answer => {
                Ok(answer?.json_list()?.into_iter().filter_map(Existing::from_answer).collect())
            }
        }
    }

    /// One try.
    pub async fn create(&self, creation: &Creation<'_>) -> Result<Created, Failure> {
        let output = self.call(&creation.arguments(), Some(creation.target)).await?;
        let was_there = |text: &String| text.contains("already exists in component");
        if creation.dialect == Dialect::V1
            && (was_there(&output.stdout) || was_there(&output.stderr))
        {
            return Ok(Created::Nothing);
        }
        let answered = output.json().ok().and_then(Existing::from_answer);
        Ok(Created::Version(answered.map(|existing| existing.version)))
    }

    pub async fn validate(
        &self,
        dialect: Dialect,
        workspace: &Target,
        spec: &Path,
    ) -> Result<(), Failure> {
        check_plain("path", &spec.to_string_lossy())?;
        let arguments = arguments::validate(dialect, workspace, spec);
        let output = self.with_retries(|| self.call(&arguments, Some(workspace))).await?;
        // v2 exits with 0 for an invalid spec, so only `Succeeded` counts.
        let passed = match output.json().ok().as_ref().and_then(|answer| answer["result"].as_str())
        {
            Some(result) => result == "Succeeded",
            None => dialect == Dialect::V1,
        };
        if passed {
            return Ok(());
        }
        Err(Fault::new(
            Kind::Validation(Check::AzValidation),
            "`az ml component validate` did not pass the spec",
            "correct what it names",
        )
        .with_output(&output.stdout)
        .into())
    }

    pub async fn download(&self, package: &Package, folder: &Path) -> Result<(), Failure> {
        let arguments = arguments::download(package, folder)?;
        let fresh_try = || async {
            // What a broken download left must not ship.
            let _ = std::fs::remove_dir_all(folder);
            std::fs::create_dir(folder).on("create the folder", folder)?;
            self.call(&arguments, None).await
        };
        self.with_retries(fresh_try).await.map(drop)
    }

    async fn with_retries<T, F: Future<Output = Result<T, Failure>>>(
        &self,
        call: impl Fn() -> F,
    ) -> Result<T, Failure> {
        let mut tries = 0;
        loop {
            match call().await {
                Err(failure) if self.waited_to_retry(&failure, tries).await => tries += 1,
                result => return result,
            }
        }
    }
}
