# Checks out the whole history and installs shrike-build.
parameters:
  # What pip installs: a wheel's path, or git+URL, which needs Rust on the agent.
  - name: package
    type: string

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
      PACKAGE: ${{ parameters.package }}
