# The same farm, with a program in another language.
farms:
  - name: root
    timeout: 10s
    modules:
      kind: command
      commands:
        - [go, run, ./newton]
        - [python3, root.py]
        - [go, run, ./float]
