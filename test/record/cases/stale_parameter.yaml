# A team parameter is changed on each robot, and then b is restarted with the file's value.
parameters: {spots: [[4, 3], [0, 3]]}
algorithm: {law: exact, mode: async, tolerance: 1e-3, rate: 20}
topology: complete
traffic: {radius: 0.2}
constraints: [total(take) == 1]
network:
  events:
    - {at: 1, change: [a, b], parameters: {spots: [[4, -3], [0, -3]]}}
    - {at: 5, restart: b}
templates:
  robot: &robot
    pose: {topic: odom, into: here}
    cmd_vel: {from: p, max_speed: 0.5, max_turn_rate: 2}
  worker: &worker
    variables: {take: {size: 2, binary: true}, p: 2}
    objective: norm(spots - here, axis=1) @ take
    constraints:
      - sum(take) <= 1
      - p == take @ spots + (1 - sum(take))*dock
agents:
  a: {<<: *worker, parameters: {here: [0, 0], dock: [0, 0]}, robot: {<<: *robot, origin: [0, 0, 0]}}
  b: {<<: *worker, parameters: {here: [4, 0], dock: [4, 0]}, robot: {<<: *robot, origin: [4, 0, pi]}}
