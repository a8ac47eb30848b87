# Only keys that Python shrike has, so both tools load this file.
signing_mode: aml
activation_method: smart
compliant_branch: ^refs/heads/main$
component_specification_glob: "steps/**/module_spec.yaml"
log_format: "[%(name)s][%(levelname)s] - %(message)s"
fail_if_version_exists: False
use_build_number: True
dependency_hints:
  steps/*: build/common.props
workspaces:
  - /subscriptions/00000000-0000-0000-0000-000000000000/resourceGroups/ml/providers/Microsoft.MachineLearningServices/workspaces/training
