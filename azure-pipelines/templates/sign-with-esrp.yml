# Signs with ESRP. The defaults sign snapshots; aether.yml shows the values for .cat files.
# The task's documentation is not public: take the connection's inputs from your ESRP onboarding.
parameters:
  # Pass the connection's name. No check, such as Branch control, can guard a connection that a
  # variable names, as the default does.
  - name: serviceConnection
    type: string
    default: $(esrpConnection)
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
      ConnectedServiceName: ${{ parameters.serviceConnection }}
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
