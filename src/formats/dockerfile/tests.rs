use std::collections::BTreeSet;

use serde::Deserialize;

use super::*;
use crate::formats::tests::place;

/// A file, and what `Dockerfile2LLB` of BuildKit 73ed6825c made of it, with every stage built.
#[derive(Deserialize, Default)]
#[serde(default, deny_unknown_fields)]
struct Vector {
    text: String,
    is_refused: bool,
    images: BTreeSet<String>,
    syntax: Option<String>,
    copied: Vec<String>,
}

fn with_tag(name: &str) -> String {
    let full = image::full_name(name);
    if full.contains(':') { full } else { full + ":latest" }
}

#[test]
fn files_are_read_as_buildkit_reads_them() {
    let vectors: Vec<Vector> = serde_json::from_str(include_str!("vectors.json")).unwrap();
    for Vector { text, is_refused, mut images, syntax, copied } in vectors {
        let mut reading = Reading::default();
        let file = read(&text, place, &mut reading).unwrap();
        assert_eq!(!reading.remarks.is_empty(), is_refused, "{text}{:?}", reading.remarks);
        if !is_refused {
            images.extend(syntax.filter(|it| !it.starts_with("docker/")).map(|it| with_tag(&it)));
            let ours: BTreeSet<_> = file.images.iter().map(|image| with_tag(&image.text)).collect();
            assert_eq!(ours, images, "{text}");
            let sources: Vec<_> = file.copies.into_iter().flat_map(|copy| copy.sources).collect();
            assert_eq!(sources, copied, "{text}");
        }
    }
}

#[test]
fn an_image_behind_a_line_in_doubt_is_still_found() {
    for (text, image, line) in [
        ("FROM scratch\nRUN echo $((1 << 2))\nFROM b.io/y\n", "b.io/y", 3),
        ("FROM scratch\nRUN cat <<CMD\nFROM b.io/y\nCMD\n", "b.io/y", 3),
        ("ARG A=b.io/y\nFROM scratch\nCOPY \\\n --from=$A a b\n", "b.io/y", 3),
        ("// syntax=b.io/y\nFROM scratch\n", "b.io/y", 1),
        ("{\"syntax\": \"b.io/y\"}", "b.io/y", 1),
        ("FROM $UNSET/x\n", "$UNSET/x", 1),
    ] {
        let mut reading = Reading::default();
        let images = read(text, place, &mut reading).unwrap().images;
        let found: Vec<_> = images.iter().map(|it| (it.text.as_str(), it.place.line())).collect();
        assert_eq!(found, [(image, line)], "{text}");
        assert!(!reading.remarks.is_empty(), "{text}");
    }
}
