"""Who solves the problem: the roster, the graph and the settings."""
