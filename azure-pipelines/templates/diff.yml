# Tells the reviewer what a change will release, in the run's summary. It needs no Azure login.
parameters:
  - name: configurationFile
    type: string
    default: aml-build-configuration.yml
  # register.yml gives every component the build number, so no version has to be raised.
  - name: useBuildNumber
    type: string
    default: "true"

steps:
  - bash: shrike-build diff --fail-on version
    displayName: Show what this will release
    env:
      SHRIKE_CONFIGURATION_FILE: ${{ parameters.configurationFile }}
      SHRIKE_USE_BUILD_NUMBER: ${{ parameters.useBuildNumber }}
      # Git Bash on Windows would rewrite /subscriptions/… as a path on disk.
      MSYS_NO_PATHCONV: "1"
