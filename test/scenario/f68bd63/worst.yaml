# The least worst weighted cost. Never edit this folder: it stands for files that users have.
version: 1
variables: [x]
algorithm: {law: exact, compromise: worst, tolerance: 1e-4}
topology: line
agents:
  scout: {objective: x^2}
  hauler: {objective: 4*(x - 6)^2 + 7, ideal: 7}
