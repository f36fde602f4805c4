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
  ash: {<<: *walker, parameters: {goal: [3.5, 2]}, robot: {<<: *robot, origin: [-3.5, -2, pi/6]}}
  bay: {<<: *walker, parameters: {goal: [2, 3.5]}, robot: {<<: *robot, origin: [-2, -3.5, pi/3]}}
  box: {<<: *walker, parameters: {goal: [0, 4]}, robot: {<<: *robot, origin: [0, -4, pi/2]}}
  elm: {<<: *walker, parameters: {goal: [-2, 3.5]}, robot: {<<: *robot, origin: [2, -3.5, 2*pi/3]}}
  fig: {<<: *walker, parameters: {goal: [-3.5, 2]}, robot: {<<: *robot, origin: [3.5, -2, 5*pi/6]}}
  fir: {<<: *walker, parameters: {goal: [-4, 0]}, robot: {<<: *robot, origin: [4, 0, pi]}}
  gum: {<<: *walker, parameters: {goal: [-3.5, -2]}, robot: {<<: *robot, origin: [3.5, 2, -5*pi/6]}}
  oak: {<<: *walker, parameters: {goal: [-2, -3.5]}, robot: {<<: *robot, origin: [2, 3.5, -2*pi/3]}}
  pine: {<<: *walker, parameters: {goal: [0, -4]}, robot: {<<: *robot, origin: [0, 4, -pi/2]}}
  teak: {<<: *walker, parameters: {goal: [2, -3.5]}, robot: {<<: *robot, origin: [-2, 3.5, -pi/3]}}
  yew: {<<: *walker, parameters: {goal: [3.5, -2]}, robot: {<<: *robot, origin: [-3.5, 2, -pi/6]}}
