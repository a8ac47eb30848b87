//! The gate: only a build of the compliant branch may sign or register.

use crate::config::Pattern;
use crate::fault::{Fault, Kind, Result};

/// What the clone shows about the commit that is checked out.
#[derive(Debug)]
pub enum Evidence {
    /// Nothing speaks against the branch that is named.
    Agrees,
    /// The run's event can bring code from elsewhere, and nothing vouches for this commit.
    Unvouched(String),
    /// It has commits that the named branch lacks, and that these branches hold.
    SharedWith(Vec<OtherBranch>),
}

#[derive(Debug)]
pub struct OtherBranch {
    pub name: String,
    /// Whether it holds the very commit that is checked out, and not only an earlier one.
    pub holds_head: bool,
}

/// The verdict, with the branch that is being built.
#[derive(Debug, PartialEq)]
pub enum BranchGate {
    Open(String),
    Shut(String),
    Unknown,
}

impl BranchGate {
    /// `named` is the branch that the CI agent or the user gives. The pipeline's own steps come
    /// from that branch, so the checkout can shut the gate but can never open it.
    pub fn decide(named: Option<&str>, checkout: &Evidence, compliant: &Pattern) -> Self {
        let is_compliant = |branch: &str| compliant.matches(branch) == Some(true);
        let Some(named) = named else { return Self::Unknown };
        if !is_compliant(named) {
            return Self::Shut(named.into());
        }
        let built = match checkout {
            Evidence::Agrees => named.into(),
            Evidence::Unvouched(commit) => format!("refs/detached/{commit}"),
            Evidence::SharedWith(others) => {
                // A checkout of one of several compliant branches is as good as one of another.
                let reviewed = others.iter().find(|it| it.holds_head && is_compliant(&it.name));
                let unreviewed = others.iter().find(|it| !is_compliant(&it.name));
                reviewed.or(unreviewed).map_or(named.into(), |it| it.name.clone())
            }
        };
        if is_compliant(&built) { Self::Open(built) } else { Self::Shut(built) }
    }

    pub fn branch(&self) -> Option<&str> {
        match self {
            Self::Open(branch) | Self::Shut(branch) => Some(branch),
            Self::Unknown => None,
        }
    }

    /// `compliant` is only shown.
    pub fn check(&self, compliant: &Pattern) -> Result<()> {
        let (cause, fix) = match self {
            Self::Open(_) => return Ok(()),
            Self::Shut(branch) => (
                format!(
                    "the source branch {branch} does not match compliant_branch {}",
                    compliant.text
                ),
                "run this from a build of the compliant branch",
            ),
            Self::Unknown => (
                "the source branch is unknown".into(),
                "run this in CI, or pass --source-branch refs/heads/NAME",
            ),
        };
        Err(Fault::new(Kind::Branch, cause, fix))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn shared(others: &[(&str, bool)]) -> Evidence {
        let other =
            |&(name, holds_head): &(&str, bool)| OtherBranch { name: name.into(), holds_head };
        Evidence::SharedWith(others.iter().map(other).collect())
    }

    #[test]
    fn the_checkout_can_shut_the_gate_and_never_open_it() {
        let compliant = Pattern::new("main|release").unwrap();
        let (open, shut) =
            (|it: &str| BranchGate::Open(it.into()), |it: &str| BranchGate::Shut(it.into()));
        // Each row gives the verdict on a run of main.
        for (checkout, of_main) in [
            (Evidence::Agrees, open("main")),
            (Evidence::Unvouched("abc".into()), shut("refs/detached/abc")),
            (shared(&[]), open("main")),
            (shared(&[("trial", true)]), shut("trial")),
            (shared(&[("trial", false)]), shut("trial")),
            (shared(&[("main", true)]), open("main")),
            (shared(&[("release", true)]), open("release")),
            (shared(&[("release", false)]), open("main")),
            (shared(&[("trial", true), ("release", true)]), open("release")),
            (shared(&[("release", false), ("trial", true)]), shut("trial")),
        ] {
            let decide = |named| BranchGate::decide(named, &checkout, &compliant);
            assert_eq!(decide(Some("main")), of_main, "{checkout:?}");
            assert_eq!(decide(Some("topic")), shut("topic"), "{checkout:?}");
            assert_eq!(decide(None), BranchGate::Unknown, "{checkout:?}");
        }
    }
}
