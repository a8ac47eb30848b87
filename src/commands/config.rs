//! `config`: each effective value, and where it came from.

use crate::config::{KEYS, Layers, Topic};
use crate::report::Setting;

#[derive(clap::Args)]
pub struct ConfigArguments {
    /// Print the JSON Schema of the configuration file
    #[arg(long)]
    pub schema: bool,
}

pub fn run(layers: &Layers) -> Vec<Setting> {
    let keys = KEYS.iter().filter(|key| key.topic != Topic::Retired || layers.is_given(key));
    let settings = keys.map(|key| Setting {
        key: key.name,
        value: layers.printable(key),
        origin: layers.get(key).1.to_string(),
    });
    settings.collect()
}
