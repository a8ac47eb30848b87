          - checkout: self
            # `fetchDepth: 0` gets every commit. The published schema wants it in quotes.
            fetchDepth: "0"

          # Windows agents turn LF into CRLF as they check out, which would change what is signed.
          - bash: |
              set -e
              git config core.autocrlf false
              git config core.eol lf
              git rm -r --cached --quiet .
              git reset --hard --quiet
            displayName: Restore the committed line ends
            condition: and(succeeded(), eq(variables['Agent.OS'], 'Windows_NT'))

          - task: UsePythonVersion@0
            inputs:
              versionSpec: "3.x"

          - bash: |
              if [ ! -d tools/shrike-build ]; then
                echo "error: tools/shrike-build is missing. Commit a wheel of shrike-build there for this agent's system." >&2
                exit 1
              fi
              python -m pip install --no-index --find-links tools/shrike-build shrike-build
            displayName: Install shrike-build

          - bash: shrike-build prepare --az-validation never --fail-if-uncommitted
            displayName: Prepare
            workingDirectory: $(componentsFolder)
            env:
              # For `az artifacts`, which downloads package includes.
              AZURE_DEVOPS_EXT_PAT: $(System.AccessToken)
