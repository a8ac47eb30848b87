type: pipeline
name: flow
version: 1.0.0
jobs:
  only:
    component: "./.steps/step/spec.yaml"
