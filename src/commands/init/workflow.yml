# Prepares the components in every run, and signs and registers them after a push to the compliant branch.
#
# Set signing_key in the configuration to a key in Azure Key Vault, and these repository variables:
#   SHRIKE_BUILD_PACKAGE  a wheel's path, or git+URL, for pip to install shrike-build from
#   AZURE_CLIENT_ID, AZURE_TENANT_ID, AZURE_SUBSCRIPTION_ID
#                         an identity with a federated credential, which may sign and register
name: Components

on:
  push:
    branches: [@BRANCH@]
  pull_request:

permissions:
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
    defaults:
      run:
        shell: bash
        working-directory: @FOLDER@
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
        run: shrike-build prepare --az-validation never

      - uses: azure/login@v2
        if: github.event_name == 'push'
        with:
          client-id: ${{ vars.AZURE_CLIENT_ID }}
          tenant-id: ${{ vars.AZURE_TENANT_ID }}
          subscription-id: ${{ vars.AZURE_SUBSCRIPTION_ID }}

      - name: Sign and register
        if: github.event_name == 'push'
        run: |
          az extension add --name ml --upgrade
          shrike-build sign
          shrike-build register --use-build-number --require-signature --fail-if-out-of-date
