# r0 holds the task and is cut off, so r1 takes it. Then the network heals.
parameters: {spots: [[0, 0]]}
algorithm: {law: exact, mode: async, tolerance: 1e-3, rate: 10}
topology: ring
constraints: [total(take) == 1]
templates:
  w: &w
    variables: {take: {size: 1, binary: true}, p: 2}
    objective: (norm(spots - here, axis=1) + 5) @ take
    constraints: [sum(take) <= 1, p == take @ spots + (1 - sum(take))*dock]
  r: &r {pose: {topic: odom, into: here}, cmd_vel: {from: p, max_speed: 0.3, holonomic: true}}
agents:
  r0: {<<: *w, parameters: {here: [5, 0], dock: [5, 0]}, robot: {<<: *r, origin: [5, 0, 0]}}
  r1: {<<: *w, parameters: {here: [-5.5, 0], dock: [-5.5, 0]}, robot: {<<: *r, origin: [-5.5, 0, 0]}}
  r2: {<<: *w, parameters: {here: [0, 9], dock: [0, 9]}, robot: {<<: *r, origin: [0, 9, 0]}}
network:
  events: [{at: 5, split: r0}, {at: 20, heal: true}]
