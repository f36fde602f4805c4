# A total depends on the robots' poses, and r0 gets a new goal at 6 s.
algorithm: {law: exact, mode: async, tolerance: 0.001}
topology: ring
constraints: [total(power) == 7]
agents:
  r0:
    variables: {power: 1, p: 2}
    objective: (power - 2 - norm(here - goal))^2 + sumsq(p - goal)
    constraints: [0 <= power <= 20]
    parameters:
      here: [0, 0]
      goal: [3, 0]
    robot:
      pose: {topic: odom, into: here}
      origin: [0, 0, 0]
      cmd_vel: {from: p, max_speed: 0.5}
      loopback: {noise: 0}
  r1:
    variables: {power: 1, p: 2}
    objective: (power - 2 - norm(here - goal))^2 + sumsq(p - goal)
    constraints: [0 <= power <= 20]
    parameters:
      here: [0, 3]
      goal: [4, 3]
    robot:
      pose: {topic: odom, into: here}
      origin: [0, 3, 0]
      cmd_vel: {from: p, max_speed: 0.5}
      loopback: {noise: 0}
  r2:
    variables: {power: 1, p: 2}
    objective: (power - 2 - norm(here - goal))^2 + sumsq(p - goal)
    constraints: [0 <= power <= 20]
    parameters:
      here: [0, 6]
      goal: [5, 6]
    robot:
      pose: {topic: odom, into: here}
      origin: [0, 6, 0]
      cmd_vel: {from: p, max_speed: 0.5}
      loopback: {noise: 0}
  r3:
    variables: {power: 1, p: 2}
    objective: (power - 2 - norm(here - goal))^2 + sumsq(p - goal)
    constraints: [0 <= power <= 20]
    parameters:
      here: [0, 9]
      goal: [6, 9]
    robot:
      pose: {topic: odom, into: here}
      origin: [0, 9, 0]
      cmd_vel: {from: p, max_speed: 0.5}
      loopback: {noise: 0}
network:
  events:
  - at: 6
    change: r0
    parameters:
      goal: [-2, 0]
