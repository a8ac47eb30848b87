//! Holds images, package feeds and conda channels to the allowed lists.

use url::Url;

use super::dependencies::{Dependencies, UNREADABLE};
use super::tally::Tally;
use crate::config::Validation;
use crate::fault::{Check, Fault, Kind, Place};
use crate::formats::conda::channel;
use crate::formats::requirements::Install;
use crate::formats::{Concern, Located, image};

/// In `allowed_package_feeds`, stands for the index that pip uses when none is named.
const DEFAULT_INDEX: &str = "default";
/// conda's name for the channels that it has when none is configured.
const DEFAULT_CHANNELS: &str = "defaults";

pub fn check(dependencies: &Dependencies, settings: &Validation, tally: &mut Tally) {
    what_was_not_read(dependencies, tally);
    let images = Policy {
        check: Check::ImageNotAllowed,
        key: "allowed_container_registries",
        allowed: &settings.container_registries,
    };
    let channels = Policy {
        check: Check::ChannelNotAllowed,
        key: "allowed_conda_channels",
        allowed: &settings.conda_channels,
    };
    let feeds = Policy {
        check: Check::FeedNotAllowed,
        key: "allowed_package_feeds",
        allowed: &settings.package_feeds,
    };
    if !images.lists("*") {
        check_images(dependencies, &images, tally);
    }
    if !channels.lists("*") {
        check_channels(dependencies, &channels, tally);
        check_default_channels(dependencies, &channels, tally);
    }
    if !feeds.lists("*") {
        for install in &dependencies.pip {
            check_feeds(install, &feeds, tally);
            check_default_index(install, &feeds, tally);
        }
        for install in &dependencies.unused_pip {
            check_feeds(install, &feeds, tally);
        }
    }
}

/// A check of compliance, with the key that lists what it allows.
struct Policy<'a> {
    check: Check,
    key: &'static str,
    allowed: &'a [String],
}

impl Policy<'_> {
    fn lists(&self, word: &str) -> bool {
        self.allowed.iter().any(|entry| entry == word)
    }

    fn refusal(&self, cause: impl Into<String>, place: &Place) -> Fault {
        let (allowed, key) = (self.allowed.join(", "), self.key);
        let fix = format!("use one of [{allowed}], or add to {key}; \"*\" there allows any");
        Fault::new(Kind::Compliance(self.check), cause, fix).at(place.clone())
    }
}

fn what_was_not_read(dependencies: &Dependencies, tally: &mut Tally) {
    tally.add_all(dependencies.unreadable.iter().cloned());
    for remark in &dependencies.reading.remarks {
        let fault =
            |kind| Fault::new(kind, &remark.cause, remark.fix).at(Place::clone(&remark.place));
        match remark.concern {
            Concern::Unreadable => tally.add(fault(UNREADABLE)),
            Concern::Unaccounted => {
                tally.add(fault(Kind::Compliance(Check::UnreadableLine)).warning());
            }
            Concern::Invalid | Concern::Dropped => {}
        }
    }
}

fn check_images(dependencies: &Dependencies, policy: &Policy, tally: &mut Tally) {
    fn without_scheme(text: &str) -> &str {
        let text = text.trim();
        text.strip_prefix("https://").unwrap_or(text)
    }
    for place in &dependencies.remote_contexts {
        tally.add(policy.refusal("the images of a remote Docker context cannot be checked", place));
    }
    let mut prefixes = Vec::new();
    for entry in policy.allowed {
        let entry = format!("{}/", without_scheme(entry).trim_end_matches('/').to_lowercase());
        let (host, path) = entry.split_once('/').unwrap_or_default();
        prefixes.push(format!("{}/{path}", image::registry(host)));
    }
    for Located { text: name, place } in &dependencies.images {
        let full = image::full_name(without_scheme(name)).to_lowercase();
        if !prefixes.iter().any(|prefix| full.starts_with(prefix)) {
            let cause = format!("the image {name} is not from an allowed registry");
            tally.add(policy.refusal(cause, place));
        }
    }
}

fn check_channels(dependencies: &Dependencies, policy: &Policy, tally: &mut Tally) {
    let allowed: Vec<_> = policy.allowed.iter().filter_map(|entry| channel::base(entry)).collect();
    let is_allowed = |base: String| {
        allowed
            .iter()
            .any(|entry| *entry == base || base.contains("://") && is_within(&base, entry))
    };
    for Located { text: name, place } in dependencies.conda.iter().flat_map(|it| &it.channels) {
        if !policy.lists(name) && !channel::base(name).is_some_and(is_allowed) {
            tally.add(policy.refusal(format!("the conda channel {name} is not allowed"), place));
        }
    }
}

/// Which channels an image has configured is not known here, so these are warnings.
fn check_default_channels(dependencies: &Dependencies, policy: &Policy, tally: &mut Tally) {
    if policy.lists(DEFAULT_CHANNELS) {
        return;
    }
    let mut warn = |cause: &str, fix: &str, place: &Place| {
        let fix = format!("{fix}, or add `defaults` to {}", policy.key);
        tally.add(
            Fault::new(Kind::Compliance(policy.check), cause, fix).at(place.clone()).warning(),
        );
    };
    for environment in &dependencies.conda {
        let Some(place) = &environment.adds_default_channels else { continue };
        let lists = |name| environment.listed_channels.iter().any(|listed| listed == name);
        if environment.listed_channels.is_empty() || lists("nodefaults") {
            let cause =
                "there are no `channels`, so conda would use its `defaults`, which is not allowed";
            warn(cause, "list an allowed channel and `nodefaults` under `channels`", place);
        } else if !lists(DEFAULT_CHANNELS) {
            let cause =
                "`channels` lacks `nodefaults`, so conda adds the image's own, such as `defaults`";
            warn(cause, "add `nodefaults` to `channels`", place);
        }
    }
    for place in &dependencies.wrapped_in_conda {
        let cause = "az sends these requirements in a conda file with no `channels`, so conda would use its `defaults`, which is not allowed";
        warn(cause, "name a conda file that lists an allowed channel and `nodefaults`", place);
    }
}

/// An index that pip passes over counts too, since older pips and other installers use some of those.
fn check_feeds(install: &Install, policy: &Policy, tally: &mut Tally) {
    for Located { text: url, place } in install.indexes.iter().chain(&install.unused_indexes) {
        if !policy.allowed.iter().any(|feed| is_within(url, feed)) {
            tally.add(policy.refusal(format!("the package feed {url} is not allowed"), place));
        }
    }
    for Located { text: url, place } in &install.links {
        // A feed's files lie beside its `simple/` index, not below it.
        let is_in_feed = |feed: &String| {
            is_within(url, feed.trim_end_matches('/').strip_suffix("/simple").unwrap_or(feed))
        };
        if !policy.allowed.iter().any(is_in_feed) {
            tally.add(policy.refusal(format!("{url} is outside the allowed package feeds"), place));
        }
    }
}

fn check_default_index(install: &Install, policy: &Policy, tally: &mut Tally) {
    let Some(first) = install.lines.first() else { return };
    // A file that could not be read is an error already.
    if install.leaves_default_index || install.lacks_a_file || policy.lists(DEFAULT_INDEX) {
        return;
    }
    let fault = policy
        .refusal("pip would use the public feed, as there is no --index-url", &first.place)
        .adding_to_fix(", and the word `default` allows pip's own index");
    // Python shrike is content with --extra-index-url, so that alone must not fail.
    tally.add(if install.indexes.is_empty() { fault } else { fault.warning() });
}

/// Whether `url` has the scheme, host and port of `allowed`, and a path at or below its path.
fn is_within(url: &str, allowed: &str) -> bool {
    // URL parsers disagree on backslashes and escaped slashes, so those never pass.
    if url.contains('\\') || allowed == DEFAULT_INDEX {
        return false;
    }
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
    let is_plain = !["%2f", "%5c"].iter().any(|slash| url.path().to_lowercase().contains(slash));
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
            ("https://feed.example/a/simple/..%2F..%2Fb/@c", false),
        ] {
            assert_eq!(super::is_within(url, "https://feed.example/a/simple/"), within, "{url}");
        }
    }
}
