//! Holds a registered component's environment to the one that its signed spec names or defines.

use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use serde_json::Value;

use super::differences::Differences;
use super::{Address, Auditor, Finding, Place, Registered, read_id};
use crate::asset::version::is_placeholder;
use crate::asset::{AssetKind, Reference, Scope};
use crate::azure::read_back::Stored;
use crate::azure::{Class, Failure};
use crate::files::hash_file;
use crate::logging::Progress;
use crate::release::SPEC_VERSION_TAG;
use crate::spec::python;
use crate::stored::{Difference, Environment, Image, Sent, running_part};

const KEY: &str = "environment";

fn unreadable(failure: Failure) -> Finding {
    Finding::unreadable("its environment could not be read", failure)
}

impl Auditor<'_> {
    /// Adds what differs to `differences`. Fails if the registered environment cannot be read.
    pub(super) async fn compare_environment(
        &self,
        component: &Registered,
        signed: &Sent,
        differences: &mut Differences<'_>,
    ) -> Result<(), Finding> {
        let registered = &running_part(component.spec())[KEY];
        let id = registered.as_str().unwrap_or_default();
        match &signed.environment {
            // It was compared as a part of the spec.
            Environment::InSpec => return Ok(()),
            Environment::Named(written) => {
                if self.could_resolve(component, written, id).await.map_err(unreadable)? {
                    return Ok(());
                }
            }
            Environment::Inline(image) => {
                if let Some(Place::Workspace(address)) = component.follow(id) {
                    return self.compare_image(image, address, differences).await;
                }
            }
        }
        let shown =
            |value: &Value| python::text(value).or(value.is_object().then(|| value.to_string()));
        differences.add_unacceptable(&Difference {
            keys: vec![KEY.into()],
            sent: shown(&running_part(&signed.spec)[KEY]),
            stored: shown(registered),
        });
        Ok(())
    }

    async fn compare_image(
        &self,
        signed: &Image,
        address: Address,
        differences: &mut Differences<'_>,
    ) -> Result<(), Finding> {
        let was_uploaded = !signed.context.is_empty();
        let read = async {
            self.read_image(&address, was_uploaded).await.map(Rc::new).map_err(unreadable)
        };
        let registered = self.images.get((address.clone(), was_uploaded), read).await?;
        for mut difference in signed.as_stored().differences(&registered.fields) {
            difference.keys.insert(0, KEY.into());
            differences.add(&difference);
        }
        let paths: BTreeSet<_> = signed.context.keys().chain(registered.context.keys()).collect();
        for path in paths {
            let change = match (signed.context.get(path), registered.context.get(path)) {
                (signed, found) if signed == found => continue,
                (None, _) => "extra",
                (_, None) => "missing",
                _ => "changed",
            };
            differences.add_cause(format!("{path} in the environment's Docker context: {change}"));
        }
        Ok(())
    }

    /// With `with_context`, a Docker context in this cloud's storage counts by its files and not by
    /// its address.
    async fn read_image(&self, address: &Address, with_context: bool) -> Result<Image, Failure> {
        let Address { workspace, name, version } = address;
        let stored = self.az.stored(workspace, "environments", name, version).await?;
        let mut image =
            Image { fields: Image::fields_of_stored(&stored.properties), context: BTreeMap::new() };
        let url = image.fields["build"]["path"].as_str().unwrap_or_default();
        if with_context && let Ok(folder) = self.storage.folder(url) {
            image.fields["build"]["path"] = Value::Null;
            let blobs = self.storage.list(workspace, &folder).await?;
            let _turn = self.folders.acquire().await;
            let local = self.download(workspace, &folder, &blobs).await?;
            for blob in blobs {
                let hashed = hash_file(&local.path().join(&blob.name), &Progress::hidden())?;
                image.context.insert(blob.name, hashed.sha256);
            }
        } else if let Some((without_sas, _)) = url.split_once('?') {
            image.fields["build"]["path"] = without_sas.to_owned().into();
        }
        Ok(image)
    }

    /// Whether `register` could have made the id `found` of the reference `written`.
    async fn could_resolve(
        &self,
        component: &Registered,
        written: &str,
        found: &str,
    ) -> Result<bool, Failure> {
        if written == found {
            return Ok(true);
        }
        let (Some(written), Some(found)) = (
            Reference::parse(written, AssetKind::Environment),
            read_id(found, AssetKind::Environment),
        ) else {
            return Ok(false);
        };
        if !written.is_same_asset(&found, &component.target) {
            return Ok(false);
        }
        // A label leaves the version open.
        let Some(version) = written.version() else { return Ok(true) };
        let Some(other) = found.version() else { return Ok(false) };
        if version == other || written.scope != Scope::Own {
            return Ok(version == other);
        }
        // So does a placeholder, which `register` fills with the version that it releases.
        if is_placeholder(version) {
            return Ok(true);
        }
        self.could_replace(component, &written.name, version, other).await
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
        if let Some(held) = self.environment_if_held(component, name, written).await? {
            let came_later = match (held.created, component.stored.created) {
                (Some(held), Some(used)) => held > used,
                _ => false,
            };
            if !came_later {
                return Ok(false);
            }
        }
        let replacement = self.environment_if_held(component, name, found).await?;
        Ok(replacement.is_some_and(|it| it.properties["tags"][SPEC_VERSION_TAG] == written))
    }

    async fn environment_if_held(
        &self,
        component: &Registered,
        name: &str,
        version: &str,
    ) -> Result<Option<Stored>, Failure> {
        match self.az.stored(&component.target, "environments", name, version).await {
            Err(failure) if failure.class == Class::NotFound => Ok(None),
            answer => answer.map(Some),
        }
    }
}
