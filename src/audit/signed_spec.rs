//! A spec among signed files, as `az` would send it: typed, and with the files that it names read in.

use std::collections::BTreeMap;

use serde_json::{Value, json};

use super::environment::Content;
use crate::asset::{AssetKind, Reference};
use crate::component::{self, Family, spec};
use crate::signing::Verified;
use crate::text::{self, Document, Node};

pub(super) struct SignedSpec {
    pub name: Option<String>,
    pub root: Value,
    /// An environment that the spec defines itself, and that Azure stores apart from it.
    pub environment: Option<Content>,
    form: Form,
}

#[derive(PartialEq)]
enum Form {
    AsWritten,
    Flow,
    Module,
}

/// The specs at the top of the folder that have this very folder as their code. Code may ship other
/// specs, which were never validated or released, and `prepare` stamps none of those.
pub(super) fn all_in(verified: &Verified) -> Vec<SignedSpec> {
    let files = Files(verified);
    let is_yaml = |path: &&String| !path.contains('/') && spec::is_yaml_name(&path.to_lowercase());
    let roots = verified.catalog().0.keys().filter(is_yaml).filter_map(|path| files.yaml(path));
    let is_stamped = |root: &Node| root.at(&["tags", "path_to_component"]).is_some();
    let (stamped, others): (Vec<_>, Vec<_>) = roots.filter(runs_own_folder).partition(is_stamped);
    (if stamped.is_empty() { others } else { stamped })
        .iter()
        .map(|root| files.spec(root))
        .collect()
}

fn runs_own_folder(root: &Node) -> bool {
    let family = Family::of(root);
    let implied = (family != Family::V2 || spec::is_flow(root)).then_some(".");
    let code = root.text_at(&family.code_keys(root)).or(implied);
    spec::kind_of(root) == Some(AssetKind::Component)
        && code.and_then(|code| component::join("", code)).is_some_and(|path| path.is_empty())
}

impl SignedSpec {
    /// Why a registered spec of this type cannot be compared with this one.
    pub fn rewritten_by_service(&self, type_name: &str) -> Option<&'static str> {
        match self.form {
            Form::Flow if type_name.ends_with("parallel") => {
                Some("its files are signed, but Azure writes a prompt flow's spec itself")
            }
            Form::Module => {
                Some("its files are signed, but Azure rewrites a spec of the old module format")
            }
            _ => None,
        }
    }

    pub fn names_environment(&self) -> bool {
        let environment = environment_of(&self.root);
        self.environment.is_none() && (environment.is_string() || environment.get("name").is_some())
    }
}

pub(super) fn environment_of(spec: &Value) -> &Value {
    &running_part(spec)["environment"]
}

/// What holds the code and the environment. The type decides, so a key elsewhere is only an extra key.
pub(super) fn running_part(spec: &Value) -> &Value {
    if has_task(spec) { &spec["task"] } else { spec }
}

pub(super) fn has_task(spec: &Value) -> bool {
    spec["type"].as_str().is_some_and(|name| name.eq_ignore_ascii_case("parallel"))
}

/// Reads only what the catalog lists. What cannot be read becomes null, which matches nothing.
struct Files<'a>(&'a Verified);

impl Files<'_> {
    fn spec(&self, node: &Node) -> SignedSpec {
        let family = Family::of(node);
        let (mut root, mut environment) = (node.to_typed_json(), None);
        let written = environment_of(&root);
        let is_named = written.as_str().is_some_and(Reference::has_scheme);
        match family {
            _ if is_named || written.is_null() => {}
            Family::V2 => environment = Some(self.environment(written)),
            _ => self.read_into_v1_environment(&mut root["environment"]),
        }
        if family == Family::V2 && root["is_deterministic"].is_null() {
            root["is_deterministic"] = true.into();
        }
        let form = match family {
            Family::Legacy => Form::Module,
            _ if spec::is_flow(node) => Form::Flow,
            _ => Form::AsWritten,
        };
        SignedSpec { name: spec::name(node).map(Into::into), root, environment, form }
    }

    fn environment(&self, written: &Value) -> Content {
        let file = written.as_str().and_then(|path| path_from("", path));
        let folder =
            file.as_ref().and_then(|file| file.rsplit_once('/')).map_or("", |(folder, _)| folder);
        let fields = file.as_ref().map_or_else(|| written.clone(), |file| self.json(file));
        let conda = match &fields["conda_file"] {
            Value::String(path) => {
                path_from(folder, path).map_or(Value::Null, |path| self.json(&path))
            }
            inline => inline.clone(),
        };
        let build = fields["build"]["path"].as_str();
        let context =
            build.filter(|path| !spec::is_remote(path)).and_then(|path| path_from(folder, path));
        Content::new(
            json!({
                "image": fields["image"],
                "conda_file": conda,
                "os_type": fields["os_type"],
                "inference_config": fields["inference_config"],
                "build": {"path": build.filter(|_| context.is_none()), "dockerfile_path": fields["build"]["dockerfile_path"]},
            }),
            context.map(|folder| self.below(&folder)).unwrap_or_default(),
        )
    }

    /// A v1 spec keeps its environment, and `az` puts each file's content in the place of its name.
    fn read_into_v1_environment(&self, environment: &mut Value) {
        let path = |value: &Value| value.as_str().and_then(|path| path_from("", path));
        if let Some(conda) = environment.get_mut("conda").and_then(Value::as_object_mut) {
            if let Some(file) = conda.remove("conda_dependencies_file").as_ref().and_then(path) {
                conda.insert("conda_dependencies".into(), self.json(&file));
            }
            if let Some(file) = conda.remove("pip_requirements_file").as_ref().and_then(path) {
                let text = self.text(&file).unwrap_or_default();
                let dependencies =
                    json!(["python=3.8.5", {"pip": text.lines().collect::<Vec<_>>()}]);
                conda.insert(
                    "conda_dependencies".into(),
                    json!({"name": "project_environment", "dependencies": dependencies}),
                );
            }
        }
        if let Some(dockerfile) = environment.pointer_mut("/docker/build/dockerfile")
            && dockerfile.as_str().is_some_and(|text| text.starts_with(spec::FILE_SCHEME))
        {
            *dockerfile = path(dockerfile)
                .and_then(|file| self.text(&file))
                .map(|text| text.replace("\r\n", "\n"))
                .into();
        }
    }

    fn below(&self, folder: &str) -> BTreeMap<String, [u8; 32]> {
        let prefix = if folder.is_empty() { String::new() } else { format!("{folder}/") };
        self.0.catalog().below(&prefix).0
    }

    fn text(&self, path: &str) -> Option<String> {
        self.0.catalog().0.get(path)?;
        text::read(&self.0.snapshot().folder.join(path)).ok()
    }

    fn yaml(&self, path: &str) -> Option<Node> {
        Some(Document::parse(path.as_ref(), self.text(path)?).ok()?.root)
    }

    fn json(&self, path: &str) -> Value {
        self.yaml(path).map_or(Value::Null, |root| root.to_typed_json())
    }
}

fn path_from(folder: &str, path: &str) -> Option<String> {
    component::join(folder, spec::local_path(path))
}
