# r2 dies, and then its neighbour r1 is restarted.
algorithm: {law: exact, mode: async, tolerance: 1e-3, rate: 10, start_timeout: inf}
topology: ring
traffic: {radius: 0.25}
templates:
  robot: &robot
    pose: {topic: odom}
    cmd_vel: {from: p, max_speed: 0.6, max_turn_rate: 2}
  agent: &agent {variables: {p: 2}, objective: sumsq(p - goal)}
agents:
  r0: {<<: *agent, parameters: {goal: [9, 0]}, robot: {<<: *robot, origin: [-9, 0, 0]}}
  r1: {<<: *agent, parameters: {goal: [-9, 2]}, robot: {<<: *robot, origin: [9, 2, 3.142]}}
  r2: {<<: *agent, parameters: {goal: [0, -12]}, robot: {<<: *robot, origin: [0, -4, -1.571]}}
  r3: {<<: *agent, parameters: {goal: [25, -6]}, robot: {<<: *robot, origin: [5, -6, 0]}}
network:
  events: [{at: 4, kill: r2}, {at: 13, restart: r1}]
