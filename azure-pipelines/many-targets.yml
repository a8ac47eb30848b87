# Signs once, then registers the same artifact in each target from an agent of its own.
name: $(Date:yyyyMMdd)$(Rev:.r)

trigger:
  - main
pr: none

pool:
  vmImage: ubuntu-latest

# The lock on the stage makes releases take turns, so that an older one never becomes `latest`.
stages:
  - stage: release
    lockBehavior: sequential
    jobs:
      - job: sign
        variables:
          # It holds signingKey and signingPassphrase. Give it the check Branch control.
          - group: release-signing
        steps:
          - template: templates/install.yml
          - template: templates/prepare.yml
          - template: templates/sign-with-key.yml
          # An archive keeps the executable bits, which an artifact of loose files would lose.
          - bash: |
              set -eo pipefail
              find . \( -name .build -o -name component_dependencies_build \) -prune -print0 |
                tar --create --null --files-from - --file "$BUILD_ARTIFACTSTAGINGDIRECTORY/snapshots.tar"
              echo "##vso[task.setvariable variable=artifact;isOutput=true]snapshots-$SYSTEM_JOBATTEMPT"
            name: pack
            displayName: Pack the snapshots
          # A run cannot publish one name twice, so each attempt has its own.
          - publish: $(Build.ArtifactStagingDirectory)/snapshots.tar
            artifact: snapshots-$(System.JobAttempt)

      - job: register
        dependsOn: sign
        variables:
          # Either job may have been run again, so this job's own attempt does not tell the name.
          snapshotsArtifact: $[ dependencies.sign.outputs['pack.artifact'] ]
        strategy:
          matrix:
            europe:
              targetWorkspaces: $(europeWorkspaceId)
              targetRegistries: "[]"
            america:
              targetWorkspaces: $(americaWorkspaceId)
              targetRegistries: "[]"
            shared:
              targetWorkspaces: "[]"
              targetRegistries: $(registryName)
        steps:
          # The configuration and the trusted keys come from the repository, never from the artifact.
          - template: templates/install.yml
          - download: current
            artifact: $(snapshotsArtifact)
          - bash: |
              set -e
              git clean -ffdx
              tar --extract --keep-old-files --file "$PIPELINE_WORKSPACE/$SNAPSHOTSARTIFACT/snapshots.tar"
            displayName: Unpack the snapshots
          - template: templates/register.yml
            parameters:
              serviceConnection: azure-ml
              workspaces: $(targetWorkspaces)
              registries: $(targetRegistries)
