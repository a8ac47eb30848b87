# Signs with ESRP. The defaults sign snapshots; aether.yml shows the values for .cat files.
# The task's documentation is not public: take the connection's inputs from your ESRP onboarding.
parameters:
  - name: pattern
    type: string
    default: "catalog.json.sig"
  - name: operations
    type: string
    default: |
      [{"KeyCode": "CP-460703-Pgp", "OperationCode": "LinuxSign", "Parameters": {}, "ToolName": "sign", "ToolVersion": "1.0"}]

steps:
  - task: EsrpCodeSigning@6
    displayName: Sign with ESRP
    inputs:
      ConnectedServiceName: $(esrpConnection)
      UseMSIAuthentication: true
      EsrpClientId: $(esrpClientId)
      AppRegistrationClientId: $(esrpAppClientId)
      AppRegistrationTenantId: $(esrpTenantId)
      AuthAKVName: $(esrpKeyVault)
      AuthSignCertName: $(esrpCertificate)
      FolderPath: $(Build.SourcesDirectory)
      Pattern: ${{ parameters.pattern }}
      signConfigType: inlineSignParams
      inlineOperation: ${{ parameters.operations }}
      SessionTimeout: 20
