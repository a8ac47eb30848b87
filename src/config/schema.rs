//! The JSON Schema of the configuration file, for editors.

use serde_json::{Value, json};

use super::keys::{KEYS, Key, Shape, Topic};
use super::setting::Setting;

pub fn json_schema() -> Value {
    json!({
        "$schema": "http://json-schema.org/draft-07/schema#",
        "title": "shrike-build configuration",
        "type": "object",
        "additionalProperties": false,
        "properties": KEYS.iter().map(|key| (key.name, property(key))).collect::<Value>(),
        "definitions": {
            "texts": {"type": ["array", "string"], "items": {"type": ["string", "number"]}},
            "reference": {"type": ["string", "null"], "pattern": r"\$\{"},
        },
    })
}

fn property(key: &Key) -> Value {
    let texts = json!({"$ref": "#/definitions/texts"});
    let own = match key.shape {
        Shape::Switch => json!({"type": "boolean"}),
        Shape::Number(least) => json!({"type": "integer", "minimum": least}),
        Shape::Text(_) => json!({"type": ["string", "number"]}),
        Shape::Choice(choices) => json!({"enum": choices}),
        Shape::List(_) | Shape::Arguments(_) | Shape::Globs => texts,
        Shape::Map => json!({"type": "object", "additionalProperties": texts}),
    };
    let mut property =
        json!({"description": key.help, "anyOf": [own, {"$ref": "#/definitions/reference"}]});
    if !key.default.is_empty() {
        property["default"] = Setting::default_of(key).to_json();
    }
    if key.topic == Topic::Retired {
        property["deprecated"] = json!(true);
    }
    property
}
