# Three robots agree on where to meet. Each knows only its own cost, and talks only to its
# neighbours. docs/keys.md describes every key. Your editor can complete and check the keys
# once you have run `moma schema > moma.schema.json` in this folder:
# yaml-language-server: $schema=moma.schema.json
version: 1

variables: [x, y]             # What the team decides. A count, such as 3, means x1, x2, x3.

algorithm:
  law: exact                  # Nothing to tune. `paper` is the published law, and needs step_size.
  tolerance: 1e-6             # Stop once the whole team has settled this closely,
  iterations: 5000            # or after this many rounds.
  rate: 50                    # Rounds a second on ROS. 0 is as fast as the neighbours answer.
  mode: lockstep              # `async` carries on when a robot is lost.
  needs_majority: true        # Robots that are cut off from most of the team give up shares and tasks.

topology:                     # Who talks to whom. Or `kind: ring`, line, star, complete, grid, random.
  edges: [[scout, hauler], [hauler, relay]]

constraints:                  # Optional. An agent may have a block of its own too.
  lower: [-10, -10]
  upper: [10, 10]
  # linear: [x + y <= 4]
  # balls: [{center: [0, 0], radius: 3}]

agents:                       # Each name is a ROS namespace.
  scout:
    objective: (x - px)^2 + (y - py)^2            # The cost to minimise: smooth and convex.
    parameters: {px: 1, py: 2}                    # These can change while the team runs.
    priorities: {scout: 3, hauler: 1, relay: 1}   # How much scout thinks that each cost matters.
    initial: [0, 0]
    # robot:                                      # On a robot: its start in, a goal out.
    #   pose: {topic: odom, type: odometry, start: [px, py]}
    #   goal: {topic: goal_pose, from: [x, y]}    # For Nav2. To drive it: cmd_vel, and `traffic`.
  hauler:
    objective: 2*(x - 5)^2 + 2*y^2                # With no priorities, all costs matter equally.
  relay:
    objective: x^2 + (y - 8)^2
