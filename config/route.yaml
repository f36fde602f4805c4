# One route of 20 waypoints, from (0, 0) to (20, 0), inside a field that is 7 m wide. The driver
# wants it short, the cargo wants it smooth, and two surveyors want it to pass their own sites.
version: 1
variables: {route: [20, 2]}
algorithm: {law: exact, tolerance: 1e-6}
topology: ring
constraints:
  - route[0] == [0, 0]
  - route[-1] == [20, 0]
  - "[0, -3] <= route <= [20, 4]"
agents:
  driver:
    objective: sumsq(diff(route))
    priorities: {driver: 3, others: 1}
    robot:
      path: {topic: path}
  cargo:
    objective: sumsq(diff(route, 2))
    priorities: {cargo: 12, others: 1}
  botanist:
    objective: sumsq(route[4] - [px, py]) + sumsq(route[8] - [9, 2])
    parameters: {px: 4, py: 7}
    priorities: {botanist: 4, others: 1}
  geologist:
    objective: sumsq(route[13] - [px, py]) + sumsq(route[17] - [18, 2])
    parameters: {px: 13, py: -7}
    priorities: {geologist: 4, others: 1}
