# Registers exactly what changed, whatever became of earlier builds, and only if the release key signed it.
component_specification_glob: components/**/spec.yaml
compliant_branch: ^refs/heads/main$
activation_method: all
skip_unchanged: true
fail_if_out_of_date: true
fail_if_uncommitted: true
fail_on_unreadable_lines: true
trusted_keys:
  - release-key.asc
workspaces:
  - /subscriptions/00000000-0000-0000-0000-000000000000/resourceGroups/ml/providers/Microsoft.MachineLearningServices/workspaces/training
