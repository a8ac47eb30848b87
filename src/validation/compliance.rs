//! Holds images, package feeds and conda channels to the allowed lists.

use url::Url;

use super::dependencies::{Dependencies, Located};
use super::pip::{self, Item};
use crate::config::Validation;
use crate::fault::{Check, Fault, Kind, Place};

/// In `allowed_package_feeds`, stands for the index that pip uses when none is named.
const DEFAULT_INDEX: &str = "default";

pub fn check(dependencies: &Dependencies, settings: &Validation) -> Vec<Fault> {
    let restricts = |allowed: &[String]| !allowed.iter().any(|entry| entry == "*");
    let mut faults = dependencies.faults.clone();
    if restricts(&settings.container_registries) {
        faults.extend(images(dependencies, &settings.container_registries));
    }
    if restricts(&settings.conda_channels) {
        faults.extend(channels(dependencies, &settings.conda_channels));
        faults.extend(default_channels(dependencies, &settings.conda_channels));
    }
    if restricts(&settings.package_feeds) {
        faults.extend(
            dependencies
                .pip_installs
                .iter()
                .flat_map(|install| feeds(install, &settings.package_feeds)),
        );
    }
    faults
}

/// A check of compliance, with the key that lists what it allows.
type Policy = (Check, &'static str);

const IMAGES: Policy = (Check::ImageNotAllowed, "allowed_container_registries");
const CHANNELS: Policy = (Check::ChannelNotAllowed, "allowed_conda_channels");
const FEEDS: Policy = (Check::FeedNotAllowed, "allowed_package_feeds");

fn refusal(cause: String, (check, key): Policy, allowed: &[String], place: &Place) -> Fault {
    Fault::new(
        Kind::Compliance(check),
        cause,
        format!("use one of [{}], or add to {key}; \"*\" there allows any", allowed.join(", ")),
    )
    .at(place.clone())
}

fn images(dependencies: &Dependencies, allowed: &[String]) -> Vec<Fault> {
    let refuse = |cause, place| refusal(cause, IMAGES, allowed, place);
    let without_scheme = |text: &str| text.trim().trim_start_matches("https://").to_lowercase();
    let mut faults: Vec<_> = dependencies
        .remote_contexts
        .iter()
        .map(|place| {
            refuse("the images of a remote Docker context cannot be checked".into(), place)
        })
        .collect();
    for (image, place) in &dependencies.images {
        let mut full = without_scheme(image);
        // As in Docker, the first segment is a host only if it looks like one.
        if !full
            .split_once('/')
            .is_some_and(|(host, _)| host.contains(['.', ':']) || host == "localhost")
        {
            full = format!("docker.io/{full}");
        }
        if !allowed.iter().any(|entry| {
            full.starts_with(&format!("{}/", without_scheme(entry).trim_end_matches('/')))
        }) {
            faults
                .push(refuse(format!("the image {image} is not from an allowed registry"), place));
        }
    }
    faults
}

fn channels(dependencies: &Dependencies, allowed: &[String]) -> Vec<Fault> {
    let is_allowed = |channel: &str| {
        channel == "nodefaults"
            || allowed.iter().any(|entry| {
                entry == channel || channel.contains("://") && is_within(channel, entry)
            })
    };
    // A package can name its own channel: `conda-forge::numpy`, `numpy[channel=x]`, or a URL.
    let of_packages = dependencies.conda_packages.iter().filter_map(|(package, place)| {
        let in_brackets = || {
            package
                .split_once("channel=")?
                .1
                .split([',', ']'])
                .next()
                .map(|name| name.trim_matches(['"', '\'']))
        };
        let channel = package.split_once("::").map(|(channel, _)| channel).or_else(in_brackets);
        Some((channel.or(package.contains("://").then_some(package))?, place))
    });
    let named = dependencies
        .channels
        .iter()
        .map(|(channel, place)| (channel.as_str(), place))
        .chain(of_packages);
    (named.filter(|(channel, _)| !is_allowed(channel)))
        .map(|(channel, place)| {
            refusal(format!("the conda channel {channel} is not allowed"), CHANNELS, allowed, place)
        })
        .collect()
}

fn default_channels(dependencies: &Dependencies, allowed: &[String]) -> Vec<Fault> {
    let places =
        dependencies.without_channels.iter().filter(|_| !allowed.iter().any(|it| it == "defaults"));
    let cause = "there are no `channels`, so conda would use its `defaults`, which is not allowed";
    places.map(|place| refusal(cause.into(), CHANNELS, allowed, place).warning()).collect()
}

fn feeds(install: &[Located], allowed: &[String]) -> Vec<Fault> {
    let refuse = |cause, place| refusal(cause, FEEDS, allowed, place);
    let mut faults = Vec::new();
    let (mut names_a_feed, mut replaces_public_feed) =
        (false, allowed.iter().any(|feed| feed == DEFAULT_INDEX));
    for (item, place) in install
        .iter()
        .flat_map(|(line, place)| pip::parse(line).into_iter().map(move |item| (item, place)))
    {
        replaces_public_feed |= matches!(item, Item::Index(_) | Item::NoIndex);
        match item {
            Item::Index(url) | Item::ExtraIndex(url) => {
                names_a_feed = true;
                if !allowed.iter().any(|feed| is_within(&url, feed)) {
                    faults.push(refuse(format!("the package feed {url} is not allowed"), place));
                }
            }
            Item::Link(url) => {
                let is_local = url.starts_with("file:") || !url.contains([':', '$']);
                // A feed's files lie beside its `simple/` index, not below it.
                let is_in_feed = |feed: &String| {
                    is_within(
                        &url,
                        feed.trim_end_matches('/').strip_suffix("/simple").unwrap_or(feed),
                    )
                };
                if !is_local && !allowed.iter().any(is_in_feed) {
                    faults
                        .push(refuse(format!("{url} is outside the allowed package feeds"), place));
                }
            }
            Item::File(_) | Item::NoIndex => {}
        }
    }
    if let Some((_, place)) = install.first().filter(|_| !replaces_public_feed) {
        let mut fault =
            refuse("pip would use the public feed, as there is no --index-url".into(), place);
        fault = fault.adding_to_fix(", and the word `default` allows pip's own index");
        // Python shrike is content with --extra-index-url, so that alone must not fail.
        faults.push(if names_a_feed { fault.warning() } else { fault });
    }
    faults
}

/// Whether `url` has the scheme, host and port of `allowed`, and a path at or below its path.
fn is_within(url: &str, allowed: &str) -> bool {
    // URL parsers disagree on backslashes and escaped slashes, so those never pass.
    let is_plain = !url.contains('\\')
        && !url
            .to_lowercase()
            .rsplit('@')
            .next()
            .is_some_and(|rest| rest.contains("%2f") || rest.contains("%5c"));
    let is_plain = is_plain && allowed != DEFAULT_INDEX;
    let allowed =
        if allowed.contains("://") { allowed.into() } else { format!("https://{allowed}") };
    let (Ok(url), Ok(allowed)) =
        (Url::parse(url.strip_prefix("git+").unwrap_or(url)), Url::parse(&allowed))
    else {
        return false;
    };
    let folder = |url: &Url| format!("{}/", url.path().trim_end_matches('/'));
    let server = |url: &Url| {
        (url.scheme().to_owned(), url.host_str().map(String::from), url.port_or_known_default())
    };
    is_plain && server(&url) == server(&allowed) && folder(&url).starts_with(&folder(&allowed))
}

#[cfg(test)]
mod tests {
    #[test]
    fn urls_are_compared_part_by_part() {
        for (url, within) in [
            ("https://FEED.example/a/simple", true),
            ("https://user:${TOKEN}@feed.example:443/a/simple/", true),
            ("https://feed.example.evil.example/a/simple/", false),
            ("https://feed.example@evil.example/a/simple/", false),
            ("https://feed.example\\@evil.example/a/simple/", false),
            ("http://feed.example/a/simple/", false),
            ("https://feed.example/a/simple-other/", false),
            ("https://feed.example/a/simple/../../b/simple/", false),
            ("https://feed.example/a/simple/..%2F..%2Fb/", false),
        ] {
            assert_eq!(super::is_within(url, "https://feed.example/a/simple/"), within, "{url}");
        }
    }
}
