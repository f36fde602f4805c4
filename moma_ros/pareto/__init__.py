"""The Pareto front: finding it with the distributed law, and choosing a point on it."""
