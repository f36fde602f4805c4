version: 1
parameters: {supply: 9}
algorithm: {law: exact, mode: async, tolerance: 1e-6}
topology: ring
constraints: [total(power) <= supply]
agents:
  scout: {variables: {power: 1}, objective: (power - 6)^2}
  hauler: {variables: {power: 1}, objective: (power - 6)^2}
