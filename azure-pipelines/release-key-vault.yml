# Prepares, signs with a key in Azure Key Vault and registers. `register` verifies first.
#
# Set signing_key and trusted_keys in the configuration. The service connection uses workload
# identity federation, so no secret is stored.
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
