# Six robots share one charger. Each wants to be full soon, and the ambulance matters most.
# charger.csv has a row for each: the kWh that it needs, and the most kW that it can take.
version: 1
parameters: {supply: 11}   # kW
algorithm: {law: exact, mode: async, tolerance: 1e-4, needs_majority: true}
topology: ring
constraints:
  - total(power) <= supply
fleet:
  table: charger.csv
  template:
    variables: {power: 1}
    objective: need / power   # Hours until it is full.
    constraints:
      - 0.1 <= power <= most
    priorities: {ambulance: 5, others: 1}
