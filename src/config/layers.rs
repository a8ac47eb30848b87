//! Stacks defaults, the file, the environment and flags, and remembers where each value came from.

use std::collections::HashMap;
use std::fmt;
use std::path::Path;

use super::keys::{self, KEYS, Key, Typed, read_as};
use super::setting::Setting;
use crate::ci::Build;
use crate::fault::{Fault, Fix, Kind, Place, nearest, shown};
use crate::text::{Document, Node};

/// The words given after each flag.
pub type Flags = Vec<(&'static Key, Vec<String>)>;

#[derive(Debug, Clone)]
pub enum Origin {
    Default,
    File(Place),
    Variable(String),
    Flag(String),
}

impl fmt::Display for Origin {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Default => f.write_str("default"),
            Self::File(place) => {
                write!(f, "{}:{}", shown(&place.file), place.position.unwrap_or_default().0)
            }
            Self::Variable(name) => write!(f, "environment variable {name}"),
            Self::Flag(name) => write!(f, "flag --{name}"),
        }
    }
}

#[derive(Debug)]
pub struct Layers {
    values: HashMap<&'static str, (Setting, Origin)>,
    /// Values from the file that hold `${…}`, until the other layers are known.
    pub(super) pending: HashMap<&'static str, Node>,
    left_empty: Vec<&'static str>,
    pub(super) build_number: Option<String>,
    pub faults: Vec<Fault>,
}

impl Layers {
    /// Never fails, so that even a broken configuration says how its faults are to be logged.
    pub fn load(flags: &Flags, build: &Build, with_file: bool) -> Self {
        let mut layers = Self { build_number: build.number.clone(), ..Self::of_defaults() };
        layers.add_environment(build);
        for (key, words) in flags {
            layers.left_empty.extend(words.is_empty().then_some(key.name));
            layers.add_words(key, words, Origin::Flag(key.flag()));
        }
        if with_file {
            layers.add_file();
            layers.interpolate();
        }
        layers
    }

    fn of_defaults() -> Self {
        let values = KEYS.iter().map(|key| (key.name, (Setting::default_of(key), Origin::Default)));
        Self {
            values: values.collect(),
            pending: HashMap::new(),
            left_empty: Vec::new(),
            build_number: None,
            faults: Vec::new(),
        }
    }

    /// What a file alone says. Each `${…}` stays as it is written, so no variable's value is in it.
    pub fn of_file(document: Option<&Document>) -> Self {
        let mut layers = Self::of_defaults();
        document.inspect(|document| layers.add_document(document));
        for key in KEYS {
            if let Some(node) = layers.pending.remove(key.name) {
                let setting = Setting::from_yaml(key, &node).unwrap_or(Setting::Text(node.flow()));
                layers.set(key, Some(setting), layers.get(key).1.clone());
            }
        }
        layers
    }

    /// A key's value as text, with an item for each in a list or a mapping.
    pub fn items(&self, key: &Key) -> Vec<String> {
        match &self.get(key).0 {
            Setting::Unset => Vec::new(),
            Setting::Text(text) => vec![text.clone()],
            Setting::List(items) => items.clone(),
            Setting::Map(entries) => {
                let pairs = entries
                    .iter()
                    .flat_map(|(name, values)| values.iter().map(move |value| (name, value)));
                pairs.map(|(name, value)| format!("{name}: {value}")).collect()
            }
            other => vec![other.to_json().to_string()],
        }
    }

    pub fn get(&self, key: &Key) -> &(Setting, Origin) {
        self.values.get(key.name).unwrap_or(&(Setting::Unset, Origin::Default))
    }

    pub fn is_given(&self, key: &Key) -> bool {
        !matches!(self.get(key).1, Origin::Default)
    }

    /// Whether an empty variable may have been meant to set the key.
    pub(super) fn was_left_empty(&self, key: &Key) -> bool {
        self.left_empty.contains(&key.name)
    }

    pub fn switch(&self, key: &Typed<read_as::Switch>) -> bool {
        self.get(key).0 == Setting::Switch(true)
    }

    pub fn number(&self, key: &Typed<read_as::Number>) -> u64 {
        if let Setting::Number(number) = self.get(key).0 { number } else { 0 }
    }

    pub fn text(&self, key: &Typed<read_as::Text>) -> &str {
        if let Setting::Text(text) = &self.get(key).0 { text } else { "" }
    }

    pub fn optional_text(&self, key: &Typed<read_as::Text>) -> Option<&str> {
        Some(self.text(key).trim()).filter(|text| !text.is_empty())
    }

    pub fn list(&self, key: &Typed<read_as::List>) -> &[String] {
        match &self.get(key).0 {
            Setting::List(items) => items,
            Setting::Text(only) => std::slice::from_ref(only),
            _ => &[],
        }
    }

    pub fn map(&self, key: &Typed<read_as::Map>) -> &[(String, Vec<String>)] {
        if let Setting::Map(entries) = &self.get(key).0 { entries } else { &[] }
    }

    pub(super) fn configuration_file(&self) -> std::path::PathBuf {
        std::path::absolute(native_path(self.text(keys::CONFIGURATION_FILE))).unwrap_or_default()
    }

    /// A fault in a key's value, pointing at where it was set.
    pub fn fault(&self, key: &Key, cause: &str, fix: &str) -> Fault {
        fault_at(&self.get(key).1, key.name, cause, fix)
    }

    pub(super) fn set(&mut self, key: &'static Key, setting: Option<Setting>, origin: Origin) {
        match setting {
            Some(setting) => drop(self.values.insert(key.name, (setting, origin))),
            None => self.faults.push(wrong_shape(key, &origin)),
        }
    }

    fn add_words(&mut self, key: &'static Key, words: &[String], origin: Origin) {
        self.set(key, Setting::from_words(key, words), origin);
    }

    /// Lowest first: Python shrike's bare names, the agent's branch, then `SHRIKE_` names.
    fn add_environment(&mut self, build: &Build) {
        let mut found = Vec::new();
        for (name, value) in std::env::vars_os() {
            let name = name.to_string_lossy().into_owned();
            let lower = name.to_lowercase();
            let (rank, key) = match lower.strip_prefix("shrike_") {
                Some(rest) => (2, Key::named(rest)),
                None => (0, Key::named(&lower).filter(|key| key.inherited)),
            };
            self.left_empty.extend(key.filter(|_| value.is_empty()).map(|key| key.name));
            // Pipelines pass an unused parameter as an empty variable.
            if let Some(key) =
                key.filter(|key| !value.is_empty() || key.name == keys::LOG_PREFIX.name)
            {
                found.push((rank, name, key, value.to_string_lossy().into_owned()));
            } else if let (Some(rest), None) = (lower.strip_prefix("shrike_"), key)
                && let Some(key) =
                    KEYS.iter().find(|key| strsim::damerau_levenshtein(key.name, rest) <= 2)
            {
                let fix = format!("did you mean SHRIKE_{}?", key.name.to_uppercase());
                self.faults.push(
                    Fault::new(
                        Kind::Configuration,
                        format!("the variable {name} sets no key"),
                        fix,
                    )
                    .warning(),
                );
            }
        }
        if let Some((branch, name)) = &build.branch {
            found.push((1, (*name).into(), keys::SOURCE_BRANCH, branch.clone()));
        }
        found.sort_by(|a, b| (a.0, &b.1).cmp(&(b.0, &a.1)));
        for (_, name, key, value) in found {
            self.add_words(key, &[value], Origin::Variable(name));
        }
    }

    /// The file's name comes from the higher layers, so it is read last and fills their gaps.
    fn add_file(&mut self) {
        let path = self.configuration_file();
        if path.symlink_metadata().is_err() {
            if self.is_given(keys::CONFIGURATION_FILE) {
                let cause = format!("{} does not exist", self.text(keys::CONFIGURATION_FILE));
                self.faults.push(self.fault(
                    keys::CONFIGURATION_FILE,
                    &cause,
                    "give its path from the current directory",
                ));
            }
            return;
        }
        match Document::read(&path) {
            Ok(document) => self.add_document(&document),
            Err(fault) => self.faults.push(fault.of_kind(Kind::Configuration)),
        }
    }

    fn add_document(&mut self, document: &Document) {
        if !document.root.is_map() && !document.root.is_null() {
            let cause = "the configuration is not a mapping";
            self.faults.push(document.fault(
                &document.root,
                Kind::Configuration,
                cause,
                "write one `key: value` a line",
            ));
        }
        self.faults.extend(document.warnings(Kind::Configuration));
        for (name_node, value) in document.root.pairs() {
            let name = name_node.scalar().unwrap_or_default();
            let Some(key) = Key::named(name) else {
                let meant = nearest(name, KEYS.iter().map(|key| key.name));
                let fix = match meant {
                    Some(key) => format!("did you mean `{key}`?").into(),
                    None => Fix::from("remove it; ").command(&["config"]).and(" lists every key"),
                };
                // Only under its right name would a key or a passphrase be known, and hidden.
                let may_be_secret =
                    [keys::SIGNING_KEY.name, keys::SIGN_COMMAND.name].map(Some).contains(&meant);
                let mut place = document.place(name_node);
                place.text.take_if(|_| may_be_secret);
                let cause = format!("unknown key `{name}`");
                self.faults.push(Fault::new(Kind::Configuration, cause, fix).at(place));
                continue;
            };
            let origin = Origin::File(document.place(name_node));
            let deferred = value.flow().contains("${");
            let setting =
                if deferred { Some(Setting::Unset) } else { Setting::from_yaml(key, value) };
            if value.is_null() {
                // Python shrike's files may hold these, but an emptied gate should not pass unseen.
                self.faults.push(
                    fault_at(
                        &origin,
                        name,
                        "it has no value, so it sets nothing",
                        "give it one, or remove the key",
                    )
                    .warning(),
                );
            } else if setting.is_none() || !self.is_given(key) {
                self.set(key, setting, origin);
                self.pending.extend(deferred.then(|| (key.name, value.clone())));
            }
        }
    }
}

fn wrong_shape(key: &Key, origin: &Origin) -> Fault {
    fault_at(
        origin,
        key.name,
        "the value has the wrong type",
        &format!("write {}", key.shape.expected()),
    )
}

fn fault_at(origin: &Origin, name: &str, cause: &str, fix: &str) -> Fault {
    match origin {
        Origin::File(place) => {
            Fault::new(Kind::Configuration, format!("{name}: {cause}"), fix).at(place.clone())
        }
        _ => Fault::new(Kind::Configuration, format!("{name} ({origin}): {cause}"), fix),
    }
}

/// A path that may have been typed on Windows.
pub fn native_path(text: &str) -> std::path::PathBuf {
    Path::new(&text.replace('\\', std::path::MAIN_SEPARATOR_STR)).into()
}
