//! What has changed in the configuration and in the files that it names, each told by its effect.
//!
//! The two files alone are compared. A flag or a variable of this run may be absent in a release.

mod guards;

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use serde::Serialize;

use super::error_if;
use crate::component::{self, Tree};
use crate::config::{Config, Globs, KEYS, Key, Layers, Origin, Shape, keys, native_path};
use crate::fault::{Fault, Kind, Place, any_error, shown};
use crate::git::Earlier;
use crate::signing::TrustedKeys;
use crate::spec;
use guards::{Weakened, guard_of, may_hold_secret};

#[derive(Debug, Serialize)]
pub struct SettingChange {
    pub key: &'static str,
    pub weakens: bool,
    pub message: String,
    #[serde(skip)]
    place: Place,
}

impl SettingChange {
    /// With `fails`, each change is an error. Otherwise only one that weakens a guard is a warning.
    pub fn fault(&self, fails: bool) -> Option<Fault> {
        let fault = Fault::new(
            Kind::Setting,
            &self.message,
            "have it reviewed by those who own the release, or undo it",
        );
        (fails || self.weakens)
            .then(|| Fault { severity: error_if(fails), ..fault.at(self.place.clone()) })
    }
}

/// Those that weaken a guard come first.
pub fn changed_settings(config: &Config, earlier: &Earlier) -> Vec<SettingChange> {
    let file = &config.configuration_file;
    let [old, new] = [Tree::Earlier(earlier), Tree::Disk].map(|tree| {
        let document = tree.is_file(file).then(|| tree.document(file)).transpose();
        let layers = Layers::of_file(document.as_ref().ok().and_then(Option::as_ref));
        Side { tree, is_sound: document.is_ok() && !any_error(&layers.faults), layers }
    });
    let mut comparison = Comparison { config, earlier, old: &old, new: &new, changes: Vec::new() };
    if !old.is_sound {
        let message =
            "the earlier configuration cannot be read whole, so any guard may have changed";
        comparison.note(keys::CONFIGURATION_FILE, true, message.into());
    }
    comparison.trusted_keys();
    comparison.released_specs();
    for key in KEYS {
        comparison.value(key);
    }
    comparison.programs_and_keys();
    comparison.changes.sort_by_key(|change| !change.weakens);
    comparison.changes
}

struct Side<'a> {
    tree: Tree<'a>,
    layers: Layers,
    is_sound: bool,
}

struct Comparison<'a> {
    config: &'a Config,
    earlier: &'a Earlier,
    old: &'a Side<'a>,
    new: &'a Side<'a>,
    changes: Vec<SettingChange>,
}

impl Comparison<'_> {
    fn note(&mut self, key: &Key, weakens: bool, message: String) {
        // The line itself is left out, since it may hold a secret.
        let position = match &self.new.layers.get(key).1 {
            Origin::File(place) => place.position,
            _ => None,
        };
        let place = Place { file: self.config.configuration_file.clone(), position, text: None };
        self.changes.push(SettingChange { key: key.name, weakens, message, place });
    }

    fn value(&mut self, key: &Key) {
        let (old, new) = (self.old.layers.items(key), self.new.layers.items(key));
        let is_set = matches!(key.shape, Shape::List(_) | Shape::Globs | Shape::Map)
            || key.name == keys::REDACT_PATTERNS.name;
        if !is_set && old != new {
            let [from, to] = [&old, &new].map(|it| {
                if it.is_empty() { "nothing".into() } else { format!("`{}`", it.join(" ")) }
            });
            let values =
                if may_hold_secret(key) { String::new() } else { format!(" from {from} to {to}") };
            let weakens = |how| match how {
                Weakened::Unless(strict) => old == [strict],
                Weakened::Towards(lax) => new == [lax] || old != [lax] && new == [key.default],
                Weakened::ByGain => !new.is_empty(),
                Weakened::ByLoss | Weakened::ByAny => true,
            };
            self.note_with_effect(key, format!("changed{values}"), weakens);
        }
        if !is_set {
            return;
        }
        let (old, new) = (BTreeSet::from_iter(old), BTreeSet::from_iter(new));
        let item =
            |it: &String| if may_hold_secret(key) { "an item".into() } else { format!("`{it}`") };
        for gained in new.difference(&old) {
            self.note_with_effect(key, format!("gained {}", item(gained)), |how| {
                !matches!(how, Weakened::ByLoss)
            });
        }
        for lost in old.difference(&new) {
            let is_target = [keys::WORKSPACES.name, keys::REGISTRIES.name].contains(&key.name);
            let effect = if is_target { ", so nothing is released there any more" } else { "" };
            self.note_with_effect(key, format!("lost {}{effect}", item(lost)), |how| {
                !matches!(how, Weakened::ByGain)
            });
        }
    }

    fn note_with_effect(&mut self, key: &Key, what: String, weakens: impl Fn(Weakened) -> bool) {
        let effect = guard_of(key)
            .filter(|(how, _)| weakens(*how))
            .map(|(_, effect)| format!(", so {effect}"));
        self.note(
            key,
            effect.is_some(),
            format!("`{}` {what}{}", key.name, effect.unwrap_or_default()),
        );
    }

    fn trusted_keys(&mut self) {
        let key = keys::TRUSTED_KEYS;
        let [old_names, new_names] = [self.old, self.new].map(|side| side.layers.items(key));
        if !old_names.is_empty() && new_names.is_empty() {
            return self.note(
                key,
                true,
                "no key is trusted any more, so no signature is checked".into(),
            );
        }
        // Where the file has not changed, this run knows best what the paths are.
        let paths = |names: &[String]| -> Vec<PathBuf> {
            let mut paths: Vec<_> = names.iter().map(|name| native_path(name)).collect();
            if old_names == new_names {
                paths.retain(|path| !path.to_string_lossy().contains("${"));
                paths.extend(self.config.trusted_keys.iter().cloned());
            }
            BTreeSet::from_iter(paths.iter().filter_map(|path| std::path::absolute(path).ok()))
                .into_iter()
                .collect()
        };
        let (old_paths, new_paths) = (paths(&old_names), paths(&new_names));
        let edited: Vec<_> =
            new_paths.iter().filter(|it| old_paths.contains(it) && self.is_changed(it)).collect();
        if old_paths == new_paths && edited.is_empty() {
            return;
        }
        let (old, new) = (self.old.owners(&old_paths), self.new.owners(&new_paths));
        for (fingerprint, owner) in new.iter().filter(|(it, _)| !old.contains_key(*it)) {
            // With no trusted key, anybody's signature passed.
            self.note(
                key,
                !old_paths.is_empty(),
                format!("the key {fingerprint} of `{owner}` is now trusted"),
            );
        }
        for (fingerprint, owner) in old.iter().filter(|(it, _)| !new.contains_key(*it)) {
            self.note(
                key,
                false,
                format!("the key {fingerprint} of `{owner}` is no longer trusted"),
            );
        }
        // A file can hold revocations and subkeys of a key that stays trusted.
        let keeps_a_key = old.keys().any(|it| new.contains_key(it));
        for path in BTreeSet::from_iter(old_paths.iter().chain(&new_paths)) {
            let (before, after) = (old_paths.contains(path), new_paths.contains(path));
            let side = if after { self.new } else { self.old };
            let owners = side.owners(std::slice::from_ref(path));
            let is_of_others = !owners.is_empty()
                && owners.keys().all(|it| old.contains_key(it) != new.contains_key(it));
            if edited.contains(&path) && keeps_a_key || before != after && !is_of_others {
                let message = format!(
                    "`{}` is not as before, so a subkey, an expiry or a revocation may differ",
                    shown(path)
                );
                self.note(key, !old_paths.is_empty(), message);
            }
        }
    }

    /// Tells which of today's specs the globs have dropped or taken in.
    fn released_specs(&mut self) {
        let (before, after) = (self.old, self.new);
        let is_same = |key: &Key| before.layers.items(key) == after.layers.items(key);
        for key in [keys::COMPONENT_SPECIFICATION_GLOB, keys::ENVIRONMENT_SPECIFICATION_GLOB] {
            if is_same(key) && is_same(keys::WORKING_DIRECTORY) {
                continue;
            }
            let Some((old, new)) = self.old.specs(key).zip(self.new.specs(key)) else {
                self.note(key, true, format!("`{}` may now leave specs out", key.name));
                continue;
            };
            for (path, name) in old.iter().filter(|(path, _)| !new.contains_key(*path)) {
                self.note(
                    key,
                    true,
                    format!("`{name}` in `{}` is no longer released", shown(path)),
                );
            }
            for (path, name) in new.iter().filter(|(path, _)| !old.contains_key(*path)) {
                self.note(key, false, format!("`{name}` in `{}` is now released", shown(path)));
            }
        }
    }

    /// A program or a signing key that lies in the repository.
    fn programs_and_keys(&mut self) {
        for key in [&**keys::SIGN_COMMAND, keys::SIGNING_KEY, keys::AZ_PATH] {
            for word in self.new.layers.items(key).iter().flat_map(|item| item.split([' ', '='])) {
                let Ok(path) = std::path::absolute(native_path(word)) else { continue };
                if path.is_file() && self.is_changed(&path) {
                    self.note(
                        key,
                        true,
                        format!("`{}`, which `{}` names, has changed", shown(&path), key.name),
                    );
                }
            }
        }
    }

    fn is_changed(&self, path: &Path) -> bool {
        let [old, new] =
            [self.old, self.new].map(|side| side.tree.resolve(Path::new(""), path).path);
        !self.earlier.is_same_content(&old, &new, None)
    }
}

impl Side<'_> {
    /// By fingerprint. A file that cannot be read gives no key, and stops the release itself.
    fn owners(&self, paths: &[PathBuf]) -> BTreeMap<String, String> {
        let mut keys = TrustedKeys::default();
        for bytes in paths.iter().filter_map(|path| self.tree.bytes(path).ok()) {
            let _ = keys.add(&bytes);
        }
        keys.owners()
    }

    /// The name in each spec on disk that the globs of `key` find. `None` if that cannot be told.
    fn specs(&self, key: &Key) -> Option<BTreeMap<PathBuf, String>> {
        let texts = Some(self.layers.items(key)).filter(|texts| !texts.concat().contains("${"))?;
        let folder = native_path(self.layers.optional_text(keys::WORKING_DIRECTORY).unwrap_or("."));
        let globs = Globs::new(&texts, &crate::paths::canonicalize(folder).ok()?).ok()?;
        let mut specs = BTreeMap::new();
        for path in component::find(&globs).ok()?.specs {
            let root = Tree::Disk.document(&path).ok().map(|document| document.root);
            if root.as_ref().is_none_or(|root| spec::foreign(root).is_none()) {
                let name = root.as_ref().and_then(spec::name).map(String::from);
                let name = name.unwrap_or_else(|| spec::name_from_folder(&path));
                specs.insert(path, name);
            }
        }
        Some(specs)
    }
}
