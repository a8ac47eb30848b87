name: base
version: 3
image: example.test/base:1
