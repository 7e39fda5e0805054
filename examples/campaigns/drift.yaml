# Noisy sensors under a median. One drifts away slowly; the
# result stays within epsilon until the alpha-count has it
# replaced.
name: a drifting sensor is replaced
farm:
  voters: 3
  spares: 1
  algorithm: median
  epsilon: 0.5
  recovery: {preset: spare}
  modules: {kind: signal, interval: 100ms, noise: 0.2}
sessions: 200
steps:
  - at: 40
    fault:
      kind: corrupt
      voter: 3
      mode: drift
      amount: 0.01
expect: {wrong: 0, failed: 0, members: [1, 2, 4]}
