name: train
version: 2
type: command
code: .
command: sh run.sh
environment: azureml:base@latest
tags:
  last_commit_id: "04d5a0990533feb85779f8fa10747afddcb55422"
  last_commit_message: "Add a component"
  path_to_component: "train"
