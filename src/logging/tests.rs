use proptest::prelude::*;
use serde_json::Value;
use tracing::{debug, error, info, info_span, warn};

use super::*;
use crate::seeded;

const PREFIX: &str = "SystemLog:";

fn log(logger: Logger, work: impl FnOnce()) -> String {
    logger.capture(work).unwrap().text
}

fn hostile_text() -> impl Strategy<Value = String> {
    let pieces = [
        PREFIX, "System", "Log:", "\n", "\r", "\r\n", "\x0b", "\x0c", "\u{85}", "\u{2028}",
        "\u{2029}", "\x1c", " ", "\t", "\x1b[0m", "\x1b", "\x08", "\u{200b}", "##vso[", "##[", "#",
        "::", ":", "a",
    ];
    let piece = prop_oneof![4 => prop::sample::select(pieces.to_vec()).prop_map(String::from), 1 => any::<String>()];
    prop::collection::vec(piece, 0..12).prop_map(|pieces| pieces.concat())
}

fn any_logger() -> impl Strategy<Value = (String, Logger)> {
    let prefix = prop_oneof![2 => Just(PREFIX.to_owned()), 1 => "[aS_~\\\\u{0#é]{1,3}"];
    let format = prop::sample::select(vec![
        "%(message)s",
        "json",
        "SystemLog: %(levelname)-8s\n%(context)s%(message)s",
    ]);
    (prefix, format)
        .prop_map(|(prefix, format)| (prefix.clone(), Logger::new(prefix).format(format)))
}

fn assert_inert(output: &str) {
    let hidden =
        |c: char| c.is_control() && c != '\n' && c != '\t' || matches!(c, '\u{2028}' | '\u{2029}');
    assert!(!output.contains(hidden), "{output:?}");
    assert!(!output.contains("##vso[") && !output.contains("##["), "{output:?}");
    assert!(output.lines().all(|line| !line.trim_start().starts_with("::")), "{output:?}");
}

proptest! {
    #![proptest_config(seeded(256))]

    #[test]
    fn every_public_line_starts_with_the_prefix((prefix, logger) in any_logger(), text in hostile_text()) {
        let output = log(logger, || info!(category = PUBLIC, field = text, "{text}"));
        prop_assert!(output.ends_with('\n') && output.lines().all(|line| line.starts_with(&prefix)));
        assert_inert(&output);
    }

    #[test]
    fn no_private_line_holds_the_prefix((prefix, logger) in any_logger(), text in hostile_text()) {
        let output = log(logger, || {
            let _span = info_span!("work", category = PUBLIC, bound = text).entered();
            error!(target: "SystemLog:", category = text, "{text}");
        });
        prop_assert!(!output.is_empty() && !output.contains(&prefix), "{output:?}");
        assert_inert(&output);
    }

    #[test]
    fn results_are_as_safe_as_private_lines(text in hostile_text()) {
        let guard = Logger::new(PREFIX).guard().unwrap();
        let json = guard.json(&Value::from(text.clone()));
        prop_assert_eq!(serde_json::from_str::<String>(&json).unwrap(), text.clone());
        for output in [guard.private(&text), json] {
            prop_assert!(!output.contains(PREFIX));
            assert_inert(&output);
        }
    }

    #[test]
    fn public_events_hide_private_context(text in hostile_text(), json in any::<bool>()) {
        let format = if json { "json" } else { "%(context)s %(message)s" };
        let output = log(Logger::new(PREFIX).format(format), || {
            let outer = info_span!("a", category = tracing::field::Empty, patient = format!("CANARY{text}"));
            outer.record("category", PUBLIC);
            let _outer = outer.entered();
            let _inner = info_span!("b", category = PUBLIC, component = "train").entered();
            info!(category = PUBLIC, "done");
        });
        prop_assert!(output.contains("train") && !output.contains("CANARY"));
    }

    #[test]
    fn scrubbing_leaves_nothing_of_a_private_event(text in hostile_text()) {
        let output = log(Logger::new(PREFIX).scrub_private(true), || warn!(row = text, "{text}"));
        prop_assert_eq!(output, "SystemLog: A private message was withheld\n");
    }

    #[test]
    fn a_prefix_is_one_visible_line_or_refused(prefix in hostile_text()) {
        if let Ok(captured) = Logger::new(&prefix).capture(|| info!(category = PUBLIC, "x")) {
            prop_assert_eq!(captured.public_lines().len(), 1);
            assert_inert(captured.text());
        }
    }

    #[test]
    fn any_format_parses_or_is_refused(format in "(%|\\(|\\)|message|lineno|s|d|f|-|0|9|\\.|é){0,9}") {
        match Logger::new(PREFIX).format(format).capture(|| info!(category = PUBLIC, "x")) {
            Ok(captured) => prop_assert!(captured.text().starts_with(PREFIX)),
            Err(error) => prop_assert!(matches!(error, Error::Format(_))),
        }
    }
}

proptest! {
    #![proptest_config(seeded(16))]

    #[test]
    fn threads_keep_their_context_and_never_splice(text in "[a-z]{1,2000}") {
        let output = log(Logger::new(PREFIX).format("%(context)s %(message)s"), || {
            let _span = info_span!("run", category = PUBLIC, command = "prepare").entered();
            let (context, text) = (&Context::current(), &text);
            std::thread::scope(|scope| {
                for n in 0..4 {
                    scope.spawn(move || context.run(|| info!(category = PUBLIC, "{n}\n{n}{text}")));
                }
            });
        });
        let lines: Vec<_> = output.lines().collect();
        prop_assert_eq!(lines.len(), 8);
        for event in lines.chunks(2) {
            let n = event[0].strip_prefix("SystemLog: command=prepare ").unwrap();
            prop_assert_eq!(event[1], format!("SystemLog: {n}{text}"));
        }
    }
}

#[test]
fn only_the_mark_makes_an_event_public() {
    let captured = Logger::new(PREFIX).capture(|| {
        info!(category = "public", "a");
        info!(category = %PUBLIC, "b");
        info!(other = PUBLIC, "c");
        info!(category = PRIVATE, "d");
        info!(category = PUBLIC, category = PRIVATE, "e");
    });
    assert_eq!(captured.unwrap().private_lines().len(), 5);
}

#[test]
fn a_thread_with_no_logger_does_not_silence_a_capture() {
    let event = || info!("seen");
    let output = log(Logger::new(PREFIX), || {
        std::thread::spawn(event).join().unwrap();
        event();
    });
    assert_eq!(output, "seen\n");
}

#[test]
fn percent_formats_follow_python() {
    let format =
        "[%(name)s][%(levelname)-8s|%(levelno)03d|%(filename)10s|%(levelname).1s] 9%% %(message)s";
    let output = log(
        Logger::new(PREFIX).format(format),
        || warn!(target: "app", category = PUBLIC, n = 3, "hi"),
    );
    assert_eq!(output, "SystemLog: [app][WARNING |030|  tests.rs|W] 9% hi n=3\n");
    let output = log(Logger::new(PREFIX).format("%(asctime)s"), || info!("x"));
    assert!(built_in_regex(r"^\d{4}-\d\d-\d\d \d\d:\d\d:\d\d,\d{3}\n$").is_match(&output));
}

#[test]
fn json_lines_carry_fields_and_context() {
    let output = log(Logger::new("").format("json").run_id("42"), || {
        let _span = info_span!("run", component = "train").entered();
        info!(target: "app", files = 3, category = "public", "a\nb");
    });
    let mut line: Value = serde_json::from_str(&output).unwrap();
    assert!(line["timestamp"].take().as_str().unwrap().ends_with('Z'));
    let expected = serde_json::json!({"timestamp": null, "level": "INFO", "logger": "app", "message": "a\nb",
        "category": "private", "run_id": "42", "component": "train", "files": 3, "field.category": "public"});
    assert_eq!(line, expected);
}

#[test]
fn levels_are_set_per_module() {
    let output = log(Logger::new(PREFIX).level("warning").level("app::git=debug"), || {
        info!(target: "app", "hidden");
        debug!(target: "app::git", "shown");
    });
    assert_eq!(output, "shown\n");
    assert!(matches!(Logger::new(PREFIX).level("loud").capture(|| {}), Err(Error::Level(_))));
}

#[test]
fn secrets_are_hidden_and_digests_are_not() {
    let storage_key = format!("{}==", "Ab+/".repeat(22).split_at(86).0);
    let digests = format!("{} content_sha256={} max_tokens=5", "4b".repeat(20), "AB".repeat(32));
    for (text, shown) in [
        ("https://me:p@ss@host/x", "https://[redacted]@host/x"),
        ("https://a.blob/x?sv=1&sig=abc%2B&se=2", "https://a.blob/x?sv=1&sig=[redacted]&se=2"),
        ("?si\x1b[0mg=abc", "?sig=[redacted]"),
        ("sent Bearer abc.def", "sent Bearer [redacted]"),
        ("Bearer 9f8e7d6c5b4a, bearer abc123de", "Bearer [redacted], bearer [redacted]"),
        ("GET /v1/password=hunter2", "GET /v1/password=[redacted]"),
        ("secrets/api_key=sk1234567", "secrets/api_key=[redacted]"),
        ("data/token=1 data/token=2.csv", "data/token=1 data/token=2.csv"),
        ("got eyJhbGciOi.eyJzdWIi.c2ln.", "got [redacted]."),
        (&storage_key, "[redacted]"),
        ("AccountKey=abc;Suffix=x", "AccountKey=[redacted];Suffix=x"),
        (r#"{"client_secret": "a b"}"#, r#"{"client_secret": [redacted]}"#),
        (
            "-----BEGIN PGP PRIVATE KEY BLOCK-----\nabc\n-----END PGP PRIVATE KEY BLOCK----- x",
            "[redacted] x",
        ),
        ("-----BEGIN RSA PRIVATE KEY-----\ncut short", "[redacted]"),
        (r#"{\"accessToken\": \"abc\", \"a\": 1}"#, r#"{\"accessToken\": [redacted], \"a\": 1}"#),
        (r#"{\\\"token\\\":\\\"abc\\\"}"#, r#"{\\\"token\\\":[redacted]}"#),
        ("using ghp_0123456789abcdefghijABCDEFGHIJ012345.", "using [redacted]."),
        ("AZURE_DEVOPS_EXT_PAT=abc next", "AZURE_DEVOPS_EXT_PAT=[redacted] next"),
        ("[gpg, --passphrase, 'a b', -b]", "[gpg, --passphrase, [redacted], -b]"),
        ("https://host/x/token=0123456789abcdef/y", "https://host/x/token=[redacted]"),
        ("password=12/ab+cd x", "password=[redacted] x"),
        ("ring_bearer 1.0.0 and bearer 2 in w", "ring_bearer 1.0.0 and bearer 2 in w"),
        (
            r"data/token=1/f.csv d\secret=a\f token=7/f.csv",
            r"data/token=1/f.csv d\secret=a\f token=7/f.csv",
        ),
        ("azureml:get_token:1.0 compat=1 PATH=x", "azureml:get_token:1.0 compat=1 PATH=x"),
        (r"{\u0022token\u0022:\u0022abc\u0022}", r"{\u0022token\u0022:[redacted]}"),
        (r#"{"password": "ab\"c", "a": 1}"#, r#"{"password": [redacted], "a": 1}"#),
        ("az login --client-secret abc -t x", "az login --client-secret [redacted] -t x"),
        ("Authorization: token abc", "Authorization: [redacted] [redacted]"),
        (r#"{"primaryKey": "abc"} X_Pat=abc"#, r#"{"primaryKey": [redacted]} X_Pat=[redacted]"#),
        (
            "d/token=2024-01-01T00-00-00/f `get_token:1`",
            "d/token=2024-01-01T00-00-00/f `get_token:1`",
        ),
        ("A_TOKEN: $(A.B) B_TOKEN: ${{ b }}", "A_TOKEN: $(A.B) B_TOKEN: ${{ b }}"),
        ("patient P-1234", "patient [redacted]"),
        (&digests, &digests),
    ] {
        let output = log(Logger::new(PREFIX).redact(r"P-\d+"), || {
            info!(category = PUBLIC, "{text}");
            info!(db_password = 1234, "{text}");
        });
        assert_eq!(output, format!("SystemLog: {shown}\n{shown} db_password=[redacted]\n"));
    }
}

#[test]
fn the_file_copy_rotates_by_size() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("logs/build.log");
    log(Logger::new(PREFIX).file(&path, 14, 2), || (0..8).for_each(|n| info!("line {n}")));
    let read = |name: &str| std::fs::read_to_string(path.with_file_name(name)).ok();
    assert_eq!(read("build.log").unwrap(), "line 6\nline 7\n");
    assert_eq!(read("build.log.2").unwrap(), "line 2\nline 3\n");
    assert_eq!(read("build.log.3"), None);
}

#[test]
fn colour_comes_after_the_prefix() {
    let guard = Logger::new(PREFIX).guard().unwrap();
    assert_eq!(guard.line("x", true, Some("31")), "SystemLog: \x1b[31mx\x1b[0m");
}

#[test]
fn only_a_valid_traceparent_gives_a_trace_id() {
    let id = "0af7651916cd43dd8448eb211c80319c";
    assert_eq!(trace_id(&format!("00-{id}-b7ad6b7169203331-01")).as_deref(), Some(id));
    assert_eq!(trace_id("00-some private text-b7ad6b7169203331-01"), None);
}
