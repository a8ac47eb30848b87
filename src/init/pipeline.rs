//! The first pipeline, for Azure Pipelines or GitHub Actions.

use std::path::{Path, PathBuf};

use super::fill;
use crate::ci::Agent;
use crate::run::Run;
use crate::text::{self, quoted};

struct Template {
    whole: &'static str,
    /// What both the check and the release start with.
    first_steps: &'static str,
    /// The variable that gives every spec one version. That version is production-ready, and far
    /// above any that a person would write.
    one_version: &'static str,
}

const AZURE_PIPELINES: Template = Template {
    whole: include_str!("pipeline.yml"),
    first_steps: include_str!("pipeline-steps.yml"),
    one_version: r#"  # Some specs have no version, so all get the build number.
  SHRIKE_USE_BUILD_NUMBER: "true"

name: $(Date:yyyyMMdd)$(Rev:.r)
"#,
};

const GITHUB_ACTIONS: Template = Template {
    whole: include_str!("workflow.yml"),
    first_steps: include_str!("workflow-steps.yml"),
    one_version: r"  # Some specs have no version, so all get the run's id. Its number would collide with small versions.
  SHRIKE_ALL_COMPONENT_VERSION: ${{ github.run_id }}
",
};

pub(super) fn path(run: &Run, agent: Agent) -> PathBuf {
    if agent == Agent::GitHubActions {
        return run.root.join(".github").join("workflows").join("shrike-build.yml");
    }
    // A pipeline that does something else keeps its name, and ours takes another.
    let usual = run.config.working_directory.join("azure-pipelines.yml");
    if text::read(&usual).is_ok_and(|text| !text.contains("shrike-build")) {
        return usual.with_file_name("azure-pipelines-shrike-build.yml");
    }
    usual
}

pub(super) fn text(run: &Run, agent: Agent, branch: &str, specs_have_versions: bool) -> String {
    let template = match agent {
        Agent::AzurePipelines => AZURE_PIPELINES,
        Agent::GitHubActions => GITHUB_ACTIONS,
    };
    let from_root = run.config.working_directory.strip_prefix(&run.root).unwrap_or(Path::new(""));
    let folder = format!("./{}", from_root.to_string_lossy().replace('\\', "/"));
    let version = if specs_have_versions { "" } else { template.one_version };
    let values = [
        ("BRANCH", quoted(branch)),
        ("REF", quoted(&format!("refs/heads/{branch}"))),
        ("FOLDER", quoted(&folder)),
        ("VERSION", version.into()),
    ];
    fill(&template.whole.replace("@FIRST_STEPS@", template.first_steps), &values)
}
