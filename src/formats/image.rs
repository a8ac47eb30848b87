//! Spells out the name of a Docker image.
//!
//! Source: `splitDockerDomain` in `normalize.go` of distribution/reference.

const HUB: &str = "docker.io";

/// With its registry, so `python:3` is `docker.io/library/python:3`.
pub fn full_name(image: &str) -> String {
    let (host, path) = match image.split_once('/') {
        Some((first, rest)) if is_host(first) => (registry(first), rest),
        _ => (HUB, image),
    };
    if host == HUB && !path.contains('/') {
        return format!("{HUB}/library/{path}");
    }
    format!("{host}/{path}")
}

/// Docker Hub has an older name too.
pub fn registry(host: &str) -> &str {
    if host == "index.docker.io" { HUB } else { host }
}

/// An image's path has no capitals, so a name with one is a host.
fn is_host(name: &str) -> bool {
    name == "localhost" || name.contains(['.', ':']) || name.contains(char::is_uppercase)
}
