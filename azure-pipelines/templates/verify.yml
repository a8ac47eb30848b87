# Fails unless every snapshot is unchanged and signed. Set trusted_keys, or any signature will pass.
parameters:
  - name: configurationFile
    type: string
    default: aml-build-configuration.yml

steps:
  - bash: shrike-build verify --require-signature --json > "$AGENT_TEMPDIRECTORY/verify.json"
    displayName: Verify snapshots
    env:
      SHRIKE_CONFIGURATION_FILE: ${{ parameters.configurationFile }}
      # Git Bash on Windows would rewrite /subscriptions/… as a path on disk.
      MSYS_NO_PATHCONV: "1"

  - template: publish-report.yml
    parameters:
      command: verify
