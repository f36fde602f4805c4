version: 1
variables:
  depot: 2
parameters:
  supply: 6
  sites:
  - [1.0, 2.0]
  - [6.0, 3.0]
algorithm:
  law: exact
  tolerance: 1e-6
topology:
  kind: line
constraints: [total(power) <= supply, 'depot[1] >= 1']
agents:
  planner:
    variables:
      route: [2, 2]
    initial:
      route:
      - [1, 1]
      - [2, 2]
    objective: sumsq(route - sites) + sumsq(depot - sites[-1]) + (route[0, 0] - scout.power)^2
  scout:
    variables:
      power: 1
    objective: (power - need)^2 + sumsq(depot - home)
    constraints: [0 <= power <= 5]
    parameters:
      need: 4.0
      home: [0.0, -2.0]
  hauler:
    variables:
      power: 1
    objective: (power - need)^2 + sumsq(depot - home)
    constraints: [0 <= power <= 5]
    parameters:
      need: 5.5
      home: [3.0, -1.0]
