//! The argument lists for `az`. Every call names its target, so the user's defaults play no part.

use std::path::Path;

use crate::asset::{AssetId, AssetKind};
use crate::component::Package;
use crate::config::{Dialect, Target};
use crate::fault::{Fault, Kind, Result};

pub struct Creation<'a> {
    pub dialect: Dialect,
    pub target: &'a Target,
    pub asset: &'a AssetId,
    pub spec: &'a Path,
    /// Neither these nor the references are sent with v1, whose `--set` has never been tried.
    pub tags: Vec<(&'static str, String)>,
    /// `path.in.spec=value` for each reference that differs in this target.
    pub references: Vec<String>,
    pub is_default: bool,
    pub fail_if_exists: bool,
}

impl Creation<'_> {
    pub fn arguments(&self) -> Vec<String> {
        let spec = self.spec.to_string_lossy();
        let tags: Vec<_> =
            self.tags.iter().map(|(tag, value)| format!("tags.{tag}={value}")).collect();
        let mut words = vec!["create", "--file", &spec];
        // Without `--version`, an unquoted 1.10 in the spec would register as 1.1.
        words.extend(self.asset.version.iter().flat_map(|version| ["--version", version]));
        match self.dialect {
            Dialect::V2 => {
                words.push("--set");
                words.extend(tags.iter().map(String::as_str));
                words.extend(self.is_default.then_some("tags.label=default"));
                words.extend(self.references.iter().map(String::as_str));
            }
            Dialect::V1 => {
                words.extend(
                    self.is_default.then_some(["--label", "default"]).into_iter().flatten(),
                );
                words.extend(self.fail_if_exists.then_some("--fail-if-exists"));
            }
        }
        ml_command(self.asset.kind, &words, self.dialect, self.target)
    }
}

/// With no version, the one that was created last.
pub fn show(dialect: Dialect, target: &Target, asset: &AssetId) -> Result<Vec<String>> {
    let [flag, value] =
        asset.version.as_deref().map_or(["--label", "latest"], |version| ["--version", version]);
    check_plain("name", &asset.name).and(check_plain("version", value))?;
    Ok(ml_command(asset.kind, &["show", "--name", &asset.name, flag, value], dialect, target))
}

/// The names of the assets of one kind, or with a name its versions.
pub fn list(kind: AssetKind, target: &Target, name: Option<&str>) -> Result<Vec<String>> {
    name.map(|name| check_plain("name", name)).transpose()?;
    let words: Vec<_> =
        ["list"].into_iter().chain(name.into_iter().flat_map(|name| ["--name", name])).collect();
    Ok(ml_command(kind, &words, Dialect::V2, target))
}

pub fn validate(dialect: Dialect, workspace: &Target, spec: &Path) -> Vec<String> {
    ml_command(
        AssetKind::Component,
        &["validate", "--file", &spec.to_string_lossy()],
        dialect,
        workspace,
    )
}

pub fn download(package: &Package, folder: &Path) -> Result<Vec<String>> {
    let folder = folder.to_string_lossy().into_owned();
    let mut words: Vec<String> = ["artifacts", "universal", "download"].map(Into::into).into();
    for (flag, value) in [
        ("feed", Some(&package.feed)),
        ("name", Some(&package.name)),
        ("version", Some(&package.version)),
        ("organization", package.organization.as_ref()),
        ("project", package.project.as_ref()),
        ("scope", package.scope.as_ref()),
        ("path", Some(&folder)),
    ] {
        if let Some(value) = value {
            check_plain(flag, value)?;
            words.extend([format!("--{flag}"), value.clone()]);
        }
    }
    Ok(words)
}

fn ml_command(kind: AssetKind, words: &[&str], dialect: Dialect, target: &Target) -> Vec<String> {
    let v2 = dialect == Dialect::V2;
    let place = match target {
        Target::Workspace { subscription, group, name } => {
            vec![
                if v2 { "--subscription" } else { "--subscription-id" },
                subscription,
                "--resource-group",
                group,
                "--workspace-name",
                name,
            ]
        }
        Target::Registry(name) => vec![if v2 { "--registry-name" } else { "--registry" }, name],
    };
    [&["ml", kind.word()], words, &place].concat().into_iter().map(Into::into).collect()
}

/// Refuses text that `az` would take for a flag, or replace with a file's contents.
pub fn check_plain(what: &str, text: &str) -> Result<()> {
    // `az.cmd` passes its arguments through cmd.exe's parser a second time.
    let breaks_batch_files = cfg!(windows) && text.contains(['"', '%', '!']);
    if text.is_empty()
        || text.starts_with(['-', '@'])
        || text.contains("=@")
        || text.contains(char::is_control)
        || breaks_batch_files
    {
        let fix = "use one that does not start with - or @ and holds no =@ or control character \
            (nor, on Windows, \" % or !)";
        return Err(Fault::new(
            Kind::Registration,
            format!("az would not read the {what} {text:?} as plain text"),
            fix,
        ));
    }
    Ok(())
}
