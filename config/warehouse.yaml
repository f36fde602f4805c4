# Four robots work a shift in a warehouse. They fetch from shelves in aisles where two cannot pass,
# and they share two docks. Only two of them can lift a pallet.
#
#   moma simulate warehouse         in memory, with no ROS
#   moma run warehouse --loopback   simulated robots; without the flag, your own
version: 1
map: maps/warehouse.yaml        # As Nav2's map_server reads it.
traffic: {radius: 0.2}
parameters:                     # The places that tasks and docks can name.
  inbound: [1.2, 7.6]
  packing: [12.8, 7.2]
  shipping: [12.8, 2.2]
  shelf_a: [6, 8.3]
  shelf_b: [8.2, 6.7]
  shelf_c: [5.8, 5.1]
  shelf_d: [8.4, 3.5]
  west_dock: [4.5, 0.7]
  east_dock: [9.5, 0.7]
tasks:                          # `work` is the seconds at each stop, and `at` when it comes up.
  - {name: bolts, via: [shelf_a, packing], work: 2}
  - {name: cable, via: [shelf_c, packing], work: 2}
  - {name: pallet_1, via: [inbound, shelf_d], work: 3, needs: [lift]}
  - {name: paint, via: [shelf_b, shipping], work: 2}
  - {name: tape, via: [shelf_d, packing], work: 2, at: 15}
  - {name: returns, via: [shipping, inbound], work: 2, at: 20}
  - {name: rush_order, via: [shelf_b, packing, shipping], work: 1, urgency: 5, at: 30}
  - {name: pallet_2, via: [inbound, shelf_a], work: 3, needs: [lift], at: 35}
  - {name: gloves, via: [shelf_c, shipping], work: 2, at: 45}
  - {name: boxes, via: [inbound, packing], work: 2, at: 50}
templates:
  robot: &robot
    pose: {topic: odom}
    cmd_vel: {max_speed: 0.7, max_turn_rate: 2}
    loopback: &battery {drain: 0.008, charge_rate: 0.04}    # Small, so that a short run shows it.
  charge: &charge {below: 0.3, until: 0.9}
agents:
  ash:
    worker: {dock: west_dock, can: [lift], charge: *charge}
    robot: {<<: *robot, origin: [4.5, 0.7, pi/2]}
  bay:
    worker: {dock: west_dock, charge: *charge}
    robot: {<<: *robot, origin: [3.2, 0.8, pi/2], loopback: {<<: *battery, battery: 0.45}}
  elm:
    worker: {dock: east_dock, can: [lift], charge: *charge}
    robot: {<<: *robot, origin: [9.5, 0.7, pi/2]}
  fig:
    worker: {dock: east_dock, charge: *charge}
    robot: {<<: *robot, origin: [10.8, 0.8, pi/2]}
