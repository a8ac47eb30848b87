//! Judges what a target holds: whether a trusted key signed each component's code and its spec.

mod code;
mod differences;
mod environment;
mod finding;
mod pipeline;
mod request;
mod selection;
mod signed_spec;

use std::path::Path;
use std::rc::Rc;

use serde_json::Value;
use tokio::sync::Semaphore;

use crate::asset::{AssetKind, Reference, Scope};
use crate::azure::read_back::Stored;
use crate::azure::storage::Storage;
use crate::azure::{Answers, Az};
use crate::config::{AcceptedDifference, Target};
use crate::fault::Result;
use crate::signing::Policy;
use crate::spec::SpecType;
use crate::stored::{Difference, Environment, Image, Sent, running_part};
use code::SignedCode;
use differences::Differences;
use signed_spec::SignedSpec;

pub use differences::Accepted;
pub use finding::{Finding, Verdict};
pub use request::check_request;
pub use selection::{Selection, select};

/// How many downloaded folders are on the disk at once.
const MOST_FOLDERS: usize = 4;
/// The name that a step is stored under when a pipeline gives it by path, or inline.
const ANONYMOUS: &str = "azureml_anonymous";

/// One version of a component.
pub struct Registered {
    pub target: Target,
    pub name: String,
    pub stored: Stored,
}

/// A version in a workspace, as a registered spec names it.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Address {
    workspace: Target,
    name: String,
    version: String,
}

type Shared<Key, T> = Answers<Key, Result<Rc<T>, Finding>>;

pub struct Auditor<'a> {
    az: &'a Az,
    storage: Storage<'a>,
    policy: Policy,
    scratch: &'a Path,
    folders: Semaphore,
    accepted: &'a [AcceptedDifference],
    codes: Shared<Address, SignedCode>,
    /// Each with or without the files of its Docker context.
    images: Shared<(Address, bool), Image>,
}

impl<'a> Auditor<'a> {
    /// Nothing is written outside `scratch`.
    pub async fn new(
        az: &'a Az,
        policy: &Policy,
        accepted: &'a [AcceptedDifference],
        scratch: &'a Path,
    ) -> Result<Self> {
        Ok(Self {
            az,
            storage: Storage::new(az).await.map_err(|failure| failure.fault)?,
            policy: policy.allowing_unsigned(),
            scratch,
            folders: Semaphore::new(MOST_FOLDERS),
            codes: Answers::new(),
            images: Answers::new(),
            accepted,
        })
    }

    pub async fn judge(&self, component: &Registered) -> Finding {
        if component.is_pipeline() {
            self.judge_pipeline(component).await
        } else {
            self.judge_single(component).await.unwrap_or_else(|finding| finding)
        }
    }

    async fn judge_single(&self, component: &Registered) -> Result<Finding, Finding> {
        let code = &running_part(component.spec())["code"];
        if code.is_null() {
            return Err(if component.is_run_by_service() {
                Finding::unchecked("its type runs no code of its own")
            } else {
                Finding::unsigned("it has no code, so nothing signs its command")
            });
        }
        let address = match code.as_str().and_then(|text| component.follow(text)) {
            Some(Place::Workspace(address)) => address,
            Some(Place::Registry) => return Err(Finding::in_registry()),
            None => return Err(Finding::unsigned("its code was not uploaded")),
        };
        let read = async { self.read_code(&address).await.map(Rc::new) };
        let code = self.codes.get(address.clone(), read).await?;
        let finding = match self.judge_spec(component, &code.specs).await {
            finding if finding.verdict == Verdict::Signed && code.specs.len() > 1 => {
                Finding::unchecked(
                    "its files are signed, but hold several specs and no stamp that tells which was released",
                )
            }
            finding => finding,
        };
        Ok(Finding { code: Some(code.summary.clone()), ..finding })
    }

    /// Of several specs, the closest one counts.
    async fn judge_spec(&self, component: &Registered, specs: &[SignedSpec]) -> Finding {
        let is_namesake = |spec: &&SignedSpec| spec.is_called(&component.name);
        let has_namesake = specs.iter().any(|spec| is_namesake(&spec));
        let mut findings = Vec::new();
        for spec in specs.iter().filter(|spec| !has_namesake || is_namesake(spec)) {
            findings.push(self.compare(component, spec).await);
        }
        findings
            .into_iter()
            .min_by_key(|finding| (finding.verdict, finding.faults.len()))
            .unwrap_or_else(|| {
                if component.name == ANONYMOUS {
                    Finding::written_inline()
                } else {
                    Finding::failed(
                        "the spec differs",
                        ["its signed code holds no spec, so nothing signs its command".into()],
                    )
                }
            })
    }

    async fn compare(&self, component: &Registered, signed: &SignedSpec) -> Finding {
        let is_step = component.name == ANONYMOUS;
        let mut differences = Differences::new(self.accepted);
        if !is_step && !signed.is_called(&component.name) {
            differences.add_unacceptable(&Difference {
                keys: vec!["name".into()],
                sent: signed.name.clone(),
                stored: Some(component.name.clone()),
            });
        }
        let sent = if is_step { &signed.as_step } else { &signed.alone };
        let otherwise = match signed.rewritten_by_service(component.spec_type()) {
            Some(reason) => Finding::unchecked(reason),
            None => {
                for difference in sent.as_stored().differences(component.spec()) {
                    differences.add(&difference);
                }
                match self.compare_environment(component, sent, &mut differences).await {
                    Ok(()) => Finding::signed(reservation(sent)),
                    Err(unreadable) => unreadable,
                }
            }
        };
        let finding = if differences.faults.is_empty() {
            otherwise
        } else {
            Finding::new(Verdict::Failed, "the spec differs", differences.faults)
        };
        Finding { accepted: differences.accepted, ..finding }
    }
}

fn reservation(sent: &Sent) -> Option<&'static str> {
    let is_named = match sent.environment {
        Environment::Named(_) => true,
        Environment::InSpec => !sent.spec["environment"]["name"].is_null(),
        Environment::Inline(_) => false,
    };
    is_named.then_some("its named environment is outside the proof")
}

enum Place {
    Workspace(Address),
    Registry,
}

impl Registered {
    fn spec(&self) -> &Value {
        &self.stored.properties["componentSpec"]
    }

    fn spec_type(&self) -> SpecType {
        SpecType::stored_as(self.spec()["type"].as_str().unwrap_or_default())
    }

    /// `az` sends an import as a command called `import`, with no environment to run it in.
    fn is_run_by_service(&self) -> bool {
        let is_import = self.spec()["command"] == "import" && self.spec()["environment"].is_null();
        is_import
            || matches!(
                self.spec_type(),
                SpecType::AutoMl | SpecType::DataTransfer | SpecType::Import | SpecType::Sweep
            )
    }

    fn is_pipeline(&self) -> bool {
        self.spec_type() == SpecType::Pipeline && self.spec()["command"].is_null()
    }

    /// Where an id in this spec leads.
    fn follow(&self, id: &str) -> Option<Place> {
        let reference = read_id(id, AssetKind::Component)?;
        let target = match &reference.scope {
            Scope::In(target) => target,
            Scope::Own | Scope::Curated => &self.target,
        };
        Some(match target {
            Target::Registry(_) => Place::Registry,
            Target::Workspace { .. } => Place::Workspace(Address {
                workspace: target.clone(),
                version: reference.version()?.into(),
                name: reference.name,
            }),
        })
    }
}

/// The service writes some ARM ids without the scheme.
fn read_id(id: &str, kind: AssetKind) -> Option<Reference> {
    Reference::parse(id, kind).or_else(|| {
        Reference::parse(&format!("azureml:{id}"), kind).filter(|_| id.starts_with('/'))
    })
}
