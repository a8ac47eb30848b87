# Releases only what changed since the last successful run of this pipeline.
#
# A green run is taken as proof that its commit was registered. Never let this pipeline succeed
# without registering: give `register` no condition and no continueOnError.
name: $(Date:yyyyMMdd)$(Rev:.r)

trigger:
  - main
pr: none

pool:
  vmImage: ubuntu-latest

variables:
  SHRIKE_ACTIVATION_METHOD: smart
  SHRIKE_SMART_BASE: last_successful_run
  # `prepare` must know of the build number too, to activate both ends of a reference.
  SHRIKE_USE_BUILD_NUMBER: "true"

# The lock on the stage makes releases take turns, so that an older one never becomes `latest`.
stages:
  - stage: release
    lockBehavior: sequential
    jobs:
      - job: release
        steps:
          - template: templates/install.yml
          - template: templates/prepare.yml
          - template: templates/sign-with-key-vault.yml
            parameters:
              serviceConnection: azure-ml
          - template: templates/register.yml
            parameters:
              serviceConnection: azure-ml
              federated: true
