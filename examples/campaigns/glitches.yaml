# One ballot in a hundred is bad. Each is masked, and nobody
# loses a seat for it.
name: rare glitches evict nobody
farm:
  voters: 3
  spares: 1
  recovery: {preset: spare}
  modules: {kind: signal, interval: 100ms}
sessions: 1000
steps:
  - at: 1
    fault: {kind: corrupt, voter: 1, probability: 0.01}
expect: {wrong: 0, failed: 0, members: [1, 2, 3]}
