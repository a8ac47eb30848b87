# Holds every component to the team's own sources and naming.
enable_component_validation: true
fail_on_validation_warnings: true
allowed_container_registries:
  - mcr.microsoft.com
allowed_package_feeds:
  - https://packages.example.com/python/simple/
allowed_conda_channels:
  - conda-forge
component_validation:
  $.name: ^urgency_[a-z0-9_]+$
  $.inputs..description: ^[A-Z]
