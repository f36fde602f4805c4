# Own variables, totals, tables and fleets. Never edit this folder: it stands for files that users have.
version: 1
variables: {depot: 2}
parameters: {supply: 6, sites: sites.csv}
algorithm: {law: exact, tolerance: 1e-6}
topology: line
constraints:
  - total(power) <= supply
  - depot[1] >= 1
agents:
  planner:
    variables: {route: [2, 2]}
    initial: {route: [[1, 1], [2, 2]]}
    objective: sumsq(route - sites) + sumsq(depot - sites[-1]) + (route[0, 0] - scout.power)^2
fleet:
  table: fleet.csv
  template:
    variables: {power: 1}
    objective: (power - need)^2 + sumsq(depot - home)
    constraints:
      - 0 <= power <= 5
