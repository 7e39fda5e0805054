# Three programs for the integer square root. They run in this directory.
farms:
  - name: root
    timeout: 10s    # go run has to compile them first
    modules:
      kind: command
      commands:
        - [go, run, ./newton]
        - [go, run, ./bisect]
        - [go, run, ./float]
