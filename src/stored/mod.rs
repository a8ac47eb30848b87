//! What Azure makes of a spec. This is the one account of it, for `audit`, `register` and validation.
//!
//! A spec changes twice on its way. [`as_sent`] gives what `az` sends, from the tables in `v2`, `v1`
//! and `ports`. [`Sent::as_stored`] gives what the service may then hold, from the table in `service`.
//!
//! A source such as `_schema/component/component.py` is a file of azure-ai-ml 1.34, below
//! `azure/ai/ml`. `service` names the recordings that its rows rest on.

mod environment;
mod expected;
mod ports;
mod schema;
mod service;
mod shown;
#[cfg(test)]
mod tests;
mod v1;
mod v2;

use serde_json::Value;

use crate::spec::{self, Family, python};
use crate::text::Node;

pub use environment::{Environment, Files, Image};
pub use expected::{Difference, Expected};
pub use ports::v2_default;
pub use shown::{ANONYMOUS_ENVIRONMENT, SentAsset};

/// How `az` came to read a spec. It reads a few values of a v1 spec differently in a step.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Loaded {
    Alone,
    AsStep,
}

/// Which of azure-ai-ml's schemas reads a spec.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum SpecType {
    Command,
    Parallel,
    Spark,
    Pipeline,
    AutoMl,
    Import,
    DataTransfer,
    V1,
    V1Spark,
    /// Azure writes a parallel component of its own for a prompt flow.
    Flow,
    /// The legacy format, which azure-ai-ml does not read and Azure rewrites.
    Module,
    /// A type that azure-ai-ml 1.34 does not have. Every key is taken to be sent as written.
    Unknown,
}

/// A component as `az` sends it.
#[derive(Debug)]
pub struct Sent {
    pub form: SpecType,
    /// The code and the environment are as written here. `az` puts ids in their place.
    pub spec: Value,
    pub environment: Environment,
}

impl SpecType {
    /// Source: `Component._load` in `entities/_component/component.py`, and `component_factory.py`.
    pub fn of(spec: &Node) -> Self {
        let family = Family::of(spec);
        let Some(name) = spec::type_name(spec) else {
            return match family {
                Family::Legacy => Self::Module,
                _ if spec::is_flow(spec) => Self::Flow,
                _ => Self::Command,
            };
        };
        match (family, name.to_lowercase().as_str()) {
            (Family::Legacy, _) => Self::Module,
            (Family::V1, "spark") => Self::V1Spark,
            (Family::V1, _) => Self::V1,
            (Family::V2, "command") => Self::Command,
            (Family::V2, "parallel") => Self::Parallel,
            (Family::V2, "spark") => Self::Spark,
            (Family::V2, "pipeline") => Self::Pipeline,
            (Family::V2, "automl") => Self::AutoMl,
            (Family::V2, "import") => Self::Import,
            (Family::V2, "data_transfer") => Self::DataTransfer,
            (Family::V2, "promptflow_parallel") => Self::Flow,
            (Family::V2, _) => Self::Unknown,
        }
    }

    /// The folder that `az` uploads as the spec's code, as a path from the spec.
    pub fn code_of(self, spec: &Node) -> Option<&str> {
        let written = spec.text_at(&["code"]);
        match self {
            Self::Parallel => written.or(spec.text_at(&["task", "code"])),
            Self::Module => spec.text_at(&Family::Legacy.code_keys(spec)).or(Some(".")),
            Self::Spark | Self::V1 | Self::V1Spark | Self::Flow => written.or(Some(".")),
            _ => written,
        }
    }
}

/// `files` are those of the snapshot that has the spec at its top.
pub fn as_sent(spec: &Node, loaded: Loaded, files: &Files) -> Sent {
    let form = SpecType::of(spec);
    let mut sent = match form {
        SpecType::V1 | SpecType::V1Spark => v1::send(form, spec, loaded),
        _ => v2::send(form, spec),
    };
    let environment = environment::send(form, &mut sent, files);
    Sent { form, spec: sent, environment }
}

/// The way to each key of a v2 spec that `az` loads and does not send.
pub fn dropped_keys(spec: &Node) -> Vec<Vec<&str>> {
    v2::schema_of(SpecType::of(spec)).dropped(spec)
}

impl Sent {
    pub fn as_stored(&self) -> Expected {
        Expected::new(&self.spec, service::rows_for(self))
    }
}

/// The part of a sent or stored spec that holds its code and its environment.
pub fn running_part(spec: &Value) -> &Value {
    let is_parallel = spec["type"].as_str().is_some_and(|it| it.eq_ignore_ascii_case("parallel"));
    if is_parallel { &spec["task"] } else { spec }
}
