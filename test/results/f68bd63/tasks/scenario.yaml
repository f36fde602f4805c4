version: 1
algorithm:
  law: exact
  tolerance: 1e-3
topology:
  kind: line
constraints: [total(take) == 1]
agents:
  scout:
    variables:
      take:
        size: 2
        binary: true
    objective: cost @ take
    constraints: [sum(take) <= 1]
    parameters:
      cost: [1, 2]
  hauler:
    variables:
      take:
        size: 2
        binary: true
    objective: cost @ take
    constraints: [sum(take) <= 1]
    parameters:
      cost: [2, 7]
  spare:
    variables:
      take:
        size: 2
        binary: true
    objective: cost @ take
    constraints: [sum(take) <= 1]
    parameters:
      cost: [6, 9]
