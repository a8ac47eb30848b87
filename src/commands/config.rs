//! `config`: each effective value, and where it came from.

use super::Report;
use super::report::Setting;
use crate::config::{KEYS, Layers, Topic};

pub fn run(layers: &Layers, report: &mut Report) {
    let keys = KEYS.iter().filter(|key| key.topic != Topic::Retired || layers.is_given(key));
    let settings = keys.map(|key| Setting {
        key: key.name,
        value: layers.printable(key),
        origin: layers.get(key).1.to_string(),
    });
    report.settings = settings.collect();
}
