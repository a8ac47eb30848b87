# Run by hand to sign and register one component. The -dev version never becomes the default.
# In v2 it does become @latest. Production releases pass over it, but a job that is submitted with
# @latest runs it, so prefer a workspace of its own for dev builds.
name: $(Date:yyyyMMdd)$(Rev:.r)-dev

trigger: none
pr: none

parameters:
  - name: component
    displayName: Folder of the component, below components/
    type: string
    default: "**"

pool:
  vmImage: windows-latest

variables:
  SHRIKE_ACTIVATION_METHOD: all
  SHRIKE_SKIP_UNCHANGED: "false"

# The lock on the stage makes releases take turns, so that an older one never becomes `latest`.
stages:
  - stage: release
    lockBehavior: sequential
    jobs:
      - job: release
        steps:
          - template: templates/install.yml
          - template: templates/prepare.yml
            parameters:
              glob: components/${{ parameters.component }}/spec.yaml
          - template: templates/sign-with-esrp.yml
            parameters:
              serviceConnection: esrp
          - template: templates/register.yml
            parameters:
              serviceConnection: azure-ml
              glob: components/${{ parameters.component }}/spec.yaml
