//! Inline environments with a Docker context, which a registry takes only once.
//!
//! `az` names such an environment after a hash of its files. If the registry has it, `az` skips
//! the upload and sends the environment again with a local path for its context. So one that the
//! registry holds is named by its id, and placements that bring the same new one take turns.

use std::collections::BTreeSet;
use std::sync::Arc;

use tokio::sync::{Mutex, OwnedMutexGuard};

use super::candidate::{Candidate, inside, read};
use super::holdings::Holdings;
use super::resolution::Change;
use crate::asset::{AssetId, AssetKind, Reference};
use crate::azure::{Answers, Existing, Failure};
use crate::component::{InlineEnvironment, anonymous_version};
use crate::config::Target;
use crate::fault::{Fault, Kind, OnFile, Result};
use crate::spec;
use crate::stored::ANONYMOUS_ENVIRONMENT;

pub(super) struct Context<'a> {
    place: &'a InlineEnvironment,
    version: String,
    /// The hash leaves this out.
    os_type: Option<String>,
}

impl<'a> Context<'a> {
    pub(super) fn all_in(candidate: &'a Candidate) -> Result<Vec<Self>> {
        let places = candidate.outline.inline_environments.iter();
        places.filter_map(|place| Self::at(place, candidate).transpose()).collect()
    }

    fn at(place: &'a InlineEnvironment, candidate: &Candidate) -> Result<Option<Self>> {
        let copy = candidate.copy;
        let Some(written) = place.document.root.at(&place.keys) else { return Ok(None) };
        let file = spec::environment_file(written)
            .map(|path| read(copy, &inside(copy, &place.document, path)?))
            .transpose()?;
        let (document, environment) =
            file.as_ref().map_or((&place.document, written), |file| (file, &file.root));
        let path = environment.text_at(&["build", "path"]).filter(|path| !spec::is_remote(path));
        let Some(path) = path else { return Ok(None) };
        let folder = copy.folder().join(inside(copy, document, path)?);
        let dockerfile = environment.text_at(&["build", "dockerfile_path"]);
        let version = anonymous_version(&folder, dockerfile).on("read the folder", &folder)?;
        Ok(Some(Self {
            place,
            version,
            os_type: environment.text_at(&["os_type"]).map(Into::into),
        }))
    }

    fn check_system(&self, held: &Existing) -> Result<()> {
        let [ours, theirs] = [self.os_type.as_deref(), held.shown["os_type"].as_str()]
            .map(|os_type| os_type.unwrap_or("linux").to_lowercase());
        if ours == theirs {
            return Ok(());
        }
        let cause = format!(
            "an inline environment with these files is there already for {theirs}, and az cannot add one for {ours}"
        );
        let fix = "release it as a named environment, or change a file of its Docker context";
        Err(Fault::new(Kind::Registration, cause, fix)
            .at(self.place.document.place_at(&self.place.keys)))
    }

    fn id(&self) -> AssetId {
        let (name, version) = (ANONYMOUS_ENVIRONMENT.into(), Some(self.version.clone()));
        AssetId { kind: AssetKind::Environment, name, version }
    }
}

pub(super) struct Contexts(Answers<(Target, AssetId), Arc<Mutex<()>>>);

/// The right to upload the contexts that a registry lacks, until it is dropped.
pub(super) struct Turn<'a> {
    /// Names each of the others by its id.
    pub held: Vec<Change<'a>>,
    _locks: Vec<OwnedMutexGuard<()>>,
}

impl Contexts {
    pub(super) fn new() -> Self {
        Self(Answers::new())
    }

    pub(super) async fn take_turn<'a>(
        &self,
        contexts: &[Context<'a>],
        registry: &Target,
        holdings: &Holdings<'_>,
    ) -> Result<Turn<'a>, Failure> {
        let (mut held, mut locks) = (Vec::new(), Vec::new());
        // Every placement locks in the same order, so no two wait for each other.
        for id in contexts.iter().map(Context::id).collect::<BTreeSet<_>>() {
            let lock = self.0.get((registry.clone(), id.clone()), async { Arc::default() }).await;
            let lock = lock.lock_owned().await;
            let Some(existing) = holdings.get(registry, &id).await? else {
                holdings.forget_version(registry, &id);
                locks.push(lock);
                continue;
            };
            for context in contexts.iter().filter(|context| context.id() == id) {
                context.check_system(&existing)?;
                let Context { place, version, .. } = context;
                let text =
                    Reference::to_version_in(registry, id.kind, ANONYMOUS_ENVIRONMENT, version);
                held.push(Change { document: &place.document, keys: &place.keys, text });
            }
        }
        Ok(Turn { held, _locks: locks })
    }
}
