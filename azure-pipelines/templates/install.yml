# Checks out the whole history, and installs shrike-build from the wheels in tools/shrike-build.
parameters:
  # Anything else that pip can install, in the place of those wheels.
  - name: package
    type: string
    default: $(shrikeBuildPackage)

steps:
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
      # A variable that is not set arrives as it was written, with a $ in front.
      if [[ $PACKAGE = [!$]* ]]; then
        exec python -m pip install "$PACKAGE"
      fi
      if [ ! -d tools/shrike-build ]; then
        echo "error: tools/shrike-build is missing. Commit a wheel of shrike-build there for this agent's system." >&2
        exit 1
      fi
      python -m pip install --no-index --find-links tools/shrike-build shrike-build
    displayName: Install shrike-build
    env:
      PACKAGE: ${{ parameters.package }}
