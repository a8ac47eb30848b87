//! Holds a data transfer component to the inputs and outputs that its task fixes.

use super::checker::{Checker, Field};
use crate::fault::Check;

pub fn check(checker: &mut Checker, whole: Field) {
    let Some(task) = whole.get("task") else { return };
    let names = |key| whole.below(key).map(|port| port.name).collect::<Vec<_>>();
    let types =
        |key| whole.below(key).filter_map(|port| port.value.text_at(&["type"])).collect::<Vec<_>>();
    let only = |key, name| whole.get(key).is_none() || names(key) == [name];
    let (needed, fits, rule) = match task.value.text() {
        Some("copy_data") => {
            let inputs = types("inputs");
            let output = if let [only] = inputs[..] { only } else { "uri_folder" };
            // azure-ai-ml matches the two up only in a component that it registers.
            let fits = !checker.is_main() || !inputs.is_empty() && types("outputs") == [output];
            (None, fits, "inputs, and one output: of the input's type, or a uri_folder for several")
        }
        Some("import_data") => {
            let fits = whole.get("inputs").is_none() && only("outputs", "sink");
            (Some("source"), fits, "no inputs, and one output called `sink`")
        }
        Some("export_data") => {
            let fits = whole.get("outputs").is_none() && only("inputs", "source");
            (Some("sink"), fits, "no outputs, and one input called `source`")
        }
        _ => return,
    };
    if let Some(key) = needed.filter(|key| whole.get(key).is_none()) {
        let fix = format!("add `{key}:` with a `type` of database or file_system");
        checker.error(
            Check::MissingKey,
            whole.key,
            format!("{} has no `{key}`", whole.label()),
            fix,
        );
    }
    if !fits {
        checker.error(
            Check::InvalidValue,
            task.value,
            "the inputs and outputs do not suit this task",
            format!("declare {rule}"),
        );
    }
}
