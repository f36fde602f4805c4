version: 1
variables: [x]
algorithm:
  law: exact
  compromise: worst
topology:
  kind: line
constraints:
  lower: 0
  upper: 1
agents:
  scout:
    objective: x
    ideal: -0.01
    priorities: [1.9607843137254901, 1.9607843137254901]
    initial:
      x: 0.5
  hauler:
    objective: 1 - x^2
    ideal: -0.01
    priorities: [1.9607843137254901, 1.9607843137254901]
    initial:
      x: 0.5
