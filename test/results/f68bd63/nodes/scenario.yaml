version: 1
algorithm:
  law: exact
  mode: async
  tolerance: 1e-3
  rate: 10
topology:
  kind: line
traffic:
  radius: 0.2
  pose_error: 0.03
  obstacles:
  - center: [0, 1.2]
    radius: 0.3
  bounds:
    lower: [-2, -1.5]
    upper: [2, 2]
agents:
  scout:
    variables:
      p: 2
    objective: sumsq(p - [1, 0])
    robot:
      pose:
        topic: odom
      origin: [-1, 0, 0]
      cmd_vel:
        from: p
        max_speed: 0.6
        max_turn_rate: 2
      loopback:
        noise: 0.01
  hauler:
    variables:
      p: 2
    objective: sumsq(p - [-1, 0])
    priorities:
      hauler: 9
      scout: 1
    robot:
      radius: 0.25
      pose:
        topic: odom
      origin: [1, 0, pi]
      cmd_vel:
        from: p
        max_speed: 0.5
        holonomic: true
        max_acceleration: 0.8
        timeout: 0.3
