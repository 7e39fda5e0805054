version: 1
name: every field of version 1
seed: 7
farm:
  voters: 3
  spares: 1
  epsilon: 0.5
  recovery: {preset: spare}
  modules: {kind: signal, interval: 100ms, noise: 0.1}
sessions: 60
latency: 1ms
tolerance: 0.25
steps:
  - {at: 10, after: 300us, until: 30, fault: {kind: corrupt, voter: 2, mode: set, value: 9007199254740993}}
expect: {wrong: 0, failed: 0, members: [1, 3, 4], detect_within: 1s, recover_within: 1s, settled: true}
