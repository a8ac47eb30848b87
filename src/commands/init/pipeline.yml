# Prepares the components in every build, and signs and registers them on the compliant branch.
#
# Set signing_key in the configuration to a key in Azure Key Vault, and these pipeline variables:
#   shrikeBuildPackage  a wheel's path, or git+URL, for pip to install shrike-build from
#   serviceConnection   an Azure service connection that may sign with the key and register
trigger:
  - @BRANCH@

pool:
  vmImage: ubuntu-latest

variables:
  compliantRef: @REF@
  componentsFolder: @FOLDER@
  # Git Bash on Windows would rewrite /subscriptions/… as a path on disk.
  MSYS_NO_PATHCONV: "1"

# The lock on the stage makes releases take turns, so that an older one never becomes `latest`.
stages:
  - stage: release
    lockBehavior: sequential
    jobs:
      - job: release
        steps:
          - checkout: self
            # `fetchDepth: 0` gets every commit. The published schema wants it in quotes.
            fetchDepth: "0"

          - task: UsePythonVersion@0
            inputs:
              versionSpec: "3.x"

          - bash: python -m pip install "$PACKAGE"
            displayName: Install shrike-build
            env:
              PACKAGE: $(shrikeBuildPackage)

          - bash: shrike-build prepare --az-validation never
            displayName: Prepare
            workingDirectory: $(componentsFolder)
            env:
              # For `az artifacts`, which downloads package includes.
              AZURE_DEVOPS_EXT_PAT: $(System.AccessToken)

          # With a signing service such as ESRP, put its task here and take `sign` out below.
          - task: AzureCLI@2
            displayName: Sign and register
            condition: and(succeeded(), eq(variables['Build.SourceBranch'], variables.compliantRef))
            inputs:
              azureSubscription: $(serviceConnection)
              # This keeps a federated login alive. Remove it for any other kind of connection.
              keepAzSessionActive: true
              scriptType: bash
              scriptLocation: inlineScript
              workingDirectory: $(componentsFolder)
              inlineScript: |
                set -e
                az extension add --name ml --upgrade
                shrike-build sign
                shrike-build register --use-build-number --require-signature --fail-if-out-of-date
