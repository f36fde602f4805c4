"""What a run means: the optimum, the bounds, and whether a scenario is sound."""
