# Three devices that each push their own reading, within five seconds of the first.
farms:
  - name: tank
    algorithm: median
    epsilon: 0.5
    timeout: 5s
