//! Downloads folders from blob storage, with a token from `az`.
//!
//! `az storage blob download-batch` would list the folder anew and write whatever it then found, of
//! any size and under any name, one blob at a time.

mod address;
mod listing;

use std::collections::HashMap;
use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use chrono::Utc;
use futures_util::future::join_all;
use serde_json::Value;
use tokio::sync::{Mutex, Semaphore};
use url::Url;

use super::{Az, Class, Failure};
use crate::config::Target;
use crate::fault::{Fault, Kind, OnFile};
use crate::http;

pub use address::{Folder, is_plain};
pub use listing::Blob;

const MAX_BLOBS: usize = 100_000;
const MAX_BYTES: u64 = 2_000_000_000;
const MAX_PAGES: usize = 1_000;
const MAX_PAGE_BYTES: u64 = 64 << 20;
/// The same in every cloud.
const RESOURCE: &str = "https://storage.azure.com/";
const SERVICE_VERSION: &str = "2021-08-06";
/// A token is renewed this long before its end.
const MARGIN_IN_SECONDS: i64 = 120;

pub struct Storage<'a> {
    az: &'a Az,
    suffix: Option<String>,
    client: ureq::Agent,
    connections: Semaphore,
    /// By subscription, each with its end in Unix seconds.
    tokens: Mutex<HashMap<String, (String, i64)>>,
}

impl<'a> Storage<'a> {
    pub async fn new(az: &'a Az) -> Result<Self, Failure> {
        Ok(Self {
            az,
            suffix: az.cloud().await?.blob_suffix(),
            client: http::client(az.timeout),
            connections: Semaphore::new(http::MOST_CONNECTIONS),
            tokens: Mutex::default(),
        })
    }

    pub fn folder(&self, address: &str) -> Result<Folder, Failure> {
        self.suffix.as_ref().and_then(|suffix| Folder::parse(address, suffix)).ok_or_else(|| {
            let host = Url::parse(address).ok().and_then(|url| url.host_str().map(String::from));
            let cause = format!(
                "its address, at {}, is no folder in this cloud's storage, so no token was sent",
                host.as_deref().unwrap_or("no host")
            );
            Fault::new(Kind::Azure, cause, "find out who registered it, and from where").into()
        })
    }

    pub async fn list(&self, workspace: &Target, folder: &Folder) -> Result<Vec<Blob>, Failure> {
        let (mut blobs, mut marker) = (Vec::new(), String::new());
        for _ in 0..MAX_PAGES {
            let read = |body: &mut dyn Read| io::read_to_string(body.take(MAX_PAGE_BYTES));
            let page = self.get(workspace, folder.listing(&marker), read).await?;
            let (more, next) = listing::parse(&page, &folder.prefix).ok_or_else(|| {
                Fault::new(
                    Kind::Azure,
                    "storage did not answer with a list of blobs",
                    "check this machine's proxy",
                )
            })?;
            blobs.extend(more);
            if blobs.len() > MAX_BLOBS
                || blobs.iter().map(|blob| blob.size).fold(0, u64::saturating_add) > MAX_BYTES
            {
                break;
            } else if next.is_empty() {
                return Ok(blobs);
            }
            marker = next;
        }
        let fix = "download it yourself, and run `shrike-build verify` on the folder";
        Err(Fault::new(Kind::Azure, "it is over the limit of 100,000 files or 2 GB", fix).into())
    }

    /// Writes the blobs, and no more bytes than were listed, into the empty folder `local`.
    pub async fn download(
        &self,
        workspace: &Target,
        folder: &Folder,
        blobs: &[Blob],
        local: &Path,
    ) -> Result<(), Failure> {
        // In this form, Windows takes a name such as `CON` for a file and not for a device.
        let local = std::fs::canonicalize(local).on("open the folder", local)?;
        for batch in blobs.chunks(4 * http::MOST_CONNECTIONS) {
            let ended = join_all(
                batch.iter().map(|blob| self.download_blob(workspace, folder, blob, &local)),
            )
            .await;
            ended.into_iter().collect::<Result<(), _>>()?;
        }
        Ok(())
    }

    async fn download_blob(
        &self,
        workspace: &Target,
        folder: &Folder,
        blob: &Blob,
        local: &Path,
    ) -> Result<(), Failure> {
        let refuse = |what: String| {
            Fault::new(
                Kind::Azure,
                format!("the blob {:?} {what}", blob.name),
                "look at it in the storage account",
            )
        };
        let (url, file) = folder
            .locate(&blob.name, local)
            .ok_or_else(|| refuse("has a name that no file can have".into()))?;
        // Two names that this disk takes for one must not hide each other.
        let made = std::fs::create_dir_all(file.parent().unwrap_or(local))
            .and_then(|()| File::create_new(&file));
        made.map_err(|error| refuse(format!("cannot be stored here: {error}")))?;
        let limit = blob.size + 1;
        let store =
            move |body: &mut dyn Read| io::copy(&mut body.take(limit), &mut File::create(&file)?);
        if self.get(workspace, url, store).await? == blob.size {
            Ok(())
        } else {
            Err(refuse("changed while it was read".into()).into())
        }
    }

    async fn get<T: Send + 'static>(
        &self,
        workspace: &Target,
        url: Url,
        read: impl Fn(&mut dyn Read) -> io::Result<T> + Clone + Send + 'static,
    ) -> Result<T, Failure> {
        let once = || async {
            let _connection = self.connections.acquire().await;
            self.az.check_interruption()?;
            let request = (self.client.get(url.as_str()))
                .header("Authorization", format!("Bearer {}", self.token(workspace).await?))
                .header("x-ms-version", SERVICE_VERSION);
            let read = read.clone();
            let work = move || {
                let answer = request.call()?;
                match answer.status().as_u16() {
                    200 => Ok(read(&mut answer.into_body().into_reader())?),
                    status => Err(ureq::Error::StatusCode(status)),
                }
            };
            let ended = tokio::task::spawn_blocking(work).await;
            ended
                .unwrap_or_else(|error| Err(io::Error::other(error).into()))
                .map_err(|error| failure(&url, error))
        };
        self.az.with_retries(once).await
    }

    async fn token(&self, workspace: &Target) -> Result<String, Failure> {
        let subscription = match workspace {
            Target::Workspace { subscription, .. } => subscription.as_str(),
            Target::Registry(_) => "",
        };
        let (mut tokens, now) = (self.tokens.lock().await, Utc::now().timestamp());
        if let Some((token, _)) = tokens.get(subscription).filter(|(_, end)| *end > now) {
            return Ok(token.clone());
        }
        let arguments =
            ["account", "get-access-token", "--resource", RESOURCE, "--subscription", subscription]
                .map(String::from);
        // No fault may quote this answer.
        let answer: Value =
            serde_json::from_str(&self.az.call(&arguments, Some(workspace)).await?.stdout)
                .unwrap_or_default();
        let token = answer["accessToken"].as_str().ok_or_else(|| {
            Fault::new(Kind::Azure, "az gave no token for storage", "run `az login`")
        })?;
        let end = answer["expires_on"].as_i64().map_or(0, |end| end - MARGIN_IN_SECONDS);
        tokens.insert(subscription.into(), (token.into(), end.max(now + MARGIN_IN_SECONDS / 2)));
        Ok(token.into())
    }
}

fn failure(url: &Url, error: ureq::Error) -> Failure {
    let (class, fix) = match error {
        _ if error.to_string().contains("invalid peer certificate") => (
            Class::Refused,
            "if a proxy inspects this machine's traffic, add its root certificate to the system's store",
        ),
        ureq::Error::StatusCode(401 | 403) => (
            Class::Refused,
            "give the signed-in identity Storage Blob Data Reader on that account, and run where its firewall lets you in",
        ),
        ureq::Error::StatusCode(408 | 429 | 500..)
        | ureq::Error::Io(_)
        | ureq::Error::ConnectionFailed => {
            (Class::Passing, "run again, and check this machine's proxy and certificates")
        }
        ureq::Error::StatusCode(_) => {
            (Class::Refused, "check that the account and its container still exist")
        }
        _ => (Class::Refused, "check this machine's proxy, DNS and certificates"),
    };
    let cause = format!("the request to {} failed ({error})", url.host_str().unwrap_or_default());
    Failure { class, fault: Fault::new(Kind::Azure, cause, fix) }
}
