//! The places that components are registered in.

use std::fmt;

#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub enum Target {
    Workspace { subscription: String, group: String, name: String },
    Registry(String),
}

impl Target {
    pub fn workspace(id: &str) -> Result<Self, String> {
        check_filled(id)?;
        let parts: Vec<_> = id.trim().trim_matches('/').split('/').collect();
        if let [_, subscription, _, group, _, _, _, name] = parts[..]
            && [subscription, group, name].into_iter().all(is_name)
        {
            let target = Self::Workspace {
                subscription: subscription.into(),
                group: group.into(),
                name: name.into(),
            };
            if target.id().eq_ignore_ascii_case(&format!("/{}", parts.join("/"))) {
                return Ok(target);
            }
        }
        Err(format!("`{id}` is not the ARM ID of a workspace"))
    }

    pub fn registry(name: &str) -> Result<Self, String> {
        check_filled(name)?;
        if is_name(name.trim()) {
            Ok(Self::Registry(name.trim().into()))
        } else {
            Err(format!("`{name}` is not the name of a registry"))
        }
    }

    /// Azure compares these without regard to letter case.
    pub fn is(&self, other: &Self) -> bool {
        self.id().eq_ignore_ascii_case(&other.id())
    }

    /// A workspace's ARM ID, or a registry's URI.
    pub fn id(&self) -> String {
        match self {
            Self::Workspace { subscription, group, name } => format!(
                "/subscriptions/{subscription}/resourceGroups/{group}\
                 /providers/Microsoft.MachineLearningServices/workspaces/{name}"
            ),
            Self::Registry(name) => format!("azureml://registries/{name}"),
        }
    }
}

impl fmt::Display for Target {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Workspace { name, .. } => write!(f, "workspace {name}"),
            Self::Registry(name) => write!(f, "registry {name}"),
        }
    }
}

fn check_filled(text: &str) -> Result<(), String> {
    match text.split_once('<').and_then(|(_, rest)| rest.split_once('>')) {
        Some((placeholder, _)) => Err(format!("the placeholder <{placeholder}> is not filled in")),
        None => Ok(()),
    }
}

fn is_name(text: &str) -> bool {
    !text.is_empty()
        && !text.starts_with('-')
        && text.chars().all(|c| c.is_alphanumeric() || "-_.()".contains(c))
}
