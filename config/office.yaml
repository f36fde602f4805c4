# Six robots cross an office, through doors and an aisle in which two cannot pass. The team gives
# the medic ten times the priority of the others.
#
#   moma simulate office --drive   in memory, with no ROS
#   moma run office --loopback     simulated robots; without the flag, your own
version: 1
map: maps/office.yaml       # As Nav2's map_server reads it.
algorithm: {law: exact, mode: async, tolerance: 1e-3, rate: 20}
topology: ring              # Who agrees on the priorities. In traffic, those who are near talk.
traffic: {radius: 0.2}
templates:
  walker: &walker
    variables: {p: 2}       # Where it is sent.
    objective: sumsq(p - goal)
    priorities: {medic: 10, others: 1}
  robot: &robot
    pose: {topic: odom}
    cmd_vel: {from: p, max_speed: 0.6, max_turn_rate: 2}
agents:
  # These two swap rooms, so each leaves by the door through which the other comes in.
  medic: {<<: *walker, parameters: {goal: [12.6, 6.6]}, robot: {<<: *robot, origin: [1.2, 6.8, 0]}}
  ash: {<<: *walker, parameters: {goal: [2.6, 7.8]}, robot: {<<: *robot, origin: [11.2, 7.8, -pi/2]}}
  # These two meet at the aisle.
  bay: {<<: *walker, parameters: {goal: [11.4, 0.9]}, robot: {<<: *robot, origin: [3.4, 1, 0]}}
  elm: {<<: *walker, parameters: {goal: [2.2, 1.8]}, robot: {<<: *robot, origin: [10.4, 1.6, pi]}}
  # These two meet at the door of the middle room.
  fig: {<<: *walker, parameters: {goal: [8.3, 7]}, robot: {<<: *robot, origin: [4.4, 4.2, 0]}}
  oak: {<<: *walker, parameters: {goal: [13, 2]}, robot: {<<: *robot, origin: [5.4, 7.6, -pi/4]}}
