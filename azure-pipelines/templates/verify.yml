# Fails unless every snapshot is unchanged and signed. Set trusted_keys to check whose signature it is.
parameters:
  - name: configurationFile
    type: string
    default: aml-build-configuration.yml

steps:
  - bash: shrike-build verify --require-signature --json > "$AGENT_TEMPDIRECTORY/verify.json"
    displayName: Verify snapshots
    env:
      SHRIKE_CONFIGURATION_FILE: ${{ parameters.configurationFile }}

  - template: publish-report.yml
    parameters:
      command: verify
