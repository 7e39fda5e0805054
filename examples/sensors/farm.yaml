# Replays boiler.csv through three voters, four rows a second, for ever.
farms:
  - name: boiler
    voters: 3
    algorithm: majority
    metric: number
    epsilon: 0.5
    modules:
      kind: csv
      files: [boiler.csv]
      columns: [probe_a, probe_b, probe_c]
      key: [time]
      interval: 250ms
      loop: true
