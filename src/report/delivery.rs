//! The part of a report that says what each target gets.

use std::collections::HashMap;
use std::path::Path;

use serde::Serialize;

use super::{Entry, Outcome};
use crate::asset::AssetId;
use crate::audit::Accepted;
use crate::fault::{Fault, shown};
use crate::release::{self, Placement, Plan, PlannedAsset, Request, Resolution};

/// What `register` did, or what it would do.
#[derive(Debug, Default)]
pub struct Release {
    pub components: Vec<Entry>,
    pub order: Vec<Position>,
    /// Whether a dry run met something that stops a real run.
    pub would_be_refused: bool,
    /// Where each spec's entry is, once a plan has been recorded.
    entries_by_spec: HashMap<String, usize>,
}

#[derive(Debug, Serialize)]
pub struct Delivery {
    pub target: String,
    #[serde(skip)]
    pub short_target: String,
    pub outcome: Outcome,
    pub reason: Option<&'static str>,
    /// The version in the target that holds this content, once that is known.
    pub version: Option<String>,
    /// `None` where that cannot be told, or no target was asked.
    pub up_to_date: Option<bool>,
    pub references: Vec<Reference>,
    /// The program and arguments that a dry run would have run.
    pub command: Option<Vec<String>>,
    /// What an audit passed because `audit_accepted_differences` names it.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub accepted_differences: Vec<Accepted>,
}

#[derive(Debug, Serialize)]
pub struct Reference {
    pub file: String,
    pub line: usize,
    pub written: String,
    /// `None` where only the target can tell, as `note` then says.
    pub resolved: Option<String>,
    pub note: Option<&'static str>,
}

/// An asset's place in the order of release.
#[derive(Debug)]
pub struct Position {
    pub asset: AssetId,
    pub after: Vec<AssetId>,
}

impl Delivery {
    /// With no outcome, the placement is planned.
    pub fn of_placement(
        placement: &Placement,
        outcome: Option<&release::Outcome>,
        resolution: Option<&Resolution>,
    ) -> Self {
        Self {
            target: placement.target.id(),
            short_target: placement.target.to_string(),
            outcome: match outcome {
                None | Some(release::Outcome::WouldRegister(_)) => Outcome::Planned,
                Some(release::Outcome::Registered(_)) => Outcome::Registered,
                Some(release::Outcome::Identical(_)) => Outcome::Identical,
                Some(release::Outcome::Different) => Outcome::Different,
                Some(release::Outcome::Unchanged(_) | release::Outcome::Skipped(_)) => {
                    Outcome::Skipped
                }
                Some(release::Outcome::Failed(_)) => Outcome::Failed,
            },
            reason: outcome.and_then(release::Outcome::reason),
            version: outcome.and_then(release::Outcome::version).map(Into::into),
            references: resolution.map(references).unwrap_or_default(),
            up_to_date: None,
            command: None,
            accepted_differences: Vec::new(),
        }
    }

    /// The command names the snapshot, where a real run names its private copy.
    pub fn record_command(&mut self, az: &Path, request: &Request) {
        let program = az.to_string_lossy().into_owned();
        self.command = Some([vec![program], request.arguments_for_snapshot()].concat());
        self.reason = request.needs_generated_spec().then_some("through a generated spec");
    }

    pub fn is_out_of_date(&self) -> bool {
        self.up_to_date == Some(false)
    }

    pub fn words(&self) -> String {
        let outcome = self.outcome.words();
        let mut words = self.reason.map_or(outcome.into(), |reason| format!("{outcome}: {reason}"));
        if self.is_out_of_date() {
            words += ", out of date";
        }
        if !self.accepted_differences.is_empty() {
            words += &format!(" ({} accepted)", self.accepted_differences.len());
        }
        words
    }
}

fn references(resolution: &Resolution) -> Vec<Reference> {
    let references = resolution.references.iter().map(|resolved| {
        let mention = resolved.mention;
        Reference {
            file: shown(&mention.document.path),
            line: mention.document.root.at(&mention.keys).map_or(1, |node| node.line),
            written: mention.written.clone(),
            resolved: resolved.doubt.is_none().then(|| resolution.text(resolved)),
            note: resolved.doubt,
        }
    });
    references.collect()
}

impl Release {
    /// Counts each asset once for each target.
    pub fn out_of_date(&self) -> usize {
        let deliveries = self.components.iter().flat_map(|entry| &entry.targets);
        deliveries.filter(|delivery| delivery.is_out_of_date()).count()
    }

    /// Whether each target is known to hold each asset.
    pub fn is_all_up_to_date(&self) -> bool {
        let mut deliveries = self.components.iter().flat_map(|entry| &entry.targets).peekable();
        deliveries.peek().is_some() && deliveries.all(|it| it.up_to_date == Some(true))
    }

    pub fn record_plan(&mut self, plan: &Plan) {
        for (at, entry) in self.components.iter().enumerate().rev() {
            self.entries_by_spec.extend(entry.spec.clone().map(|spec| (spec, at)));
        }
        for (asset, fault) in &plan.faults {
            if let Some(entry) = self.entry_of(asset) {
                entry.faults.push(fault.clone());
            }
        }
        let positions = plan.order.iter().map(|(asset, after)| Position {
            asset: asset.id.clone(),
            after: after.iter().copied().cloned().collect(),
        });
        self.order = positions.collect();
    }

    /// Records what is expected of each placement. `detail` can add to those that would be carried out.
    pub fn record_forecast(
        &mut self,
        plan: &Plan,
        detail: impl Fn(&Placement, &Resolution, &mut Delivery),
    ) {
        for placement in &plan.placements {
            let resolution = placement.settled.is_none().then(|| plan.forecast(placement));
            let mut delivery =
                Delivery::of_placement(placement, placement.settled.as_ref(), resolution.as_ref());
            resolution.inspect(|resolution| detail(placement, resolution, &mut delivery));
            let fault =
                placement.settled.as_ref().and_then(|outcome| outcome.fault(placement.target));
            self.record_placement(placement, delivery, fault);
        }
    }

    pub fn record_placement(
        &mut self,
        placement: &Placement,
        delivery: Delivery,
        faults: impl IntoIterator<Item = Fault>,
    ) {
        let Some(entry) = self.entry_of(placement.asset) else { return };
        entry.outcome = entry.outcome.max(delivery.outcome);
        entry.targets.push(delivery);
        entry.faults.extend(faults);
    }

    /// Hides the version that `plan` put in the place of a build number that it does not know.
    pub fn forget_versions(&mut self, stand_in: &str) {
        for entry in &mut self.components {
            (entry.version, entry.default_label) = (None, None);
            for reference in entry.targets.iter_mut().flat_map(|delivery| &mut delivery.references)
            {
                let is_stand_in =
                    |text: &mut String| text.rsplit([':', '/']).next() == Some(stand_in);
                if reference.written.ends_with("@latest")
                    && reference.resolved.take_if(is_stand_in).is_some()
                {
                    reference.note = Some("the build number");
                }
            }
        }
        for position in &mut self.order {
            position.after.iter_mut().chain([&mut position.asset]).for_each(|id| id.version = None);
        }
    }

    fn entry_of(&mut self, asset: &PlannedAsset) -> Option<&mut Entry> {
        self.components.get_mut(*self.entries_by_spec.get(&shown(&asset.spec))?)
    }
}
