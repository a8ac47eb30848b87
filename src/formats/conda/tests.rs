use super::*;

fn environment(text: &str) -> (Environment, Vec<Concern>) {
    let document = Document::parse("".as_ref(), text.into()).unwrap();
    let mut reading = Reading::default();
    let environment = read(&document, &document.root, &mut reading).unwrap();
    (environment, reading.remarks.iter().map(|remark| remark.concern).collect())
}

#[test]
fn a_package_comes_from_the_channel_that_conda_finds_in_it() {
    for (package, expected) in [
        ("x >=1,<2 py_0", ""),
        ("x[complete]", ""),
        ("x # a::y", ""),
        ("a::x", "a"),
        ("a:space:x", "a"),
        ("a/linux-64::x", "a"),
        ("a::x[channel=b]", "b"),
        ("x[build=c, channel='b']", "b"),
        ("a::x[subdir=noarch]", "a"),
        ("a::x[subdir=other]", "a/other"),
        ("nodefaults::x", "nodefaults"),
        ("pkgs/main::x", "pkgs/main defaults"),
        ("./linux-64::x", "./"),
        ("a/noarch::x[channel=.]", "./"),
        ("https://h:8/t/token/a::x", "https://h:8/a"),
        ("https://h/a/noarch/x-1-0.conda#ab", "https://h/a"),
        ("x[url=https://h/a/noarch/x-1-0.conda]", "https://h/a"),
    ] {
        let (read, concerns) = environment(&format!("dependencies: [{package:?}]"));
        let bases: Vec<_> =
            read.channels.iter().map(|it| channel::base(&it.text).unwrap()).collect();
        assert_eq!((bases.join(" ").as_str(), concerns), (expected, vec![]), "{package}");
    }
}

#[test]
fn a_url_that_conda_would_bend_does_not_stay_below_its_start() {
    assert_eq!(channel::base("https://h/a/t/token_b").unwrap(), "https://h/a_b");
    for url in
        ["https://h/a/noarch-b/noarch", "https://h/a/%252e%252e", "https://h/a/..;", "HTTPS://h/a"]
    {
        assert_eq!(channel::base(url), None, "{url}");
    }
}

#[test]
fn the_configured_channels_are_added_unless_the_file_keeps_to_its_own() {
    for (text, are_added) in [
        ("{channels: [a], dependencies: [x]}", true),
        ("{channels: [a, nodefaults], dependencies: [x]}", false),
        ("{channels: [nodefaults], dependencies: [a::x]}", true),
        ("{dependencies: [pip: [x]]}", true),
        ("{dependencies: []}", false),
    ] {
        assert_eq!(environment(text).0.adds_default_channels.is_some(), are_added, "{text}");
    }
}

#[test]
fn what_cannot_be_known_gets_a_remark() {
    for text in [
        "channels: a",
        "channels: ['https://h/$NAME']",
        "dependencies: [pip: x]",
        "dependencies: [{pip: [], other: []}]",
        "dependencies: [x if y]",
        "dependencies: ['x[md5=a::y]']",
        "dependencies: ['x[channel = a]']",
        "dependencies: ['x; y']",
    ] {
        assert_eq!(environment(text).1, [Concern::Unaccounted], "{text}");
    }
    let logins = "channels: ['https://u:${A}@h/a', 'https://h/t/$TOKEN/a']";
    assert_eq!(environment(logins).1, []);
}

#[test]
fn an_old_pip_is_known_by_its_version_or_pythons() {
    for (package, is_old) in [
        ("pip=21.2.4", true),
        ("a::pip<24.1", true),
        ("pip >=20,<24", true),
        ("python 3.7", true),
        ("pip", false),
        ("pip>=20", false),
        ("pip<=24.1", false),
        ("python=3.10", false),
    ] {
        assert_eq!(installs_old_pip(&match_spec::parse(package)), is_old, "{package}");
    }
}
