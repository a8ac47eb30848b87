type: command
name: step
version: 1.0.0
command: echo hello
environment: azureml:cpu:1
code: .
