# Checks every night that what the configuration's workspaces hold is what was signed.
#
# The service connection uses workload identity federation. Its identity needs Reader on each
# workspace and Storage Blob Data Reader on its storage account, and no right to write.
trigger: none
pr: none

schedules:
  - cron: "0 3 * * *"
    displayName: Nightly audit
    branches:
      include: [main]
    # A workspace can change while the repository does not.
    always: "true"

pool:
  vmImage: ubuntu-latest

steps:
  - template: templates/install.yml

  - task: AzureCLI@2
    displayName: Audit components
    inputs:
      azureSubscription: azure-ml-audit
      keepAzSessionActive: true
      scriptType: bash
      scriptLocation: inlineScript
      # `--registries` with no name leaves them out, since their code cannot be read.
      inlineScript: |
        shrike-build audit --all-versions --json --registries > "$AGENT_TEMPDIRECTORY/audit.json"
    env:
      # Git Bash on Windows would rewrite /subscriptions/… as a path on disk.
      MSYS_NO_PATHCONV: "1"

  - template: templates/publish-report.yml
    parameters:
      command: audit
