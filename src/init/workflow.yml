# Checks the components in a pull request, and signs and registers them on the compliant branch.
#
# Before the first run (docs/first-release.md in shrike-build's manual has each step):
# 1. Commit a wheel of shrike-build in tools/shrike-build.
# 2. Set a target, signing_key and trusted_keys in the configuration.
# 3. Create the environment `release`. Limit it to the compliant branch, since a pull request can
#    edit the conditions in this file.
# 4. Set the variables AZURE_CLIENT_ID, AZURE_TENANT_ID and AZURE_SUBSCRIPTION_ID to an identity
#    that may sign and register, and that has a federated credential for that environment alone.
name: Components

on:
  push:
    branches: [@BRANCH@]
  pull_request:

permissions:
  contents: read

defaults:
  run:
    shell: bash

env:
  # Git Bash on Windows would rewrite /subscriptions/… as a path on disk.
  MSYS_NO_PATHCONV: "1"
@VERSION@
jobs:
  check:
    if: github.event_name == 'pull_request'
    runs-on: ubuntu-latest
    steps:
@FIRST_STEPS@
      - name: Show what this will release
        run: shrike-build diff --fail-on version
        working-directory: @FOLDER@

  release:
    if: github.event_name == 'push'
    runs-on: ubuntu-latest
    environment: release
    permissions:
      contents: read
      id-token: write
    # Releases take turns. GitHub does not promise their order, and a new one cancels one that waits.
    concurrency: components-release
    steps:
@FIRST_STEPS@
      # This comes before the login, which gets new tokens for only five minutes.
      - name: Add the ml extension
        run: az extension show --name ml &> /dev/null || az extension add --name ml

      - uses: azure/login@v3
        with:
          client-id: ${{ vars.AZURE_CLIENT_ID }}
          tenant-id: ${{ vars.AZURE_TENANT_ID }}
          subscription-id: ${{ vars.AZURE_SUBSCRIPTION_ID }}

      - name: Sign and register
        run: |
          shrike-build sign
          shrike-build register --require-signature --fail-if-out-of-date
        working-directory: @FOLDER@
