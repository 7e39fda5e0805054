# Voter 2 crashes. Its fellows carry on, the watchdog finds
# it, and the spare takes its seat.
name: a spare takes over
farm:
  voters: 3
  spares: 1
  recovery: {preset: spare}
  modules: {kind: signal, interval: 100ms}
sessions: 100
steps:
  - {at: 30, fault: {kind: kill, voter: 2}}
expect:
  wrong: 0
  failed: 0
  members: [1, 3, 4]
  recover_within: 1s
  settled: true
