//! Holds a registered component's environment to the one that its signed spec names or defines.

use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use serde_json::{Value, json};

use super::signed_spec::{SignedSpec, environment_of, has_task};
use super::{Address, Auditor, Finding, Place, Registered, difference, read_id};
use crate::asset::{AssetKind, Reference, Scope};
use crate::azure::{Class, Failure};
use crate::component::{CATALOG, SIGNATURE};
use crate::config::Target;
use crate::logging::Progress;
use crate::release::SPEC_VERSION_TAG;
use crate::snapshot::hash_file;
use crate::text::Document;

const KEY: &str = "environment";

/// What an image is built from, under the keys of a spec.
pub(super) struct Content {
    fields: Value,
    /// The SHA-256 of each file of the Docker context.
    context: BTreeMap<String, [u8; 32]>,
}

impl Content {
    pub fn new(mut fields: Value, mut context: BTreeMap<String, [u8; 32]>) -> Self {
        let dockerfile = &mut fields["build"]["dockerfile_path"];
        let path =
            dockerfile.as_str().map(|path| path.trim_start_matches("./").trim_start_matches('/'));
        *dockerfile = path.filter(|path| *path != "Dockerfile").into();
        // A context that is the whole snapshot has these two, which its catalog cannot list.
        context.retain(|path, _| ![CATALOG, SIGNATURE].contains(&path.as_str()));
        Self { fields, context }
    }

    fn differences_in(&self, registered: &Self) -> Vec<String> {
        let paths: BTreeSet<_> = self.context.keys().chain(registered.context.keys()).collect();
        let files = paths.into_iter().filter_map(|path| {
            let change = match (self.context.get(path), registered.context.get(path)) {
                (signed, found) if signed == found => return None,
                (None, _) => "extra",
                (_, None) => "missing",
                _ => "changed",
            };
            Some(format!("{path} in the environment's Docker context: {change}"))
        });
        difference::of_part(KEY, &self.fields, &registered.fields)
            .into_iter()
            .chain(files)
            .collect()
    }
}

impl Auditor<'_> {
    pub(super) async fn compare_environment(
        &self,
        component: &Registered,
        signed: &SignedSpec,
    ) -> Result<Vec<String>, Finding> {
        let (written, registered) =
            (environment_of(&signed.root), environment_of(component.spec()));
        let unreadable =
            |failure| Finding::unreadable("its environment could not be read", failure);
        let is_same = match (&signed.environment, registered.as_str()) {
            (Some(content), Some(id)) => match component.follow(id) {
                Some(Place::Workspace(address)) => {
                    let read = async {
                        self.read_environment(&address).await.map(Rc::new).map_err(unreadable)
                    };
                    let found = self.environments.get(address.clone(), read).await?;
                    return Ok(content.differences_in(&found));
                }
                _ => false,
            },
            (None, Some(id)) => {
                match as_reference(written).zip(read_id(id, AssetKind::Environment)) {
                    Some((written, found)) => {
                        self.could_resolve(component, &written, &found).await.map_err(unreadable)?
                    }
                    None => false,
                }
            }
            // The two were compared as parts of their specs.
            (None, None) => {
                written.is_null() && registered.is_null()
                    || registered.is_object() && !has_task(&signed.root)
            }
            (Some(_), None) => false,
        };
        Ok(Vec::from_iter((!is_same).then(|| difference::named(KEY, written, registered))))
    }

    /// Whether `register` could have made `found` of `written`.
    async fn could_resolve(
        &self,
        component: &Registered,
        written: &Reference,
        found: &Reference,
    ) -> Result<bool, Failure> {
        if written.name != found.name
            || !is_same_place(&component.target, &written.scope, &found.scope)
        {
            return Ok(false);
        }
        match (written.version(), found.version()) {
            (None, _) => Ok(true),
            (Some(version), Some(other)) if version != other && written.scope == Scope::Own => {
                self.could_replace(component, &written.name, version, other).await
            }
            (version, other) => Ok(version == other),
        }
    }

    /// A build number takes the place of a version only where the target lacks that version, and
    /// `register` then notes on the environment which version its spec had.
    async fn could_replace(
        &self,
        component: &Registered,
        name: &str,
        written: &str,
        found: &str,
    ) -> Result<bool, Failure> {
        let look_up = async |version| match self
            .az
            .stored(&component.target, "environments", name, version)
            .await
        {
            Err(failure) if failure.class == Class::NotFound => Ok(None),
            answer => answer.map(Some),
        };
        let was_held = look_up(written).await?.is_some_and(|held| {
            held.created.zip(component.stored.created).is_none_or(|(held, used)| held <= used)
        });
        Ok(!was_held
            && look_up(found)
                .await?
                .is_some_and(|it| it.properties["tags"][SPEC_VERSION_TAG] == written))
    }

    async fn read_environment(&self, address: &Address) -> Result<Content, Failure> {
        let Address { workspace, name, version } = address;
        let stored = self.az.stored(workspace, "environments", name, version).await?.properties;
        let conda = stored["condaFile"].as_str().map(|text| {
            Document::parse("conda".as_ref(), text.into())
                .map_or(text.into(), |it| it.root.to_typed_json())
        });
        let (mut context, mut remote) = (BTreeMap::new(), stored["build"]["contextUri"].as_str());
        if let Some(folder) = remote.and_then(|address| self.storage.folder(address).ok()) {
            remote = None;
            let blobs = self.storage.list(workspace, &folder).await?;
            let _turn = self.folders.acquire().await;
            let local = self.download(workspace, &folder, &blobs).await?;
            for blob in blobs {
                let hashed = hash_file(&local.path().join(&blob.name), &Progress::hidden())?;
                context.insert(blob.name, hashed.sha256);
            }
        }
        let route = |name: &str| &stored["inferenceConfig"][format!("{name}Route")];
        let fields = json!({
            "image": stored["image"],
            "conda_file": conda,
            "os_type": stored["osType"],
            "inference_config": {"liveness_route": route("liveness"), "readiness_route": route("readiness"), "scoring_route": route("scoring")},
            // A query may hold a SAS.
            "build": {"path": remote.and_then(|address| address.split('?').next()), "dockerfile_path": stored["build"]["dockerfilePath"]},
        });
        Ok(Content::new(fields, context))
    }
}

/// A v1 spec may name an environment by a mapping.
fn as_reference(written: &Value) -> Option<Reference> {
    let text = written.as_str().map(String::from).or_else(|| {
        let version =
            written["version"].as_str().map_or_else(|| written["version"].to_string(), Into::into);
        Some(format!("azureml:{}:{}", written["name"].as_str()?, version.replace("null", "")))
    });
    Reference::parse(&text?, AssetKind::Environment)
}

fn is_same_place(own: &Target, written: &Scope, found: &Scope) -> bool {
    let place =
        |scope: &Scope| if let Scope::In(target) = scope { target.clone() } else { own.clone() };
    // Azure keeps its curated environments in registries of its own.
    let is_azures = matches!(found, Scope::In(Target::Registry(name)) if name == "azureml" || name.starts_with("azureml-"));
    place(written).is(&place(found)) || *written == Scope::Curated && is_azures
}
