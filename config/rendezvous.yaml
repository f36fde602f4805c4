# Five robots agree where to meet. Each wants the point near itself, at (px, py), and each has
# its own view of whose trip matters most: nearly all would spare the slow hauler.
version: 1
variables: [x, y]
algorithm:
  law: exact
  tolerance: 1e-6
  step_size: 2e-3            # For --law paper.
  iterations: 4000
  rate: 0
topology:
  edges: [[scout, hauler], [hauler, relay], [relay, mapper], [mapper, medic], [medic, scout]]
agents:
  scout:
    objective: &trip (x - px)^2 + (y - py)^2
    parameters: {px: 0, py: 0}
    priorities: {scout: 1, hauler: 4, others: 2}
    initial: [0, 0]
  hauler:
    objective: *trip
    parameters: {px: 8, py: 1}
    priorities: {hauler: 6, others: 1}
    initial: [8, 1]
  relay:
    objective: *trip
    parameters: {px: 9, py: 7}
    initial: [9, 7]
  mapper:
    objective: *trip
    parameters: {px: 3, py: 9}
    priorities: {hauler: 3, mapper: 2, others: 1}
    initial: [3, 9]
  medic:
    objective: *trip
    parameters: {px: -1, py: 5}
    priorities: {hauler: 2, medic: 3, others: 1}
    initial: [-1, 5]
