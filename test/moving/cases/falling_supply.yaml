# Three robots share a supply that a topic gives.
parameters: {supply: 12}
algorithm: {law: exact, mode: async, tolerance: 1e-3}
topology: ring
constraints: ["total(p[0]) <= supply"]
templates:
  one: &one
    variables: {p: 2}
    objective: sumsq(p - [10, 0])
    robot:
      scalars: [{topic: /supply, into: supply}]
      goal: {topic: goal_pose, from: p, period: 0.1, distance: 0.01}
agents: {a: *one, b: *one, c: *one}
