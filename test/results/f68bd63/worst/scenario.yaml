version: 1
variables: [x]
algorithm:
  law: exact
  compromise: worst
  tolerance: 1e-4
topology:
  kind: line
agents:
  scout:
    objective: x^2
  hauler:
    objective: 4*(x - 6)^2 + 7
    ideal: 7
