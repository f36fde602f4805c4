# Four robots drive to a meeting point. The hauler's battery runs down on the way, so it raises
# its own priority, and the point moves toward it.
#
#   moma run battery --loopback     simulated robots; without the flag, your own
#   moma simulate battery --drive   the same in memory, with no ROS
version: 1
variables: [x, y]
algorithm:
  law: exact
  mode: async
  tolerance: 1e-3
  keep_running: true
topology:
  kind: ring
traffic:
  radius: 0.2                # The robots keep clear of each other, and the hauler gets right of way.
templates:
  robot: &robot
    pose: {topic: odom, type: odometry, into: [px, py], driven: d}
    battery: {topic: battery_state, below: 0.5, boost: 1000}
    goal: {topic: goal_pose, from: [x, y]}
    cmd_vel: {topic: cmd_vel, max_speed: 0.4, max_turn_rate: 1.5}
agents:
  scout:
    objective: &trip (d + hypot(x - px, y - py))^2   # The way driven, plus the way to go.
    parameters: {px: 0, py: 0, d: 0}
    robot:
      <<: *robot
      origin: [0, 0, 0]      # x, y and yaw of its odom frame in the map.
      offset: [-0.4, -0.4]   # Where it parks, from the meeting point.
  hauler:
    objective: *trip
    parameters: {px: 10, py: 0.5, d: 0}
    robot:
      <<: *robot
      origin: [10, 0.5, pi]
      offset: [0.4, -0.4]
      loopback: {battery: 0.8, drain: 0.4}
  relay:
    objective: *trip
    parameters: {px: 8, py: 7, d: 0}
    robot:
      <<: *robot
      origin: [8, 7, -pi/2]
      offset: [0.4, 0.4]
  mapper:
    objective: *trip
    parameters: {px: 0.5, py: 6, d: 0}
    robot:
      <<: *robot
      origin: [0.5, 6, 0]
      offset: [-0.4, 0.4]
