//! Holds what `az ml … show` prints to what was sent. `show` passes the stored asset through the SDK
//! once more, and leaves out what the SDK does not know, so a key that is missing proves nothing.

use serde_json::{Value, json};

use super::{
    Difference, Environment, Expected, Files, Image, Loaded, Sent, SpecType, as_sent, running_part,
    service,
};
use crate::asset::{AssetKind, Reference};
use crate::text::Node;

/// The name under which `az` registers an inline environment.
pub const ANONYMOUS_ENVIRONMENT: &str = "CliV2AnonymousEnvironment";

/// A component or an environment, as `az` sends it.
pub enum SentAsset {
    Component(Sent),
    Environment(Image),
}

impl SentAsset {
    pub fn of(kind: AssetKind, spec: &Node, files: &Files) -> Self {
        match kind {
            AssetKind::Component => Self::Component(as_sent(spec, Loaded::Alone, files)),
            AssetKind::Environment => {
                Self::Environment(Image::of_spec(&spec.to_typed_json(), "", files))
            }
        }
    }

    /// The keys for which `shown` has a value, and another one than expected.
    pub fn differences_in_shown(&self, shown: &Value) -> Vec<Difference> {
        let mut differences = match self {
            Self::Component(sent) => of_component(sent, shown),
            Self::Environment(image) => of_environment(image, shown),
        };
        differences.retain(|it| it.stored.as_ref().is_some_and(|value| !value.is_empty()));
        differences
    }
}

fn of_component(sent: &Sent, shown: &Value) -> Vec<Difference> {
    // Azure or the SDK writes these in a form of its own.
    if matches!(sent.spec_type, SpecType::Flow | SpecType::Module | SpecType::Import) {
        return Vec::new();
    }
    let expected = Expected::new(&sent.spec, service::rows_for(sent).chain(service::SHOWN));
    let mut differences = expected.differences(shown);
    if has_anonymous_environment(sent)
        && let Some(text) = running_part(shown)["environment"].as_str()
        && let Some(named) = Reference::parse(text, AssetKind::Environment)
        && named.name != ANONYMOUS_ENVIRONMENT
    {
        let keys = vec!["environment".into()];
        differences.push(Difference {
            keys,
            sent: Some("inline".into()),
            stored: Some(text.into()),
        });
    }
    differences
}

/// Whether `az` creates the environment as [`ANONYMOUS_ENVIRONMENT`]. It gives a random name to that
/// of a v1 Spark component, and to one that is built from a URL.
///
/// Source: `Environment.__init__` in `entities/_assets/environment.py`.
fn has_anonymous_environment(sent: &Sent) -> bool {
    let Environment::Inline(image) = &sent.environment else { return false };
    let is_built_from_url = !image.fields["build"].is_null() && image.context.is_empty();
    sent.spec_type != SpecType::V1Spark && !is_built_from_url
}

fn of_environment(image: &Image, shown: &Value) -> Vec<Difference> {
    let mut fields = json!({});
    for key in ["image", "conda_file", "os_type", "inference_config", "build"] {
        fields[key] = shown[key].clone();
    }
    let mut differences = image.as_stored().differences(&fields);
    // `show` gives only the address of a context that was uploaded.
    differences.retain(|it| image.context.is_empty() || it.keys != ["build", "path"]);
    differences
}
