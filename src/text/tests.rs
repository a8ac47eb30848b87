use proptest::prelude::*;

use super::*;
use crate::seeded;

fn parse(text: &str) -> Result<Document> {
    Document::parse(Path::new("spec.yaml"), text.into())
}

fn stamps(message: &str) -> [Edit; 4] {
    [
        Edit::set(&["tags", "repo"], Node::string(message)),
        Edit::set(&["description"], Node::string("new")),
        Edit::set(&["code"], Node::string(".")),
        Edit::remove(&["additional_includes"]),
    ]
}

#[test]
fn every_common_encoding_gives_the_same_text() {
    let text = "name: café – €\n";
    let utf16 = |order: fn(u16) -> [u8; 2], mark: &str| -> Vec<u8> {
        format!("{mark}{text}").encode_utf16().flat_map(order).collect()
    };
    for bytes in [
        text.as_bytes().to_vec(),
        format!("\u{feff}{text}").into_bytes(),
        utf16(u16::to_le_bytes, "\u{feff}"),
        utf16(u16::to_be_bytes, "\u{feff}"),
        utf16(u16::to_le_bytes, ""),
        utf16(u16::to_be_bytes, ""),
        encoding_rs::WINDOWS_1252.encode(text).0.into_owned(),
    ] {
        assert_eq!(decode(&bytes).as_deref(), Some(text));
    }
    assert_eq!(decode(b"\xff\xfe\0\0a\0\0\0"), None);
}

#[test]
fn scalars_keep_their_text_and_get_pyyaml_types() {
    let document = parse("[1.10, 'no', no, 3:1, 2020-01-02, 1e3, ~, !!str 5, 010]").unwrap();
    let types: Vec<_> = document.root.items().iter().map(Node::type_of).collect();
    use Type::*;
    assert_eq!(types, [Float, Text, Bool, Integer, Date, Text, Null, Text, Integer]);
    assert_eq!(document.root.items()[0].text(), Some("1.10"));
    assert_eq!(parse("a: |\n  x").unwrap().root.text_at(&["a"]), Some("x"));
}

#[test]
fn own_keys_beat_merged_ones() {
    let document =
        parse("a: &a {x: 1, y: 1}\nb: &b {y: 2, z: 2}\nc:\n  <<: [*a, *b]\n  x: 3\n").unwrap();
    assert_eq!(document.root.get("c").unwrap().flow(), "{x: 3, y: 1, z: 2}");
}

#[test]
fn what_is_ambiguous_or_huge_is_refused_with_its_cause() {
    let bomb: String =
        (1..12).map(|n| format!("a{n}: &a{n} [{}]\n", format!("*a{},", n - 1).repeat(9))).collect();
    let deep: String = (1..99).map(|n| format!("a{n}: &a{n} [*a{}]\n", n - 1)).collect();
    for (text, cause, line) in [
        ("a: 1\nb: 2\na: 3\n".to_owned(), "duplicate key `a`", 3),
        ("a:\n\tb: 1\n".into(), "tab", 2),
        ("a: 1\nb:\u{a0}2\nc: 3\n".into(), "line 2 has a no-break space", 2),
        ("```yaml\na: 1\n```\n".into(), "Markdown code fence", 1),
        ("a: x\u{8f}\n".into(), "code page", 1),
        ("a: 1\n---\nb: 2\n".into(), "several YAML documents", 3),
        ("a: &a [*a]\n".into(), "alias", 1),
        ("[".repeat(100) + &"]".repeat(100), "nesting", 1),
        (format!("a0: &a0 x\n{bomb}"), "aliases expanded", 7),
        (format!("a0: &a0 x\n{deep}"), "nesting", 65),
    ] {
        let fault = parse(&text).unwrap_err();
        assert!(fault.cause.contains(cause), "{fault}");
        assert_eq!(fault.place.unwrap().position.unwrap().0, line, "{cause}");
    }
}

#[test]
fn edits_leave_everything_else_as_written() {
    for (before, after) in [
        (
            "# top\nv: 1.10 # keep\ncode: ../src # why\n",
            "# top\nv: 1.10 # keep\ncode: \".\" # why\ntags:\n  repo: \"r\"\ndescription: \"new\"\n",
        ),
        (
            "code: .\r\ndescription: > # note\r\n  old\r\n\r\ntags:\r\n  a: 'no'",
            "code: .\r\ndescription: # note\r\n  \"new\"\r\n\r\ntags:\r\n  a: 'no'\r\n  repo: \"r\"",
        ),
        (
            "code: .\ndescription: new\ncommand: |\n  run",
            "code: .\ndescription: new\ntags:\n  repo: \"r\"\ncommand: |\n  run",
        ),
        (
            "{code: x, additional_includes: [a], tags: {repo: old}}",
            "{code: \".\", tags: {repo: \"r\"}, description: \"new\"}",
        ),
        (
            "code: .\ntags:\ndescription: &d old\nx: *d\n",
            "code: .\ntags:\n  repo: \"r\"\ndescription: \"new\"\nx: \"old\"\n",
        ),
        (
            "x: &t {a: 1}\ntags: *t\ncode: .\ndescription: new\nadditional_includes:\n  # why\n  - a\n",
            "x: &t {a: 1}\ntags:\n  a: 1\n  repo: \"r\"\ncode: .\ndescription: new\n# why\n",
        ),
    ] {
        assert_eq!(parse(before).unwrap().edited(&stamps("r")).unwrap(), after);
    }
}

/// Specs built from the layouts that make splicing hard, in any order.
fn awkward_spec() -> impl Strategy<Value = String> {
    let one_of = |forms: &[&'static str]| prop::sample::select(forms.to_vec());
    let entries = (
        one_of(&[
            "",
            "tags:\n",
            "tags: # c\n",
            "tags: ~\n",
            "tags: {}\n",
            "tags: *m\n",
            "tags: {a: b,}\n",
            "tags:\n    repo: x\n    z: |\n      é\n",
            "tags: &t\n  a: 1 # c\nu: *t\n",
            "tags:\n  <<: *m\n",
            "tags: {<<: *m}\n",
            "tags:\n  empty:\n",
        ]),
        one_of(&[
            "",
            "description:\n",
            "description: |+\n  a\n\n",
            "description: >-\n  a\n  b\n",
            "description: a\n  b\n",
            "description: |\n",
            "description: &d 'é'\nw: [*d]\n",
            "\"description\" : !!str x\n",
        ]),
        one_of(&["", "code: ../x\n", "code:\n  ../x\n", "<<: *m\n"]),
        one_of(&[
            "",
            "additional_includes:\n- a\n- b # c\n",
            "additional_includes: [a]\n",
            "additional_includes:\n",
        ]),
        one_of(&[
            "command: |+\n  x\n\n",
            "command: >\n  x\n",
            "list:\n- a\n-\n",
            "list:\n- k: |\n    x\n",
            "n: 1 # end\n# more\n",
        ]),
    );
    let shuffled = entries.prop_map(|(a, b, c, d, e)| vec![a, b, c, d, e]).prop_shuffle();
    (shuffled, any::<bool>(), any::<bool>()).prop_map(|(entries, crlf, cut)| {
        let text =
            format!("m: &m {{code: q, additional_includes: [i], 'no': no}}\n{}", entries.concat());
        let text = if cut { text.trim_end() } else { &text };
        if crlf { text.replace('\n', "\r\n") } else { text.into() }
    })
}

proptest! {
    #![proptest_config(seeded(1500))]

    #[test]
    fn another_parser_reads_the_edits_and_nothing_else(text in awkward_spec(), message in "(?s).{0,8}") {
        let edited = parse(&text).unwrap().edited(&stamps(&message));
        prop_assert!(edited.is_ok(), "{text}");
        let load = |text: &str| {
            let mut value: serde_yaml::Value = serde_yaml::from_str(text).unwrap();
            value.apply_merge().unwrap();
            serde_json::to_value(value).unwrap()
        };
        let mut expected = load(&text);
        expected["tags"]["repo"] = message.into();
        expected["description"] = "new".into();
        expected["code"] = ".".into();
        expected.as_object_mut().unwrap().remove("additional_includes");
        prop_assert_eq!(load(&edited.unwrap()), expected);
    }

    #[test]
    fn any_text_is_parsed_and_edited_or_refused(text in "(tags|code|a|é|: |:|- |\n|\r|  |&a |\\*a|<<|[\\[\\]{},|>#?'\"]){0,14}") {
        if let Ok(edited) = parse(&text).and_then(|document| document.edited(&stamps("r"))) {
            let document = parse(&edited).unwrap();
            prop_assert_eq!(document.root.text_at(&["tags", "repo"]), Some("r"));
        }
    }
}
