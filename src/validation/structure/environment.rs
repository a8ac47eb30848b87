//! The keys of an environment, written in a spec or in a file of its own.

use super::checker::{Checker, Field, error_if};
use super::shape::Shape::{self, *};
use super::shape::{expected, key, wrong_type};
use crate::component::{Reason, join};
use crate::text::Type;

pub const V2: Shape = Custom(|checker, field| environment(checker, field, V2_KEYS));

const V2_KEYS: Shape = Closed(&[&[
    key("image", Text),
    key("build", Closed(&[&[expected("path", Text), key("dockerfile_path", Text)]])),
    key(
        "conda_file",
        Custom(|checker, field| {
            if !matches!(field.value.type_of(), Type::Text | Type::Map) {
                wrong_type(
                    checker,
                    field,
                    "a path or a mapping",
                    "name a conda file, or write its keys below",
                );
            }
        }),
    ),
    key("os_type", OneOfAnyCase(&["linux", "windows"])),
    key("inference_config", Map),
    key("datastore", Text),
    key("description", Text),
    key("tags", Map),
    key("$schema", Any),
    key("name", Any),
    key("version", Any),
    key("id", Any),
    key("creation_context", Any),
    key("auto_delete_setting", Any),
    key("intellectual_property", Any),
]]);

pub const V1: Shape = Custom(|checker, field| {
    environment(checker, field, V1_KEYS);
    let name = field.value.text().and_then(|text| text.strip_prefix("azureml:"));
    if let Some(name) = name.filter(|name| !name.contains([':', '@', '/'])) {
        let fix = format!("write `azureml:{name}:VERSION` or `azureml:{name}@latest`");
        checker.error(field.value, format!("the environment `{name}` needs a version"), fix);
    }
});

/// A v1 Spark component takes either family's layout.
pub const EITHER: Shape = Custom(|checker, field| {
    let is_v1 = ["docker", "conda", "os", "python"].iter().any(|key| field.get(key).is_some());
    if is_v1 { V1 } else { Unread(&V2) }.check(checker, field);
});

const V1_KEYS: Shape = Closed(&[&[
    key(
        "docker",
        Open(&[&[
            key("image", Unread(&Text)),
            key("build", OrNull(&Custom(docker_build))),
            key("registry", Any),
        ]]),
    ),
    key(
        "conda",
        Open(&[&[
            key("conda_dependencies", Unread(&Map)),
            key("conda_dependencies_file", Unread(&Text)),
            key("pip_requirements_file", Unread(&Text)),
        ]]),
    ),
    key("os", OneOf(&["Linux", "Windows", "linux", "windows"])),
    key("python", Map),
    key("name", Text),
    key("version", Scalar),
    key("$schema", Any),
]]);

fn docker_build(checker: &mut Checker, build: Field) {
    const KEYS: Shape = Open(&[&[expected("dockerfile", OrNull(&Text))]]);
    KEYS.check(checker, build);
    let Some(field) = build.get("dockerfile").filter(|field| field.value.type_of() == Type::Text)
    else {
        return;
    };
    let (component, text) = (checker.specs.component, field.value.text().unwrap_or_default());
    let ships = join(&checker.definition.folder, text)
        .is_some_and(|path| component.contents.files.contains_key(&path));
    if text.is_empty() || text.starts_with("file:") {
        return;
    }
    // azure-ai-ml wants a file of this name unless there are includes, and then sends the name.
    let has_includes = !component.packages.is_empty()
        || component.watched.iter().any(|(_, reason)| *reason == Reason::Include);
    let exists = ships || checker.document.folder().join(text).is_file();
    checker.report(
        error_if(checker.is_main() && !exists && !has_includes),
        field.value,
        "`dockerfile` does not start with `file:`",
        "keep the Dockerfile in a file, and write `file:./Dockerfile`",
    );
}

/// A registered environment, a file, or a mapping of the shape `inline`.
fn environment(checker: &mut Checker, field: Field, inline: Shape) {
    let Some(text) = field.value.text() else {
        inline.check(checker, field);
        return;
    };
    if let Some(document) = checker.specs.named(checker.document, text) {
        return checker
            .in_file(document, |checker| _ = inline.check(checker, Field::of_file(document)));
    }
    let is_file = text.starts_with("file:") || text.ends_with(".yaml") || text.ends_with(".yml");
    if !is_file && !is_registered(text) && !text.contains("${{") {
        let fix = "write `azureml:NAME:VERSION`, `file:PATH`, or the environment's keys below it";
        checker.error(field.value, format!("`{text}` does not name an environment"), fix);
    }
}

/// Whether `text` has the form of a name in a workspace or a registry.
pub fn is_registered(text: &str) -> bool {
    text.strip_prefix("azureml:").is_some_and(|name| {
        name.starts_with('/') || name.starts_with("subscriptions/") || !name.contains('/')
    })
}
