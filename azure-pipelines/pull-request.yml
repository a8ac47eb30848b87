# Validates and builds what a pull request changes, and shows what it will release.
# Nothing is signed or registered.
# In Azure Repos, add it to the branch policy as build validation.
trigger: none
pr:
  - main

pool:
  vmImage: ubuntu-latest

variables:
  SHRIKE_ACTIVATION_METHOD: smart

steps:
  - template: templates/install.yml
  - template: templates/prepare.yml
  - template: templates/diff.yml
