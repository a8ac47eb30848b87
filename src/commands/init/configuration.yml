# Configuration for shrike-build. `shrike-build config` lists every key and its value.

# Which files are component specs.
component_specification_glob: @GLOB@

# Only builds of this branch may sign and register.
compliant_branch: @COMPLIANT_BRANCH@

# Prepare everything, and let `register` pass over what a target holds already.
# A failed build then loses nothing: the next one catches up.
activation_method: all
skip_unchanged: true

# Where to register. Fill in at least one.
# workspaces:
#   - /subscriptions/ID/resourceGroups/GROUP/providers/Microsoft.MachineLearningServices/workspaces/NAME
# registries:
#   - NAME

# Once these are set, only snapshots signed by one of them are registered.
# trusted_keys:
#   - release-key.asc
