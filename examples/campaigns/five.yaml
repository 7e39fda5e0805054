# Five voters mask two faults at once: first two liars in the
# same session, then, with no spare left, a partition that
# cuts off a minority.
name: five voters outlive two faults at once
farm:
  voters: 5
  spares: 2
  recovery: {preset: spare}
  modules: {kind: signal, interval: 100ms}
sessions: 150
steps:
  - at: 20
    fault:
      kind: corrupt
      voters: [2, 4]
      mode: offset
      amount: 5
  - at: 70
    until: 100
    fault: {kind: partition, voters: [1, 3]}
expect:
  wrong: 0
  failed: 0
  members: [1, 3, 5, 6, 7]
  settled: true
