# Writes a .cat beside each manifest, for an Authenticode signing step.
signing_mode: aether
component_specification_glob: "**/ModuleAutoApprovalManifest.json"
