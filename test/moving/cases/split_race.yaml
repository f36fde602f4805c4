# Nine robots split five against four, with 40% loss. The holder is among the four.
parameters: {spots: [[10.13, 9.1]]}
algorithm: {law: exact, mode: async, tolerance: 1e-3, rate: 10}
topology: complete
constraints: [total(take) == 1]
templates:
  worker: &worker
    variables: {take: {size: 1, binary: true}, p: 2}
    objective: (norm(spots - here, axis=1) + 5) @ take
    constraints: [sum(take) <= 1, p == take @ spots + (1 - sum(take))*dock]
agents:
  r0: {<<: *worker, parameters: {here: [5.05, 3.11], dock: [5.05, 3.11]}}
  r1: {<<: *worker, parameters: {here: [6.14, 4.86], dock: [6.14, 4.86]}}
  r2: {<<: *worker, parameters: {here: [9.41, 3.64], dock: [9.41, 3.64]}}
  r3: {<<: *worker, parameters: {here: [5.72, 7.0], dock: [5.72, 7.0]}}
  r4: {<<: *worker, parameters: {here: [10.9, 6.06], dock: [10.9, 6.06]}}
  r5: {<<: *worker, parameters: {here: [3.38, 9.07], dock: [3.38, 9.07]}}
  r6: {<<: *worker, parameters: {here: [7.42, 3.01], dock: [7.42, 3.01]}}
  r7: {<<: *worker, parameters: {here: [10.92, 11.79], dock: [10.92, 11.79]}}
  r8: {<<: *worker, parameters: {here: [10.23, 9.1], dock: [9.72, 10.83]}}
network:
  loss: 0.4
  burst: 3
  events: [{at: 14, split: [r5, r6, r7, r8]}]
