//! The keys of an environment, written in a spec or in a file of its own.

use super::checker::{Checker, Field, error_if};
use super::shape::wrong_type;
use super::unfilled;
use crate::asset::{AssetKind, Reference, Scope, Selector};
use crate::component::{Reason, join};
use crate::fault::Check;
use crate::spec::keys::environment::{V1_KEYS, V2_KEYS};
use crate::spec::{self, SpecType};
use crate::text::Type;

pub fn v2(checker: &mut Checker, field: Field) {
    environment(checker, field, v2_inline);
}

/// An environment that `az` creates together with the component.
fn v2_inline(checker: &mut Checker, field: Field) {
    if !V2_KEYS.check(checker, field) {
        return;
    }
    if checker.definition.node().get("component").is_some() {
        // azure-ai-ml creates no environment for a job that has a component.
        checker.leniently(|checker| check_source(checker, field));
    } else {
        check_source(checker, field);
    }
}

pub fn conda_file(checker: &mut Checker, field: Field) {
    if !matches!(field.value.type_of(), Type::Text | Type::Map) {
        let fix = "name a conda file, or write its keys below";
        wrong_type(checker, field, "a path or a mapping", fix);
    }
}

/// An environment that is released under its own name.
pub fn check_released(checker: &mut Checker, whole: Field) {
    V2_KEYS.check(checker, whole);
    check_source(checker, whole);
    check_released_name(checker, whole);
    check_context_size(checker, whole);
}

/// An environment starts either from an image, with or without a conda file, or from a Dockerfile.
fn check_source(checker: &mut Checker, environment: Field) {
    const FIX: &str = "keep one of the two; a Dockerfile names its own image and packages";
    let definition = checker.definition;
    let is_released = checker.specs.component.kind == AssetKind::Environment;
    // azure-ai-ml gives Spark an image of its own where there is none.
    let is_spark = matches!(definition.spec_type(), SpecType::Spark | SpecType::V1Spark);
    let given = |key| environment.get(key).filter(|field| !field.value.is_null());
    let conflict = |other: Field| format!("{} cannot be used together with `build`", other.label());
    match (given("image"), given("build"), given("conda_file")) {
        (Some(image), Some(_), _) => {
            checker.error(Check::ConflictingKeys, image.key, conflict(image), FIX);
        }
        (None, Some(build), _) if is_spark => {
            let cause = "az does not send `build` for Spark, so it has no effect";
            checker.warn(
                Check::DroppedKey,
                build.key,
                cause,
                "list the packages in a `conda_file`",
            );
        }
        // azure-ai-ml sends both for an inline environment.
        (None, Some(_), Some(conda)) => {
            let severity = error_if(is_released);
            checker.report(Check::ConflictingKeys, severity, conda.key, conflict(conda), FIX);
        }
        (None, None, _) if !is_spark => checker.error(
            Check::MissingKey,
            environment.key,
            "the environment has no `image` or `build`",
            "add the image to start from, or `build` with the `path` of a Docker context",
        ),
        _ => {}
    }
}

fn check_released_name(checker: &mut Checker, whole: Field) {
    let name = &checker.specs.component.name;
    let written = whole.value.at(&["name"]);
    let at = written.unwrap_or(whole.key);
    if written.is_none() {
        let cause = format!("the spec has no name, so it takes its folder's, `{name}`");
        checker.warn(Check::MissingName, at, cause, "add `name`");
    }
    if written.is_some_and(|written| written.type_of() != Type::Text) {
        checker.error(Check::InvalidValue, at, "`name` is not text", "put the name in quotes");
    } else if name.starts_with("AzureML") {
        checker.error(
            Check::ReservedName,
            at,
            "Azure keeps names that start with `AzureML` for itself",
            "rename it",
        );
    } else if name.starts_with("Microsoft") {
        let cause = "Azure documents names that start with `Microsoft` as its own";
        checker.warn(Check::ReservedName, at, cause, "rename it");
    } else if !name.chars().all(|c| c.is_ascii_alphanumeric() || "_-".contains(c)) {
        let cause = format!("Azure may refuse the name `{name}`");
        checker.warn(Check::InvalidName, at, cause, "use letters, digits, `_` and `-`");
    }
}

fn check_context_size(checker: &mut Checker, whole: Field) {
    const MAX_FILES: usize = 100;
    const MAX_BYTES: u64 = 1_000_000;
    let component = checker.specs.component;
    let (Some(path), Some(context)) =
        (whole.at(&["build", "path"]), component.contents.contexts.first())
    else {
        return;
    };
    let sizes: Vec<_> = component.contents.below(context).map(|(_, file)| file.size()).collect();
    let (files, bytes) = (sizes.len(), sizes.iter().sum::<u64>());
    if files > MAX_FILES || bytes > MAX_BYTES {
        let cause = format!(
            "the Docker context has {files} files and {bytes} bytes, and Azure's limits are {MAX_FILES} files and 1 MB"
        );
        let fix =
            "list what the build does not need in its .amlignore; az does not read .dockerignore";
        checker.warn(Check::LargeContext, path.value, cause, fix);
    }
}

pub fn v1(checker: &mut Checker, field: Field) {
    environment(checker, field, |checker, field| _ = V1_KEYS.check(checker, field));
    let named = field.value.text().and_then(|text| Reference::parse(text, AssetKind::Environment));
    if let Some(Reference {
        name,
        selector: Selector::Missing,
        scope: Scope::Own | Scope::Curated,
    }) = named
    {
        let fix = format!("write `azureml:{name}:VERSION` or `azureml:{name}@latest`");
        checker.error(
            Check::UnversionedReference,
            field.value,
            format!("the environment `{name}` needs a version"),
            fix,
        );
    }
}

pub fn user_managed(checker: &mut Checker, field: Field) {
    let cause =
        "`userManagedDependencies` belongs to the older module format, and has no effect here";
    checker.warn(
        Check::UnknownKey,
        field.key,
        cause,
        "remove it; with no conda dependencies, the image's own Python is used",
    );
}

pub fn docker_build(checker: &mut Checker, build: Field) {
    let Some(field) = build.get("dockerfile").filter(|field| field.value.type_of() == Type::Text)
    else {
        return;
    };
    let (component, text) = (checker.specs.component, field.value.text().unwrap_or_default());
    let ships = join(&checker.definition.folder, text)
        .is_some_and(|path| component.contents.files.contains_key(&path));
    if text.is_empty() || text.starts_with(spec::FILE_SCHEME) {
        return;
    }
    // azure-ai-ml wants a file of this name unless there are includes, and then sends the name.
    let has_includes = !component.packages.is_empty()
        || component.watched.iter().any(|(_, reason)| *reason == Reason::Include);
    let exists = ships || checker.document.folder().join(text).is_file();
    checker.report(
        Check::InvalidValue,
        error_if(checker.is_main() && !exists && !has_includes),
        field.value,
        "`dockerfile` does not start with `file:`",
        "keep the Dockerfile in a file, and write `file:./Dockerfile`",
    );
}

/// A registered environment, a file, or a mapping, which `inline` checks.
fn environment(checker: &mut Checker, field: Field, inline: fn(&mut Checker, Field)) {
    let Some(text) = field.value.text() else {
        return inline(checker, field);
    };
    if let Some(document) = checker.specs.named(checker.document, text) {
        return checker.in_file(document, |checker| inline(checker, Field::of_file(document)));
    }
    unfilled::check_reference(checker, field.value);
    let is_file = spec::environment_file(field.value).is_some();
    if !is_file && !Reference::is_accepted(text) && !text.contains("${{") {
        let fix = "write `azureml:NAME:VERSION`, `file:PATH`, or the environment's keys below it";
        checker.error(
            Check::InvalidReference,
            field.value,
            format!("`{text}` does not name an environment"),
            fix,
        );
    }
}
