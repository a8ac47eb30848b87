//! Creates one version, and repeats only what is safe to repeat.

use super::contexts::{Context, Contexts};
use super::decision::Likeness;
use super::fresh_code::add_empty_folders_to_v1_code;
use super::holdings::Holdings;
use super::likeness::Standards;
use super::request::Request;
use crate::azure::{Az, Class, Created, Failure};
use crate::config::Dialect;
use crate::fault::{Fault, Kind};

pub(super) struct Creator<'a> {
    az: &'a Az,
    standards: Standards<'a>,
    contexts: Contexts,
}

pub(super) enum Creation {
    /// With the version that it got.
    Made(String),
    /// Something else made that version since it was looked up.
    WasThere,
}

impl<'a> Creator<'a> {
    pub fn new(az: &'a Az, standards: Standards<'a>) -> Self {
        Self { az, standards, contexts: Contexts::new() }
    }

    pub async fn create(
        &self,
        request: &Request<'_>,
        holdings: &Holdings<'_>,
    ) -> Result<Creation, Failure> {
        let mut contexts = Vec::new();
        if request.is_for_v2_registry() {
            contexts = Context::all_in(request.candidate)?;
        }
        let take_turn = || self.contexts.take_turn(&contexts, request.placement.target, holdings);
        let mut turn = take_turn().await?;
        loop {
            let held = turn.held.len();
            let failure = match self.create_with_retries(&request.with(&turn.held), holdings).await
            {
                Err(failure) if failure.class == Class::Refused => failure,
                result => return result,
            };
            // `az` trips over a context that it has just uploaded: for an earlier step of the
            // same pipeline, or in a try whose answer was lost.
            drop(turn);
            turn = take_turn().await?;
            if turn.held.len() == held {
                return self.after_refusal(request, holdings, failure).await;
            }
        }
    }

    /// Azure refuses to change a version, and another run may have made this one a moment ago.
    async fn after_refusal(
        &self,
        request: &Request<'_>,
        holdings: &Holdings<'_>,
        refusal: Failure,
    ) -> Result<Creation, Failure> {
        if request.settings.fail_if_version_exists {
            return Err(refusal);
        }
        match self.look_again(request, holdings).await {
            Ok(Some(_)) => Ok(Creation::WasThere),
            _ => Err(refusal),
        }
    }

    async fn create_with_retries(
        &self,
        request: &Request<'_>,
        holdings: &Holdings<'_>,
    ) -> Result<Creation, Failure> {
        let (asset, spec) = (&request.placement.asset.id, request.spec_file()?);
        let creation = request.creation(&spec.path);
        let mut retries = 0;
        loop {
            if request.is_for_v2_registry() {
                add_empty_folders_to_v1_code(request.candidate)?;
            }
            let failure = match self.az.create(&creation).await {
                Ok(Created::Version(answered)) => match asset.version.clone().or(answered) {
                    Some(version) => return Ok(Creation::Made(version)),
                    None => {
                        let cause = "az did not say which version it created";
                        Fault::new(Kind::Azure, cause, "run again").into()
                    }
                },
                Ok(Created::Nothing) => {
                    holdings.forget(request.placement.target, asset);
                    return Ok(Creation::WasThere);
                }
                Err(failure) if failure.may_have_gone_through() => failure,
                Err(failure) => return Err(failure),
            };
            let may_retry = self.az.waited_to_retry(&failure, retries).await;
            match self.look_again(request, holdings).await? {
                Some(creation) => return Ok(creation),
                None if may_retry => retries += 1,
                None => return Err(failure),
            }
        }
    }

    /// What the target now holds, after a create whose answer was lost or was a refusal.
    async fn look_again(
        &self,
        request: &Request<'_>,
        holdings: &Holdings<'_>,
    ) -> Result<Option<Creation>, Failure> {
        let (target, asset) = (request.placement.target, &request.placement.asset.id);
        holdings.forget(target, asset);
        let found = match asset.version {
            Some(_) => holdings.own_version(target, asset).await?,
            None => holdings.latest(target, asset).await?,
        };
        let Some(found) = found else { return Ok(None) };
        // v1 keeps no tags to compare, so a version that has appeared is taken to be ours.
        let is_ours = request.settings.dialect == Dialect::V1
            || request.compare(&found, self.standards).likeness == Likeness::Same;
        if is_ours {
            return Ok(Some(Creation::Made(found.version)));
        }
        // Where the target picks the version, this one is only the latest from before.
        Ok(asset.version.is_some().then_some(Creation::WasThere))
    }
}
