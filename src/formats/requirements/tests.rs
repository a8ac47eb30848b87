use super::*;
use crate::formats::tests::{items, requirements};

fn texts(list: &[Located]) -> Vec<&str> {
    list.iter().map(|it| it.text.as_str()).collect()
}

fn concerns(reading: &Reading) -> Vec<Concern> {
    reading.remarks.iter().map(|remark| remark.concern).collect()
}

#[test]
fn every_spelling_of_an_index_or_a_link_is_read() {
    for text in [
        "-i https://h/x",
        "-ihttps://h/x",
        "--index-url=https://h/x",
        "--pre --extra-index 'https://h/x' # note",
        "--extra-index-url \\\n  https://h/x",
        "--in\"dex\"-url\thttps://h/x",
        "# note \\\n\\--pypi-url \\\nhttps://h/x",
        "six\x0c-i https://h/x",
    ] {
        let (install, reading) = requirements(text);
        assert_eq!((texts(&install.indexes), concerns(&reading)), (vec!["https://h/x"], vec![]));
    }
    for text in [
        "-f https://h/x",
        "-e https://h/x",
        "-e 'a @ https://h/x'",
        "https://h/x; os_name == 'a'",
        "name[extra] @ https://h/x ; python_version > '3'",
        "name@https://h/x --hash=sha256:ab",
    ] {
        let (install, reading) = requirements(text);
        assert_eq!((texts(&install.links), concerns(&reading)), (vec!["https://h/x"], vec![]));
    }
}

#[test]
fn only_options_on_a_line_of_their_own_are_in_force() {
    for (text, leaves_default, in_force, unused, is_dropped) in [
        ("six -i a", false, "", "a", true),
        ("six --no-index", false, "", "", true),
        ("-e . -i a", false, "", "a", true),
        ("-r empty.txt -i a", false, "", "a", true),
        ("--no-binary -i a", false, "", "", true),
        ("-i a six", true, "a", "", true),
        ("-i ''", false, "", "", false),
        ("--extra-index-url a\n-i b\n--extra-index-url c", true, "b c", "a", false),
        ("--extra-index-url c -i a -i b", true, "b c", "a", false),
        ("-i a\n--no-index\n-i b", true, "", "a b", false),
    ] {
        let (install, reading) = requirements(text);
        assert_eq!(install.leaves_default_index, leaves_default, "{text}");
        assert_eq!(texts(&install.indexes).join(" "), in_force, "{text}");
        assert_eq!(texts(&install.unused_indexes).join(" "), unused, "{text}");
        assert_eq!(concerns(&reading) == [Concern::Dropped], is_dropped, "{text}");
    }
}

#[test]
fn a_file_on_a_packages_line_is_not_followed() {
    let (install, reading) = requirements("a @ https://h/x -c gone.txt");
    assert_eq!(texts(&install.links), ["https://h/x"]);
    assert_eq!(concerns(&reading), [Concern::Dropped]);
}

#[test]
fn the_items_of_a_conda_file_are_one_text() {
    let (install, _) = items(&["six \\", "-i a", "--extra-index-url \\", "b\nnumpy"]);
    assert_eq!((texts(&install.indexes), install.leaves_default_index), (vec!["b"], false));
    let lines: Vec<_> = install.lines.iter().map(|line| line.place.line()).collect();
    assert_eq!(lines, [1, 3, 4]);
}

#[test]
fn what_cannot_be_known_gets_a_remark() {
    for text in [
        "a==${V}",
        "--trusted-host ${H}",
        "-i https://h/${PATH}",
        "# coding: utf-7",
        "--no-deps",
        "-i 'a",
        "!",
    ] {
        assert!(concerns(&requirements(text).1).contains(&Concern::Unaccounted), "{text}");
    }
    for text in ["-i https://u:${TOKEN}@h/x", "# -*- coding: UTF-8 -*-"] {
        assert_eq!(concerns(&requirements(text).1), [], "{text}");
    }
    assert_eq!(texts(&requirements("${PACKAGE}").0.links), ["${PACKAGE}"]);
    assert_eq!(texts(&requirements("--no-deps -f https://h/x").0.links), ["https://h/x"]);
}

/// The verdicts are those of pip 23.2 and 26.3.
#[test]
fn lines_are_refused_as_pip_refuses_them() {
    let refusal = |line| {
        let remarks = requirements(line).1.remarks.into_iter();
        remarks.filter(|remark| remark.concern == Concern::Invalid).map(|it| it.cause).collect()
    };
    let refused = "a=1.0|a = 1|a=>1|a 1.0|a b|a~=1|a>=1 <2|a;python_version<3|\"a==1\"|c::a|a^1|\
        pip install a|--no-deps|a --no-deps|--upgrade|-U a|--use-deprecated=legacy-resolver|\
        -i|--pre=1|--no";
    for line in refused.split('|') {
        let cause: String = refusal(line);
        assert!(cause.starts_with("pip cannot parse"), "{line}");
    }
    for line in "a==|a>=1.*|a>=1.0+cu1|a==latest|a>=1<2|a==1.0=py_0".split('|') {
        assert!(refusal(line).starts_with("pip 24.1"), "{line}");
    }
    let taken = "a|a==1.*|a==1.0+cu1|a===x|a (>=1)|a[x, y]>=1,<2|a[]|a;|a>=1,|a==v1|a==${V}|\
        a == 1 --hash=sha256:ab|a -f https://h/x|--pre|--no-binary :all:|--extra-index https://h|\
        git+https://h/r.git@v#egg=a|a @ git+https://h/r.git|-e git+https://h/r#egg=a|\
        --no-require-hashes|a; (os_name=='a' or 'b' not in sys_platform) and python_version < \"3\"";
    for line in taken.split('|') {
        assert_eq!(refusal(line), "", "{line}");
        assert!(requirements(line).0.relative_paths.is_empty(), "{line}");
    }
}

#[test]
fn relative_paths_are_found_in_every_form() {
    for (line, path) in [
        ("./x.whl", "./x.whl"),
        ("a-1-py3-none-any.whl", "a-1-py3-none-any.whl"),
        ("lib/a[x]; os_name=='a'", "lib/a[x]"),
        (".", "."),
        ("-e .", "."),
        ("--find-links=wheels", "wheels"),
        ("-r file:empty.txt", "file:empty.txt"),
        ("a @ file:a.zip", "file:a.zip"),
        ("a @ file:///croot/a_1/work", "file:///croot/a_1/work"),
    ] {
        let (install, reading) = requirements(line);
        assert_eq!((texts(&install.relative_paths), concerns(&reading)), (vec![path], vec![]));
    }
    for line in ["/opt/a.whl", "-c /pins.txt", "a @ file:///opt/a", "-r https://h/r.txt"] {
        assert!(requirements(line).0.relative_paths.is_empty(), "{line}");
    }
}

proptest::proptest! {
    #![proptest_config(crate::seeded(256))]

    #[test]
    fn a_well_formed_requirement_passes(
        line in r"[a-z]([a-z_-]{0,5}[a-z0-9])?(\[[a-z]{1,3}\])? ?((==|>=|<|!=|~=) ?[0-9]{1,2}\.[0-9](rc1)?,?)?(; os_name == 'a')?",
    ) {
        proptest::prop_assert_eq!(package::parse(&line), Package::Named(None));
    }
}
