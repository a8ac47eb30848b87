name: train
version: 2
type: command
code: .
command: sh run.sh
environment: azureml:base@latest
