# Prepares, signs with ESRP, verifies and registers.
name: $(Date:yyyyMMdd)$(Rev:.r)

trigger:
  - main
pr: none

pool:
  vmImage: windows-latest

# The lock on the stage makes releases take turns, so that an older one never becomes `latest`.
stages:
  - stage: release
    lockBehavior: sequential
    jobs:
      - job: release
        steps:
          - template: templates/install.yml
          - template: templates/prepare.yml
          - template: templates/sign-with-esrp.yml
            parameters:
              serviceConnection: esrp
          - template: templates/verify.yml
          - template: templates/register.yml
            parameters:
              serviceConnection: azure-ml
