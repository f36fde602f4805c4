# Four robots share out three tasks, and drive to them. When one dies, or its battery runs low,
# its task goes to another. Try `moma run tasks --loopback`: the hauler's battery will run down.
version: 1
parameters:
  spots: [[2, 4], [5, 5], [8, 4]]   # Where the tasks are.
algorithm: {law: exact, mode: async, tolerance: 1e-3, needs_majority: true}
topology: complete
traffic: {radius: 0.2}
constraints:
  - total(take) == 1                # Each task has one robot.
templates:
  robot: &robot
    pose: {topic: odom, into: here}
    battery: {topic: battery_state, below: 0.5, boost: 100}
    cmd_vel: {from: p, max_speed: 0.5, max_turn_rate: 2}
  worker: &worker
    variables: {take: {size: 3, binary: true}, p: 2}
    objective: (norm(spots - here, axis=1) + 5) @ take   # The drive, and 5 for the work.
    constraints:
      - sum(take) <= 1
      - p == take @ spots + (1 - sum(take))*dock         # To its task, or home.
agents:
  scout:
    <<: *worker
    parameters: {here: [1, 0], dock: [1, 0]}
    robot: {<<: *robot, origin: [1, 0, pi/2]}
  hauler:
    <<: *worker
    parameters: {here: [4.5, 1], dock: [4.5, 1]}
    robot: {<<: *robot, origin: [4.5, 1, pi/2], loopback: {battery: 0.8, drain: 0.4}}
  mapper:
    <<: *worker
    parameters: {here: [9, 0], dock: [9, 0]}
    robot: {<<: *robot, origin: [9, 0, pi/2]}
  spare:
    <<: *worker
    parameters: {here: [6, -1], dock: [6, -1]}
    robot: {<<: *robot, origin: [6, -1, pi/2]}
