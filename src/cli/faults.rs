//! Tells people of a report's faults: in the log, and in CI as annotations and a summary.

use std::path::Path;

use tracing::{error, info, info_span, warn};

use super::summary;
use crate::ci::Agent;
use crate::fault::Fault;
use crate::logging::{Guard, PUBLIC};
use crate::report::{Entry, Outcome, Report};

pub struct Outlet<'a> {
    pub agent: Option<Agent>,
    pub root: &'a Path,
    pub guard: &'a Guard,
    /// Whether private detail is kept out of annotations and the summary too.
    pub scrub: bool,
}

impl Outlet<'_> {
    pub fn publish(&self, report: &Report) {
        for (component, fault) in report.all_faults() {
            log(component, fault);
            match self.agent {
                Some(agent) if self.scrub => agent.annotate(
                    &Fault { place: None, ..fault.clone() },
                    &headline(component, fault),
                    self.root,
                    self.guard,
                ),
                Some(agent) => agent.annotate(
                    fault,
                    &format!("{}\nfix: {}", fault.titled_message(), fault.fix),
                    self.root,
                    self.guard,
                ),
                None => {}
            }
        }
        let Some(tally) = summary::tally(report) else { return };
        info!(category = PUBLIC, "{tally}");
        if let Some(Err(fault)) = self
            .agent
            .map(|agent| agent.attach_summary(&summary::markdown(report, self.guard, self.scrub)))
        {
            log(None, &fault.warning());
        }
    }
}

/// A public line with the kind of fault, then the private detail.
fn log(component: Option<&Entry>, fault: &Fault) {
    let _span = component
        .map(|entry| info_span!("component", category = PUBLIC, component = entry.name).entered());
    if fault.is_error() {
        error!(category = PUBLIC, "{}", headline(component, fault));
        error!("{fault}");
    } else {
        warn!(category = PUBLIC, "{}", headline(component, fault));
        warn!("{fault}");
    }
}

pub fn headline(component: Option<&Entry>, fault: &Fault) -> String {
    let start = match (component, fault.is_error()) {
        (Some(Entry { name, outcome: Outcome::Unchecked, .. }), true) => {
            format!("{name} is unchecked")
        }
        (Some(Entry { name, .. }), true) => format!("{name} failed"),
        (Some(Entry { name, .. }), false) => format!("{name} has a note"),
        (None, true) => "Failed".into(),
        (None, false) => "Note".into(),
    };
    format!("{start}: {} {}", fault.kind, fault.severity)
}
