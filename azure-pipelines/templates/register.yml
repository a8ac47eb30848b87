# Registers the signed snapshots.
parameters:
  - name: serviceConnection
    type: string
  # Set this if the connection uses workload identity federation, whose login lapses after ten
  # minutes. With any other kind of connection it fails the task.
  - name: federated
    type: boolean
    default: "false"
  # Write false to register the versions that the specs have.
  - name: useBuildNumber
    type: string
    default: "true"
  - name: configurationFile
    type: string
    default: aml-build-configuration.yml
  # Empty keeps the configuration's value, for these three. Write [] for no target of a kind.
  - name: glob
    type: string
    default: ""
  - name: workspaces
    type: string
    default: ""
  - name: registries
    type: string
    default: ""
  - name: workingDirectory
    type: string
    default: $(Build.SourcesDirectory)

steps:
  - task: AzureCLI@2
    displayName: Register components
    inputs:
      azureSubscription: ${{ parameters.serviceConnection }}
      keepAzSessionActive: ${{ parameters.federated }}
      scriptType: bash
      scriptLocation: inlineScript
      workingDirectory: ${{ parameters.workingDirectory }}
      inlineScript: |
        set -e
        az extension add --name ml --upgrade
        shrike-build register --require-signature --fail-if-out-of-date --fail-if-uncommitted --json > "$AGENT_TEMPDIRECTORY/register.json"
    env:
      SHRIKE_CONFIGURATION_FILE: ${{ parameters.configurationFile }}
      SHRIKE_COMPONENT_SPECIFICATION_GLOB: ${{ parameters.glob }}
      SHRIKE_USE_BUILD_NUMBER: ${{ parameters.useBuildNumber }}
      SHRIKE_WORKSPACES: ${{ parameters.workspaces }}
      SHRIKE_REGISTRIES: ${{ parameters.registries }}
      # Git Bash on Windows would rewrite /subscriptions/… as a path on disk.
      MSYS_NO_PATHCONV: "1"

  - template: publish-report.yml
    parameters:
      command: register
