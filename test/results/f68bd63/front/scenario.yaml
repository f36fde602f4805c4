version: 1
variables: [x]
algorithm:
  law: exact
topology:
  kind: line
constraints:
  lower: 0
  upper: 1
agents:
  scout:
    objective: x
  hauler:
    objective: 1 - x^2
