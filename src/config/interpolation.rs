//! OmegaConf's `${other_key}`, `${env:NAME}` and `${oc.env:NAME,default}` in the file's values.

use super::keys::{KEYS, Key};
use super::layers::Layers;
use super::setting::Setting;
use crate::text::Node;

const MAX_BYTES: usize = 1 << 20;
const TOO_LARGE: &str = "the value expands past the limit of 1 MiB";

/// The YAML for a value that reads back as `text`, with nothing in it taken for a reference.
pub fn as_value(text: &str) -> String {
    crate::text::quoted(&text.replace("${", r"\${").replace(r"\${{", "${{"))
}

impl Layers {
    pub(super) fn interpolate(&mut self) {
        for key in KEYS {
            self.resolve(key, &mut Vec::new());
        }
    }

    /// `waiting` holds the keys that are being worked out and need this one.
    fn resolve(&mut self, key: &'static Key, waiting: &mut Vec<&'static str>) {
        let Some(node) = self.pending.remove(key.name) else { return };
        waiting.push(key.name);
        match self.expand_value(key, &node, waiting) {
            Ok(setting) => self.set(key, setting, self.get(key).1.clone()),
            Err(cause) => {
                let fix = "use ${other_key}, ${oc.env:NAME} or ${oc.env:NAME,default}, and \\${ for the text itself";
                self.faults.push(self.fault(key, &cause, fix));
            }
        }
        waiting.pop();
    }

    fn expand_value(
        &mut self,
        key: &Key,
        node: &Node,
        waiting: &mut Vec<&'static str>,
    ) -> Result<Option<Setting>, String> {
        let Some(text) = node.text() else {
            let mut setting = Setting::from_yaml(key, node);
            let mut growth = 0;
            for text in setting.iter_mut().flat_map(Setting::texts_mut) {
                let expanded = self.expand(text, waiting)?;
                growth += expanded.len().saturating_sub(text.len());
                if growth > MAX_BYTES {
                    return Err(TOO_LARGE.into());
                }
                *text = expanded;
            }
            return Ok(setting);
        };
        Ok(Setting::from_words(key, &[self.expand(text, waiting)?]))
    }

    fn expand(
        &mut self,
        mut text: &str,
        waiting: &mut Vec<&'static str>,
    ) -> Result<String, String> {
        let mut out = String::new();
        while let Some((before, after)) = text.split_once("${") {
            // `${{inputs.x}}` is Azure ML's placeholder, which rules may look for.
            if before.ends_with('\\') || after.starts_with('{') {
                out = out
                    + before
                        .strip_suffix('\\')
                        .filter(|_| !after.starts_with('{'))
                        .unwrap_or(before)
                    + "${";
                text = after;
                continue;
            }
            let (reference, rest) = after.split_once('}').ok_or("a `${` is never closed")?;
            out = out + before + &self.look_up(reference.trim(), waiting)?;
            if out.len() > MAX_BYTES {
                return Err(TOO_LARGE.into());
            }
            text = rest;
        }
        Ok(out + text)
    }

    fn look_up(
        &mut self,
        reference: &str,
        waiting: &mut Vec<&'static str>,
    ) -> Result<String, String> {
        if let Some(arguments) =
            reference.strip_prefix("oc.env:").or_else(|| reference.strip_prefix("env:"))
        {
            let (name, default) = arguments
                .split_once(',')
                .map_or((arguments, None), |(name, default)| (name, Some(default)));
            let default = default
                .map(str::trim)
                .map(|text| if text == "null" { "" } else { text.trim_matches(['"', '\'']) });
            let value = std::env::var(name.trim()).ok().or(default.map(Into::into));
            return value.ok_or_else(|| format!("the environment variable {name} is not set"));
        }
        let (name, index) = reference.split_once(['.', '[']).unwrap_or((reference, ""));
        let key = Key::named(name).ok_or_else(|| format!("`${{{reference}}}` names no key"))?;
        if waiting.contains(&key.name) {
            return Err(format!("`${{{reference}}}` refers back to itself"));
        }
        self.resolve(key, waiting);
        match (&self.get(key).0, index.trim_end_matches(']')) {
            (Setting::Unset, "") => Ok(String::new()),
            (Setting::Text(text), "") => Ok(text.clone()),
            (other, "") => Ok(other.to_json().to_string()),
            (setting, index) => {
                let items = if let Setting::List(items) = setting { &items[..] } else { &[] };
                let item = index.parse().ok().and_then(|at: usize| items.get(at));
                item.cloned().ok_or_else(|| format!("`{name}` has no item {index}"))
            }
        }
    }
}
