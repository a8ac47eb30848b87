# Validates the active components and builds their snapshots. It needs no Azure login.
parameters:
  - name: configurationFile
    type: string
    default: aml-build-configuration.yml
  # Empty keeps the configuration's glob.
  - name: glob
    type: string
    default: ""

steps:
  - bash: shrike-build prepare --az-validation never --fail-if-uncommitted --json > "$AGENT_TEMPDIRECTORY/prepare.json"
    displayName: Prepare components
    env:
      SHRIKE_CONFIGURATION_FILE: ${{ parameters.configurationFile }}
      SHRIKE_COMPONENT_SPECIFICATION_GLOB: ${{ parameters.glob }}
      # For `az artifacts`, which downloads package includes, and for `smart_base`.
      AZURE_DEVOPS_EXT_PAT: $(System.AccessToken)
      SYSTEM_ACCESSTOKEN: $(System.AccessToken)
      # Git Bash on Windows would rewrite /subscriptions/… as a path on disk.
      MSYS_NO_PATHCONV: "1"

  - template: publish-report.yml
    parameters:
      command: prepare
