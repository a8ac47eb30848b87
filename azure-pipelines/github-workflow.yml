# A release on GitHub Actions that gives every component one version, and keeps its reports.
# Save it as .github/workflows/components.yml. docs/first-release.md sets up what it needs.
name: Components

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

defaults:
  run:
    shell: bash

env:
  # Git Bash on Windows would rewrite /subscriptions/… as a path on disk.
  MSYS_NO_PATHCONV: "1"
  # Unlike its number, a run's id is large, and does not start again when a workflow is renamed.
  SHRIKE_ALL_COMPONENT_VERSION: ${{ github.run_id }}

jobs:
  check:
    if: github.event_name == 'pull_request'
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v6
        with:
          fetch-depth: 0

      # Windows runners turn LF into CRLF as they check out, which would change what is signed.
      - name: Restore the committed line ends
        if: runner.os == 'Windows'
        run: |
          git config core.autocrlf false
          git config core.eol lf
          git rm -r --cached --quiet .
          git reset --hard --quiet

      - uses: actions/setup-python@v6
        with:
          python-version: "3.x"

      - name: Install shrike-build
        run: |
          if [ ! -d tools/shrike-build ]; then
            echo "error: tools/shrike-build is missing. Commit a wheel of shrike-build there for this agent's system." >&2
            exit 1
          fi
          python -m pip install --no-index --find-links tools/shrike-build shrike-build

      - name: Prepare
        run: shrike-build prepare --az-validation never

      - name: Show what this will release
        run: shrike-build diff

  release:
    if: github.event_name == 'push'
    runs-on: ubuntu-latest
    environment: release
    permissions:
      actions: read
      contents: read
      id-token: write
    # Releases take turns. GitHub does not promise their order, and a new one cancels one that waits.
    concurrency: components-release
    steps:
      - uses: actions/checkout@v6
        with:
          fetch-depth: 0

      # Windows runners turn LF into CRLF as they check out, which would change what is signed.
      - name: Restore the committed line ends
        if: runner.os == 'Windows'
        run: |
          git config core.autocrlf false
          git config core.eol lf
          git rm -r --cached --quiet .
          git reset --hard --quiet

      - uses: actions/setup-python@v6
        with:
          python-version: "3.x"

      - name: Install shrike-build
        run: |
          if [ ! -d tools/shrike-build ]; then
            echo "error: tools/shrike-build is missing. Commit a wheel of shrike-build there for this agent's system." >&2
            exit 1
          fi
          python -m pip install --no-index --find-links tools/shrike-build shrike-build

      - name: Prepare
        run: shrike-build prepare --az-validation never --fail-if-uncommitted --json > "$RUNNER_TEMP/report-prepare.json"
        env:
          # For `smart_base: last_successful_run`.
          GITHUB_TOKEN: ${{ github.token }}

      # This comes before the login, which gets new tokens for only five minutes.
      - name: Add the ml extension
        run: az extension show --name ml &> /dev/null || az extension add --name ml

      - uses: azure/login@v3
        with:
          client-id: ${{ vars.AZURE_CLIENT_ID }}
          tenant-id: ${{ vars.AZURE_TENANT_ID }}
          subscription-id: ${{ vars.AZURE_SUBSCRIPTION_ID }}

      - name: Sign
        run: shrike-build sign

      - name: Register
        run: shrike-build register --require-signature --fail-if-out-of-date --json > "$RUNNER_TEMP/report-register.json"

      - uses: actions/upload-artifact@v6
        if: always()
        with:
          name: reports-${{ github.run_attempt }}
          path: ${{ runner.temp }}/report-*.json
