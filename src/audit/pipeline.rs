//! Follows a pipeline's steps. Its own catalog and signature never reach Azure, so a pipeline is
//! at best unchecked, and otherwise as bad as its worst step.

use std::collections::HashSet;

use serde_json::Value;

use super::{Address, Auditor, Finding, Place, Registered, Verdict};
use crate::fault::{Fault, Kind};

const MAX_STEPS: usize = 1_000;
const UNREADABLE: &str = "a step could not be read";

struct Step {
    /// The names of the jobs that lead to it.
    path: String,
    place: Option<Place>,
    /// Whether the pipeline's spec defines it, so that its code holds no spec of its own.
    is_inline: bool,
}

impl Auditor<'_> {
    pub(super) async fn judge_pipeline(&self, pipeline: &Registered) -> Finding {
        let Some(mut pending) = steps(pipeline, "") else { return steps_not_returned() };
        let (mut seen, mut findings) = (HashSet::new(), Vec::new());
        while let Some(Step { path, place, is_inline }) = pending.pop() {
            let finding = match place {
                _ if seen.len() >= MAX_STEPS => {
                    pending.clear();
                    let fix = "audit its steps by name";
                    Finding::unreadable(
                        UNREADABLE,
                        Fault::new(Kind::Azure, "it is over the limit of 1,000 steps", fix),
                    )
                }
                Some(Place::Workspace(address)) if !seen.insert((address.clone(), is_inline)) => {
                    continue;
                }
                Some(Place::Workspace(address)) => match self.read_step(address).await {
                    Ok(step) if step.is_pipeline() => match steps(&step, &format!("{path}.")) {
                        Some(inner) => {
                            pending.extend(inner);
                            continue;
                        }
                        None => steps_not_returned(),
                    },
                    Ok(step) => self.judge_step(&step, is_inline).await,
                    Err(finding) => finding,
                },
                Some(Place::Registry) => Finding::in_registry(),
                None => Finding::unchecked("it names no version of a component"),
            };
            findings.push((path, finding));
        }
        together(findings)
    }

    async fn read_step(&self, address: Address) -> Result<Registered, Finding> {
        let Address { workspace, name, version } = address;
        let stored = self.az.stored(&workspace, "components", &name, &version).await;
        let stored = stored.map_err(|failure| Finding::unreadable(UNREADABLE, failure))?;
        Ok(Registered { target: workspace, name, stored })
    }

    async fn judge_step(&self, step: &Registered, is_inline: bool) -> Finding {
        match self.judge_single(step).await {
            // Its files have passed. A spec among them is that of some other component.
            Ok(_) if is_inline && step.name == super::ANONYMOUS => Finding::written_inline(),
            Ok(finding) | Err(finding) => finding,
        }
    }
}

/// `None` if the service left them out. Conditions and loops only name other jobs.
fn steps(pipeline: &Registered, above: &str) -> Option<Vec<Step>> {
    let jobs = pipeline.spec()["jobs"].as_object().filter(|jobs| !jobs.is_empty())?;
    let is_control = |job: &Value| {
        ["if_else", "do_while", "parallel_for"].iter().any(|name| job["type"] == *name)
    };
    let steps = jobs.iter().rev().filter(|(_, job)| !is_control(job)).map(|(name, job)| {
        let ids =
            [&job["componentId"], &job["trial"]["componentId"], &job["component"], &job["trial"]];
        let place = ids.into_iter().find_map(Value::as_str).and_then(|id| pipeline.follow(id));
        Step { path: format!("{above}{name}"), place, is_inline: job["_source"] == "YAML.JOB" }
    });
    Some(steps.collect())
}

fn steps_not_returned() -> Finding {
    Finding::unchecked("Azure does not return this pipeline's steps")
}

fn together(steps: Vec<(String, Finding)>) -> Finding {
    let worst =
        steps.iter().map(|(_, finding)| finding.verdict).max().unwrap_or(Verdict::Unchecked);
    let accepted = steps.iter().flat_map(|(_, finding)| finding.accepted.clone()).collect();
    let faults = steps.into_iter().flat_map(|(path, finding)| {
        finding
            .faults_as_step()
            .into_iter()
            .map(move |fault| Fault { cause: format!("step {path}: {}", fault.cause), ..fault })
    });
    let reason = match worst {
        Verdict::Signed => "its steps are signed, but Azure holds no signature of a pipeline",
        Verdict::Unchecked => "a step is unchecked",
        Verdict::Unsigned => "a step is unsigned",
        Verdict::Failed => "a step failed",
    };
    Finding {
        verdict: worst.max(Verdict::Unchecked),
        faults: faults.collect(),
        accepted,
        ..Finding::unchecked(reason)
    }
}
