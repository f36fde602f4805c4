# Four robots are equally far from one task, and their poses are noisy.
parameters: {spots: [[0, 0]]}
algorithm: {law: exact, mode: async, tolerance: 1e-3}
topology: complete
constraints: [total(take) == 1]
templates:
  robot: &robot
    pose: {topic: odom, into: here}
    cmd_vel: {from: p, max_speed: 0.5, max_turn_rate: 2}
    loopback: {noise: 0.02}
  worker: &worker
    variables: {take: {size: 1, binary: true}, p: 2}
    objective: (norm(spots - here, axis=1) + 5) @ take
    constraints:
      - sum(take) <= 1
      - p == take @ spots + (1 - sum(take))*dock
agents:
  east: {<<: *worker, parameters: {here: [3, 0], dock: [3, 0]}, robot: {<<: *robot, origin: [3, 0, 3.14]}}
  west: {<<: *worker, parameters: {here: [-3, 0], dock: [-3, 0]}, robot: {<<: *robot, origin: [-3, 0, 0]}}
  north: {<<: *worker, parameters: {here: [0, 3], dock: [0, 3]}, robot: {<<: *robot, origin: [0, 3, -1.57]}}
  south: {<<: *worker, parameters: {here: [0, -3], dock: [0, -3]}, robot: {<<: *robot, origin: [0, -3, 1.57]}}
