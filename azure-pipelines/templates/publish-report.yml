# Publishes the JSON report that an earlier step wrote, even if that step failed.
parameters:
  - name: command
    type: string

steps:
  - publish: $(Agent.TempDirectory)/${{ parameters.command }}.json
    artifact: ${{ parameters.command }}-report-$(System.JobId)-$(System.JobAttempt)
    displayName: Publish the ${{ parameters.command }} report
    condition: succeededOrFailed()
    continueOnError: "true"
