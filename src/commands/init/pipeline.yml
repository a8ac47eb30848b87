# Prepares the components in every build, and signs and registers them on the compliant branch.
#
# Set these pipeline variables:
#   shrikeBuildPackage  a wheel's path, or git+URL, for pip to install shrike-build from
#   serviceConnection   the Azure service connection that may register components
#   signingKey          secret: the armored OpenPGP secret key
#   signingPassphrase   secret: its passphrase, which may be empty
trigger:
  - @BRANCH@

pool:
  vmImage: ubuntu-latest

variables:
  compliantRef: @REF@
  componentsFolder: @FOLDER@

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

  # With a signing service such as ESRP, put its task in this step's place.
  - bash: shrike-build sign
    displayName: Sign
    condition: and(succeeded(), eq(variables['Build.SourceBranch'], variables.compliantRef))
    workingDirectory: $(componentsFolder)
    env:
      SHRIKE_SIGNING_KEY: $(signingKey)
      SHRIKE_SIGNING_PASSPHRASE: $(signingPassphrase)

  - task: AzureCLI@2
    displayName: Register
    condition: and(succeeded(), eq(variables['Build.SourceBranch'], variables.compliantRef))
    inputs:
      azureSubscription: $(serviceConnection)
      scriptType: bash
      scriptLocation: inlineScript
      workingDirectory: $(componentsFolder)
      inlineScript: |
        set -e
        az extension add --name ml --upgrade
        shrike-build register --use-build-number --require-signature
