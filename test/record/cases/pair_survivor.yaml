# One of a pair dies, and the other is left with the task.
parameters: {spots: [[0.76, 4.79]]}
algorithm: {law: exact, mode: async, tolerance: 1e-3}
topology: line
traffic: {radius: 0.2}
constraints: [total(take) == 1]
templates:
  robot: &robot
    pose: {topic: odom, into: here}
    cmd_vel: {from: p, max_speed: 0.5, max_turn_rate: 2}
  worker: &worker
    variables: {take: {size: 1, binary: true}, p: 2}
    objective: (norm(spots - here, axis=1) + 5) @ take
    constraints: [sum(take) <= 1, p == take @ spots + (1 - sum(take))*dock]
agents:
  r0:
    <<: *worker
    parameters: {here: [4.32, 1.44], dock: [4.32, 1.44]}
    robot: {<<: *robot, origin: [4.32, 1.44, 0]}
  r1:
    <<: *worker
    parameters: {here: [2.8, 2.54], dock: [2.8, 2.54]}
    robot: {<<: *robot, origin: [2.8, 2.54, 0]}
network:
  events: [{at: 3, kill: r1}]
