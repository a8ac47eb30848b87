//! `config`: each effective value, and where it came from.

use super::Report;
use super::report::Setting;
use crate::config::{KEYS, Layers, Topic, keys};

pub fn run(layers: &Layers, report: &mut Report) {
    let keys = KEYS.iter().filter(|key| key.topic != Topic::Retired || layers.is_given(key));
    let settings = keys.map(|key| {
        let (value, origin) = layers.get(key);
        let is_secret = key.name == keys::SIGNING_KEY.name
            && layers.text(keys::SIGNING_KEY).contains("-----BEGIN");
        Setting {
            key: key.name,
            value: if is_secret { "[redacted]".into() } else { value.to_json() },
            origin: origin.to_string(),
        }
    });
    report.settings = settings.collect();
}
