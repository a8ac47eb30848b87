//! Which changes to which keys weaken a guard, and what follows from them.

use crate::config::Key;
use crate::config::keys::*;

/// The change that weakens a key's guard.
#[derive(Clone, Copy)]
pub(super) enum Weakened {
    /// It no longer has this value.
    Unless(&'static str),
    /// Of three values with the default in the middle, it comes nearer to this one.
    Towards(&'static str),
    ByGain,
    ByLoss,
    ByAny,
}

use Weakened::*;

/// Each effect completes "so …".
pub(super) fn guard_of(key: &Key) -> Option<(Weakened, &'static str)> {
    let guards: &[(&Key, Weakened, &str)] = &[
        (COMPLIANT_BRANCH, ByAny, "other branches may sign and register"),
        (SOURCE_BRANCH, ByGain, "a build that no agent vouches for counts as one of that branch"),
        (REQUIRE_SIGNATURE, Unless("true"), "an unsigned snapshot may pass"),
        (SIGNING_KEY, ByGain, "another key signs"),
        (SIGN_COMMAND, ByGain, "another program signs"),
        (SIGNING_MODE, ByAny, "other files are signed"),
        (AZ_PATH, ByAny, "another program runs with the login to Azure"),
        (MAKECAT_DIRECTORY, ByAny, "another program writes Æther catalogs"),
        (MAKECAT_DEFAULT, ByAny, "another program writes Æther catalogs"),
        (WORKSPACES, ByGain, "everything is now released there too"),
        (REGISTRIES, ByGain, "everything is now released there too"),
        (SKIP_PRERELEASES, Unless("true"), "pre-releases reach the targets"),
        (USE_BUILD_NUMBER, Unless("false"), "no version in a spec counts, and none is owed"),
        (ALL_COMPONENT_VERSION, ByGain, "no version in a spec counts, and none is owed"),
        (FAIL_IF_OUT_OF_DATE, Unless("true"), "a green release may not serve its commit"),
        (FAIL_IF_UNCOMMITTED, Unless("true"), "a release may ship what was not committed"),
        (FAIL_IF_VERSION_EXISTS, Unless("true"), "a version that exists stops no release"),
        (ALLOW_DUPLICATE_VERSIONS, ByAny, "a version that exists may stop no release"),
        (AUDIT_ACCEPTED_DIFFERENCES, ByGain, "a target may differ from what was signed in that"),
        (ACTIVATION_METHOD, Unless("all"), "only what git shows to have changed is released"),
        (SINCE, ByGain, "only what has changed since that commit is released"),
        (SMART_BASE, Unless("last_successful_run"), "the changes of a failed build are missed"),
        (DEPENDENCY_HINTS, ByLoss, "a change there activates nothing"),
        (DETECT_CHANGES_IN_UNZIPPED_FOLDER, Unless("true"), "a change there activates nothing"),
        (ALLOW_EXTERNAL_FILES, Unless("false"), "files from outside the repository may ship"),
        (SUPPRESS_ADDING_REPO_PR_TAGS, Unless("false"), "nothing ties a version to its commit"),
        (ENABLE_COMPONENT_VALIDATION, Unless("true"), "compliance and your rules go unchecked"),
        (COMPONENT_VALIDATION, ByLoss, "that rule goes unchecked"),
        (
            FAIL_IF_PATTERN_NOT_FOUND_IN_COMPONENT_VALIDATION,
            Unless("true"),
            "a rule may select nothing",
        ),
        (FAIL_ON_VALIDATION_WARNINGS, Unless("true"), "a component with warnings is released"),
        (FAIL_ON_UNREADABLE_LINES, Unless("true"), "a line that compliance cannot read may pass"),
        (IGNORED_CHECKS, ByGain, "that check is off"),
        (ALLOWED_CONTAINER_REGISTRIES, ByGain, "images may come from there"),
        (ALLOWED_PACKAGE_FEEDS, ByGain, "packages may come from there"),
        (ALLOWED_CONDA_CHANNELS, ByGain, "packages may come from there"),
        (AZ_VALIDATION, Towards("never"), "Azure's own validation may not run"),
        (LOG_PREFIX, ByAny, "other lines count as public"),
        (REDACT_PATTERNS, ByLoss, "text that was hidden is shown"),
        (SCRUB_PRIVATE_LOGS, Unless("true"), "private lines are logged"),
    ];
    guards.iter().find(|(it, ..)| it.name == key.name).map(|(_, how, effect)| (*how, *effect))
}

/// Whether its value may be, or may spell out, a secret.
pub(super) fn may_hold_secret(key: &Key) -> bool {
    [SIGNING_KEY.name, SIGN_COMMAND.name, REDACT_PATTERNS.name].contains(&key.name)
}
