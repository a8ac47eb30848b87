//! Reads a conda file for its channels, its packages and the lines that it hands to pip.
//!
//! Source: `from_yaml` and `Dependencies.parse` in conda's `env/env.py`, and `_solve` in
//! `env/installers/conda.py`.

pub mod channel;
mod match_spec;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use super::{Concern, Located, Reading, has_variable_outside_login};
use crate::fault::{Place, Result};
use crate::text::{Document, Node, Type};
use match_spec::MatchSpec;

const MAX_PACKAGE_BYTES: usize = 4096;
const NO_DEFAULTS: &str = "nodefaults";
const WRITE_LISTS: &str =
    "write `channels` and `dependencies` as lists of text, with `pip:` as one item";

#[derive(Debug, Default)]
pub struct Environment {
    /// The items of `channels`, as written.
    pub listed_channels: Vec<String>,
    /// The channels that conda is told to use, in that list or by a package, as written.
    pub channels: Vec<Located>,
    /// Where `channels` is or belongs, if conda adds those that the image has configured.
    pub adds_default_channels: Option<Arc<Place>>,
    /// As written.
    pub packages: Vec<String>,
    /// Channels and packages that conda looks for beside the file.
    pub relative_paths: Vec<Located>,
    /// The items of the last `pip:`, which is the only one that conda uses.
    pub pip: Vec<Located>,
    /// The items of each earlier `pip:`.
    pub unused_pip: Vec<Vec<Located>>,
    /// Whether a package keeps pip below 24.1.
    pub has_old_pip: bool,
}

/// `root` is a whole conda file, or the same mapping inside a spec.
pub fn read(document: &Document, root: &Node, reading: &mut Reading) -> Result<Environment> {
    let mut reader = Reader { document, reading, read: Environment::default(), pip_key: None };
    if !root.is_map() {
        reader.unreadable(root);
        return Ok(reader.read);
    }
    for channel in reader.texts(root.get("channels"))? {
        reader.listed_channel(channel);
    }
    let keeps_to_its_own = reader.read.listed_channels.iter().any(|name| name == NO_DEFAULTS)
        // With no other channel, the solver falls back on the configured ones.
        && !reader.read.channels.is_empty();
    for item in reader.list(root.get("dependencies")) {
        reader.dependency(item)?;
    }
    // For `pip:`, conda installs pip itself.
    let needs_a_channel = !reader.read.packages.is_empty() || reader.pip_key.is_some();
    if needs_a_channel && !keeps_to_its_own {
        let channels = root.pairs().iter().find(|(key, _)| key.scalar() == Some("channels"));
        reader.read.adds_default_channels =
            Some(reader.place(channels.map_or(root, |(key, _)| key)));
    }
    Ok(reader.read)
}

struct Reader<'a> {
    document: &'a Document,
    reading: &'a mut Reading,
    read: Environment,
    /// The place of the last `pip:` so far.
    pip_key: Option<Arc<Place>>,
}

impl Reader<'_> {
    fn listed_channel(&mut self, written: Located) {
        // conda fills in variables here. A token is a login too.
        let before_token = written.text.split_once("/t/$");
        let without_token = match before_token {
            Some((before, after)) => {
                format!("{before}/{}", after.split_once('/').unzip().1.unwrap_or(""))
            }
            None => written.text.clone(),
        };
        if has_variable_outside_login(&without_token, "$") {
            let why = "conda fills in `$…` from the build's variables, which are not known here";
            self.reading.cannot_account_for(&written.place, why, "write the value out");
        }
        if written.text != NO_DEFAULTS {
            self.channel(&written.text, &written.place);
        }
        self.read.listed_channels.push(written.text);
    }

    fn channel(&mut self, written: &str, place: &Arc<Place>) {
        if channel::is_relative_folder(written) {
            self.read.relative_paths.push(Located::new(written, place));
        }
        self.read.channels.push(Located::new(written, place));
    }

    fn dependency(&mut self, item: &Node) -> Result<()> {
        if item.is_null() {
            return Ok(());
        }
        if item.get("pip").is_none() {
            return self.text(item)?.map_or(Ok(()), |package| self.package(package));
        }
        for (key, value) in item.pairs() {
            let place = self.place(key);
            self.reading.count_entry("", &place)?;
            if key.scalar() == Some("pip") {
                self.pip(value, place)?;
                continue;
            }
            let why = "conda takes a key beside `pip` for the name of another installer";
            self.reading.cannot_account_for(&place, why, WRITE_LISTS);
            if key.scalar() == Some("conda") {
                for package in self.texts(Some(value))? {
                    self.package(package)?;
                }
            }
        }
        Ok(())
    }

    fn pip(&mut self, items: &Node, key: Arc<Place>) -> Result<()> {
        let items = self.texts(Some(items))?;
        let earlier = std::mem::replace(&mut self.read.pip, items);
        if let Some(earlier_key) = self.pip_key.replace(key).filter(|_| !earlier.is_empty()) {
            let cause = "conda uses only the last `pip:`, and ignores this one";
            self.reading.remark(Concern::Dropped, &earlier_key, cause, "merge the two lists");
            self.read.unused_pip.push(earlier);
        }
        Ok(())
    }

    fn package(&mut self, Located { text, place }: Located) -> Result<()> {
        if text.len() > MAX_PACKAGE_BYTES {
            let cause = "this conda package is over the limit of 4,096 bytes";
            return Err(self.reading.give_up(cause, &place));
        }
        let spec = match_spec::parse(&text);
        if let Some(why) = spec.doubt {
            let fix = "write it as `name=version` or `channel::name=version`";
            self.reading.cannot_account_for(&place, why, fix);
        }
        for source in &spec.sources {
            self.reading.count_entry(source, &place)?;
            self.channel(source, &place);
            if is_taken_for_defaults(source) {
                self.channel("defaults", &place);
            }
        }
        if let Some(path) = spec.path.as_ref().filter(|path| !path.starts_with(['/', '~'])) {
            self.read.relative_paths.push(Located::new(path, &place));
        }
        self.read.has_old_pip |= installs_old_pip(&spec);
        self.read.packages.push(text.trim().into());
        Ok(())
    }

    fn list<'n>(&mut self, node: Option<&'n Node>) -> &'n [Node] {
        let Some(node) = node else { return &[] };
        if ![Type::List, Type::Null].contains(&node.type_of()) {
            let why = "conda expects a list here, and takes each letter or key for an item";
            self.reading.cannot_account_for(&self.place(node), why, WRITE_LISTS);
        }
        node.items()
    }

    fn texts(&mut self, list: Option<&Node>) -> Result<Vec<Located>> {
        let mut texts = Vec::new();
        for item in self.list(list) {
            texts.extend(self.text(item)?);
        }
        Ok(texts)
    }

    fn text(&mut self, node: &Node) -> Result<Option<Located>> {
        let (text, place) = (node.text().unwrap_or_default(), self.place(node));
        self.reading.count_entry(text, &place)?;
        self.reading.count_bytes(text.len(), &place)?;
        if node.text().is_some() {
            return Ok(Some(Located { text: text.into(), place }));
        }
        // Without quotes, `--no-binary :all:` is a key with no value.
        if node.is_map() {
            let cause = "YAML reads this as a mapping, and not as the text of a requirement";
            let fix = "put it in quotes, or remove its colon";
            self.reading.remark(Concern::Invalid, &place, cause, fix);
        }
        self.unreadable(node);
        Ok(None)
    }

    fn unreadable(&mut self, node: &Node) {
        let cause = "this is not how a conda environment is written, so it cannot be checked";
        self.reading.remark(Concern::Unreadable, &self.place(node), cause, WRITE_LISTS);
    }

    fn place(&self, node: &Node) -> Arc<Place> {
        Arc::new(self.document.place(node))
    }
}

/// Where a package names one of the channels that make up `defaults`, conda uses them all. It goes by
/// the path alone, on any server. Source: `canonical_name` in `models/channel.py`.
fn is_taken_for_defaults(source: &str) -> bool {
    let base = channel::base(source).unwrap_or_default();
    let is_anacondas = base.contains("://conda.anaconda.org/") || channel::is_package_file(source);
    let name = match base.splitn(4, '/').nth(3) {
        Some(path) if is_anacondas => path,
        _ => &base,
    };
    ["pkgs/main", "pkgs/r"].contains(&name)
}

/// Python 3.7 is too old for pip 24.1.
fn installs_old_pip(spec: &MatchSpec) -> bool {
    let first_new = match spec.name.as_str() {
        "pip" => [24, 1],
        "python" => [3, 8],
        _ => return false,
    };
    // Of a range, the upper end counts.
    let clause = spec.version.rsplit(',').next().unwrap_or_default().trim();
    let numbers = clause.trim_start_matches(['=', '<', ' ']).split(['.', '=', ' ']);
    let version: Vec<u32> = numbers.map_while(|number| number.parse().ok()).collect();
    let is_below = clause.starts_with('<') && !clause.starts_with("<=");
    !version.is_empty() && (version[..] < first_new[..] || is_below && version == first_new)
}
