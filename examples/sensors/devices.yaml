# Three devices that each push their own reading, within five seconds of the first.
farms:
  - name: tank
    algorithm: median
    epsilon: 0.5
    min_inputs: 2    # one device alone decides nothing
    timeout: 5s
