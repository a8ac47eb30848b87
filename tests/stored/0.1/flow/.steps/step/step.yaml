type: command
name: step
code: .
command: cat data.txt
environment: azureml:cpu:1
