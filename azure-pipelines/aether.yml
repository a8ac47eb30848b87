# Writes a .cat for each Æther module, signs it with ESRP and publishes the drop.
trigger:
  - main
pr: none

pool:
  vmImage: windows-latest

variables:
  SHRIKE_SIGNING_MODE: aether

steps:
  - template: templates/install.yml
  - template: templates/prepare.yml
  - template: templates/sign-with-esrp.yml
    parameters:
      serviceConnection: esrp
      pattern: "*.cat"
      operations: |
        [{
          "KeyCode": "CP-230012",
          "OperationCode": "SigntoolSign",
          "Parameters": {
            "OpusName": "Microsoft",
            "OpusInfo": "http://www.microsoft.com",
            "PageHash": "/NPH",
            "FileDigest": "/fd sha256",
            "TimeStamp": "/tr \"$(timestampServer)\" /td sha256"
          },
          "ToolName": "sign",
          "ToolVersion": "1.0"
        }]
  - publish: $(Build.SourcesDirectory)
    # A run cannot publish one name twice.
    artifact: modules-$(System.JobAttempt)
