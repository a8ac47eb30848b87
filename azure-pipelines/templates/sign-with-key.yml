# Signs with the team's own OpenPGP key, from the secret variables signingKey and signingPassphrase.
# Take them from a variable group. Checks such as Branch control apply to a group, while a secret
# variable of the pipeline itself reaches a run of any branch.
parameters:
  - name: configurationFile
    type: string
    default: aml-build-configuration.yml

steps:
  - bash: shrike-build sign
    displayName: Sign snapshots
    env:
      SHRIKE_CONFIGURATION_FILE: ${{ parameters.configurationFile }}
      SHRIKE_SIGNING_KEY: $(signingKey)
      SHRIKE_SIGNING_PASSPHRASE: $(signingPassphrase)
      # Git Bash on Windows would rewrite /subscriptions/… as a path on disk.
      MSYS_NO_PATHCONV: "1"
