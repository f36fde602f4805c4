# Binary variables. Never edit this folder: it stands for files that users have.
version: 1
algorithm: {law: exact, tolerance: 1e-3}
topology: line
constraints:
  - total(take) == 1
templates:
  worker: &worker
    variables: {take: {size: 2, binary: true}}
    objective: cost @ take
    constraints: [sum(take) <= 1]
agents:
  scout: {<<: *worker, parameters: {cost: [1, 2]}}
  hauler: {<<: *worker, parameters: {cost: [2, 7]}}
  spare: {<<: *worker, parameters: {cost: [6, 9]}}
