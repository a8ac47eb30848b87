name: base
version: 3
image: example.test/base:1
tags:
  last_commit_id: "04d5a0990533feb85779f8fa10747afddcb55422"
  last_commit_message: "Add a component"
  path_to_component: "base"
