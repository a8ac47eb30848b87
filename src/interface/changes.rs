//! Compares two specs of one asset, and says which differences break those who use it.

use std::collections::{HashMap, HashSet};

use serde::Serialize;

use super::port::{Literal, Port, ports};
use crate::fault::{Place, a_few};
use crate::spec::{self, Family};
use crate::text::{Document, Node};

/// Keys that hold what is run, and keys that hold what it runs on.
const COMMAND_KEYS: [&str; 10] = [
    "command",
    "args",
    "entry",
    "task",
    "parallel",
    "launcher",
    "scope",
    "hdinsight",
    "trial",
    "implementation",
];
const ENVIRONMENT_KEYS: [&str; 4] = ["environment", "image", "conda_file", "build"];
/// Compared in ways of their own. A changed `code` or include shows in the files that ship.
const OTHERWISE_COMPARED: [&str; 8] = [
    "name",
    "version",
    "amlModuleIdentifier",
    "type",
    "inputs",
    "outputs",
    "code",
    "additional_includes",
];

#[derive(Debug, Clone, Serialize)]
pub struct Change {
    pub kind: ChangeKind,
    pub breaking: bool,
    /// The input, output or key that it concerns.
    pub name: Option<String>,
    pub message: String,
    #[serde(skip)]
    pub place: Option<Place>,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum ChangeKind {
    Added,
    Removed,
    Moved,
    Unreadable,
    InputAdded,
    InputRemoved,
    InputRequired,
    InputOptional,
    OutputAdded,
    OutputRemoved,
    TypeChanged,
    EnumNarrowed,
    EnumWidened,
    RangeNarrowed,
    RangeWidened,
    DefaultChanged,
    CommandChanged,
    EnvironmentChanged,
    JobsChanged,
    SpecChanged,
    PackagesChanged,
    ReferenceChanged,
}

impl Change {
    /// One that breaks nothing, and belongs to no line.
    pub fn new(kind: ChangeKind, message: impl Into<String>) -> Self {
        Self { kind, breaking: false, name: None, message: message.into(), place: None }
    }
}

/// `unread` names the top-level keys that could not be read on one side or the other.
pub fn changes(old: &Document, new: &Document, unread: &[String]) -> Vec<Change> {
    let mut comparison = Comparison { old, new, changes: Vec::new() };
    let is_read = |key: &str| !unread.iter().any(|it| it == key);
    if is_read("type") {
        comparison.component_type();
    }
    if is_read("inputs") {
        comparison.inputs();
    }
    if is_read("outputs") {
        comparison.outputs();
    }
    comparison.other_keys(is_read);
    comparison.changes.sort_by_key(|change| !change.breaking);
    comparison.changes
}

struct Comparison<'a> {
    old: &'a Document,
    new: &'a Document,
    changes: Vec<Change>,
}

impl<'a> Comparison<'a> {
    fn note(&mut self, kind: ChangeKind, breaking: bool, name: &str, at: &Node, message: String) {
        let place = Some(self.new.place(at));
        self.changes.push(Change { kind, breaking, name: Some(name.into()), message, place });
    }

    /// A top-level key of the new spec, or else its first line.
    fn key(&self, name: &str) -> &'a Node {
        self.new.root.pair(name).map_or(&self.new.root, |(key, _)| key)
    }

    /// A job's own `type` has to match its component's.
    fn component_type(&mut self) {
        let [old, new] = [self.old, self.new].map(|it| {
            let name = spec::written_type(&it.root).unwrap_or("command").to_lowercase();
            name.trim_end_matches("component").to_owned()
        });
        if old != new && Family::of(&self.old.root) != Family::Legacy {
            let message = format!("its type changed from `{old}` to `{new}`");
            self.note(ChangeKind::TypeChanged, true, "type", self.key("type"), message);
        }
    }

    fn inputs(&mut self) {
        let [old, new] = [self.old, self.new].map(|it| ports(&it.root, "inputs"));
        let [old_by_name, new_by_name] = [&old, &new].map(|ports| by_name(ports));
        for before in old.iter().filter(|port| !new_by_name.contains_key(port.name)) {
            let message = format!("input `{}` was removed", before.name);
            self.note(ChangeKind::InputRemoved, true, before.name, self.key("inputs"), message);
        }
        for now in &new {
            let Some(before) = old_by_name.get(now.name) else {
                let need = if now.is_required() { "required" } else { "optional" };
                let message = format!("{need} input `{}` was added", now.name);
                self.note(ChangeKind::InputAdded, now.is_required(), now.name, now.place, message);
                continue;
            };
            // A v1 input that takes one more type still takes what it took.
            let still_fits = !before.types.is_empty() && before.types.is_subset(&now.types);
            self.port_type("input", before, now, !still_fits);
            self.need(before, now);
            self.choices(before, now);
            self.range(before, now);
        }
    }

    fn outputs(&mut self) {
        let [old, new] = [self.old, self.new].map(|it| ports(&it.root, "outputs"));
        let [old_by_name, new_by_name] = [&old, &new].map(|ports| by_name(ports));
        for before in old.iter().filter(|port| !new_by_name.contains_key(port.name)) {
            let message = format!("output `{}` was removed", before.name);
            self.note(ChangeKind::OutputRemoved, true, before.name, self.key("outputs"), message);
        }
        for now in &new {
            match old_by_name.get(now.name) {
                Some(before) => self.port_type("output", before, now, true),
                None => {
                    let message = format!("output `{}` was added", now.name);
                    self.note(ChangeKind::OutputAdded, false, now.name, now.place, message);
                }
            }
        }
    }

    fn port_type(&mut self, side: &str, before: &Port, now: &Port, breaking: bool) {
        if before.types != now.types {
            let (name, old, new) = (now.name, &before.written_type, &now.written_type);
            let message = format!("{side} `{name}` changed its type from `{old}` to `{new}`");
            self.note(ChangeKind::TypeChanged, breaking, name, now.place, message);
        }
    }

    /// Whether an input must be given, and what it is if it is not.
    fn need(&mut self, before: &Port, now: &Port) {
        let name = now.name;
        if now.is_required() && !before.is_required() {
            let message = format!("input `{name}` is now required");
            return self.note(ChangeKind::InputRequired, true, name, now.place, message);
        }
        if before.is_required() && !now.is_required() {
            let message = format!("input `{name}` is no longer required");
            self.note(ChangeKind::InputOptional, false, name, now.place, message);
        }
        if before.default != now.default {
            let [old, new] = [before, now].map(|port| match &port.default {
                Some(default) => format!("`{}`", default.written),
                None => "none".into(),
            });
            let message = format!("the default of `{name}` changed from {old} to {new}");
            self.note(ChangeKind::DefaultChanged, false, name, now.place, message);
        }
    }

    fn choices(&mut self, before: &Port, now: &Port) {
        let name = now.name;
        let mut note = |kind, what: String| {
            let message = format!("input `{name}` {what}");
            self.note(kind, kind == ChangeKind::EnumNarrowed, name, now.place, message);
        };
        match (&before.choices, &now.choices) {
            (None, None) => {}
            (Some(_), None) => note(ChangeKind::EnumWidened, "now takes any value".into()),
            (None, Some(new)) => {
                let only = listed_apart_from(new, &[]).unwrap_or("nothing".into());
                note(ChangeKind::EnumNarrowed, format!("now takes only {only}"));
            }
            (Some(old), Some(new)) => {
                if let Some(lost) = listed_apart_from(old, new) {
                    note(ChangeKind::EnumNarrowed, format!("no longer takes {lost}"));
                }
                if let Some(gained) = listed_apart_from(new, old) {
                    note(ChangeKind::EnumWidened, format!("now also takes {gained}"));
                }
            }
        }
    }

    fn range(&mut self, before: &Port, now: &Port) {
        let [(old_min, old_max), (min, max)] = [before, now]
            .map(|port| (port.min.unwrap_or(f64::NEG_INFINITY), port.max.unwrap_or(f64::INFINITY)));
        let (kind, verb) = if min > old_min || max < old_max {
            (ChangeKind::RangeNarrowed, "narrowed")
        } else if min < old_min || max > old_max {
            (ChangeKind::RangeWidened, "widened")
        } else {
            return;
        };
        let (name, old, new) = (now.name, range_of(before), range_of(now));
        let message = format!("the range of `{name}` {verb} from {old} to {new}");
        self.note(kind, kind == ChangeKind::RangeNarrowed, name, now.place, message);
    }

    fn other_keys(&mut self, is_read: impl Fn(&str) -> bool) {
        let (old, new) = (&self.old.root, &self.new.root);
        let mut keys: Vec<_> = new.entries().map(|(key, _)| key).collect();
        keys.extend(old.entries().map(|(key, _)| key).filter(|key| new.get(key).is_none()));
        for key in keys {
            let (before, now) = (old.at(&[key]), new.at(&[key]));
            let is_same = match (before, now) {
                (Some(before), Some(now)) => before.same(now),
                _ => before.is_none() && now.is_none(),
            };
            if is_same || !is_read(key) || OTHERWISE_COMPARED.contains(&key) {
                continue;
            }
            let (kind, message) = if COMMAND_KEYS.contains(&key) {
                (ChangeKind::CommandChanged, format!("`{key}` changed"))
            } else if ENVIRONMENT_KEYS.contains(&key) {
                (ChangeKind::EnvironmentChanged, format!("`{key}` changed{}", from_to(before, now)))
            } else if key == "jobs" {
                (ChangeKind::JobsChanged, changed_jobs(before, now))
            } else {
                (ChangeKind::SpecChanged, format!("`{key}` changed"))
            };
            self.note(kind, false, key, self.key(key), message);
        }
    }
}

fn by_name<'a, 'b>(ports: &'a [Port<'b>]) -> HashMap<&'b str, &'a Port<'b>> {
    ports.iter().rev().map(|port| (port.name, port)).collect()
}

/// Those of `choices` that `others` lacks, unless there are none.
fn listed_apart_from(choices: &[Literal], others: &[Literal]) -> Option<String> {
    let others: HashSet<_> = others.iter().map(|other| &other.meaning).collect();
    let mut apart = choices.iter().filter(|choice| !others.contains(&choice.meaning)).peekable();
    apart.peek()?;
    Some(a_few(apart.map(|choice| format!("`{}`", choice.written))))
}

fn range_of(port: &Port) -> String {
    match (port.min, port.max) {
        (Some(min), Some(max)) => format!("[{min}, {max}]"),
        (Some(min), None) => format!("at least {min}"),
        (None, Some(max)) => format!("at most {max}"),
        (None, None) => "any value".into(),
    }
}

/// Names both values where each is a single one.
fn from_to(before: Option<&Node>, now: Option<&Node>) -> String {
    match (before.and_then(Node::text), now.and_then(Node::text)) {
        (Some(before), Some(now)) => format!(" from `{before}` to `{now}`"),
        _ => String::new(),
    }
}

fn changed_jobs(before: Option<&Node>, now: Option<&Node>) -> String {
    let mut jobs = Vec::new();
    for (name, job) in now.into_iter().flat_map(Node::entries) {
        match before.and_then(|before| before.get(name)) {
            None => jobs.push(format!("`{name}` (new)")),
            Some(old) if !old.same(job) => jobs.push(format!("`{name}`")),
            Some(_) => {}
        }
    }
    for (name, _) in before.into_iter().flat_map(Node::entries) {
        if now.and_then(|now| now.get(name)).is_none() {
            jobs.push(format!("`{name}` (removed)"));
        }
    }
    format!("jobs changed: {}", a_few(jobs))
}
