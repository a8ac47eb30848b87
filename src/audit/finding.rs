//! What an audit says of one component.

use super::Accepted;
use crate::azure::Failure;
use crate::fault::{Fault, Kind, any_error};
use crate::signing::Trust;

pub(super) const REPLACE: &str =
    "find out who changed or registered it, archive it, and release a new version from signed code";

/// In order of concern.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Verdict {
    Signed,
    Unchecked,
    Unsigned,
    Failed,
}

#[derive(Debug, Clone)]
pub struct Finding {
    pub verdict: Verdict,
    pub reason: Option<&'static str>,
    /// With any error, the audit fails.
    pub faults: Vec<Fault>,
    /// Once the files have passed.
    pub code: Option<CodeSummary>,
    pub accepted: Vec<Accepted>,
}

#[derive(Debug, Clone)]
pub struct CodeSummary {
    pub trust: Trust,
    pub files: usize,
    pub size: u64,
}

impl Finding {
    pub(super) fn new(verdict: Verdict, reason: &'static str, faults: Vec<Fault>) -> Self {
        Self { verdict, reason: Some(reason), faults, code: None, accepted: Vec::new() }
    }

    pub(super) fn signed(reservation: Option<&'static str>) -> Self {
        Self { reason: reservation, ..Self::new(Verdict::Signed, "", Vec::new()) }
    }

    pub(super) fn unchecked(reason: &'static str) -> Self {
        Self::new(Verdict::Unchecked, reason, Vec::new())
    }

    pub(super) fn written_inline() -> Self {
        Self::unchecked("its files are signed, but its spec was written inside a pipeline's")
    }

    pub(super) fn unsigned(reason: &'static str) -> Self {
        let fix = "archive it, and release a version whose spec has a local `code` folder, with a signing step before `register`";
        Self::new(
            Verdict::Unsigned,
            reason,
            vec![Fault::new(Kind::Signature, format!("unsigned: {reason}"), fix)],
        )
    }

    pub(super) fn failed(
        reason: &'static str,
        differences: impl IntoIterator<Item = String>,
    ) -> Self {
        let faults =
            differences.into_iter().map(|cause| Fault::new(Kind::Signature, cause, REPLACE));
        Self::new(Verdict::Failed, reason, faults.collect())
    }

    pub(super) fn unreadable(reason: &'static str, failure: impl Into<Failure>) -> Self {
        let fault = failure.into().fault;
        Self::new(
            Verdict::Unchecked,
            reason,
            vec![Fault { cause: format!("{reason}: {}", fault.cause), ..fault }],
        )
    }

    pub(super) fn in_registry() -> Self {
        let fix = "audit a workspace that got the same release; `--registries` with no name leaves registries out";
        Self::unreadable(
            "its code could not be read",
            Fault::new(Kind::Azure, "no call is known to download code from a registry", fix),
        )
    }

    /// Makes it an error that nothing could be told.
    pub fn counting_unchecked(mut self) -> Self {
        self.faults.extend(self.doubt("review it by hand, or leave out --fail-on-unchecked"));
        self
    }

    /// A step has no row to show its reason in, so it gets a warning.
    pub(super) fn faults_as_step(mut self) -> Vec<Fault> {
        self.faults.extend(self.doubt("review that step by hand").map(Fault::warning));
        self.faults
    }

    /// Why it is unchecked, unless an error says so already.
    fn doubt(&self, fix: &str) -> Option<Fault> {
        let cause = format!("unchecked: {}", self.reason?);
        (self.verdict == Verdict::Unchecked && !any_error(&self.faults))
            .then(|| Fault::new(Kind::Signature, cause, fix))
    }
}
