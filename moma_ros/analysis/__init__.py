"""What a run means: its errors, the bounds, and whether a scenario is sound."""
