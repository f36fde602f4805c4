"""The central optimum that results are compared with. No law uses it."""
