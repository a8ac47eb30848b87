type: pipeline
name: flow
version: 1.10
description: "Stored é\n----\n[link to commit](https://dev.azure.com/org/project/_git/models?version=GC185e0ccc60fcc4d998a523e58dc032d65a34f61d&path=flow)"
tags: {team: "no", repo: "https://dev.azure.com/org/project/_git/models", last_commit_id: "185e0ccc60fcc4d998a523e58dc032d65a34f61d", last_commit_message: "Start", path_to_component: "flow"}
jobs:
  a:
    type: command
    component: "./.steps/step/step.yaml"
