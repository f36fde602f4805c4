version: 1
variables: [x, y]
algorithm:
  law: exact
  step_size: 0.1
  iterations: 500
topology:
  kind: line
agents:
  scout:
    objective: (x - px)^2 + (y - py)^2
    parameters:
      px: 1
      py: 2
    priorities: [2, 1, 1]
  MARCH1:
    objective: (x - px)^2 + (y - py)^2
    parameters:
      px: 9
      py: 0
  relay:
    objective: x^2 + (y - 8)^2
    initial: [0, 8]
