//! The report as `--json` prints it. This form is documented, so fields may be added but not changed.

use serde::{Serialize, Serializer};
use serde_json::{Value, json};

use super::{Report, Results};
use crate::fault::{Fault, shown};

const REPORT_VERSION: u32 = 1;

impl Report {
    pub fn to_json(&self) -> Value {
        let baseline = self.results.baseline().cloned().unwrap_or_default();
        let base = baseline.base.map(
            |base| json!({"commit": base.commit.map(|it| it.to_string()), "reason": base.reason}),
        );
        let mut report = json!({
            "report_version": REPORT_VERSION,
            "exit_code": self.exit_code(),
            "command": self.command,
            "dry_run": self.dry_run,
            "run_id": self.run_id,
            "base": base,
            "inactive": baseline.inactive,
            "components": self.results.components(),
        });
        match &self.results {
            Results::Init(files) if !files.is_empty() => report["starter_files"] = json!(files),
            Results::Config(settings) if !settings.is_empty() => {
                report["settings"] = json!(settings)
            }
            Results::Bump(bumped) => report["edits"] = json!(bumped.edits),
            Results::Diff(compared) => {
                report["configuration_changes"] = json!(compared.settings);
                for (at, review) in compared.reviews.iter().enumerate() {
                    for (field, value) in json!(review).as_object().into_iter().flatten() {
                        report["components"][at][field] = value.clone();
                    }
                }
            }
            _ => {}
        }
        report["faults"] = json!(self.faults);
        report
    }
}

impl Serialize for Fault {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let place = self.place.as_deref();
        let (line, column) = place.and_then(|place| place.position).unzip();
        let fault = json!({
            "severity": self.severity,
            "kind": self.kind.to_string(),
            "code": self.kind.check().map(|check| check.code()),
            "message": self.message(),
            "fix": &*self.fix,
            "fix_commands": self.fix.commands,
            "file": place.map(|place| shown(&place.file)),
            "line": line,
            "column": column,
            "text": place.and_then(|place| place.text.as_ref()),
        });
        fault.serialize(serializer)
    }
}
