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
    priorities: [0.5160146996380368, 0.24199258433497434, 0.24199271602698885]
  MARCH1:
    objective: (x - px)^2 + (y - py)^2
    parameters:
      px: 9
      py: 0
    priorities: [0.5160146996380368, 0.24199258433497434, 0.24199271602698885]
  relay:
    objective: x^2 + (y - 8)^2
    initial: [0, 8]
    priorities: [0.5160146996380368, 0.24199258433497434, 0.24199271602698885]
