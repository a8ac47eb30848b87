# The secret key never leaves gpg-agent or its hardware token.
sign_command: [gpg, --batch, --detach-sign, --armor, --local-user, "${oc.env:RELEASE_KEY_ID,release}"]
trusted_keys:
  - release-key.asc
registries:
  - shared-components
skip_prereleases: true
