# The later keys of the robot block. Never edit this folder: it stands for files that users have.
version: 1
variables: [x, y, z]
algorithm: {law: exact, mode: async}
topology: line
agents:
  drone:
    objective: (x - px)^2 + (y - py)^2 + (z - pz)^2
    parameters: {px: 0, py: 0, pz: 2}
    robot:
      namespace: /mavros
      pose:
        topic: local_position/pose
        type: pose_stamped
        into: {x: px, y: py, z: pz}
        jump: 0.8
        max_speed: 9
        zeros: refuse
      origin: {x: 5, y: 0, z: 0.2, frame: map}
      battery: {scale: 100, ignore_present: true}
      setpoint: {from: [x, y, z], rate: 30, arrival: 0.4, patience: 7}
  rover:
    objective: sumsq([x, y] - here)
    parameters: {here: [4, 2]}
    robot:
      namespace: tb4_07
      pose: {type: tf, topic: /tf, frame: rover/map, child_frame: rover/base_link, into: here}
      origin: {x: 4, y: 0, yaw: 0, frame: rover/map}
      goal: {action: navigate_to_pose, from: [x, y], frame: map, arrival: 0.5, patience: 8}
