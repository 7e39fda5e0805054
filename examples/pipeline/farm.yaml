# Two restoring organs in a row. The first masks a bad sensor, and the second a
# bad voter of the first.
farms:
  - name: sense
    algorithm: median
    epsilon: 0.5
    modules: {kind: signal, noise: 0.2, interval: 250ms}
  - name: act
    modules: {kind: farm, farm: sense}
