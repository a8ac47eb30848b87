# Signs with the key in Azure Key Vault that signing_key names in the configuration.
parameters:
  # Its identity needs the role Key Vault Crypto User on the key.
  - name: serviceConnection
    type: string
  # Clear this if the connection does not use workload identity federation.
  - name: federated
    type: boolean
    default: "true"
  - name: configurationFile
    type: string
    default: aml-build-configuration.yml

steps:
  - task: AzureCLI@2
    displayName: Sign snapshots
    inputs:
      azureSubscription: ${{ parameters.serviceConnection }}
      keepAzSessionActive: ${{ parameters.federated }}
      scriptType: bash
      scriptLocation: inlineScript
      inlineScript: shrike-build sign
    env:
      SHRIKE_CONFIGURATION_FILE: ${{ parameters.configurationFile }}
      # Git Bash on Windows would rewrite /subscriptions/… as a path on disk.
      MSYS_NO_PATHCONV: "1"
