//! The checks of validation, each with the code by which users know it.
//!
//! A code is stable: users write it in `ignored_checks` and in comments.

/// Makes the enum and its list from one table, so that no check can be left out of the list.
macro_rules! checks {
    ($($variant:ident = $code:literal,)*) => {
        #[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
        pub enum Check {
            $($variant,)*
        }

        impl Check {
            pub const ALL: &[Self] = &[$(Self::$variant,)*];

            pub fn code(self) -> &'static str {
                match self {
                    $(Self::$variant => $code,)*
                }
            }
        }
    };
}

checks! {
    MissingKey = "missing-key",
    UnknownKey = "unknown-key",
    DroppedKey = "dropped-key",
    RefusedKey = "refused-key",
    ConflictingKeys = "conflicting-keys",
    UnknownType = "unknown-type",
    InvalidValue = "invalid-value",
    AlteredValue = "altered-value",
    InvalidDefault = "invalid-default",
    InvalidRange = "invalid-range",

    MissingName = "missing-name",
    InvalidName = "invalid-name",
    DuplicateName = "duplicate-name",
    ReservedName = "reserved-name",
    InvalidReference = "invalid-reference",
    UnversionedReference = "unversioned-reference",
    UnfilledReference = "unfilled-reference",
    EnvironmentAsImage = "environment-as-image",
    TypographicCharacter = "typographic-character",

    UndeclaredPlaceholder = "undeclared-placeholder",
    MalformedPlaceholder = "malformed-placeholder",
    UnbracketedOptional = "unbracketed-optional",
    SplitCommand = "split-command",
    MissingFile = "missing-file",
    MissingScript = "missing-script",
    WindowsScript = "windows-script",

    BrokenBinding = "broken-binding",
    MissingInput = "missing-input",
    UnknownPort = "unknown-port",
    InputType = "input-type",
    JobType = "job-type",

    InvalidCondaFile = "invalid-conda-file",
    LocalRequirement = "local-requirement",
    InvalidRequirement = "invalid-requirement",
    DroppedRequirement = "dropped-requirement",
    MissingCopySource = "missing-copy-source",
    LargeContext = "large-context",

    StrandedFile = "stranded-file",
    StillMissingFile = "still-missing-file",
    StepCopyDiffers = "step-copy-differs",

    UnknownCode = "unknown-check",
    RuleMismatch = "rule-mismatch",
    RuleSelectsNothing = "rule-selects-nothing",
    AzValidation = "az-validation",

    ImageNotAllowed = "image-not-allowed",
    FeedNotAllowed = "feed-not-allowed",
    ChannelNotAllowed = "channel-not-allowed",
    UnreadableDependencies = "unreadable-dependencies",
    UnreadableLine = "unreadable-line",
}

/// Why a code cannot be turned off.
#[derive(Debug)]
pub struct NotIgnorable {
    pub cause: String,
    pub fix: String,
}

impl Check {
    /// The check whose warnings a user asks to turn off.
    pub fn to_ignore(code: &str) -> Result<Self, NotIgnorable> {
        let Some(check) = Self::ALL.iter().find(|check| check.code() == code) else {
            let fix = match super::nearest(code, Self::ALL.iter().map(|check| check.code())) {
                Some(meant) => format!("did you mean `{meant}`?"),
                None => "write the code that is shown in brackets after the warning".into(),
            };
            return Err(NotIgnorable { cause: format!("no check has the code `{code}`"), fix });
        };
        let fix = match check {
            Self::ImageNotAllowed => "add the source to allowed_container_registries",
            Self::FeedNotAllowed => "add the source to allowed_package_feeds",
            Self::ChannelNotAllowed => "add the source to allowed_conda_channels",
            Self::UnreadableDependencies => "repair the file that cannot be read",
            Self::UnreadableLine => "write the line in a way that can be read",
            Self::AzValidation => "set az_validation: never",
            _ => return Ok(*check),
        };
        Err(NotIgnorable {
            cause: format!("the check `{code}` cannot be turned off by its code"),
            fix: format!("remove it, and {fix}"),
        })
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::Check;

    #[test]
    fn the_manual_lists_every_code_and_no_other() {
        let mut listed = BTreeSet::new();
        let mut is_in_table = false;
        for line in include_str!("../../docs/validation.md").lines() {
            is_in_table = line.starts_with("| Code |") || is_in_table && line.starts_with('|');
            if is_in_table && let Some(row) = line.strip_prefix("| `") {
                listed.insert(row.split('`').next().unwrap());
            }
        }
        let codes: BTreeSet<_> = Check::ALL.iter().map(|check| check.code()).collect();
        assert_eq!(codes.len(), Check::ALL.len(), "two checks share a code");
        assert_eq!(listed, codes);
    }
}
