//! Reads what a target holds. A workspace is asked through `az rest`, which shows a spec as it is
//! stored, where `az ml` would drop the keys that it does not know.

use chrono::{DateTime, Utc};
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use serde_json::Value;

use super::failure::CHECK_TARGET;
use super::service_error::ServiceError;
use super::{Az, Class, Failure, Work, arguments, check_plain};
use crate::asset::{AssetId, AssetKind};
use crate::config::{Dialect, Target};
use crate::fault::{Fault, Kind};

const API_VERSION: &str = "api-version=2023-04-01";
const ALSO_ARCHIVED: &str = "listViewType=All";
const MAX_PAGES: usize = 10_000;
const SEGMENT: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'_').remove(b'.');

/// One version of a component, an environment or a piece of code.
#[derive(Debug, Clone)]
pub struct Stored {
    pub version: String,
    pub properties: Value,
    pub created: Option<DateTime<Utc>>,
}

#[derive(Debug, Clone, Copy)]
pub enum Which<'a> {
    Latest,
    All,
    Version(&'a str),
}

impl Work {
    pub fn reading_back(calls: usize) -> Self {
        Self { command: &["rest"], calls }
    }
}

impl Az {
    pub async fn component_names(&self, target: &Target) -> Result<Vec<String>, Failure> {
        let containers = match target {
            Target::Registry(_) => self.list_in_registry(target, None).await?,
            Target::Workspace { .. } => {
                self.pages(target, &["components"], &[ALSO_ARCHIVED]).await?
            }
        };
        containers.iter().map(|container| required(&container["name"])).collect()
    }

    /// None at all if the target has no such component or version.
    pub async fn component_versions(
        &self,
        target: &Target,
        name: &str,
        which: Which<'_>,
    ) -> Result<Vec<Stored>, Failure> {
        let found = match target {
            Target::Registry(_) => self.versions_in_registry(target, name, which).await,
            Target::Workspace { .. } => self.versions_in_workspace(target, name, which).await,
        };
        found.or_else(
            |failure| if failure.class == Class::NotFound { Ok(Vec::new()) } else { Err(failure) },
        )
    }

    /// `collection` is `components`, `environments` or `codes`.
    pub async fn stored(
        &self,
        workspace: &Target,
        collection: &str,
        name: &str,
        version: &str,
    ) -> Result<Stored, Failure> {
        Stored::from_rest(
            &self.get(workspace, &[collection, name, "versions", version], &[]).await?,
        )
    }

    async fn versions_in_workspace(
        &self,
        target: &Target,
        name: &str,
        which: Which<'_>,
    ) -> Result<Vec<Stored>, Failure> {
        let path = ["components", name, "versions"];
        let newest = async |view| {
            let page =
                self.get(target, &path, &["$orderBy=createdtime desc", "$top=1", view]).await?;
            items(&page).map(|items| items.first().cloned())
        };
        let versions = match which {
            Which::Version(version) => {
                return Ok(vec![self.stored(target, "components", name, version).await?]);
            }
            Which::All => self.pages(target, &path, &[ALSO_ARCHIVED]).await?,
            // `@latest` passes over archived versions, so a newer one of those must not hide it.
            Which::Latest => match newest("listViewType=ActiveOnly").await? {
                Some(active) => vec![active],
                None => Vec::from_iter(newest(ALSO_ARCHIVED).await?),
            },
        };
        versions.iter().map(Stored::from_rest).collect()
    }

    async fn versions_in_registry(
        &self,
        target: &Target,
        name: &str,
        which: Which<'_>,
    ) -> Result<Vec<Stored>, Failure> {
        let show = async |version: Option<&str>| {
            let asset = AssetId {
                kind: AssetKind::Component,
                name: name.into(),
                version: version.map(Into::into),
            };
            let existing = self.show(Dialect::V2, target, &asset).await?;
            Ok::<_, Failure>(Vec::from_iter(existing.map(|existing| existing.shown)))
        };
        let specs = match which {
            Which::Latest => show(None).await?,
            Which::Version(version) => show(Some(version)).await?,
            Which::All => self.list_in_registry(target, Some(name)).await?,
        };
        let stored = |spec: Value| {
            let version = required(&spec["version"])?;
            Ok(Stored {
                version,
                properties: serde_json::json!({"componentSpec": spec}),
                created: None,
            })
        };
        specs.into_iter().map(stored).collect()
    }

    async fn list_in_registry(
        &self,
        target: &Target,
        name: Option<&str>,
    ) -> Result<Vec<Value>, Failure> {
        let arguments = arguments::list(AssetKind::Component, target, name)?;
        self.with_retries(|| self.call(&arguments, Some(target))).await?.json_list()
    }

    /// Only the query of a `nextLink` is followed, so an answer cannot send the token elsewhere.
    async fn pages(
        &self,
        workspace: &Target,
        path: &[&str],
        query: &[&str],
    ) -> Result<Vec<Value>, Failure> {
        let (mut all, mut page) = (Vec::new(), self.get(workspace, path, query).await?);
        for _ in 0..MAX_PAGES {
            all.extend_from_slice(items(&page)?);
            let Some(link) = page["nextLink"].as_str().filter(|link| !link.is_empty()) else {
                return Ok(all);
            };
            let link = url::Url::parse(link).map_err(|_| unexpected("a link that is no URL"))?;
            let query: Vec<_> =
                link.query_pairs().map(|(name, value)| format!("{name}={value}")).collect();
            page = self
                .get(workspace, path, &query.iter().map(String::as_str).collect::<Vec<_>>())
                .await?;
        }
        Err(unexpected("a list that does not end"))
    }

    async fn get(
        &self,
        workspace: &Target,
        path: &[&str],
        query: &[&str],
    ) -> Result<Value, Failure> {
        // With no host, `az` takes the signed-in cloud's own.
        let mut url = workspace.id();
        for segment in path {
            if segment.chars().all(|c| c == '.') {
                return Err(unexpected("a name that is only dots"));
            }
            url = format!("{url}/{}", utf8_percent_encode(segment, SEGMENT));
        }
        let words =
            [&["rest", "--method", "get", "--url", &url, "--url-parameters", API_VERSION], query]
                .concat();
        query.iter().chain([&url.as_str()]).try_for_each(|word| check_plain("address", word))?;
        let arguments: Vec<_> = words.into_iter().map(String::from).collect();
        let once = || async { self.call(&arguments, Some(workspace)).await.map_err(by_answer) };
        self.with_retries(once).await?.json()
    }
}

impl Stored {
    fn from_rest(answer: &Value) -> Result<Self, Failure> {
        Ok(Self {
            version: required(&answer["name"])?,
            properties: answer["properties"].clone(),
            created: answer["systemData"]["createdAt"].as_str().and_then(|time| time.parse().ok()),
        })
    }
}

/// `az rest` exits with 1 for every status, so the answer's body must tell what it was.
fn by_answer(Failure { class, fault }: Failure) -> Failure {
    let said = fault.output.as_deref().unwrap_or_default();
    let (class, fix) = match ServiceError::parse(said) {
        _ if class == Class::TargetMissing => return Failure { class, fault },
        // Resource Manager says this of the workspace itself.
        Some(answer) if answer.code == "ResourceNotFound" => (Class::TargetMissing, CHECK_TARGET),
        Some(answer) if answer.is_not_found() => (Class::NotFound, "find out who deleted it"),
        Some(answer) if answer.is_forbidden() => {
            (Class::Refused, "give the signed-in identity the Reader role on the workspace")
        }
        _ => return Failure { class, fault },
    };
    Failure { class, fault: Fault { fix: fix.into(), ..fault } }
}

fn items(page: &Value) -> Result<&[Value], Failure> {
    page["value"].as_array().map(Vec::as_slice).ok_or_else(|| unexpected("no list"))
}

fn required(name: &Value) -> Result<String, Failure> {
    super::text(name).ok_or_else(|| unexpected("an item that has no name or version"))
}

fn unexpected(what: &str) -> Failure {
    Fault::new(
        Kind::Azure,
        format!("Azure answered with {what}"),
        "run again with --verbose to see the answer",
    )
    .into()
}
