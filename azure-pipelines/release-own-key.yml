# Prepares, signs with the team's own key and registers. `register` verifies first.
name: $(Date:yyyyMMdd)$(Rev:.r)

trigger:
  - main
pr: none

pool:
  vmImage: ubuntu-latest

# The lock on the stage makes releases take turns, so that an older one never becomes `latest`.
stages:
  - stage: release
    lockBehavior: sequential
    jobs:
      - job: release
        variables:
          # It holds signingKey and signingPassphrase. Give it the check Branch control.
          - group: release-signing
        steps:
          - template: templates/install.yml
          - template: templates/prepare.yml
          - template: templates/sign-with-key.yml
          - template: templates/register.yml
            parameters:
              serviceConnection: azure-ml
