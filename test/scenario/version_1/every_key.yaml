# Every key of format version 1. Never edit this folder: it stands for the files that users have
# saved, which must open, and mean the same, in every later release.
version: 1
variables: [x, y]
frame: site
modules: code
templates:
  usual: &usual
    priorities: [1, 1, 1, 1, 4]
    initial: [1, -1]
algorithm:
  law: paper
  step_size: 2e-2
  step_decay: 0.25
  consensus_gain: 0.2
  iterations: 400
  tolerance: 1e-7
  keep_running: no
  rate: 25
  mode: async
  timeout: 3
  start_timeout: inf
  gradient_bound: 80
  curvature: diagonal
topology: links.yaml
constraints:
  lower: -10
  upper: {y: 9}
  linear:
    - x + y <= 12
    - {a: [-3, 4], b: 50}
  balls:
    - {center: [0, 0], radius: 20}
agents:
  scout:
    objective: (x - px)^2 + (y - py)**2 + wind*x + 0*heading
    parameters: {px: 1, py: 2, heading: 0, wind: 1/2}
    priorities: {scout: 4, others: 1}
    initial: [0, 0]
    constraints:
      lower: [-5, -inf]
      balls: [{center: 1, radius: 4, variables: [y]}]
    robot:
      pose:
        topic: wheels/odom
        type: pose_stamped
        into: [px, py, heading]
        minus_offset: false
        timeout: 2
      origin: {x: 1, y: 2, yaw: pi/2, frame: scout/odom}
      scalars: [{topic: /weather/wind, into: wind, timeout: 9}]
      battery: {topic: power, below: 0.4, boost: 10, timeout: 20}
      offset: [0.5, -0.5]
      goal: {topic: target, from: [x, y], period: 2, distance: 0.1}
      path: {topic: route, from: [[y, x]], period: 3, distance: 0.2}
      cmd_vel:
        {topic: drive, from: [x, y], stamped: true, max_speed: 0.3, max_turn_rate: 2, arrival: 0.4}
      loopback: {battery: 0.9, drain: 0.01}
  hauler:
    <<: *usual
    objective:
      quadratic: {Q: [[2, 1], [1, 2]], b: [-1, 0], c: 3}
    robot: {pose: {}, origin: [3, 4, 0]}
  relay:
    <<: *usual
    objective:
      least_squares: {A: [[1, 0], [0, 1], [1, 1]], b: [1, 2, 3]}
  mapper:
    objective: version_1_costs:bowl
    parameters: {depth: 2}
  spare:
    objective: {python: "version_1_costs:bowl"}
    parameters: {depth: 1}
network:
  seed: 7
  loss: 0.1
  burst: 2
  delay: 0.01
  jitter: 0.02
  duplicates: 0.03
  events:
    - {at: 1, kill: spare}
    - {at: 2, restart: [spare]}
    - {at: 3, split: [scout, hauler]}
    - {at: 4, heal: true}
    - {at: 5, change: scout, priorities: [1, 1, 1, 1, 1], parameters: {px: 3}}
