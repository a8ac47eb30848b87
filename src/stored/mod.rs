//! What Azure makes of a spec. This is the one account of it, for `audit`, `register` and validation.
//!
//! A spec changes twice on its way. [`as_sent`] gives what `az` sends, from the tables in
//! `spec::keys`. [`Sent::as_stored`] gives what the service may then hold, from the table in `service`.
//!
//! A source such as `_schema/component/component.py` is a file of azure-ai-ml 1.34, below
//! `azure/ai/ml`. `service` names the recordings that its rows rest on.

mod environment;
mod expected;
mod send;
mod service;
mod shown;
#[cfg(test)]
mod tests;
mod v1;
mod v2;

use serde_json::Value;

use crate::spec::{Role, SpecType};
use crate::text::Node;

pub use environment::{Environment, Files, Image};
pub use expected::{Difference, Expected};
pub use shown::{ANONYMOUS_ENVIRONMENT, SentAsset};

/// How `az` came to read a spec. It reads a few values of a v1 spec differently in a step.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Loaded {
    Alone,
    AsStep,
}

/// A component as `az` sends it.
#[derive(Debug)]
pub struct Sent {
    pub spec_type: SpecType,
    /// The code and the environment are as written here. `az` puts ids in their place.
    pub spec: Value,
    pub environment: Environment,
}

/// `files` are those of the snapshot that has the spec at its top.
pub fn as_sent(spec: &Node, loaded: Loaded, files: &Files) -> Sent {
    let spec_type = SpecType::of(spec, Role::Main);
    let mut sent = match spec_type {
        SpecType::V1 | SpecType::V1Spark => v1::send(spec_type, spec, loaded),
        _ => v2::send(spec_type, spec),
    };
    let environment = environment::send(spec_type, &mut sent, files);
    if !matches!(spec_type, SpecType::Parallel | SpecType::Pipeline | SpecType::AutoMl) {
        send::remove_empty(&mut sent);
    }
    Sent { spec_type, spec: sent, environment }
}

/// The way to each key of a v2 spec that `az` loads and does not send.
pub fn dropped_keys(spec: &Node) -> Vec<Vec<&str>> {
    v2::schema_of(SpecType::of(spec, Role::Main), spec).dropped(spec)
}

impl Sent {
    pub fn as_stored(&self) -> Expected {
        Expected::new(&self.spec, service::rows_for(self))
    }
}

/// The part of a sent or stored spec that holds its code and its environment.
pub fn running_part(spec: &Value) -> &Value {
    let is_parallel =
        SpecType::stored_as(spec["type"].as_str().unwrap_or_default()) == SpecType::Parallel;
    if is_parallel { &spec["task"] } else { spec }
}
