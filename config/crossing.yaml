# Twelve robots swap places across a circle. The team gives the medic thirty times the priority of
# the others, so it goes nearly straight while they swirl round it.
#
#   moma simulate crossing --drive   in memory, with no ROS
#   moma run crossing --loopback     simulated robots; without the flag, your own
version: 1
algorithm: {law: exact, mode: async, tolerance: 1e-3, rate: 20}
topology: ring              # Who agrees on the priorities. In traffic, those who are near talk.
traffic: {radius: 0.25}
templates:
  walker: &walker
    variables: {p: 2}       # Where it is sent.
    objective: sumsq(p - goal)
    priorities: {medic: 30, others: 1}
  robot: &robot
    pose: {topic: odom}
    cmd_vel: {from: p, max_speed: 0.6, max_turn_rate: 2}
agents:
  medic: {<<: *walker, parameters: {goal: [4, 0]}, robot: {<<: *robot, origin: [-4, 0, 0]}}
  ada: {<<: *walker, parameters: {goal: [3.5, 2]}, robot: {<<: *robot, origin: [-3.5, -2, pi/6]}}
  bo: {<<: *walker, parameters: {goal: [2, 3.5]}, robot: {<<: *robot, origin: [-2, -3.5, pi/3]}}
  cy: {<<: *walker, parameters: {goal: [0, 4]}, robot: {<<: *robot, origin: [0, -4, pi/2]}}
  dot: {<<: *walker, parameters: {goal: [-2, 3.5]}, robot: {<<: *robot, origin: [2, -3.5, 2*pi/3]}}
  eli: {<<: *walker, parameters: {goal: [-3.5, 2]}, robot: {<<: *robot, origin: [3.5, -2, 5*pi/6]}}
  fay: {<<: *walker, parameters: {goal: [-4, 0]}, robot: {<<: *robot, origin: [4, 0, pi]}}
  gus: {<<: *walker, parameters: {goal: [-3.5, -2]}, robot: {<<: *robot, origin: [3.5, 2, -5*pi/6]}}
  hal: {<<: *walker, parameters: {goal: [-2, -3.5]}, robot: {<<: *robot, origin: [2, 3.5, -2*pi/3]}}
  ivy: {<<: *walker, parameters: {goal: [0, -4]}, robot: {<<: *robot, origin: [0, 4, -pi/2]}}
  jo: {<<: *walker, parameters: {goal: [2, -3.5]}, robot: {<<: *robot, origin: [-2, 3.5, -pi/3]}}
  kit: {<<: *walker, parameters: {goal: [3.5, -2]}, robot: {<<: *robot, origin: [-3.5, 2, -pi/6]}}
