# Four escorts keep a V behind a leader that drives off. Each names only the robot ahead of it.
version: 1
algorithm: {law: exact, mode: async, tolerance: 1e-3}
topology:
  edges: [[leader, left], [leader, right], [left, far_left], [right, far_right], [far_left, far_right]]
traffic: {radius: 0.2}
templates:
  escort: &escort
    pose: {topic: odom}
    cmd_vel: {from: p, max_speed: 0.6, max_turn_rate: 2}
agents:
  leader:   # The moving target. Without cmd_vel, drive it by hand.
    variables: {p: 2, heading_for: 2}
    parameters: {here: [0, 0], destination: [8, 2]}
    objective: sumsq(heading_for - destination)
    constraints: [p == here]
    robot:
      pose: {topic: odom, into: here}
      origin: [0, 0, 0]
      cmd_vel: {from: heading_for, max_speed: 0.3}
  left:
    variables: {p: 2}
    objective: sumsq(p - leader.p - [-1, 1])
    robot: {<<: *escort, origin: [-2, 0.5, 0]}
  right:
    variables: {p: 2}
    objective: sumsq(p - leader.p - [-1, -1])
    robot: {<<: *escort, origin: [-2, -0.5, 0]}
  far_left:
    variables: {p: 2}
    objective: sumsq(p - left.p - [-1, 1])
    robot: {<<: *escort, origin: [-4, 0.5, 0]}
  far_right:
    variables: {p: 2}
    objective: sumsq(p - right.p - [-1, -1])
    robot: {<<: *escort, origin: [-4, -0.5, 0]}
