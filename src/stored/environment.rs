//! What `az` makes of a spec's environment, with the files that it names read in.

use std::collections::BTreeMap;
use std::path::Path;

use serde_json::{Value, json};
use sha2::{Digest, Sha256};

use super::send::{self, take};
use super::{Expected, running_part, service};
use crate::asset::Reference;
use crate::component::{self, CATALOG, SIGNATURE};
use crate::spec::keys::environment::V1_KEYS;
use crate::spec::{self, SpecType};
use crate::text::{self, Document, Node};

/// Source: `DUMMY_IMAGE` in `entities/_job/parameterized_spark.py`.
const SPARK_IMAGE: &str = "conda/miniconda3";

/// The SHA-256 of each file, by its path.
type Digests = BTreeMap<String, [u8; 32]>;

#[derive(Debug)]
pub enum Environment {
    /// There is none, or it is a v1 mapping, which stays a part of the spec.
    InSpec,
    /// A reference, as written.
    Named(String),
    /// The spec defines it, and `az` registers it apart.
    Inline(Image),
}

/// What an image is built from.
#[derive(Debug)]
pub struct Image {
    /// Under the keys that an environment's spec has.
    pub fields: Value,
    /// The files of a Docker context that is uploaded.
    pub context: Digests,
}

/// A snapshot's files. Only what its catalog lists is read.
pub struct Files<'a> {
    pub folder: &'a Path,
    pub cataloged: &'a Digests,
}

/// A v1 mapping is completed where it stands in `sent`.
pub(super) fn send(spec_type: SpecType, sent: &mut Value, files: &Files) -> Environment {
    let written = running_part(sent)["environment"].clone();
    if let Some(text) = written.as_str().filter(|text| Reference::has_scheme(text.trim())) {
        return Environment::Named(text.into());
    }
    if written.is_null() {
        return Environment::InSpec;
    }
    let file = written.as_str().and_then(|path| path_from("", path));
    if spec_type == SpecType::V1 {
        if let Some(root) = file.and_then(|file| files.yaml(&file)) {
            sent["environment"] = send::send(V1_KEYS, &root);
        }
        read_into_v1(&mut sent["environment"], files);
        return Environment::InSpec;
    }
    let folder = file.as_ref().and_then(|file| file.rsplit_once('/')).unwrap_or_default().0;
    let mut fields = file.as_ref().map_or(written, |file| files.json(file));
    let has_v1_layout = spec::V1_ENVIRONMENT_SIGNS.iter().any(|key| fields.get(key).is_some());
    if spec_type == SpecType::V1Spark && has_v1_layout {
        fields = v1_spark_as_v2(fields, files);
    }
    if matches!(spec_type, SpecType::Spark | SpecType::V1Spark) && fields["image"].is_null() {
        // Source: the `environment` property in `entities/_job/parameterized_spark.py`.
        fields = json!({"image": SPARK_IMAGE, "conda_file": fields["conda_file"]});
    }
    Environment::Inline(Image::of_spec(&fields, folder, files))
}

/// Puts each file's content in the place of its name.
///
/// Source: `InternalEnvironment.resolve` in `_internal/entities/environment.py`.
fn read_into_v1(environment: &mut Value, files: &Files) {
    let path = |value: &Value| path_from("", value.as_str().filter(|text| !text.is_empty())?);
    if let Some(conda) = environment.get_mut("conda") {
        if let Some(file) = path(&conda["conda_dependencies_file"]) {
            take(conda, "conda_dependencies_file");
            conda["conda_dependencies"] = files.json(&file);
        } else if let Some(file) = path(&conda["pip_requirements_file"]) {
            let text = files.text(&file).unwrap_or_default();
            let dependencies = json!(["python=3.8.5", {"pip": split_lines(&text)}]);
            *conda = json!({
                "conda_dependencies": {"name": "project_environment", "dependencies": dependencies},
            });
        }
    }
    if let Some(dockerfile) = environment.pointer_mut("/docker/build/dockerfile")
        && dockerfile.as_str().is_some_and(|text| text.starts_with(spec::FILE_SCHEME))
        && let Some(text) = path(dockerfile).and_then(|file| files.text(&file))
    {
        *dockerfile = text.into();
    }
}

/// Python's `str.splitlines`, for text whose line ends are all LF.
fn split_lines(text: &str) -> Vec<&str> {
    text.split_terminator(|c| "\n\u{b}\u{c}\u{1c}\u{1d}\u{1e}\u{85}\u{2028}\u{2029}".contains(c))
        .collect()
}

/// Source: the `environment` setter in `_internal/entities/spark.py`.
fn v1_spark_as_v2(mut fields: Value, files: &Files) -> Value {
    read_into_v1(&mut fields, files);
    let dependencies = &fields["conda"]["conda_dependencies"];
    json!({"image": fields["docker"]["image"], "conda_file": {"dependencies": dependencies}})
}

impl Image {
    /// `fields` are an environment's keys, and its paths start at `folder` in the snapshot.
    ///
    /// Source: `Environment._to_rest_object` in `entities/_assets/environment.py`.
    pub fn of_spec(fields: &Value, folder: &str, files: &Files) -> Self {
        let conda = match &fields["conda_file"] {
            Value::String(path) => path_from(folder, path).map(|it| files.json(&it)).into(),
            inline => inline.clone(),
        };
        let build = fields["build"]["path"].as_str();
        let uploaded = build.filter(|it| !spec::is_remote(it)).and_then(|it| path_from(folder, it));
        let remote = build.filter(|_| uploaded.is_none());
        Self {
            fields: json!({
                "image": fields["image"],
                "conda_file": conda,
                "os_type": fields["os_type"],
                "inference_config": fields["inference_config"],
                "build": {"path": remote, "dockerfile_path": fields["build"]["dockerfile_path"]},
            }),
            context: uploaded.map(|folder| files.below(&folder)).unwrap_or_default(),
        }
    }

    /// The fields of an environment that the service gives back under its own names.
    pub fn fields_of_stored(properties: &Value) -> Value {
        // The service turns a conda file into JSON text, and no file into an empty text.
        let conda = properties["condaFile"].as_str().filter(|text| !text.is_empty()).map(|text| {
            let as_yaml = || Some(Document::parse("conda".as_ref(), text.into()).ok()?.root);
            let json = serde_json::from_str(text).ok();
            json.or_else(|| Some(as_yaml()?.to_typed_json())).unwrap_or(Value::from(text))
        });
        let route = |name: &str| &properties["inferenceConfig"][name];
        json!({
            "image": properties["image"],
            "conda_file": conda,
            "os_type": properties["osType"],
            "inference_config": {
                "liveness_route": route("livenessRoute"),
                "readiness_route": route("readinessRoute"),
                "scoring_route": route("scoringRoute"),
            },
            "build": {
                "path": properties["build"]["contextUri"],
                "dockerfile_path": properties["build"]["dockerfilePath"],
            },
        })
    }

    pub fn as_stored(&self) -> Expected {
        Expected::new(&self.fields, service::ENVIRONMENT.iter())
    }
}

impl Files<'_> {
    fn below(&self, folder: &str) -> Digests {
        let prefix = if folder.is_empty() { String::new() } else { format!("{folder}/") };
        let mut found = Digests::new();
        for (path, digest) in self.cataloged {
            if let Some(path) = path.strip_prefix(&prefix) {
                found.insert(path.into(), *digest);
            }
        }
        // A context that is the whole snapshot also has the two files that its catalog cannot list.
        if folder.is_empty() {
            for name in [CATALOG, SIGNATURE] {
                if let Ok(bytes) = std::fs::read(self.folder.join(name)) {
                    found.insert(name.into(), Sha256::digest(bytes).into());
                }
            }
        }
        found
    }

    /// With its line ends as Python reads them.
    fn text(&self, path: &str) -> Option<String> {
        self.cataloged.get(path)?;
        let text = text::read(&self.folder.join(path)).ok()?;
        Some(text.replace("\r\n", "\n").replace('\r', "\n"))
    }

    pub fn yaml(&self, path: &str) -> Option<Node> {
        Some(Document::parse(path.as_ref(), self.text(path)?).ok()?.root)
    }

    /// A file that cannot be read becomes a text that says so, and no stored value equals that.
    fn json(&self, path: &str) -> Value {
        match self.yaml(path) {
            Some(root) => root.to_typed_json(),
            None => format!("({path} cannot be read)").into(),
        }
    }
}

fn path_from(folder: &str, path: &str) -> Option<String> {
    component::join(folder, spec::local_path(path))
}
