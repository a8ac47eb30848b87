# Configuration for shrike-build. `shrike-build config` lists every key and its value.

# Which files are component specs. A line that starts with ! leaves files out.
component_specification_glob:@COMPONENTS@

# Which files are specs of environments to release.
environment_specification_glob:@ENVIRONMENTS@

# Which files are jobs. `shrike-build bump` moves their pins along with those of pipelines.
job_specification_glob:@JOBS@

# Only builds of this branch may sign and register.
compliant_branch: @COMPLIANT_BRANCH@

# Prepare everything, and let `register` pass over what a target holds already.
# A failed build then loses nothing: the next one catches up.
activation_method: all
skip_unchanged: true

# Fail a release if a target's users would not get this commit, as when a version was not raised.
fail_if_out_of_date: true

# Stop a release that would ship a change which was not committed.
fail_if_uncommitted: true

# With enable_component_validation, fail on a line of a pip, conda or Docker file that cannot be checked.
fail_on_unreadable_lines: true

# Where to register. Fill in at least one.
# workspaces:
#   - /subscriptions/ID/resourceGroups/GROUP/providers/Microsoft.MachineLearningServices/workspaces/NAME
# registries:
#   - NAME

# Sign with an RSA key in Azure Key Vault, which never leaves the vault. Then run
# `shrike-build public-key > release-key.asc`, and commit that file.
# signing_key: https://VAULT.vault.azure.net/keys/NAME/VERSION

# Once these are set, only snapshots signed by one of them are registered.
# trusted_keys:
#   - release-key.asc
