# Four robots locate a target at (6, 4). Each measures only a bearing, in radians in the team's
# frame, and wants the estimate on its own line of sight. The bearings below are off by 0.01,
# 0.03, 0.03 and 0.25, and the priorities say how far each robot trusts each sensor.
#
#   moma run bearings --loopback     simulated robots; without the flag, your own
version: 1
variables: [x, y]
algorithm:
  law: exact
  mode: async
  tolerance: 1e-6
topology:
  kind: ring
templates:
  robot: &robot
    pose: {topic: pose, type: pose_with_covariance_stamped, into: [px, py]}
    scalars: [{topic: bearing, into: bearing}]
agents:
  lidar:
    objective: &miss (sin(bearing)*(x - px) - cos(bearing)*(y - py))^2
    parameters: {px: 0, py: 0, bearing: 0.598}
    priorities: {lidar: 60, camera: 20, radar: 20, microphone: 1}
    robot: *robot
  camera:
    objective: *miss
    parameters: {px: 11, py: -1, bearing: 2.326}
    priorities: {lidar: 40, camera: 30, radar: 20, microphone: 1}
    robot: *robot
  radar:
    objective: *miss
    parameters: {px: 12, py: 8, bearing: -2.524}
    priorities: {lidar: 40, camera: 20, radar: 30, microphone: 1}
    robot: *robot
  microphone:
    objective: *miss
    parameters: {px: -1, py: 7, bearing: -0.155}
    priorities: {lidar: 40, camera: 20, radar: 20, microphone: 3}
    robot: *robot
