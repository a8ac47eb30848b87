# Prepares, signs with the team's own key and registers. `register` verifies first.
name: $(Date:yyyyMMdd)$(Rev:.r)

trigger:
  - main
pr: none

pool:
  vmImage: ubuntu-latest

steps:
  - template: templates/install.yml
    parameters:
      package: $(shrikeBuildPackage)
  - template: templates/prepare.yml
  - template: templates/sign-with-key.yml
  - template: templates/register.yml
    parameters:
      serviceConnection: azure-ml
