# A release on GitHub Actions. Save it as .github/workflows/components.yml.
#
# Set signing_key in the configuration to a key in Azure Key Vault. The login is federated, so no
# secret is stored.
name: Components

on:
  push:
    branches: [main]
  pull_request:

permissions:
  actions: read
  contents: read
  id-token: write

# Releases take turns, so that an older one never becomes `latest`.
concurrency:
  group: components-${{ github.ref }}

env:
  # Git Bash on Windows would rewrite /subscriptions/… as a path on disk.
  MSYS_NO_PATHCONV: "1"

jobs:
  components:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
        with:
          fetch-depth: 0

      - uses: actions/setup-python@v5
        with:
          python-version: "3.x"

      - name: Install shrike-build
        run: python -m pip install "$PACKAGE"
        env:
          PACKAGE: ${{ vars.SHRIKE_BUILD_PACKAGE }}

      - name: Prepare
        run: shrike-build prepare --az-validation never --json > "$RUNNER_TEMP/report-prepare.json"
        env:
          # For `smart_base: last_successful_run`.
          GITHUB_TOKEN: ${{ github.token }}

      - uses: azure/login@v2
        if: github.event_name == 'push'
        with:
          client-id: ${{ vars.AZURE_CLIENT_ID }}
          tenant-id: ${{ vars.AZURE_TENANT_ID }}
          subscription-id: ${{ vars.AZURE_SUBSCRIPTION_ID }}

      - name: Sign
        if: github.event_name == 'push'
        run: shrike-build sign

      - name: Register
        if: github.event_name == 'push'
        run: |
          az extension add --name ml --upgrade
          shrike-build register --use-build-number --require-signature --fail-if-out-of-date --json > "$RUNNER_TEMP/report-register.json"

      - uses: actions/upload-artifact@v4
        if: always()
        with:
          name: reports
          path: ${{ runner.temp }}/report-*.json
