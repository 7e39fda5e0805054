# Faults that live in a voter's state, one after the other. A
# restart heals each.
name: restarts heal a hang, a panic and a stuck value
farm:
  voters: 3
  recovery: {preset: restart}
  modules: {kind: signal, interval: 100ms}
sessions: 120
steps:
  - at: 15
    fault: {kind: hang, voter: 1, until_restart: true}
  - at: 45
    fault: {kind: panic, voter: 2, until_restart: true}
  - at: 70
    fault:
      kind: corrupt
      voter: 3
      mode: stuck
      until_restart: true
expect:
  wrong: 0
  failed: 0
  members: [1, 2, 3]
  recover_within: 1s
  settled: true
