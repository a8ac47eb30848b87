# Checks the components in a pull request, and signs and registers them on the compliant branch.
#
# Before the first run (docs/first-release.md in shrike-build's manual has each step):
# 1. Commit a wheel of shrike-build in tools/shrike-build.
# 2. Set a target, signing_key and trusted_keys in the configuration.
# 3. Create the service connection azure-ml-release, which may sign and register. Give it the check
#    Branch control, since a pull request can edit the conditions in this file.
trigger:
  - @BRANCH@

pool:
  vmImage: ubuntu-latest

variables:
  compliantRef: @REF@
  componentsFolder: @FOLDER@
  # Git Bash on Windows would rewrite /subscriptions/… as a path on disk.
  MSYS_NO_PATHCONV: "1"
@VERSION@
stages:
  - stage: check
    condition: and(succeeded(), ne(variables['Build.SourceBranch'], variables.compliantRef))
    jobs:
      - job: check
        steps:
@FIRST_STEPS@
          - bash: shrike-build diff --fail-on version
            displayName: Show what this will release
            workingDirectory: $(componentsFolder)

  # The checks of a service connection hold for a whole stage, so only this one names it.
  - stage: release
    dependsOn: []
    # Without succeeded(), a run that has been cancelled would still release.
    condition: and(succeeded(), eq(variables['Build.SourceBranch'], variables.compliantRef))
    # Releases take turns, so that an older one never becomes `latest`.
    lockBehavior: sequential
    jobs:
      - job: release
        steps:
@FIRST_STEPS@
          # With a signing service such as ESRP, put its task here and take `sign` out below.
          # Write out its connection's name, and give that connection Branch control too.
          - task: AzureCLI@2
            displayName: Sign and register
            inputs:
              # No check can be applied to a connection that a variable names.
              azureSubscription: azure-ml-release
              # This keeps a federated login alive. Remove it for any other kind of connection.
              keepAzSessionActive: true
              scriptType: bash
              scriptLocation: inlineScript
              workingDirectory: $(componentsFolder)
              inlineScript: |
                set -e
                az extension add --name ml --upgrade
                shrike-build sign
                shrike-build register --require-signature --fail-if-out-of-date
