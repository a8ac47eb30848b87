//! Finds the places that name each asset.

use std::collections::HashMap;
use std::path::PathBuf;

use serde::Serialize;

use super::{Review, Side, Use};
use crate::asset::version::Version;
use crate::asset::{AssetKind, Scope};
use crate::component::LocalStep;
use crate::config::Config;
use crate::fault::shown;

/// One place that names an asset.
#[derive(Debug, Serialize)]
pub struct User {
    /// `None` for a job file.
    pub name: Option<String>,
    pub file: String,
    pub line: usize,
    pub written: String,
    /// Set where it pins another version than the present one, and that is lower.
    pub older_version: Option<String>,
}

/// The path alone would not do, since a spec whose name changes is one asset removed and one added.
pub(super) fn key_of(side: &Side) -> (PathBuf, String) {
    (side.component.path.clone(), side.component.name.clone())
}

/// What names each asset. A removed asset is there too.
pub(super) fn users(config: &Config, review: &Review) -> HashMap<(PathBuf, String), Vec<User>> {
    let names = review.names(config);
    let removed: HashMap<(AssetKind, &str), &Side> =
        review.removed.iter().map(|side| ((side.id().0, side.id().1), side)).collect();
    let mut users: HashMap<_, Vec<_>> = HashMap::new();
    for Use { user, mention, .. } in review.uses() {
        let (kind, reference) = (mention.kind, &mention.reference);
        let here = review.used_by(&names, user, mention);
        let used = match (here, removed.get(&(kind, reference.name.as_str()))) {
            (Some((at, _)), _) => &review.assets[at].now,
            (None, Some(side)) if reference.scope == Scope::Own => side,
            _ => continue,
        };
        let is_older =
            |pinned: &&str| used.version.as_deref().is_some_and(|it| Version(pinned) < Version(it));
        users.entry(key_of(used)).or_default().push(User {
            name: user.map(|at| review.assets[at].now.component.name.clone()),
            file: shown(&mention.document.path),
            line: mention.place().line(),
            written: mention.written.clone(),
            older_version: reference.version().filter(is_older).map(Into::into),
        });
    }
    let sides = review.assets.iter().map(|asset| &asset.now);
    let by_spec: HashMap<_, _> = sides.clone().map(|side| (&side.component.path, side)).collect();
    for user in sides {
        for LocalStep { spec, written, place } in &user.local_steps {
            let Some(used) = by_spec.get(spec) else { continue };
            users.entry(key_of(used)).or_default().push(User {
                name: Some(user.component.name.clone()),
                file: shown(&place.file),
                line: place.line(),
                written: written.clone(),
                older_version: None,
            });
        }
    }
    users
}
