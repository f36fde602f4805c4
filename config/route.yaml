# One route of 20 waypoints, from (0, 0) to (20, 0), inside a field that is 7 m wide. The driver
# wants it short, the cargo wants it smooth, and two surveyors want it to pass their own sites.
version: 1
variables: [x1, y1, x2, y2, x3, y3, x4, y4, x5, y5, x6, y6, x7, y7, x8, y8, x9, y9, x10, y10,
  x11, y11, x12, y12, x13, y13, x14, y14, x15, y15, x16, y16, x17, y17, x18, y18, x19, y19, x20, y20]
algorithm:
  law: exact
  tolerance: 1e-6
topology:
  kind: ring
constraints:
  # The field, with the first and last waypoints pinned.
  lower: [0, 0, 0, -3, 0, -3, 0, -3, 0, -3, 0, -3, 0, -3, 0, -3, 0, -3, 0, -3,
    0, -3, 0, -3, 0, -3, 0, -3, 0, -3, 0, -3, 0, -3, 0, -3, 0, -3, 20, 0]
  upper: [0, 0, 20, 4, 20, 4, 20, 4, 20, 4, 20, 4, 20, 4, 20, 4, 20, 4, 20, 4,
    20, 4, 20, 4, 20, 4, 20, 4, 20, 4, 20, 4, 20, 4, 20, 4, 20, 4, 20, 0]
agents:
  driver:
    objective:
      (x2 - x1)^2 + (y2 - y1)^2 + (x3 - x2)^2 + (y3 - y2)^2
      + (x4 - x3)^2 + (y4 - y3)^2 + (x5 - x4)^2 + (y5 - y4)^2
      + (x6 - x5)^2 + (y6 - y5)^2 + (x7 - x6)^2 + (y7 - y6)^2
      + (x8 - x7)^2 + (y8 - y7)^2 + (x9 - x8)^2 + (y9 - y8)^2
      + (x10 - x9)^2 + (y10 - y9)^2 + (x11 - x10)^2 + (y11 - y10)^2
      + (x12 - x11)^2 + (y12 - y11)^2 + (x13 - x12)^2 + (y13 - y12)^2
      + (x14 - x13)^2 + (y14 - y13)^2 + (x15 - x14)^2 + (y15 - y14)^2
      + (x16 - x15)^2 + (y16 - y15)^2 + (x17 - x16)^2 + (y17 - y16)^2
      + (x18 - x17)^2 + (y18 - y17)^2 + (x19 - x18)^2 + (y19 - y18)^2
      + (x20 - x19)^2 + (y20 - y19)^2
    priorities: {driver: 3, others: 1}
    robot:
      path: {topic: path}
  cargo:
    objective:
      (x1 - 2*x2 + x3)^2 + (y1 - 2*y2 + y3)^2
      + (x2 - 2*x3 + x4)^2 + (y2 - 2*y3 + y4)^2
      + (x3 - 2*x4 + x5)^2 + (y3 - 2*y4 + y5)^2
      + (x4 - 2*x5 + x6)^2 + (y4 - 2*y5 + y6)^2
      + (x5 - 2*x6 + x7)^2 + (y5 - 2*y6 + y7)^2
      + (x6 - 2*x7 + x8)^2 + (y6 - 2*y7 + y8)^2
      + (x7 - 2*x8 + x9)^2 + (y7 - 2*y8 + y9)^2
      + (x8 - 2*x9 + x10)^2 + (y8 - 2*y9 + y10)^2
      + (x9 - 2*x10 + x11)^2 + (y9 - 2*y10 + y11)^2
      + (x10 - 2*x11 + x12)^2 + (y10 - 2*y11 + y12)^2
      + (x11 - 2*x12 + x13)^2 + (y11 - 2*y12 + y13)^2
      + (x12 - 2*x13 + x14)^2 + (y12 - 2*y13 + y14)^2
      + (x13 - 2*x14 + x15)^2 + (y13 - 2*y14 + y15)^2
      + (x14 - 2*x15 + x16)^2 + (y14 - 2*y15 + y16)^2
      + (x15 - 2*x16 + x17)^2 + (y15 - 2*y16 + y17)^2
      + (x16 - 2*x17 + x18)^2 + (y16 - 2*y17 + y18)^2
      + (x17 - 2*x18 + x19)^2 + (y17 - 2*y18 + y19)^2
      + (x18 - 2*x19 + x20)^2 + (y18 - 2*y19 + y20)^2
    priorities: {cargo: 12, others: 1}
  botanist:
    objective: (x5 - px)^2 + (y5 - py)^2 + (x9 - 9)^2 + (y9 - 2)^2
    parameters: {px: 4, py: 7}
    priorities: {botanist: 4, others: 1}
  geologist:
    objective: (x14 - px)^2 + (y14 - py)^2 + (x18 - 18)^2 + (y18 - 2)^2
    parameters: {px: 13, py: -7}
    priorities: {geologist: 4, others: 1}
