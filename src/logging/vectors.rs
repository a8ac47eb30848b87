//! Holds this logger to the lines in `python/tests/vectors.json`. The Python logger's tests read
//! the same file, so the two cannot drift apart.

use serde::Deserialize;
use tracing::{Span, info_span, warn};

use super::{Error, Logger, PRIVATE, PUBLIC, built_in_regex};

/// One warning of the logger `app` in the run `42`, and the lines that it must give.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Vector {
    name: String,
    prefix: Option<String>,
    format: Option<String>,
    #[serde(default)]
    public: bool,
    #[serde(default)]
    scrub: bool,
    // `tracing` fixes the names of fields when it is compiled, so the vectors use only these.
    public_context: Option<PublicContext>,
    private_context: Option<PrivateContext>,
    fields: Option<Fields>,
    message: String,
    /// `None` if the prefix must be refused. `TIME` stands for a timestamp.
    lines: Option<Vec<String>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct PublicContext {
    stage: String,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct PrivateContext {
    row: String,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Fields {
    count: i64,
    level: String,
}

fn log(vector: &Vector) {
    let _outer = match &vector.public_context {
        Some(context) => info_span!("outer", category = PUBLIC, stage = context.stage).entered(),
        None => Span::none().entered(),
    };
    let _inner = match &vector.private_context {
        Some(context) => info_span!("inner", row = context.row).entered(),
        None => Span::none().entered(),
    };
    let category = if vector.public { PUBLIC } else { PRIVATE };
    let message = &vector.message;
    match &vector.fields {
        Some(Fields { count, level }) => warn!(target: "app", category, count, level, "{message}"),
        None => warn!(target: "app", category, "{message}"),
    }
}

#[test]
fn each_vector_gives_its_lines() {
    let vectors: Vec<Vector> =
        serde_json::from_str(include_str!("../../python/tests/vectors.json")).unwrap();
    assert!(!vectors.is_empty());
    let timestamp = built_in_regex(r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{3}Z");
    for vector in &vectors {
        let captured = Logger::new(vector.prefix.as_deref().unwrap_or("SystemLog:"))
            .format(vector.format.as_deref().unwrap_or("%(message)s"))
            .scrub_private(vector.scrub)
            .run_id("42")
            .capture(|| log(vector));
        let Some(lines) = &vector.lines else {
            assert!(matches!(captured, Err(Error::Prefix)), "{}", vector.name);
            continue;
        };
        let captured = captured.unwrap();
        let text = timestamp.replace_all(captured.text(), "TIME");
        assert_eq!(text, lines.join("\n") + "\n", "{}", vector.name);
    }
}
