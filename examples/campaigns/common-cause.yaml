# This campaign does not pass, and is meant not to. Two of
# three voters are wrong in the same way, so they outvote the
# healthy one, which is then replaced.
name: two voters wrong alike win the vote
farm:
  voters: 3
  spares: 1
  recovery: {preset: spare}
  modules: {kind: signal, interval: 100ms}
sessions: 100
steps:
  - at: 30
    until: 50
    fault:
      kind: corrupt
      voters: [1, 2]
      mode: offset
      amount: 5
expect: {wrong: 0, failed: 0}
